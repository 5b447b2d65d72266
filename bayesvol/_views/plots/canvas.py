"""Axes, labels and colours that all plots share."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesvol._display import printable
from bayesvol._errors import SpecError

WIDE, SQUARE = (9.0, 3.6), (5.2, 4.0)
# After Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREY = "#0b5fa5", "#d1490b", "#7b8794"
_COLOURS = (BLUE, RED, "#008f68", "#b9609a", "#dc9a00", "#4aa8dc", "#333333", GREY)


def colours() -> "cycle[str]":
    return cycle(_COLOURS)


def plain(text: object) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    shown = printable(text)
    return shown.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else shown


def one_axes(ax: Any, size: tuple[float, float] = WIDE) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        return _new_figure(size).add_subplot()
    if not isinstance(ax, Axes):
        raise SpecError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def panels(ax: Any, count: int, size: tuple[float, float] = (3.1, 2.2)) -> np.ndarray:
    """A flat array of this many axes: the caller's, or a new grid of panels of this size."""
    if ax is None:
        columns = count if count < 4 else 2 if count == 4 else 3
        rows = math.ceil(count / columns)
        figure = _new_figure((max(size[0] * columns, 4.5), size[1] * rows + 0.4))
        return np.array([figure.add_subplot(rows, columns, k + 1) for k in range(count)])
    passed = np.ravel(ax)
    if len(passed) < count:
        raise SpecError(f"This plot has {count} panels. Pass that many Axes as ax, or none.")
    return np.array([one_axes(each) for each in passed[:count]])


def finish(
    ax: Axes,
    title: str,
    x: str,
    y: str,
    key: Mapping[str, Any] | None = None,
    *,
    at: Any = "upper left",
) -> Axes:
    """Label the axes, and add a legend of the artists in ``key``."""
    ax.set_title(plain(title), loc="left", fontweight="bold", fontsize="medium")
    ax.set(xlabel=plain(x), ylabel=plain(y), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    ax.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.6)
    low, high = ax.dataLim.intervaly
    if 0 <= high - low < 1e-9 * high and ax.get_yscale() == "linear":
        # The axis of a constant would otherwise magnify its rounding error.
        ax.set_ylim(0, 1.5 * high)
    if key:
        style: dict[str, Any] = {"fontsize": "small", "edgecolor": "none", "framealpha": 0.75}
        legend = ax.legend(
            list(key.values()), ["-"] * len(key), loc=at, ncols=1 + len(key) // 7, **style
        )
        # Matplotlib would drop a name that starts with an underscore.
        for text, name in zip(legend.get_texts(), key, strict=True):
            text.set_text(plain(name))
    return ax


def volatility_label(unit: str, annualize: bool | float) -> str:
    return f"Volatility per {'year' if annualize else 'period'} ({unit})"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def _new_figure(size: tuple[float, float]) -> Figure:
    # The report brings its own figures, and so never starts a window system.
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")
