"""What ``Fit.forecast`` returns."""

import html
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.labels import label
from bayesvol._data.limits import check_level, check_probability
from bayesvol._errors import SpecError, unknown
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.outcome import Outcome
from bayesvol._predictive.bands import COLUMNS, quantile_band
from bayesvol._predictive.mixture import Mixture

if TYPE_CHECKING:
    import xarray as xr


# A Series, or for several assets a DataFrame with a column for each.
BySeries: TypeAlias = pd.Series | pd.DataFrame


class Forecast:
    """The posterior predictive distribution of future returns, from ``fit.forecast()``.

    Results are in the units of the returns, with a row for each date forecast. They are computed
    when first read, and do not depend on the order of reading. The first step is an exact mixture
    over the draws. With ``cumulative=True``, a row describes the sum of the returns up to it.

    Examples
    --------
    >>> fit = bv.Model().mle(bv.load_example("sp500"))
    >>> forecast = fit.forecast(horizon=5, seed=1)
    >>> forecast.variance.index.strftime("%a").tolist()
    ['Tue', 'Wed', 'Thu', 'Fri', 'Mon']
    >>> bool((forecast.expected_shortfall(0.01) > forecast.value_at_risk(0.01)).all())
    True
    """

    def __init__(self, series: Sequence[Moments], assets: Sequence[str] = ()) -> None:
        self._series, self._simulation = series, series[0].outcome.simulation
        self._assets = pd.Index(assets, name="asset") if assets else None
        self._origin, self._seed = self._simulation.origin, self._simulation.seed
        self._name = self._origin.estimate.name

    @property
    def index(self) -> pd.Index:
        """The dates forecast, or the steps from 1."""
        return self._origin.index

    @property
    def origin(self) -> Hashable:
        """The label of the last return that is known."""
        return self._origin.estimate.sample.index[self._origin.count - 1]

    @property
    def seed(self) -> int:
        """The seed that reproduces the paths."""
        return self._seed

    @property
    def mean(self) -> BySeries:
        """The expected return."""
        return self._each(lambda _, moments: moments.mean, "mean")

    @property
    def variance(self) -> BySeries:
        """The expected conditional variance."""
        return self._each(lambda _, moments: moments.variance, "variance")

    @property
    def cumulative_mean(self) -> BySeries:
        """The expected sum of the returns."""
        return self._each(lambda _, moments: moments.mean.cumsum(), "mean")

    @property
    def cumulative_variance(self) -> BySeries:
        """The variance of the sum of the returns given the parameters, averaged over the draws."""
        return self._each(lambda _, moments: moments.from_shocks(True), "variance")

    @property
    def returns(self) -> "xr.DataArray":
        """The simulated returns by ``path`` and ``time``. A path that fails is NaN from there."""
        import xarray as xr

        paths = np.stack([x.outcome.returns() for x in self._series], axis=-1)
        coords = {"time": self.index.rename("time")}
        if self._assets is None:
            return xr.DataArray(paths[..., 0], coords, ("path", "time"), "returns")
        coords["asset"] = self._assets
        return xr.DataArray(paths, coords, ("path", "time", "asset"), "returns")

    def volatility(self, prob: float = 0.9, *, annualize: bool | float = False) -> pd.DataFrame:
        """The conditional standard deviation: mean, median, lower and upper.

        ``annualize`` is True, to tell the periods in a year from the dates, or that number.
        """
        prob = check_probability("prob", prob)
        factor = annualising_factor(self._origin.estimate.sample.index, annualize)
        return factor * self._each(
            lambda x, _: np.column_stack([x.mean_volatility(), quantile_band(x.volatility, prob)]),
            COLUMNS,
        )

    def quantile(self, prob: float, *, cumulative: bool = False) -> BySeries:
        """The return that is undercut with the probability ``prob``."""
        prob = check_probability("prob", prob)
        return self._each(lambda x, _: x.quantile(prob, cumulative), f"quantile_{prob:g}")

    def value_at_risk(self, level: float = 0.01, *, cumulative: bool = False) -> BySeries:
        """The loss that is exceeded with the probability ``level``. A loss is positive."""
        level = check_level(level)
        return self._each(lambda x, _: -x.quantile(level, cumulative), f"value_at_risk_{level:g}")

    def expected_shortfall(self, level: float = 0.025, *, cumulative: bool = False) -> BySeries:
        """The mean of the losses beyond the value at risk at ``level``. A loss is positive."""
        name = f"expected_shortfall_{check_level(level):g}"
        return self._each(lambda x, _: x.expected_shortfall(level, cumulative), name)

    def density(self, returns: Any, *, cumulative: bool = False) -> pd.DataFrame:
        """The predictive density, with a column for each of ``returns``."""
        if self._origin.residuals is not None:
            raise SpecError("Resampled residuals have no density. Use cdf(), or shocks='model'.")
        return self._at_points(Mixture.density, returns, cumulative)

    def cdf(self, returns: Any, *, cumulative: bool = False) -> pd.DataFrame:
        """The probability of a return no higher, with a column for each of ``returns``."""
        return self._at_points(Mixture.cdf, returns, cumulative)

    def uncertainty(self, of: str = "volatility", *, cumulative: bool = False) -> pd.DataFrame:
        """A forecast's variance, split into ``parameters`` and future ``shocks``.

        ``of`` is ``"returns"``, or ``"volatility"`` for the logarithm of the volatility, whose
        variance always exists. The other columns are ``total`` and ``parameter_share``.
        """
        if of not in ("volatility", "returns"):
            raise unknown("quantity", of, ("volatility", "returns"))
        if cumulative and of == "volatility":
            raise SpecError("Only returns are cumulated. Pass of='returns' with cumulative=True.")

        def split(_: Outcome, moments: Moments) -> np.ndarray:
            if of == "volatility":
                parameters, shocks = moments.log_volatility_split()
            else:
                parameters = moments.from_parameters(cumulative)
                shocks = moments.from_shocks(cumulative)
            total = parameters + shocks
            return np.column_stack(
                [parameters, shocks, total, parameters / np.where(total > 0, total, 1.0)]
            )

        return self._each(split, ["parameters", "shocks", "total", "parameter_share"])

    def table(
        self,
        levels: float | Sequence[float] = (0.01, 0.05),
        *,
        prob: float = 0.9,
        cumulative: bool = False,
        annualize: bool | float = False,
    ) -> pd.DataFrame:
        """The main results in one table.

        The columns are ``mean``, ``variance``, the median ``volatility`` with ``volatility_lower``
        and ``volatility_upper``, and for each level ``value_at_risk_0.01`` and
        ``expected_shortfall_0.01``. The volatility is never cumulated, and nothing else annualised.
        """
        tails = [check_level(level) for level in dict.fromkeys(np.atleast_1d(levels).tolist())]
        prob = check_probability("prob", prob)
        factor = annualising_factor(self._origin.estimate.sample.index, annualize)

        def columns(outcome: Outcome, moments: Moments) -> np.ndarray:
            if cumulative:
                found = [moments.mean.cumsum(), moments.from_shocks(True)]
            else:
                found = [moments.mean, moments.variance]
            found.append(quantile_band(outcome.volatility, prob) * factor)
            for level in tails:
                found.append(-outcome.quantile(level, cumulative))
                found.append(outcome.expected_shortfall(level, cumulative))
            return np.column_stack(found)

        names = ["mean", "variance", "volatility", "volatility_lower", "volatility_upper"]
        risks = [f"{x}_{p:g}" for p in tails for x in ("value_at_risk", "expected_shortfall")]
        return self._each(columns, names + risks)

    def __repr__(self) -> str:
        table = self._shown().to_string(max_rows=60, float_format="{:#.4g}".format)
        return f"{self._title}\n\n{table}\n\n{_LEGEND}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(max_rows=60, float_format="{:#.4g}".format)
        return f"<p>{html.escape(self._title)}</p>{table}<p>{_LEGEND}</p>"

    def _volatility_band(self, prob: float, annualize: bool | float = False) -> pd.DataFrame:
        """As ``volatility`` without the mean, which may be infinite where the band is not."""
        factor = annualising_factor(self._origin.estimate.sample.index, annualize)
        return factor * self._each(lambda x, _: quantile_band(x.volatility, prob), COLUMNS[1:])

    @property
    def _title(self) -> str:
        resampled = "" if self._origin.residuals is None else " of resampled residuals"
        return (
            f"Forecast by {self._name} after {label(self.origin)}; "
            f"{self._simulation.count:,} paths{resampled}, seed {self.seed}"
        )

    def _shown(self) -> pd.DataFrame:
        table = self.table(0.01)
        if self._assets is not None:
            table = table.stack(0, future_stack=True)
        short = ["mean", "variance", "volatility", "lower", "upper", "VaR 1%", "ES 1%"]
        return table.set_axis(short, axis=1)

    def _at_points(
        self, read: Callable[..., np.ndarray], returns: Any, cumulative: bool
    ) -> pd.DataFrame:
        points = _points(returns)

        def columns(mixture: Mixture) -> np.ndarray:
            return np.column_stack([read(mixture, x) for x in points])

        return self._each(lambda outcome, _: outcome.by_step(columns, cumulative), list(points))

    def _each(self, compute: Callable[[Outcome, Moments], np.ndarray], names: Any) -> BySeries:
        """One result for each series under labels: a name, or a list of them for columns."""
        values = np.stack([compute(x.outcome, x) for x in self._series], axis=1)
        if isinstance(names, str):
            if self._assets is None:
                return pd.Series(values[:, 0], self.index, name=names)
            return pd.DataFrame(values, self.index, self._assets)
        if self._assets is not None:
            names = pd.MultiIndex.from_product([self._assets, names])
        return pd.DataFrame(values.reshape(len(values), -1), self.index, names)


_LEGEND = "Volatility is the median, with its 90% band. VaR and ES are losses in each period alone."


def _points(returns: Any) -> np.ndarray:
    points = np.atleast_1d(returns)
    if points.dtype.kind not in "fiu" or points.ndim > 1 or not np.isfinite(points).all():
        raise SpecError("returns must be a finite number, or a list of them.")
    if not len(points):
        raise SpecError("returns is empty. Give at least one value.")
    return points.astype(float)
