"""What ``Fit.forecast`` returns."""

import html
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.limits import (
    check_count,
    check_level,
    check_levels,
    check_position,
    check_probability,
)
from bayesvol._errors import SpecError, unknown
from bayesvol._forecast.labelled import BySeries, Labelled
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.money import Valuation, check_amount
from bayesvol._forecast.outcome import Outcome
from bayesvol._habits import spellings
from bayesvol._implied.long_run import long_run_volatility
from bayesvol._predictive.bands import COLUMNS
from bayesvol._predictive.mixture import Mixture, risk_names
from bayesvol._predictive.standardised import Resampled

if TYPE_CHECKING:
    import xarray as xr


class Forecast(Labelled):
    """The posterior predictive distribution of future returns, from ``fit.forecast()``.

    Results are in the units of the returns, with a row for each date forecast. They are computed
    when first read, and do not depend on the order of reading. The distribution of the first step
    is an exact mixture over the posterior draws, and those of later steps use simulated paths. With
    ``cumulative=True``, a row describes the sum of the returns up to its date.

    Examples
    --------
    >>> fit = bv.Model().mle(bv.load_example("sp500"))
    >>> forecast = fit.forecast(horizon=5, seed=1)
    >>> forecast.variance.index.strftime("%a").tolist()
    ['Wed', 'Thu', 'Fri', 'Mon', 'Tue']
    >>> bool((forecast.expected_shortfall(0.01) > forecast.value_at_risk(0.01)).all())
    True
    """

    _spellings = spellings.FORECAST

    @property
    def mean(self) -> BySeries:
        """The expected return."""
        return self._each(lambda _, moments: moments.mean, "mean")

    @property
    def variance(self) -> BySeries:
        """The expected conditional variance."""
        return self._each(lambda _, moments: moments.variance, "variance")

    @property
    def expected_volatility(self) -> BySeries:
        """The square root of ``variance``, which is the usual textbook forecast of volatility."""
        return self._each(lambda _, moments: np.sqrt(moments.variance), "expected_volatility")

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
        """Independent paths of returns, by ``path`` and ``time``. A failed path becomes NaN."""
        import xarray as xr

        paths = np.stack([x.outcome.returns() for x in self._series], axis=-1)
        coords = {"time": self.index.rename("time")}
        if self._assets is None:
            return xr.DataArray(paths[..., 0], coords, ("path", "time"), "returns")
        coords["asset"] = self._assets
        return xr.DataArray(paths, coords, ("path", "time", "asset"), "returns")

    def volatility(self, prob: float = 0.9, *, annualize: bool | float = False) -> pd.DataFrame:
        """The conditional standard deviation: mean, median, lower and upper.

        ``prob`` is the coverage of the interval. ``annualize=True`` infers the number of periods in
        a year from the dates. You can also give that number, such as 252.
        """
        prob = check_probability("prob", prob)
        factor = annualising_factor(self._origin.estimate.sample.index, annualize)
        return factor * self._each(
            lambda x, _: np.column_stack([x.mean_volatility(), x.volatility_band(prob)]), COLUMNS
        )

    def quantile(self, prob: float, *, cumulative: bool = False) -> BySeries:
        """The quantile of the return: the value that it falls below with probability ``prob``."""
        prob = check_probability("prob", prob)
        return self._each(lambda x, _: x.quantile(prob, cumulative), f"quantile_{prob:g}")

    def value_at_risk(
        self, level: float = 0.01, *, cumulative: bool = False, position: str = "long"
    ) -> BySeries:
        """The loss that is exceeded with the probability ``level``. A loss is positive.

        A ``"long"`` position loses on a fall, and a ``"short"`` one on a rise.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.forecast(horizon=1, seed=1).value_at_risk(0.01).round(1).tolist()
        [4.2]
        """
        name, position = f"value_at_risk_{check_level(level):g}", check_position(position)
        return self._each(lambda x, _: -x.quantile(level, cumulative, position), name)

    def expected_shortfall(
        self, level: float = 0.025, *, cumulative: bool = False, position: str = "long"
    ) -> BySeries:
        """The mean of the losses beyond the value at risk at ``level``. A loss is positive.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.forecast(horizon=1, seed=1).expected_shortfall(0.01).round(1).tolist()
        [4.8]
        """
        name, position = f"expected_shortfall_{check_level(level):g}", check_position(position)
        return self._each(lambda x, _: x.expected_shortfall(level, cumulative, position), name)

    def prices(
        self,
        last: float | Mapping[str, float] | pd.Series,
        *,
        kind: str | None = None,
        percent: bool | None = None,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """The forecast price on each date: median, lower and upper.

        No mean is given, because under heavy tails the price has none.

        Parameters
        ----------
        last
            The last known price. For several assets, give each one's price by name.
        kind, percent
            What the returns are, as in ``to_returns``. By default they are what that function or
            ``read_returns`` made, and otherwise log returns in percent.
        prob
            The coverage of the interval.

        Warns
        -----
        DataWarning
            If ``kind`` or ``percent`` does not suit the returns.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.forecast(horizon=1, seed=1).prices(last=100).round(1).iloc[0].to_dict()
        {'median': 100.1, 'lower': 97.1, 'upper': 103.1}
        """
        valuation = self._valuation(kind, percent)
        tail = (1 - check_probability("prob", prob)) / 2
        starts = self._by_series("last", last, valuation.checked_price)
        return self._each(
            lambda x, _: np.column_stack(
                [valuation.prices(x, starts[x], p) for p in (0.5, tail, 1 - tail)]
            ),
            COLUMNS[1:],
        )

    def losses(
        self,
        value: float | Mapping[str, float] | pd.Series,
        levels: float | Sequence[float] = (0.01, 0.05),
        *,
        position: str = "long",
        kind: str | None = None,
        percent: bool | None = None,
    ) -> pd.DataFrame:
        """The value at risk and expected shortfall in money, of a position held until each date.

        A short position's expected shortfall is infinite where the price has no mean, and NaN where
        the price may have none.

        Parameters
        ----------
        value
            What the position is worth on the last known date. If the returns are differences, give
            what the position gains on a rise of 1.
        levels
            One or more tail probabilities.
        position
            ``"long"`` or ``"short"``.
        kind, percent
            What the returns are, as in ``prices``.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> fit.forecast(horizon=1, seed=1).losses(1000, levels=0.01).round().iloc[0].to_dict()
        {'value_at_risk_0.01': 41.0, 'expected_shortfall_0.01': 47.0}
        """
        valuation = self._valuation(kind, percent)
        levels, position = check_levels(levels), check_position(position)
        values = self._by_series("value", value, partial(check_amount, "value"))
        measures = valuation.value_at_risk, valuation.expected_shortfall
        return self._each(
            lambda x, _: np.column_stack(
                [values[x] * measure(x, p, position) for p in levels for measure in measures]
            ),
            risk_names(levels),
        )

    def monte_carlo_error(
        self, figure: str = "table", /, *arguments: Any, repeats: int = 20, **options: Any
    ) -> BySeries:
        """The simulation error of a result: its standard deviation from one seed to another.

        ``figure`` names a method or a property of the forecast, and further arguments are passed to
        it. The paths are simulated ``repeats`` times from the same posterior draws. The errors have
        the shape of the result, and are 0 where it is exact.

        Examples
        --------
        >>> forecast = bv.Model().mle(bv.load_example("sp500")).forecast(3, seed=1)
        >>> (forecast.monte_carlo_error("value_at_risk", 0.01, cumulative=True) > 0).tolist()
        [False, True, True]
        """
        figures = [x for x in dir(self) if not x.startswith("_") and x not in _NO_FIGURES]
        if figure not in figures:
            raise unknown("figure", figure, figures)

        def read(forecast: Forecast) -> Any:
            found = getattr(forecast, figure)
            if not callable(found) and (arguments or options):
                raise SpecError(f"{figure} takes no arguments. Leave them out.")
            return found(*arguments, **options) if callable(found) else found

        own, count = read(self), check_count("repeats", repeats, 2, 10_000)
        with warnings.catch_warnings(action="ignore"):
            others = np.array([read(self._repeated(k)) for k in range(count)])
            errors = others.std(axis=0, ddof=1)
        # Less than this is left by the solver of quantiles, and not by the paths.
        own.iloc[:] = np.where(errors <= 1e-7 * abs(others[0]), 0.0, errors)
        return own

    def density(self, returns: Any, *, cumulative: bool = False) -> pd.DataFrame:
        """The predictive density at each value in ``returns``, with a column for each."""
        if isinstance(self._origin.shocks, Resampled):
            raise SpecError("Resampled residuals have no density. Use cdf(), or shocks='model'.")
        return self._at_points(lambda mixture, x: mixture.density(x), returns, cumulative)

    def cdf(self, returns: Any, *, cumulative: bool = False) -> pd.DataFrame:
        """The probability of a return at or below each value in ``returns``, a column for each."""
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
        position: str = "long",
    ) -> pd.DataFrame:
        """The main results in one table, with a row for each date.

        The columns are ``mean``, ``variance``, the median ``volatility`` with ``volatility_lower``
        and ``volatility_upper``, a pair such as ``value_at_risk_0.01`` and
        ``expected_shortfall_0.01`` for each level, and ``expected_volatility``.

        Parameters
        ----------
        levels
            One or more tail probabilities, for the value at risk and the expected shortfall.
        prob
            The coverage of the volatility's interval.
        cumulative
            Whether a row describes the sum of the returns up to its date. The volatilities are
            never cumulated.
        annualize
            As in ``volatility``. Only the volatilities are annualised.
        position
            ``"long"`` or ``"short"``.

        Examples
        --------
        >>> fit = bv.Model().mle(bv.load_example("sp500").loc["2015":])
        >>> table = fit.forecast(horizon=3, seed=1).table()
        >>> table[["mean", "expected_volatility"]].round(2)  # doctest: +NORMALIZE_WHITESPACE
                    mean  expected_volatility
        date
        2019-01-02  0.07                 1.83
        2019-01-03  0.07                 1.80
        2019-01-04  0.07                 1.77
        """
        # Without levels, the table has the moments and the volatility alone.
        levels, position = check_levels(levels) if np.size(levels) else [], check_position(position)
        prob = check_probability("prob", prob)
        factor = annualising_factor(self._origin.estimate.sample.index, annualize)

        def columns(outcome: Outcome, moments: Moments) -> np.ndarray:
            variance = moments.variance
            if cumulative:
                found = [moments.mean.cumsum(), moments.from_shocks(True)]
            else:
                found = [moments.mean, variance]
            found.append(outcome.volatility_band(prob) * factor)
            for level in levels:
                found.append(-outcome.quantile(level, cumulative, position))
                found.append(outcome.expected_shortfall(level, cumulative, position))
            return np.column_stack([*found, np.sqrt(variance) * factor])

        names = ["mean", "variance", "volatility", "volatility_lower", "volatility_upper"]
        return self._each(columns, [*names, *risk_names(levels), "expected_volatility"])

    def __repr__(self) -> str:
        table = self._shown().to_string(max_rows=60, float_format="{:#.4g}".format)
        return "\n".join([self._title, "", table, "", *_LEGEND, *self._remarks])

    def _repr_html_(self) -> str:
        table = self._shown().to_html(max_rows=60, float_format="{:#.4g}".format)
        legend = html.escape(" ".join([*_LEGEND, *self._remarks]))
        return f"<p>{html.escape(self._title)}</p>{table}<p>{legend}</p>"

    def _repeated(self, number: int) -> "Forecast":
        """The same forecast from other random numbers."""
        simulation = self._simulation.repeated(number)
        return Forecast([Moments(x.outcome.on(simulation)) for x in self._series])

    def _valuation(self, kind: str | None, percent: bool | None) -> Valuation:
        return Valuation.of(self._origin.estimate.sample, kind, percent)

    def _volatility_band(self, prob: float) -> pd.DataFrame:
        """As ``volatility`` without the mean, which may be infinite where the band is not."""
        return self._each(lambda x, _: x.volatility_band(prob), COLUMNS[1:])

    def _long_run_volatility(self, place: int) -> float:
        """The root of a series' unconditional variance, or of its posterior median; else NaN."""
        # Other shocks than the model's have another persistence, and so another level.
        return np.nan if self._origin.shocks else long_run_volatility(self._origin.estimate, place)

    def _shown(self) -> pd.DataFrame:
        table = self.table(0.01)
        if self._assets is not None:
            table = table.stack(0, future_stack=True)
        return table[list(_HEADERS)].rename(columns=_HEADERS)

    def _at_points(
        self, read: Callable[..., np.ndarray], returns: Any, cumulative: bool
    ) -> pd.DataFrame:
        points = _points(returns)

        def columns(mixture: Mixture) -> np.ndarray:
            return np.column_stack([read(mixture, x) for x in points])

        return self._each(lambda outcome, _: outcome.by_step(columns, cumulative), list(points))


_HEADERS = {
    "mean": "mean",
    "variance": "variance",
    "expected_volatility": "vol",
    "volatility": "median",
    "volatility_lower": "lower",
    "volatility_upper": "upper",
    "value_at_risk_0.01": "VaR 1%",
    "expected_shortfall_0.01": "ES 1%",
}
_LEGEND = (
    "vol is the root of the expected variance, beside the median volatility and its 90% band.",
    "VaR and ES are losses in each period alone.",
)
_NO_FIGURES = {"index", "monte_carlo_error", "origin", "portfolio", "returns", "seed", "weights"}


def _points(returns: Any) -> np.ndarray:
    points = np.atleast_1d(returns)
    if points.dtype.kind not in "fiu" or points.ndim > 1 or not np.isfinite(points).all():
        raise SpecError("returns must be a finite number, or a list of them.")
    if not len(points):
        raise SpecError("returns is empty. Give at least one value.")
    return points.astype(float)
