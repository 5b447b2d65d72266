"""The models that join univariate margins by their correlations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn, Unpack

import numpy as np
import pandas as pd

from bayesvol._api.estimator import Estimator, Values
from bayesvol._api.model import Model, as_model
from bayesvol._api.portfolio_fit import PortfolioFit
from bayesvol._components.component import check_numbers
from bayesvol._components.correlation import Correlation, outer, target_of
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.priors import Prior
from bayesvol._data import limits
from bayesvol._data.assets import check_correlation, check_size
from bayesvol._data.roles import INPUT_ROLES, Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.preparation import check_priors
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._predictive.synthetic import simulate, table_of_assets


class _Correlated(Estimator[PortfolioFit]):
    _spec: Portfolio
    _margins: Model | dict[str, Model]
    _fit_type = PortfolioFit

    def _read_margins(self, margins: Any) -> dict[str, Model]:
        """By name. One that all assets share is given to two that stand for them."""
        by_name = isinstance(margins, Mapping)
        named = margins if by_name else dict.fromkeys("AB", margins)
        models = {str(k): as_model(x) for k, x in named.items()}
        self._margins = models if by_name else models["A"]
        return models

    def _specify(
        self,
        correlation: Correlation,
        innovation: Elliptical,
        priors: Any,
        fixed: Any,
        **route: Any,
    ) -> None:
        margins, specs = self._margins, None
        if isinstance(margins, dict):
            specs = {name: model._spec for name, model in margins.items()}
        self._spec = Portfolio(
            margins._spec if isinstance(margins, Model) else specs, correlation, innovation,
            tuple(specs or "AB"), priors=check_priors(priors),
            fixed=check_numbers({} if fixed is None else fixed, "fixed"), **route,
        )  # fmt: skip

    @property
    def margins(self) -> Model | dict[str, Model]:
        """The univariate model that all assets share, or each asset's own by name."""
        return dict(self._margins) if isinstance(self._margins, dict) else self._margins

    def sample(self, y: Any, draws: int | None = None, **options: Any) -> PortfolioFit:
        """As ``Model.sample``, on a DataFrame.

        ``draws`` defaults to 1,000, or to 250 for a fit in two stages.
        """
        inputs = {role: x for role in INPUT_ROLES if (x := options.pop(role, None)) is not None}
        sample = y if isinstance(y, Sample) else self._spec.make_sample(y, inputs)
        usual = fitter_for(self._spec.bound_to(sample)).usual_draws
        return super().sample(sample, usual if draws is None else draws, **options)

    @takes_inputs
    def simulate(  # type: ignore[override]
        self,
        params: Values,
        n: int = 1000,
        *,
        correlation: Any,
        seed: int | None = None,
        **inputs: Unpack[Inputs],
    ) -> pd.DataFrame:
        """Simulate ``n`` dates of returns for several assets.

        ``correlation`` is the long-run correlation matrix Qbar, as a DataFrame whose columns are
        the assets. The result has ``returns`` and ``volatility``, with a column for every asset.
        """
        assets, target = check_correlation(correlation)
        n = limits.check_count("n", n, 1, limits.MAX_RETURNS)
        check_size(n, len(assets), replace(self._spec, assets=tuple(assets)).is_composite)
        dates = self._spec.blank_sample(n, inputs)
        dates = replace(dates, returns=pd.DataFrame(0.0, dates.index, assets))
        spec = replace(self._spec.bound_to(dates), target=target)
        return table_of_assets(*simulate(spec, dates, params, seed), dates.index)

    def sample_prior(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not available: the long-run correlations come from data, and have no prior."""
        raise SpecError(
            "Qbar comes from the data, so use pm.sample_prior_predictive on model.to_pymc(y)."
        )

    def _given(self, params: Values) -> NoReturn:
        raise SpecError(
            "A portfolio's assets come from data. Ask each margin's Model with its own "
            "parameters, or ask the fit that model.fix(y, params) returns."
        )

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("margins", "priors", "fixed")}

    def _simulation_arguments(self, estimate: Estimate | None) -> dict[str, Any]:
        if estimate is None:
            raise SpecError("A portfolio's correlations come from data. Give a saved fit of it.")
        z, assets = self._typical_residuals(estimate), estimate.sample.assets
        q_bar = target_of(z, self._spec.bound_to(estimate.sample).is_composite)
        return {"correlation": pd.DataFrame(q_bar / outer(q_bar.diagonal() ** 0.5), assets, assets)}

    def _typical_residuals(self, estimate: Estimate) -> np.ndarray:
        return mean_residuals(estimate, True)


class _Elliptical(_Correlated):
    """The assets' standardised residuals have one joint distribution."""

    def _build(
        self,
        correlation: Correlation,
        margins: Any,
        innovation: Any,
        priors: Any,
        fixed: Any,
        **route: Any,
    ) -> None:
        for name, choice in route.items():
            if choice not in (None, True, False):
                raise SpecError(f"{name} must be True, False or None, not {choice!r}.")
        if route["composite"] and route["two_stage"] is not None and not route["two_stage"]:
            raise SpecError("A composite likelihood is a second stage. Leave two_stage out.")
        models, is_staged = self._read_margins(margins), any(route.values())
        laws = {model.innovation for model in models.values()}
        innovation = innovation or (next(iter(laws)) if len(laws) == 1 else None)
        if not isinstance(innovation, Elliptical):
            raise SpecError(
                "The joint innovation must be Normal() or StudentT(). Give it as innovation=, or "
                "use CopulaDCC, in which each asset keeps its own."
            )
        if not is_staged and laws - {Normal(), innovation}:
            raise SpecError(
                f"In a joint fit every margin has the joint innovation, {innovation!r}. For "
                "margins with innovations of their own, use two_stage=True, or CopulaDCC."
            )
        has_own_nu = any("nu" in (*x.fixed, *x.priors) for x in models.values())
        if isinstance(margins, Mapping) and not is_staged and has_own_nu:
            raise SpecError(
                "In a joint fit the margins share one nu. Give its prior or value to the portfolio "
                "model itself, or use two_stage=True."
            )
        self._specify(correlation, innovation, priors, fixed, **route)

    @property
    def innovation(self) -> Innovation:
        """The joint distribution of the standardised residuals."""
        return self._spec.innovation

    def _arguments(self) -> dict[str, Any]:
        spec, shared = self._spec, super()._arguments()
        # Left out at its default, so that earlier releases can open the file.
        composite = {} if spec.composite is None else {"composite": spec.composite}
        own = {"innovation": self.innovation, "two_stage": spec.two_stage}
        return {"margins": shared["margins"]} | own | shared | composite


class CCC(_Elliptical, stored=True):
    """Bollerslev's (1990) constant conditional correlation model, for a DataFrame of returns.

    The correlation matrix is that of the standardised residuals. The arguments are those of
    ``DCC``, without ``asymmetric``.

    Examples
    --------
    >>> bv.CCC("garch", bv.StudentT()).name
    'ccc[garch(1,1)]-t'
    """

    def __init__(
        self,
        margins: Any = "garch",
        innovation: Innovation | None = None,
        *,
        two_stage: bool | None = None,
        composite: bool | None = None,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        route = {"two_stage": two_stage, "composite": composite}
        self._build(Correlation(dynamic=False), margins, innovation, priors, fixed, **route)


class DCC(_Elliptical, stored=True):
    """Engle's (2002) dynamic conditional correlation model, for a DataFrame of returns.

    The correlation equation has the parameters ``a``, ``b`` and, if asymmetric, ``g``. Student's t
    adds ``nu``. Each column's own parameters carry its name, as in ``DAX.omega``.

    Parameters
    ----------
    margins
        The univariate model of every column, as a ``Model`` or a spec string, or a mapping from
        each column's name to its own.
    innovation
        The joint distribution, ``Normal()`` or ``StudentT()``. By default, that of the margins.
    asymmetric
        Whether joint losses move the correlations more than joint gains do.
    two_stage
        Whether to fit each margin alone and then the correlations, which is an approximation. By
        default, up to 8 assets are fitted jointly, and more in two stages.
    composite
        Whether the second stage sums the likelihoods of neighbouring columns, around shrunk
        long-run correlations. That is a further approximation, which takes up to 500 assets, and
        is the default above 50.
    priors, fixed
        As for ``Model``, with full parameter names such as ``"DAX.omega"``.

    Examples
    --------
    >>> bv.DCC("gjr", bv.StudentT(), asymmetric=True).name
    'adcc[gjr(1,1,1)]-t'
    """

    def __init__(
        self,
        margins: Any = "garch",
        innovation: Innovation | None = None,
        *,
        asymmetric: bool = False,
        two_stage: bool | None = None,
        composite: bool | None = None,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        route = {"two_stage": two_stage, "composite": composite}
        self._build(
            Correlation(True, bool(asymmetric)), margins, innovation, priors, fixed, **route
        )

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"asymmetric": self._spec.correlation.asymmetric}
