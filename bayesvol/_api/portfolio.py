"""The models of several assets, and their fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._analysis.bands import band_frame, path_bands
from .._analysis.pairs import PairTable
from .._components.correlation import Correlation
from .._components.innovations import Normal
from .._components.innovations.base import Elliptical, Innovation
from .._components.priors import Prior
from .._data import limits
from .._data.assets import check_correlation, check_weights, make_portfolio_sample
from .._data.calendar import annualising_factor
from .._data.sample import Sample
from .._errors import SpecError
from .._graph.portfolio import Portfolio
from .._inference import given, stages
from .._inference.estimate import Estimate
from .._inference.nuts import Settings
from .._kernel.engine import Engine
from .estimator import Estimator, Values
from .fit import Fit
from .model import Model, as_model
from .settings import check_priors

# Each draw of a two-stage posterior is nearly independent of the last, and dear.
_STAGED_DRAWS = 250


class PortfolioFit(Fit):
    """A fitted ``CCC`` or ``DCC``. The first levels of its columns name the assets."""

    def correlation(self, prob: float = 0.9) -> pd.DataFrame:
        """The correlation of each pair by date, as in ``fit.correlation()["DAX", "SMI"]``."""
        return self._pairs(["correlation"], prob, 1, lambda r: r)

    def covariance(self, prob: float = 0.9) -> pd.DataFrame:
        """The covariance of each pair by date, each asset's own variance included."""
        return self._pairs(
            ["correlation", "volatility"], prob, 0, lambda r, s: r * s[..., None] * s[..., None, :]
        )

    def portfolio_volatility(
        self,
        weights: Mapping[str, float] | pd.Series,
        prob: float = 0.9,
        *,
        annualize: bool | float = False,
    ) -> pd.DataFrame:
        """The volatility by date of the returns summed with these weights, given by name."""
        sample = self._estimate.sample
        w = check_weights(weights, list(sample.returns.columns))

        def volatility(r: np.ndarray, s: np.ndarray) -> np.ndarray:
            return np.sqrt(np.einsum("...i,...ij,...j->...", s * w, r, s * w))

        bands = path_bands(self._estimate, ["correlation", "volatility"], prob, volatility)
        return band_frame(bands, sample.index) * annualising_factor(sample.index, annualize)

    def _pairs(self, keep: list[str], prob: float, offset: int, matrix: Any) -> pd.DataFrame:
        sample = self._estimate.sample
        assets = sample.returns.columns
        first, second = np.triu_indices(len(assets), offset)
        bands = path_bands(
            self._estimate, keep, prob, lambda *paths: matrix(*paths)[..., first, second]
        )
        pairs = pd.MultiIndex.from_arrays(
            [assets[first], assets[second]], names=["asset", "other_asset"]
        )
        return PairTable(band_frame(bands, sample.index, pairs))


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
        models = {
            str(k): as_model(x)
            for k, x in (margins if by_name else dict.fromkeys("AB", margins)).items()
        }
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
                "margins with laws of their own, use two_stage=True."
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
            check_priors(priors), given.check_values({} if fixed is None else fixed, "fixed"),
        )  # fmt: skip

    @property
    def margins(self) -> Model | dict[str, Model]:
        """The model of every asset, or of each by name."""
        return dict(self._margins) if isinstance(self._margins, dict) else self._margins

    @property
    def innovation(self) -> Innovation:
        """The joint law of the standardised residuals."""
        return self._spec.innovation

    def sample(self, y: Any, draws: int | None = None, **options: Any) -> PortfolioFit:
        """As ``Model.sample``, on a DataFrame. ``draws`` is 1,000, or 250 in two stages."""
        sample = (
            y
            if isinstance(y, Sample)
            else self._make_sample(y, options.pop("x_mean", None), options.pop("x_variance", None))
        )
        default = _STAGED_DRAWS if self._spec.bound_to(sample).is_staged else 1000
        return super().sample(sample, default if draws is None else draws, **options)

    def simulate(  # type: ignore[override]
        self,
        params: Values,
        n: int = 1000,
        *,
        correlation: Any,
        seed: int | None = None,
        x_mean: Any = None,
        x_variance: Any = None,
    ) -> pd.DataFrame:
        """Simulate ``n`` dates. ``correlation`` is Qbar, a DataFrame whose columns are the assets.

        The result has ``returns`` and ``volatility``, each with a column for every asset.
        """
        assets, target = check_correlation(correlation)
        limits.check_count("n", n, 1, limits.MAX_PORTFOLIO_VALUES // len(assets) ** 2)
        frame = self._frame(n, x_mean, x_variance)
        frame = replace(frame, returns=pd.DataFrame(0.0, frame.index, assets))
        spec = replace(self._spec.bound_to(frame), target=target)

        def engine_at(variances: np.ndarray) -> Engine:
            scaled = [
                (m, m.scale or (v**0.5 if 0 < v < np.inf else 1.0))
                for m, v in zip(spec.margins, variances, strict=True)
            ]
            margins = [
                replace(margin.started_at(scale**2), scale=scale) for margin, scale in scaled
            ]
            return Engine.for_sample(
                replace(spec, given=dict(zip(assets, margins, strict=True))), frame
            )

        engine = engine_at(np.ones(len(assets)))
        row = given.complete(engine, params)
        levels = [
            margin.typical_variance(part)
            for margin, part in zip(spec.margins, engine.trace.par.margins, strict=True)
        ]
        return self._simulate(engine_at(np.array(engine.evaluate(levels, row))), frame, row, seed)

    def sample_prior(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not available: the long-run correlations come from data, and have no prior."""
        raise SpecError(
            "Qbar comes from the data, so use pm.sample_prior_predictive on model.to_pymc(y)."
        )

    def _arguments(self) -> dict[str, Any]:
        names = ("margins", "innovation", "priors", "fixed")
        return {name: getattr(self, name) for name in names} | {"two_stage": self._spec.two_stage}

    def _make_sample(self, y: Any, x_mean: Any, x_variance: Any) -> Sample:
        return make_portfolio_sample(y, x_mean, x_variance, has_memory=self._spec.has_memory)

    def _sample(self, engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
        if engine.spec.is_staged:
            return stages.sample_in_stages(engine, sample, settings, retry)
        return super()._sample(engine, sample, settings, retry)

    def _optimise(self, engine: Engine, sample: Sample, goal: Any) -> Estimate:
        return (stages.optimise_in_stages if engine.spec.is_staged else super()._optimise)(
            engine, sample, goal
        )

    def _simulation_table(
        self, paths: dict[str, np.ndarray], engine: Engine, index: pd.Index
    ) -> pd.DataFrame:
        arrays = {
            "returns": np.column_stack([paths[x] for x in engine.trace.step.draws]),
            "volatility": paths["volatility"],
        }
        return pd.concat(
            {k: pd.DataFrame(x, index, engine.spec.dimensions["asset"]) for k, x in arrays.items()},
            axis=1,
        )


class CCC(_Correlated):
    """Bollerslev's (1990) constant conditional correlations. The arguments are those of ``DCC``.

    The correlation matrix is that of the standardised residuals.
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


class DCC(_Correlated):
    """Engle's (2002) dynamic conditional correlations, over a DataFrame of returns.

    The parameters are ``a``, ``b``, ``g`` and ``nu``, and each column's own, as in ``DAX.omega``.

    Parameters
    ----------
    margins
        A model or its spec for every column, or a mapping with one for each.
    innovation
        The multivariate law, ``Normal()`` or ``StudentT()``. By default, that of the margins.
    asymmetric
        Whether joint losses move the correlations more than joint gains do.
    two_stage
        Whether to fit each margin alone and then the correlations, which is an approximation. By
        default, up to 8 assets are fitted jointly, and up to 50 in two stages.
    priors, fixed
        As for ``Model``, by the full names.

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
