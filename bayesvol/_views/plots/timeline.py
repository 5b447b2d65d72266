"""Lines and bands against dates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from bayesvol._data.labels import DATED, dated
from bayesvol._views.plots.canvas import BLUE, GREY, colours

_MOST_POINTS = 20_000
# A legend of more would cover the plot.
_MOST_NAMED = 20


def is_dated(index: pd.Index) -> bool:
    return isinstance(dated(index), DATED)


def places(index: pd.Index) -> np.ndarray:
    """Where each row goes on the x axis: its local time, its number, or else its position."""
    index = dated(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(len(index))


def time_axis(ax: Axes, index: pd.Index) -> str:
    """Put dates on the x axis if there are any, and return its label."""
    ax.margins(x=0.01)
    if not is_dated(index):
        return "Observation"
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.xaxis.get_offset_text().set_fontsize("small")
    return "Date"


def line(ax: Axes, values: pd.Series, colour: str = BLUE, width: float = 1.0, **style: Any) -> Any:
    x, y = places(values.index), values.to_numpy()
    if len(x) > _MOST_POINTS:
        x, low, high = _envelope(x, y, y)
        x, y = x.repeat(2), np.column_stack([low, high]).ravel()
    return ax.plot(x, y, color=colour, linewidth=width, **style)[0]


def band(
    ax: Axes, lower: pd.Series, upper: pd.Series, colour: str = BLUE, alpha: float = 0.3
) -> Any:
    x, low, high = _envelope(places(lower.index), lower.to_numpy(), upper.to_numpy())
    return ax.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0)


def median_in_band(
    ax: Axes, bands: pd.DataFrame, colour: str = BLUE, width: float = 0.9
) -> tuple[Any, Any]:
    """The line, and the band or None if it has no width."""
    has_width = (bands["upper"] > bands["lower"]).any()
    shade = band(ax, bands["lower"], bands["upper"], colour) if has_width else None
    return line(ax, bands["median"], colour, width), shade


def several(ax: Axes, bands: dict[str, pd.DataFrame], width: float = 0.9) -> dict[str, Any]:
    """Draw each path in its own colour, and return the lines by name. Many are drawn as a crowd."""
    if len(bands) > _MOST_NAMED:
        medians = pd.DataFrame({name: table["median"] for name, table in bands.items()})
        lines = [line(ax, x, GREY, 0.5, alpha=0.4) for _, x in medians.items()]
        middle = line(ax, medians.median(axis=1), BLUE, 1.4)
        return {f"each of {len(bands)}": lines[0], "their median": middle}
    return {
        name: median_in_band(ax, table, colour, width)[0]
        for (name, table), colour in zip(bands.items(), colours(), strict=False)
    }


def dots(ax: Axes, values: pd.Series, marked: Any, colour: str) -> Any:
    x, y = places(values.index)[marked], values.to_numpy()[marked]
    return ax.plot(x, y, "o", color=colour, markersize=2.8)[0]


def _envelope(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    """The extremes of runs far narrower than a pixel, so a long series looks the same."""
    starts = np.arange(0, len(x), 1 + (len(x) - 1) // _MOST_POINTS)
    return x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
