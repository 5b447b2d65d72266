"""Plots that check the residuals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import binom

from bayesvol._data.limits import check_count
from bayesvol._diagnostics.estimation import persistence_by_length
from bayesvol._diagnostics.qq import qq_table, reference_law
from bayesvol._errors import unknown
from bayesvol._statistics import serial
from bayesvol._views.fitted import FitView
from bayesvol._views.plots.canvas import BLUE, GREY, RED, SQUARE, finish, one_axes, percent

_TRANSFORMS: dict[str | None, Any] = {None: np.asarray, "squared": np.square, "absolute": np.abs}


class CheckPlots(FitView):
    def acf(
        self,
        of: str = "residuals",
        *,
        transform: str | None = None,
        partial: bool = False,
        lags: int | None = None,
        asset: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The autocorrelations of the standardised ``"residuals"`` or of the ``"returns"``.

        ``transform`` is ``"squared"`` or ``"absolute"``; ``partial`` gives the PACF.
        """
        if transform not in _TRANSFORMS:
            raise unknown("transform", transform, map(str, _TRANSFORMS))
        x, lags = self._series(of, lags, asset)
        rho = serial.correlogram(_TRANSFORMS[transform](x), lags)["pacf" if partial else "acf"]
        title = f"{'Partial a' if partial else 'A'}utocorrelation of {transform or ''} {of}"
        return _stems(
            ax, rho, len(x), self._titled(" ".join(title.split()), asset), "Lag (periods)"
        )

    def cross_correlation(
        self,
        of: str = "residuals",
        *,
        lags: int | None = None,
        asset: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The correlation of a standardised residual, or a return, with earlier and later squares.

        Negative values on the right are the leverage effect, and the value at 0 is skewness.
        """
        x, lags = self._series(of, lags, asset)
        ahead = serial.leverage(x, lags)["correlation"]
        earlier = serial.cross_correlation(x**2, x, lags)["correlation"].iloc[:0:-1]
        rho = pd.concat([earlier.set_axis(-earlier.index), ahead])
        title = self._titled(f"{of.capitalize()} against their squares", asset)
        return _stems(ax, rho, len(x), title, "Periods by which the square is later")

    def qq(
        self,
        law: Any = None,
        *,
        params: Any = None,
        prob: float = 0.95,
        asset: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The standardised residuals against the quantiles of a law, in a pointwise envelope.

        ``law`` is by default the fitted one. It may be another, such as ``StudentT()`` with
        ``params={"nu": 5}``, or a frozen SciPy distribution.
        """
        name, quantile = reference_law(self._estimate, law, params)
        table = qq_table(self._residuals[self._place(asset)].z, quantile, prob)
        ax, x, y = one_axes(ax, SQUARE), table["expected"], table["observed"]
        shade = ax.fill_between(x, table["lower"], table["upper"], color=BLUE, alpha=0.15, lw=0)
        ax.plot(x, x, color=GREY, linewidth=0.8)
        inside = y.between(table["lower"], table["upper"])
        ax.plot(x[inside], y[inside], "o", color=BLUE, markersize=2.5)
        (outside,) = ax.plot(x[~inside], y[~inside], "o", color=RED, markersize=2.5)
        key = {f"{percent(prob)} envelope": shade, "outside it": outside}
        title = self._titled("Quantiles of the residuals", asset)
        return finish(ax, title, f"Quantile of the {name} law", "Standardised residual", key)

    def pit(self, *, bins: int = 20, asset: Any = None, ax: Axes | None = None) -> Axes:
        """The histogram of each return's one-step cdf, which is flat if the law is right."""
        pit = self._residuals[self._place(asset)].pit
        return pit_histogram(ax, pit, bins, self._titled("Calibration in the sample", asset))

    def persistence(self, *, steps: int = 12, ax: Axes | None = None) -> Axes:
        """The persistence by maximum likelihood on ever longer samples, all from the first date.

        A rise towards 1 suggests breaks in the level of variance rather than a long memory.
        """
        table, ax = persistence_by_length(self._estimate, steps), one_axes(ax, SQUARE)
        ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
        ax.plot(table["persistence"], "o-", color=BLUE, markersize=4)
        key = {}
        if len(failed := table["persistence"][~table["converged"]]):
            (key["not converged"],) = ax.plot(failed, "X", color=RED, markersize=8)
        title = self._titled("Persistence as the sample grows", None)
        return finish(ax, title, "Returns in the sample", "Persistence", key, at="best")

    def _series(self, of: str, lags: int | None, asset: Any) -> tuple[np.ndarray, int]:
        if of not in ("residuals", "returns"):
            raise unknown("series", of, ("residuals", "returns"))
        found = self._residuals[self._place(asset)]
        x = found.z if of == "residuals" else serial.standardised(found.returns.to_numpy())
        lags = min(30, len(x) // 4) if lags is None else lags
        return x, serial.checked_lags(lags, len(x), "This plot")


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


def _stems(ax: Any, rho: pd.Series, n: int, title: str, x: str) -> Axes:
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
