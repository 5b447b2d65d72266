"""Charts of an array, which serve returns, residuals and backtests alike."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import binom

from bayesvol._data.limits import check_count
from bayesvol._diagnostics.qq import Quantile, qq_table
from bayesvol._errors import unknown
from bayesvol._statistics import serial
from bayesvol._views.plots.canvas import BLUE, GREY, RED, SQUARE, finish, one_axes, percent

TRANSFORMS: dict[str | None, Any] = {None: np.asarray, "squared": np.square, "absolute": np.abs}


def plotted_lags(lags: int | None, n: int) -> int:
    return serial.checked_lags(min(30, n // 4) if lags is None else lags, n, "This plot")


def correlogram(
    ax: Any,
    x: np.ndarray,
    of: str,
    transform: str | None,
    partial: bool,
    lags: int | None,
    titled: Callable[[str], str],
) -> Axes:
    if transform not in TRANSFORMS:
        raise unknown("transform", transform, map(str, TRANSFORMS))
    table = serial.correlogram(TRANSFORMS[transform](x), plotted_lags(lags, len(x)))
    title = f"{'Partial a' if partial else 'A'}utocorrelation of {transform or ''} {of}"
    rho = table["pacf" if partial else "acf"]
    ax = stems(ax, rho, len(x), titled(" ".join(title.split())), "Lag (periods)")
    ax.set_ylabel("Partial correlation" if partial else "Correlation")
    return ax


def qq(
    ax: Any, z: np.ndarray, name: str, quantile: Quantile, prob: float, title: str, label: str
) -> Axes:
    table = qq_table(z, quantile, prob)
    ax, x, y = one_axes(ax, SQUARE), table["expected"], table["observed"]
    shade = ax.fill_between(x, table["lower"], table["upper"], color=BLUE, alpha=0.15, lw=0)
    ax.plot(x, x, color=GREY, linewidth=0.8)
    inside = y.between(table["lower"], table["upper"])
    ax.plot(x[inside], y[inside], "o", color=BLUE, markersize=2.5)
    (outside,) = ax.plot(x[~inside], y[~inside], "o", color=RED, markersize=2.5)
    key = {f"{percent(prob)} envelope": shade, "outside it": outside}
    return finish(ax, title, f"Quantile of the {name} distribution", label, key)


def histogram(
    ax: Any, x: np.ndarray, densities: Mapping[str, Any], log: bool, title: str, label: str
) -> Axes:
    """All of ``x``, outliers included, beside each named density."""
    # Freedman and Diaconis's rule. NumPy's has no limit, so one outlier could ask for millions.
    width = 2 * np.ptp(np.quantile(x, [0.25, 0.75])) / len(x) ** (1 / 3)
    heights, edges = np.histogram(
        x, int(np.clip(np.ptp(x) / (width or x.std()), 10, 200)), density=True
    )
    ax, key = one_axes(ax, SQUARE), {}
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.45)
    # The quantiles put points under the peak, however far the outliers stretch the axis.
    grid = np.union1d(np.linspace(edges[0], edges[-1], 400), np.quantile(x, np.linspace(0, 1, 200)))
    for (name, pdf), style in zip(densities.items(), ((RED, "-"), ("#333333", "--")), strict=False):
        (key[name],) = ax.plot(grid, pdf(grid), style[1], color=style[0], linewidth=1.2)
    if log:
        ax.set(yscale="log", ylim=(heights[heights > 0].min() / 3, heights.max() * 3))
    return finish(ax, title, label, "Density", key)


def pit_histogram(ax: Any, pit: np.ndarray, bins: int, title: str) -> Axes:
    bins, ax = check_count("bins", bins, 2, 1000), one_axes(ax, SQUARE)
    lower, upper = binom.ppf([0.025, 0.975], len(pit), 1 / bins)
    counts, edges = np.histogram(pit.clip(0, 1), bins, (0, 1))
    shades = np.where((counts < lower) | (counts > upper), RED, BLUE)
    ax.bar(edges[:-1] + 0.5 / bins, counts, 0.9 / bins, color=shades, alpha=0.75)
    shade = ax.axhspan(lower, upper, color=GREY, alpha=0.25, linewidth=0, zorder=0)
    ax.axhline(len(pit) / bins, color="#333333", linewidth=0.8)
    ax.set(xlim=(0, 1), ylim=(0, 1.2 * max(upper, counts.max())))
    key = {"95% range if uniform": shade}
    return finish(ax, title, "Probability of a lower return (PIT)", "Count", key)


def stems(ax: Any, rho: pd.Series, n: int, title: str, x: str) -> Axes:
    ax, bound = one_axes(ax, SQUARE), 1.96 / np.sqrt(n)
    shade = ax.axhspan(-bound, bound, color=GREY, alpha=0.2, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.8)
    colours = np.where(rho.abs() > bound, RED, BLUE)
    # A bar narrower than a pixel can be snapped to nothing. Its outline cannot.
    ax.bar(rho.index, rho, 0.55, color=colours, edgecolor=colours, linewidth=0.5, snap=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.use_sticky_edges = False
    ax.margins(x=0.02, y=0.18)
    key = {"95% range if independent": shade}
    return finish(ax, title, x, "Correlation", key, at="upper right")
