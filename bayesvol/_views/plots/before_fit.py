"""Plots of returns that need no model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import norm

from bayesvol._diagnostics.qq import chosen_distribution
from bayesvol._statistics import serial
from bayesvol._statistics.statistic import LEVEL
from bayesvol._views.fitted import Menu, titled, unit_of
from bayesvol._views.plots import charts, timeline
from bayesvol._views.plots.canvas import BLUE, GREY, RED, SQUARE, finish, one_axes, panels, percent


class DescriptionPlots(Menu):
    """The plots of returns before a fit, as in ``bv.describe(y).plot.overview()``.

    Each draws on ``ax``, or on a new figure, and returns the Matplotlib axes. ``lags`` is by
    default 30, or a quarter of the sample if that is less.
    """

    def __init__(self, returns: pd.Series) -> None:
        self._returns, self._z = returns, serial.standardised(returns.to_numpy())
        self._label = f"Return ({unit_of(returns)})"

    def overview(self, *, lags: int | None = None, ax: Any = None) -> np.ndarray:
        """Six panels: the series, the histogram, the QQ plot and three ACFs. Returns the panels."""
        lags = charts.plotted_lags(lags, len(self._z))
        # The name would not fit in six titles.
        unnamed, axes = DescriptionPlots(self._returns.rename(None)), panels(ax, 6, (3.8, 3.0))
        self.series(ax=axes[0])
        unnamed.histogram(ax=axes[1])
        unnamed.qq(ax=axes[2])
        for panel, transform in zip(axes[3:], charts.TRANSFORMS, strict=True):
            unnamed.acf(transform=transform, lags=lags, ax=panel)
        return axes

    def series(self, *, ax: Axes | None = None) -> Axes:
        """The returns by date. Calm and turbulent spells are volatility clustering."""
        ax = one_axes(ax)
        timeline.line(ax, self._returns, width=0.5)
        x = timeline.time_axis(ax, self._returns.index)
        return finish(ax, self._titled("Returns"), x, self._label)

    def acf(
        self,
        *,
        transform: str | None = None,
        partial: bool = False,
        lags: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The autocorrelations of the returns, or with ``partial`` their PACF.

        ``transform`` is ``"squared"`` or ``"absolute"``, and is applied about the mean.
        """
        return charts.correlogram(ax, self._z, "returns", transform, partial, lags, self._titled)

    def mcleod_li(self, *, lags: int | None = None, ax: Axes | None = None) -> Axes:
        """The p-value of the test for ARCH effects, up to each lag."""
        p = serial.correlogram(self._z**2, charts.plotted_lags(lags, len(self._z)))["p_value"]
        ax = one_axes(ax, SQUARE)
        key = {f"{percent(LEVEL)} level": ax.axhline(LEVEL, color=GREY, lw=0.8, linestyle="--")}
        ax.scatter(p.index, p, 16, np.where(p < LEVEL, RED, BLUE))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        ax.set_ylim(-0.03, 1.12)
        title = self._titled("McLeod-Li test for ARCH effects")
        return finish(ax, title, "Lags tested", "p-value", key, at="upper right")

    def histogram(self, *, log: bool = False, ax: Axes | None = None) -> Axes:
        """The returns beside the normal density of their mean and sd. ``log`` shows the tails."""
        y = self._returns.to_numpy()
        curves = {"normal": norm(y.mean(), y.std()).pdf}
        return charts.histogram(ax, y, curves, log, self._titled("Histogram"), self._label)

    def qq(
        self, law: Any = None, *, params: Any = None, prob: float = 0.95, ax: Axes | None = None
    ) -> Axes:
        """The standardised returns against normal quantiles, or as in ``fit.plot.qq`` any others.

        The envelope is that of independent returns, so it is too narrow under clustering.
        """
        name, chosen = chosen_distribution(law, params) or ("normal", norm)
        title = self._titled("QQ plot")
        return charts.qq(ax, self._z, name, chosen.ppf, prob, title, "Standardised return")

    def _titled(self, title: str) -> str:
        return titled(title, self._returns.name)
