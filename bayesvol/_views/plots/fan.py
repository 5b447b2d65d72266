"""Plots of what comes next: the forecast fan and the news impact curve."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.labels import dated
from bayesvol._data.limits import MAX_RETURNS, check_count
from bayesvol._errors import ForecastWarning, SpecError, unknown
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.request import make_forecast
from bayesvol._views.fitted import FitView
from bayesvol._views.plots import canvas, timeline
from bayesvol._views.plots.canvas import BLUE, GREY, RED, finish, one_axes, volatility_label
from bayesvol._views.plots.overlays import plot_news_impact

_FAN = {0.95: 0.14, 0.8: 0.28, 0.5: 0.45}
_QUANTITIES = ("volatility", "returns", "prices")
_MOST_STRETCH = 2


class ForecastPlots(FitView):
    def forecast(
        self,
        forecast: int | Forecast = 10,
        *,
        of: str = "volatility",
        annualize: bool | float = False,
        history: int | None = None,
        seed: int | None = 0,
        asset: Any = None,
        ax: Axes | None = None,
        last: float | None = None,
        kind: str | None = None,
        percent: bool | None = None,
    ) -> Axes:
        """The fan of the ``"volatility"``, ``"returns"`` or ``"prices"``, after ``history`` dates.

        ``forecast`` is a horizon, or what this fit's ``forecast`` returned. ``last``, ``kind`` and
        ``percent`` are as in ``Forecast.prices``; by default the last price is 100.
        """
        if of not in _QUANTITIES:
            raise unknown("quantity", of, _QUANTITIES)
        if annualize and of != "volatility":
            raise SpecError("Only volatility is annualised. Leave annualize out.")
        if of != "prices" and (last, kind, percent) != (None, None, None):
            raise SpecError("last, kind and percent are for of='prices'. Leave them out.")
        if not isinstance(forecast, Forecast):
            forecast = make_forecast(self._estimate, forecast, seed=seed)
        dates = self._estimate.sample.index
        if forecast.origin not in dates[self._estimate.engine.spec.unscored :]:
            raise SpecError(
                "This forecast starts outside the fit's scored dates. Pass one of its own."
            )
        history = max(40, 3 * len(forecast.index)) if history is None else history
        history = check_count("history", history, 1, MAX_RETURNS)

        def recent(path: pd.Series) -> pd.Series:
            # Under missing="skip" the origin may have no return.
            path = path.dropna()
            known = path.index.isin(dates[: dates.get_loc(forecast.origin) + 1]).sum()
            return path.set_axis(dated(path.index)).iloc[:known].iloc[-history:]

        place, past = self._place(asset), recent(self._own(self._returns, asset))
        outcome = forecast._series[place].outcome
        factor = annualising_factor(self._returns.index, annualize)
        if of == "volatility":
            found = self._residuals[place]
            past = recent(pd.Series(factor * found.volatility, found.returns.index))
            bands = {p: factor * outcome.volatility_band(p).T for p in _FAN}
            y = volatility_label(self._unit, annualize)
        elif of == "returns":
            bands, y = _fan(partial(outcome.quantile, cumulative=False)), f"Return ({self._unit})"
        else:
            valuation = forecast._valuation(kind, percent)
            price = valuation.checked_price(100.0 if last is None else last)
            past = valuation.history(past, price)
            bands = _fan(partial(valuation.prices, outcome, price))
            y = "Price (the last is 100)" if last is None else "Price"

        ahead = forecast.index
        if not (is_dated := timeline.is_dated(past.index) and timeline.is_dated(ahead)):
            past.index, ahead = pd.RangeIndex(1 - len(past), 1), pd.RangeIndex(1, len(ahead) + 1)
        elif isinstance(past.index, pd.DatetimeIndex):
            past.index = past.index.as_unit(ahead.unit)

        def joined(values: np.ndarray) -> pd.Series:
            return pd.concat([past.iloc[-1:], pd.Series(values, ahead)])

        ax = one_axes(ax)
        timeline.line(ax, past, GREY, 1.2)
        shades = {
            canvas.percent(p): timeline.band(ax, joined(lower), joined(upper), alpha=_FAN[p])
            for p, (_, lower, upper) in bands.items()
        }
        key = {"median": timeline.line(ax, joined(bands[0.5][0]), BLUE, 1.6)}
        key |= dict(reversed(shades.items()))
        if of == "volatility":
            key |= _expectations(ax, forecast, place, factor, joined)
        x = timeline.time_axis(ax, past.index) if is_dated else "Periods after the last return"
        title = f"Forecast of {of}" + " in a scenario" * bool(forecast._origin.scenario)
        # Past prices can run through any corner.
        at = "best" if of == "prices" else "upper left"
        return finish(ax, self._titled(title, asset), x, y, key, at=at)

    def news_impact(self, shocks: Any = None, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
        """The next variance after each residual, in its credible band."""
        return plot_news_impact(self._fit, shocks, prob=prob, ax=ax)


def _fan(quantile: Callable[[float], np.ndarray]) -> dict[float, np.ndarray]:
    """For each band, the median and its two ends."""
    return {p: np.array([quantile(0.5 + side * p / 2) for side in (0, -1, 1)]) for p in _FAN}


def _expectations(
    ax: Axes, forecast: Forecast, place: int, factor: float, joined: Callable[..., pd.Series]
) -> dict[str, Any]:
    """Draw the root of the expected variance and the level that it tends to, where they exist."""
    key, moments = {}, forecast._series[place]
    with warnings.catch_warnings(action="ignore", category=ForecastWarning):
        expected = factor * np.sqrt(moments.variance)
    bottom, top = ax.get_ylim()
    if np.isfinite(expected).all():
        key["root of expected variance"] = timeline.line(ax, joined(expected), RED, 1.6)
    if math.isfinite(level := factor * forecast._long_run_volatility(place)):
        line = timeline.line(ax, pd.Series(level, joined(expected).index), RED, linestyle="--")
        name = "long-run level" if forecast._origin.estimate.is_point else "median long-run level"
        key[f"{name}, {level:.3g}"] = line
    # A line that is far above the fan would flatten it.
    if ax.get_ylim()[1] > _MOST_STRETCH * top:
        ax.set_ylim(bottom, top)
    return key
