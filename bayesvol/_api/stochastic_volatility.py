"""The stochastic volatility model, and its fit."""

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit
from bayesvol._api.parts import check_component, checked_scale
from bayesvol._components.component import check_numbers
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.means import Constant, Mean
from bayesvol._components.priors import Prior
from bayesvol._components.restated_priors import by_parameter
from bayesvol._components.variance.constant import ConstantVariance
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._errors import SpecError
from bayesvol._graph.specification import Priors
from bayesvol._graph.stochastic import Stochastic
from bayesvol._inference.nuts import Settings
from bayesvol._inference.preparation import check_priors, check_settings
from bayesvol._predictive.bands import volatility_table
from bayesvol._predictive.hidden import volatility_paths


class StochasticVolatilityFit(Fit["StochasticVolatility"]):
    """A fitted ``StochasticVolatility``.

    Its volatility is never seen, so even a point fit has a band around it. ``path("volatility")``,
    the residuals and ``idata`` use the standard deviation of each return given those before it.
    """

    def volatility(
        self, prob: float = 0.9, *, annualize: bool | float = False, kind: str = "predicted"
    ) -> pd.DataFrame:
        """The volatility by date: mean, median, lower and upper.

        The band carries the uncertainty of the state, and of the parameters by way of up to 250
        evenly spaced draws. ``kind`` says which returns are known: those before the date
        (``"predicted"``), those up to and including it (``"filtered"``), or all (``"smoothed"``).
        ``annualize`` is as in ``Fit.volatility``.

        Examples
        --------
        >>> y = bv.load_example("sp500").loc["2015":]
        >>> fit = bv.StochasticVolatility(mean=bv.Zero()).mle(y)
        >>> band = fit.volatility(kind="smoothed")
        >>> bool((band["lower"] < band["upper"]).all())
        True
        """
        return volatility_table(self._estimate, prob, annualize, kind=kind)

    def volatility_paths(self, paths: int = 100, *, seed: int | None = None) -> pd.DataFrame:
        """Draws of the whole path of the volatility given all the returns, a column for each.

        Each has a posterior draw of the parameters. Use them for anything that spans dates, such as
        the highest volatility of a year.
        """
        return volatility_paths(self._estimate, paths, seed)


class StochasticVolatility(Estimator[StochasticVolatilityFit], stored=True):
    """A log variance that follows an autoregression with shocks of its own (Taylor 1986).

    ::

        e[t] = exp(l[t] / 2) z[t]
        l[t+1] = level + phi (l[t] - level) + sigma (rho z[t] + sqrt(1 - rho^2) w[t])

    w is standard normal, and l starts from a normal distribution with its stationary mean and
    variance. l is summed out on a grid, which is chosen and checked for you. So each return has a
    density given those before it, and the model compares directly with any GARCH model.

    Parameters
    ----------
    innovation, mean
        As for ``Model``. The mean cannot have an in-mean term.
    leverage
        Whether ``rho`` is estimated. Otherwise it is 0.
    priors
        As for ``Model``. A prior may also be stated for ``"(phi+1)/2"``, ``"sigma^2"`` or
        ``"(rho+1)/2"``, as in the R package stochvol.
    fixed, hold_back, scale
        As for ``Model``.

    Examples
    --------
    >>> model = bv.StochasticVolatility(bv.StudentT(), leverage=True)
    >>> model.name
    'sv(leverage=True)-t'
    >>> model == bv.Model.from_spec("sv(leverage=true)-t")
    True
    """

    _spec: Stochastic
    _fit_type = StochasticVolatilityFit

    def __init__(
        self,
        innovation: Innovation | None = None,
        mean: Mean | None = None,
        *,
        leverage: bool = False,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        hold_back: int = 0,
        scale: float | None = None,
    ) -> None:
        if not isinstance(leverage, bool):
            raise SpecError(f"leverage must be True or False, not {leverage!r}.")
        order, self._priors = "StochasticVolatility(innovation, mean)", check_priors(priors)
        self._spec = Stochastic(
            ConstantVariance(),
            check_component("innovation", innovation, Normal(), order),
            check_component("mean", mean, Constant(), order),
            self._priors if isinstance(self._priors, str) else by_parameter(self._priors),
            check_numbers({} if fixed is None else fixed, "fixed"),
            hold_back=limits.check_count("hold_back", hold_back, 0, limits.MAX_RETURNS),
            scale=checked_scale(scale),
            leverage=leverage,
        )
        if not leverage and "rho" in (*self._spec.priors, *self.fixed):
            raise SpecError(
                "rho is a parameter only with leverage=True. Add that, or leave it out."
            )
        check_settings(self._spec)

    @property
    def innovation(self) -> Innovation:
        """The distribution of z."""
        return self._spec.innovation

    @property
    def mean(self) -> Mean:
        """The mean equation."""
        return self._spec.mean

    @property
    def leverage(self) -> bool:
        """Whether a return's shock also moves the next log variance."""
        return self._spec.leverage

    @property
    def priors(self) -> Priors:
        """The priors that were given. Printing the model shows the defaults too."""
        return self._priors if isinstance(self._priors, str) else dict(self._priors)

    @takes_inputs
    def sample(
        self,
        y: Any,
        draws: int = 1000,
        *,
        chains: int = 4,
        seed: int | None = None,
        tune: int | None = None,
        target_accept: float = Settings.target_accept,
        cores: int | None = None,
        progress: bool | None = None,
        sampler: str = "auto",
        retry: bool = True,
        **inputs: Unpack[Inputs],
    ) -> StochasticVolatilityFit:
        """Draw from the posterior, as ``Model.sample`` does, by default with ``sampler="auto"``.

        Warns
        -----
        ConvergenceWarning
            As in ``Model.sample``, or if no grid gives the log-likelihood to within 0.001.
        """
        return super().sample(
            y, draws, chains=chains, seed=seed, tune=tune, target_accept=target_accept, cores=cores,
            progress=progress, sampler=sampler, retry=retry, **inputs,
        )  # fmt: skip

    def _arguments(self) -> dict[str, Any]:
        names = "innovation", "mean", "leverage", "fixed", "hold_back", "scale"
        return {name: getattr(self._spec, name) for name in names} | {"priors": self.priors}
