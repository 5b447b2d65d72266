"""A fitted model."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, Unpack

import numpy as np
import pandas as pd

from bayesvol import _compat
from bayesvol._api.definition import ModelDefinition
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._diagnostics.sensitivity import prior_sensitivity
from bayesvol._errors import ConvergenceWarning, SpecError, warn
from bayesvol._habits import spellings
from bayesvol._implied import memory
from bayesvol._implied.long_run import implied
from bayesvol._implied.news_impact import news_impact
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import Uncertainty, curvature_of
from bayesvol._predictive.bands import path_table, quantile_band, volatility_table
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._predictive.past_risk import PastRisk
from bayesvol._predictive.residual_shocks import ShockSource, tail_table
from bayesvol._statistics.wald import wald_intervals, z_tests
from bayesvol._update.updating import update
from bayesvol._views.fitted import Fitted
from bayesvol._views.summary import Summary, summary

if TYPE_CHECKING:
    import arviz as az  # noqa: TID251
    import xarray as xr

    from bayesvol._diagnostics.diagnosis import Diagnostics
    from bayesvol._forecast.forecast import Forecast
    from bayesvol._views.plots.accessors import Plots


ModelType = TypeVar("ModelType", bound=ModelDefinition, covariant=True)


class Fit(Fitted, Generic[ModelType]):
    """What ``sample``, ``map``, ``mle``, ``fix`` and ``from_draws`` return. It never changes.

    A point fit is a posterior of one draw, so it has the same methods, and bands of no width.
    Everything is in the units of the returns that were fitted.
    """

    _spellings = spellings.FIT

    def __init__(self, model: ModelType, estimate: Estimate) -> None:
        super().__init__(estimate)
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._estimate)

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", NOT CONVERGED"
        what = f"{type(self).__name__} of {self._model.name} by {self.method}"
        return f"<{what}, {self.nobs:,} returns{verdict}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @property
    def model(self) -> ModelType:
        """The model that was fitted."""
        return self._model

    @property
    def method(self) -> str:
        """``"mcmc"``, ``"laplace"``, ``"map"``, ``"mle"`` or ``"fixed"``."""
        return self._estimate.method

    @property
    def returns(self) -> pd.Series | pd.DataFrame:
        """The returns that were fitted."""
        return self._estimate.sample.returns.copy()

    @property
    def nobs(self) -> int:
        """The number of returns in the likelihood."""
        return len(self._estimate.scored_index)

    @property
    def seed(self) -> int | None:
        """The seed that reproduces the draws."""
        return self._estimate.seed

    @property
    def converged(self) -> bool:
        """Whether the sampler or the optimiser passed its checks, and the volatility is usable."""
        return not self._estimate.problems

    @property
    def params(self) -> pd.Series:
        """The posterior means, or the optimum."""
        draws = self._estimate.params
        # Averaging would put rounding error on a fixed value.
        return pd.Series(
            draws[0] + (draws - draws[0]).mean(axis=0), index=self._estimate.engine.names
        )

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of all chains, a column for each parameter."""
        return pd.DataFrame(self._estimate.params, columns=self._estimate.engine.names, copy=True)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the optimum, or its posterior mean."""
        return float(self._estimate.log_likelihood.mean())

    @property
    def aic(self) -> float:
        """Akaike's criterion of a point fit."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion of a point fit."""
        return self._criterion("bic")

    def summary(self, prob: float = 0.9, *, errors: str = "hessian") -> Summary:
        """The estimates as a DataFrame, which prints with implied quantities and notes.

        ``prob`` is the coverage of the intervals, and ``errors`` is as in ``std_errors``.
        """
        return summary(self._estimate, prob, errors)

    def std_errors(self, kind: str = "hessian") -> pd.Series:
        """Standard errors of a ``map`` or ``mle`` fit; NaN if fixed or on a boundary.

        ``kind`` is ``"hessian"``, ``"opg"`` (outer product of scores), ``"robust"`` (the sandwich
        around the Hessian) or ``"robust-expected"`` (around the expected information, as EViews).
        """
        return pd.Series(
            np.sqrt(self._curvature.covariance(kind).diagonal()), index=self._estimate.engine.names
        )

    def p_values(self, kind: str = "hessian") -> pd.Series:
        """Two-sided p-values of z tests that each parameter is 0. ``kind`` as in ``std_errors``."""
        return pd.Series(z_tests(self.params, self.std_errors(kind))["p_value"], self.params.index)

    def intervals(self, prob: float = 0.9, *, errors: str = "hessian") -> pd.DataFrame:
        """The ``lower`` and ``upper`` end of an interval for each parameter.

        A posterior gives its quantiles, with equal tails. A ``map`` or ``mle`` fit gives the
        estimate plus and minus a normal quantile of standard errors, of the kind ``errors``.
        """
        estimate = self._estimate
        if estimate.is_point:
            ends = wald_intervals(self.params, self.std_errors(errors), prob)
        else:
            ends = dict(
                zip(("lower", "upper"), quantile_band(estimate.params, prob).T[1:], strict=True)
            )
        return pd.DataFrame(ends, index=estimate.engine.names)

    def covariance_of_estimates(self, kind: str = "hessian") -> pd.DataFrame:
        """The covariance matrix behind ``std_errors``."""
        names = self._estimate.engine.names
        return pd.DataFrame(self._curvature.covariance(kind), index=names, columns=names)

    def laplace(self, draws: int = 1000, *, seed: int | None = None) -> Self:
        """Quick approximate draws from the normal distribution around a ``map`` or ``mle`` fit."""
        draws = limits.check_count("draws", draws, 2, limits.MAX_DRAWS)
        return self._followed_by(self._curvature.laplace(draws, limits.check_seed(seed)))

    def implied(self, prob: float = 0.9) -> pd.DataFrame:
        """Persistence, half-life, long-run moments and the probabilities of stationarity."""
        return implied(self._estimate, prob)

    def news_impact(self, shocks: Any = None, prob: float = 0.9) -> pd.DataFrame:
        """The next variance after each residual in ``shocks``, from the median variance."""
        return news_impact(self._estimate, shocks, prob)

    def arch_weights(
        self, lags: int = 50, prob: float = 0.9, *, after: str | None = None
    ) -> pd.DataFrame:
        """The weight of each past squared residual in the variance: its ARCH(infinity) form.

        A recursion in another power, as in TARCH and APARCH, weights that power of ``abs(e)``.
        ``after`` is ``"loss"`` or ``"gain"``; by default an asymmetric model's two weights are
        averaged as its innovation implies. A posterior uses up to 1,000 evenly spaced draws.
        """
        return memory.arch_weights(self._estimate, lags, prob, after)

    def implied_acf(self, lags: int = 50, prob: float = 0.9) -> pd.DataFrame:
        """The autocorrelations of the squared residuals that the parameters imply.

        They exist only with a finite fourth moment. Of up to 1,000 evenly spaced draws, any that
        lack one are left out, with a warning.
        """
        return memory.implied_acf(self._estimate, lags, prob)

    def prior_sensitivity(self) -> pd.DataFrame:
        """How much each parameter's posterior moves when the prior is raised to a power."""
        return prior_sensitivity(self._estimate)

    @cached_property
    def idata(self) -> "az.InferenceData | xr.DataTree":
        """The fit for ArviZ, with the volatility and the log-likelihood of every draw and date."""
        return self.to_idata()

    def to_idata(
        self,
        *,
        thin: int = 1,
        paths: bool = True,
        predictive: bool = False,
        seed: int | None = None,
    ) -> "az.InferenceData | xr.DataTree":
        """As ``idata``, with less or with more.

        Parameters
        ----------
        thin
            Keep every ``thin``-th draw.
        paths
            If False, leave out the paths, the log-likelihood and the free variables of ``to_pymc``.
        predictive, seed
            Add ``posterior_predictive``: each return drawn again, given the real ones before it.
            By default ``seed`` is the fit's own.
        """
        from bayesvol._pymc.inference_data import datasets

        seed = limits.check_seed(self.seed if seed is None else seed) if predictive else None
        groups = datasets(self._estimate, thin=thin, paths=paths, predictive_seed=seed)
        return _compat.inference_data(groups)

    def volatility(self, prob: float = 0.9, *, annualize: bool | float = False) -> pd.DataFrame:
        """The conditional standard deviation by date: mean, median, lower and upper.

        ``annualize`` is True, to tell the periods in a year from the dates, or that number.
        """
        return volatility_table(self._estimate, prob, annualize)

    def path(self, name: str, prob: float = 0.9) -> pd.DataFrame:
        """Bands of a path by name, such as ``"mean"`` or a component's ``"long_run_variance"``."""
        return path_table(self._estimate, name, prob)

    def residuals(self, *, standardized: bool = False) -> pd.Series | pd.DataFrame:
        """The returns less their conditional mean, optionally over the volatility, on average."""
        return self._estimate.sample.returns * 0 + mean_residuals(self._estimate, standardized)

    def value_at_risk(
        self,
        level: float = 0.01,
        *,
        position: str = "long",
        weights: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        draws: int | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Each date's value at risk, given the returns before it. A loss is positive.

        The parameters have seen all the returns: ``bayesvol.backtest`` is out of sample.

        Parameters
        ----------
        position, shocks, tail_share
            As for a forecast.
        weights
            For a fit of several assets: a portfolio, by name. By default each asset has a column.
        draws
            Mix only this many draws, evenly spaced, which is quicker. By default all are mixed.
        """
        past = PastRisk(self._estimate, position, weights, ShockSource(shocks, tail_share), draws)
        return past.figure("value_at_risk", level)

    def expected_shortfall(
        self,
        level: float = 0.025,
        *,
        position: str = "long",
        weights: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        draws: int | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Each date's mean loss beyond its ``value_at_risk``, whose arguments these are."""
        past = PastRisk(self._estimate, position, weights, ShockSource(shocks, tail_share), draws)
        return past.figure("expected_shortfall", level)

    def pareto_tails(
        self, prob: float = 0.9, *, tail_share: float = limits.TAIL_SHARE
    ) -> pd.DataFrame:
        """The threshold, shape xi and scale b of each tail that ``shocks="pareto"`` uses."""
        return tail_table(self._estimate, tail_share, prob)

    @takes_inputs
    def forecast(
        self,
        horizon: int = 10,
        *,
        seed: int | None = None,
        paths: int | None = None,
        origin: Any = None,
        shocks: str = "model",
        tail_share: float = limits.TAIL_SHARE,
        scenario: Any = None,
        scenario_in: str = "returns",
        calendar: str | None = None,
        dates: Any = None,
        **inputs: Unpack[Inputs],
    ) -> "Forecast":
        """The posterior predictive distribution of the next ``horizon`` returns.

        Parameters
        ----------
        seed, paths
            For the simulated paths, which carry both parameter and shock uncertainty.
        origin
            The last date whose return is known; by default the last of the sample. The parameters
            still come from the whole sample: ``bayesvol.backtest`` is out of sample.
        x_mean, x_variance
            The regressors on the dates forecast, if the model has any.
        shocks, tail_share
            ``"model"``; ``"residuals"`` to resample the standardised residuals; or ``"pareto"`` for
            those with a generalised Pareto distribution fitted to this share in each tail.
        scenario, scenario_in
            The first returns, such as ``[-10]``, after which the model takes over; by name for
            several assets. With ``scenario_in="sd"`` they are standardised shocks.
        calendar, dates
            An exchange's calendar by name, or the dates themselves. By default the dates continue
            the pattern of the data, and skip the fixed holidays that it shows.
        """
        from bayesvol._forecast.request import make_forecast

        return make_forecast(
            self._estimate, horizon, seed=seed, paths=paths, origin=origin, shocks=shocks,
            tail_share=tail_share, scenario=scenario, scenario_in=scenario_in, calendar=calendar,
            dates=dates, **inputs,
        )  # fmt: skip

    @takes_inputs
    def update(
        self, new_returns: Any, *, seed: int | None = None, **inputs: Unpack[Inputs]
    ) -> Self:
        """A new fit that has also seen newer returns, with the same start and scale.

        A posterior is reweighted by Pareto-smoothed importance sampling, and when that is
        unreliable it is fitted afresh to all the returns, with a new start and scale. A point fit
        keeps its parameters and is filtered forward. By default ``seed`` is the fit's own.
        """
        return self._followed_by(update(self._estimate, new_returns, inputs, seed))

    def diagnose(self, *, lags: int | None = None, seed: int | None = 0) -> "Diagnostics":
        """Tests of the residuals, each with what a failure suggests trying."""

        from bayesvol._diagnostics.diagnosis import diagnose

        return diagnose(self._estimate, lags=lags, seed=seed)

    @property
    def plot(self) -> "Plots":
        """The plots of this fit, as in ``fit.plot.volatility()``."""
        from bayesvol._views.plots.accessors import Plots

        return Plots(self)

    def report(
        self, path: str | os.PathLike[str], *, horizon: int = 10, seed: int | None = 0
    ) -> Path:
        """Write one self-contained HTML page about this fit, and return its path."""
        from bayesvol._views.report.page import report

        return report(self, path, horizon=horizon, seed=seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one NetCDF file, which ``bayesvol.load`` and ArviZ can open."""
        from bayesvol._storage.fit_file import save

        save(path, ModelDefinition._classes, self._model, self._estimate)

    def _followed_by(self, estimate: Estimate) -> Self:
        """A fit that is made from this one. It warns only of what is new."""
        if new := [x for x in estimate.problems if x not in self._estimate.problems]:
            warn(f"{self._model.name}: {' '.join(new)}", ConvergenceWarning)
        return type(self)(self._model, estimate)

    @cached_property
    def _curvature(self) -> Uncertainty:
        return curvature_of(self._estimate)

    def _criterion(self, name: str) -> float:
        if not self._estimate.is_point:
            raise SpecError(
                f"{name.upper()} is for point fits. Compare posteriors with bayesvol.compare."
            )
        return self._estimate.information_criteria[name]
