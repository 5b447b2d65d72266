"""Plots that check the residuals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import norm

from bayesvol._diagnostics.estimation import persistence_by_length
from bayesvol._diagnostics.qq import reference_distribution
from bayesvol._errors import unknown
from bayesvol._statistics import serial
from bayesvol._views.fitted import FitView
from bayesvol._views.plots import charts
from bayesvol._views.plots.canvas import BLUE, GREY, RED, SQUARE, finish, one_axes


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
        x = self._series(of, asset)
        return charts.correlogram(
            ax, x, of, transform, partial, lags, lambda title: self._titled(title, asset)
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
        x = self._series(of, asset)
        lags = charts.plotted_lags(lags, len(x))
        ahead = serial.leverage(x, lags)["correlation"]
        earlier = serial.cross_correlation(x**2, x, lags)["correlation"].iloc[:0:-1]
        rho = pd.concat([earlier.set_axis(-earlier.index), ahead])
        title = self._titled(f"{of.capitalize()} against their squares", asset)
        return charts.stems(ax, rho, len(x), title, "Periods by which the square is later")

    def qq(
        self,
        law: Any = None,
        *,
        params: Any = None,
        prob: float = 0.95,
        asset: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The standardised residuals against the quantiles of a distribution, in an envelope.

        ``law`` is by default the fitted one. It may be another, such as ``StudentT()`` with
        ``params={"nu": 5}``, or a frozen SciPy distribution.
        """
        name, chosen = reference_distribution(self._estimate, law, params)
        z, title = (
            self._residuals[self._place(asset)].z,
            self._titled("Quantiles of the residuals", asset),
        )
        return charts.qq(ax, z, name, chosen.ppf, prob, title, "Standardised residual")

    def histogram(self, *, log: bool = False, asset: Any = None, ax: Axes | None = None) -> Axes:
        """The standardised residuals beside the fitted density and the normal one.

        ``log`` shows the tails. Under several regimes the residuals are their normal scores.
        """
        name, fitted = reference_distribution(self._estimate, None, None)
        curves = {name: fitted.pdf} | ({} if name.split()[-1] == "normal" else {"normal": norm.pdf})
        z, title = (
            self._residuals[self._place(asset)].z,
            self._titled("Histogram of the residuals", asset),
        )
        return charts.histogram(ax, z, curves, log, title, "Standardised residual")

    def pit(self, *, bins: int = 20, asset: Any = None, ax: Axes | None = None) -> Axes:
        """The histogram of each return's one-step cdf, which is flat if the model is right."""
        pit = self._residuals[self._place(asset)].pit
        return charts.pit_histogram(ax, pit, bins, self._titled("Calibration in the sample", asset))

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

    def _series(self, of: str, asset: Any) -> np.ndarray:
        if of not in ("residuals", "returns"):
            raise unknown("series", of, ("residuals", "returns"))
        found = self._residuals[self._place(asset)]
        return found.z if of == "residuals" else serial.standardised(found.returns.to_numpy())
