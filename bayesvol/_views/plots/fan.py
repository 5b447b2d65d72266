"""Plots of what comes next: the forecast fan and the news impact curve."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.labels import dated
from bayesvol._data.limits import MAX_RETURNS, check_count
from bayesvol._errors import SpecError, unknown
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.request import make_forecast
from bayesvol._views.fitted import FitView
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import BLUE, GREY, finish, one_axes, percent, volatility_label
from bayesvol._views.plots.overlays import plot_news_impact

_FAN = {0.95: 0.14, 0.8: 0.28, 0.5: 0.45}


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
    ) -> Axes:
        """The fan of the ``"volatility"`` or the ``"returns"``, after ``history`` past dates.

        ``forecast`` is a horizon, or what this fit's ``forecast`` returned.
        """
        if of not in ("volatility", "returns"):
            raise unknown("quantity", of, ("volatility", "returns"))
        if annualize and of == "returns":
            raise SpecError("Only volatility is annualised. Leave annualize out.")
        if not isinstance(forecast, Forecast):
            forecast = make_forecast(self._estimate, forecast, seed=seed)
        if forecast.origin not in self._estimate.scored_index:
            raise SpecError(
                "This forecast starts outside the fit's scored dates. Pass one of its own."
            )
        history = max(40, 3 * len(forecast.index)) if history is None else history
        history = check_count("history", history, 1, MAX_RETURNS)

        if of == "volatility":
            found = self._residuals[self._place(asset)]
            past = pd.Series(found.volatility, found.returns.index)
            past *= annualising_factor(self._returns.index, annualize)
            bands = {p: self._own(forecast._volatility_band(p, annualize), asset) for p in _FAN}
            fan = {p: (table["lower"], table["upper"]) for p, table in bands.items()}
            median, y = bands[0.5]["median"], volatility_label(self._unit, annualize)
        else:

            def quantile(p: float) -> pd.Series:
                return self._own(forecast.quantile(p), asset)

            past = self._own(self._returns, asset)
            fan = {p: (quantile(0.5 - p / 2), quantile(0.5 + p / 2)) for p in _FAN}
            median, y = quantile(0.5), f"Return ({self._unit})"

        known = past.index.get_loc(forecast.origin) + 1
        past = past.set_axis(dated(past.index)).iloc[:known].iloc[-history:]
        if not (is_dated := timeline.is_dated(past.index) and timeline.is_dated(median.index)):
            past = past.set_axis(pd.RangeIndex(1 - len(past), 1))
        elif isinstance(past.index, pd.DatetimeIndex):
            past.index = past.index.as_unit(median.index.unit)

        def joined(ahead: pd.Series) -> pd.Series:
            steps = ahead if is_dated else ahead.set_axis(pd.RangeIndex(1, len(ahead) + 1))
            return pd.concat([past.iloc[-1:], steps])

        ax = one_axes(ax)
        timeline.line(ax, past, GREY, 1.2)
        shades = {
            percent(p): timeline.band(ax, joined(lower), joined(upper), alpha=_FAN[p])
            for p, (lower, upper) in fan.items()
        }
        key = {"median": timeline.line(ax, joined(median), BLUE, 1.6)} | dict(
            reversed(shades.items())
        )
        x = timeline.time_axis(ax, past.index) if is_dated else "Periods after the last return"
        return finish(ax, self._titled(f"Forecast of {of}", asset), x, y, key)

    def news_impact(self, shocks: Any = None, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
        """The next variance after each residual, in its credible band."""
        return plot_news_impact(self._fit, shocks, prob=prob, ax=ax)
