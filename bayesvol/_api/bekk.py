"""The BEKK model of several assets' covariances, and its fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn, Unpack

import numpy as np
import pandas as pd

from bayesvol._api.estimator import Estimator, Values
from bayesvol._api.parts import check_component
from bayesvol._api.portfolio_fit import PortfolioFit
from bayesvol._components.component import check_numbers
from bayesvol._components.correlation import Correlation
from bayesvol._components.covariance import FORMS, entry_name
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.student_t import StudentT
from bayesvol._components.means import Constant, Mean
from bayesvol._components.priors import Prior
from bayesvol._components.variance.garch import GARCH
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._errors import ForecastWarning, SpecError, unknown, warn
from bayesvol._graph.covariance_model import Bekk
from bayesvol._graph.specification import keys_for
from bayesvol._graph.univariate import Univariate
from bayesvol._implied.covariance_recursion import CovarianceRecursion, unconditional_covariances
from bayesvol._implied.impulse import impulse_response
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.preparation import check_priors
from bayesvol._inference.values import complete
from bayesvol._kernel.engine import Engine
from bayesvol._predictive.bands import COLUMNS, PairTable, quantile_band
from bayesvol._predictive.synthetic import NEAR_UNIT_ROOT, simulate, table_of_assets


class BEKKFit(PortfolioFit):
    """A fitted ``BEKK`` model, which adds impulse responses and the long-run covariances."""

    def impulse_response(
        self,
        shock: Mapping[str, float] | pd.Series | None = None,
        horizon: int = 100,
        prob: float = 0.9,
        *,
        shock_in: str = "returns",
        date: Any = None,
        relative: bool = False,
    ) -> PairTable:
        """What one date's shock adds to the expected variances and covariances that follow it.

        This is the volatility impulse response of Hafner and Herwartz (2006). Select a pair by
        name, as in ``response["DAX", "SMI"]``, and a variance as ``response["DAX", "DAX"]``.

        Parameters
        ----------
        shock, shock_in
            Residuals by asset, in the units of the returns or, with ``shock_in="sd"``, in standard
            deviations. They strike when the covariance matrix is at its sample mean. An asset that
            is left out has its conditional distribution given the others.
        horizon, prob
            The number of periods after the shock, and the probability of the band.
        date
            In place of ``shock``: a date of the sample, with its own residuals and covariances.
        relative
            Divide by the two assets' volatilities at the time of the shock, so that the response
            of a variance is a share of that variance.
        """
        return impulse_response(self._estimate, shock, horizon, prob, shock_in, date, relative)

    def unconditional_covariance(self, prob: float = 0.9) -> pd.DataFrame:
        """The long-run covariances that the parameters imply, with a row for each ordered pair.

        The columns are those of ``implied``. ``table["median"].unstack()`` is the matrix.
        """
        estimate, assets = self._estimate, self._estimate.sample.assets
        columns = ["estimate"] if estimate.is_point else COLUMNS[1:]
        bands = quantile_band(unconditional_covariances(estimate), prob).reshape(-1, 3)
        codes = np.indices((len(assets),) * 2).reshape(2, -1)
        index = pd.MultiIndex([assets, assets], codes, names=["asset", "other_asset"])
        return pd.DataFrame(bands[:, : len(columns)], index, columns)


class BEKK(Estimator[BEKKFit], stored=True):
    """Engle and Kroner's (1995) model of a covariance matrix, for a DataFrame of returns.

    ::

        H[t] = C C' + A' e[t-1] e[t-1]' A + G' H[t-1] G

    C is lower triangular, and H starts at the sample mean of e e'. Rows and columns are numbered in
    the order of the assets, so ``A[1, 2]`` carries the first asset's shock to the second. The model
    is always stationary.

    Parameters
    ----------
    form
        ``"full"`` lets volatility spill over, for up to 4 assets. ``"diagonal"`` has diagonal A and
        G, and ``"scalar"`` has ``a e e' + g H``, each for up to 8.
    innovation
        The joint distribution, ``Normal()`` or ``StudentT()``.
    mean
        The mean equation of each asset, by default ``Constant()``. It cannot have an in-mean term.
    priors, fixed
        As for ``Model``, with names such as ``"A[1, 2]"``, ``"nu"`` and ``"DAX.mu"``.

    Examples
    --------
    >>> bv.BEKK("full", bv.StudentT()).name
    'bekk(full)-t'
    """

    _spec: Bekk
    _fit_type = BEKKFit

    def __init__(
        self,
        form: str = "diagonal",
        innovation: Innovation | None = None,
        mean: Mean | None = None,
        *,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        order = "BEKK(form, innovation, mean)"
        if not isinstance(form, str):
            raise SpecError(
                f"form must be one of {', '.join(map(repr, FORMS))}, not a {type(form).__name__}. "
                f"The order is {order}, and the returns go to the method that fits it."
            )
        if form not in FORMS:
            raise unknown("form", form, FORMS)
        law = check_component("innovation", innovation, Normal(), order)
        if type(law) not in (Normal, StudentT):
            raise SpecError(f"BEKK's innovation must be Normal() or StudentT(), not {law!r}.")
        margin = Univariate(GARCH(), law, check_component("mean", mean, Constant(), order))
        if margin.outline.follows.volatility:
            raise SpecError("BEKK's mean cannot have an in-mean term. DCC's margins can.")
        self._spec = Bekk(
            margin_models=margin,
            correlation=Correlation(dynamic=True),
            innovation=law,
            assets=("first", "second"),
            two_stage=False,
            priors=check_priors(priors),
            fixed=check_numbers({} if fixed is None else fixed, "fixed"),
            form=form,
        )

    @property
    def form(self) -> str:
        """``"scalar"``, ``"diagonal"`` or ``"full"``."""
        return self._spec.form

    @property
    def innovation(self) -> Innovation:
        """The joint distribution of the standardised residuals."""
        return self._spec.innovation

    @property
    def mean(self) -> Mean:
        """The mean equation of each asset."""
        return self._spec.margins[0].mean

    @takes_inputs
    def simulate(
        self,
        params: Values,
        n: int = 1000,
        *,
        assets: Sequence[str] | None = None,
        seed: int | None = None,
        **inputs: Unpack[Inputs],
    ) -> pd.DataFrame:
        """Simulate ``n`` dates of returns, starting from the long-run covariance matrix.

        ``assets`` names the rows of the matrices, in order. By default the names are those that
        the constants of the means carry, in the order given, or else numbers from 1. The result has
        ``returns`` and ``volatility``, with a column for every asset.
        """
        names = self._assets(params, assets)
        limits.check_count("n", n, 1, limits.MAX_PORTFOLIO_VALUES // len(names) ** 2)
        given = self._on(names, self._spec.blank_sample(n, inputs), params)
        recursion = CovarianceRecursion(given.engine, given.params)
        first = recursion.long_run()[0]
        if not np.linalg.slogdet(first).sign > 0:
            raise SpecError("C gives a singular long-run covariance matrix. Raise its diagonal.")
        if 1 - recursion.persistences()[0][0] < NEAR_UNIT_ROOT:
            warn(
                "The persistence is almost 1, so the long-run variances at which the simulation "
                f"starts (up to {first.max():.3g}) may be far from those of any data.",
                ForecastWarning,
            )
        spec, dates = replace(given.engine.spec, target=first), given.sample  # type: ignore[type-var]
        return table_of_assets(*simulate(spec, dates, params, seed), dates.index)

    def sample_prior(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not available: the assets, and the scales of their priors, come from data."""
        raise SpecError(
            "The assets come from the data, so use pm.sample_prior_predictive on model.to_pymc(y)."
        )

    def _prepare(
        self, y: Any, inputs: Mapping[str, Any] = {}, estimating: bool = True
    ) -> tuple[Engine, Sample]:
        engine, sample = super()._prepare(y, inputs, estimating)
        # The parameters' names are known only now.
        if estimating and self.fixed:
            engine.coordinates("map").check_room(engine.spec)
        return engine, sample

    def _finish(self, estimate: Estimate) -> BEKKFit:
        if self.form == "full" and estimate.is_optimum:
            note = (
                "A full BEKK model can have several optima, above all with many assets or few "
                f"dates. This is the best of {estimate.engine.spec.searches} searches."
            )
            estimate = replace(estimate, notes=(*estimate.notes, note))
        return super()._finish(estimate)

    def _given(self, params: Values) -> Estimate:
        names, values = self._assets(params, None), check_numbers(params, "params")
        constants = [f"{x}.mu" for x in names] * ("mu" in self._spec.margins[0].outline.names)
        zeros = {name: 0.0 for name in constants if name not in self.fixed}
        return self._on(names, self._spec.blank_sample(1, {}), zeros | values)

    def _on(self, assets: list[str], dates: Sample, params: Values) -> Estimate:
        """The parameters, checked, on dates without returns."""
        dates = replace(dates, returns=pd.DataFrame(0.0, dates.index, assets))
        engine = Engine.for_sample(self._spec.without_data([]), dates)
        return Estimate(engine, dates, "fixed", complete(engine, params)[None, None])

    def _assets(self, params: Values, assets: Sequence[str] | None) -> list[str]:
        known, size = {**check_numbers(params, "params"), **self.fixed}, 2
        while not known.keys().isdisjoint(keys_for(entry_name("C", size, size))[:2]):
            size += 1
        if assets is None:
            named = [name.removesuffix(".mu") for name in known if name.endswith(".mu")]
            return named if len(named) == size else [str(k + 1) for k in range(size)]
        names = [] if isinstance(assets, str) or not np.iterable(assets) else [*map(str, assets)]
        if len(set(names)) < max(len(names), size):
            raise SpecError(f"assets must be a list of {size} different names, not {assets!r}.")
        return names

    def _arguments(self) -> dict[str, Any]:
        return {x: getattr(self, x) for x in ("form", "innovation", "mean", "priors", "fixed")}

    def _simulation_arguments(self, estimate: Estimate | None) -> dict[str, Any]:
        return {"assets": estimate.sample.assets} if estimate else {}
