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
from bayesvol._components.correlation import Correlation
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.priors import Prior
from bayesvol._data import limits
from bayesvol._data.assets import check_correlation
from bayesvol._data.roles import INPUT_ROLES, Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.preparation import check_priors
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._predictive.synthetic import simulate


class _Correlated(Estimator[PortfolioFit]):
    _spec: Portfolio
    _fit_type = PortfolioFit

    def _build(
        self,
        correlation: Correlation,
        margins: Any,
        innovation: Any,
        two_stage: Any,
        priors: Any,
        fixed: Any,
    ) -> None:
        if two_stage not in (None, True, False):
            raise SpecError(f"two_stage must be True, False or None, not {two_stage!r}.")
        by_name = isinstance(margins, Mapping)
        named = margins if by_name else dict.fromkeys("AB", margins)
        models = {str(k): as_model(x) for k, x in named.items()}
        self._margins = models if by_name else models["A"]
        laws = {model.innovation for model in models.values()}
        innovation = innovation or (next(iter(laws)) if len(laws) == 1 else None)
        if not isinstance(innovation, Elliptical):
            raise SpecError(
                "The joint innovation must be Normal() or StudentT(). Give it as innovation=."
            )
        if not two_stage and laws - {Normal(), innovation}:
            raise SpecError(
                f"In a joint fit every margin has the joint innovation, {innovation!r}. For "
                "margins with innovations of their own, use two_stage=True."
            )
        if (
            by_name
            and not two_stage
            and any("nu" in (*x.fixed, *x.priors) for x in models.values())
        ):
            raise SpecError(
                "In a joint fit the margins share one nu. Give its prior or value to the portfolio "
                "model itself, or use two_stage=True."
            )
        specs = {name: model._spec for name, model in models.items()}
        self._spec = Portfolio(
            specs if by_name else specs["A"], correlation, innovation, tuple(specs), two_stage,
            check_priors(priors), check_numbers({} if fixed is None else fixed, "fixed"),
        )  # fmt: skip

    @property
    def margins(self) -> Model | dict[str, Model]:
        """The univariate model that all assets share, or each asset's own by name."""
        return dict(self._margins) if isinstance(self._margins, dict) else self._margins

    @property
    def innovation(self) -> Innovation:
        """The joint distribution of the standardised residuals."""
        return self._spec.innovation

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
        limits.check_count("n", n, 1, limits.MAX_PORTFOLIO_VALUES // len(assets) ** 2)
        dates = self._spec.blank_sample(n, inputs)
        dates = replace(dates, returns=pd.DataFrame(0.0, dates.index, assets))
        spec = replace(self._spec.bound_to(dates), target=target)
        return self._simulation_table(*simulate(spec, dates, params, seed), dates.index)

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
        names = ("margins", "innovation", "priors", "fixed")
        return {name: getattr(self, name) for name in names} | {"two_stage": self._spec.two_stage}

    def _simulation_arguments(self, estimate: Estimate | None) -> dict[str, Any]:
        if estimate is None:
            raise SpecError("A portfolio's correlations come from data. Give a saved fit of it.")
        z = pd.DataFrame(mean_residuals(estimate, True), columns=estimate.sample.assets)
        return {"correlation": z.corr()}

    def _simulation_table(self, engine: Engine, paths: Outputs, index: pd.Index) -> pd.DataFrame:
        arrays = {
            "returns": np.column_stack([paths[x] for x in engine.trace.step.series_names]),
            "volatility": paths["volatility"],
        }
        assets = engine.spec.dimensions["asset"]
        return pd.concat({k: pd.DataFrame(x, index, assets) for k, x in arrays.items()}, axis=1)


class CCC(_Correlated, stored=True):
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
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self._build(Correlation(dynamic=False), margins, innovation, two_stage, priors, fixed)


class DCC(_Correlated, stored=True):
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
        default, up to 8 assets are fitted jointly, and up to 50 in two stages.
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
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self._build(
            Correlation(True, bool(asymmetric)), margins, innovation, two_stage, priors, fixed
        )

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"asymmetric": self._spec.correlation.asymmetric}
