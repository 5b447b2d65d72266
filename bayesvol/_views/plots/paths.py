"""Plots of a fit against time."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.limits import check_probability
from bayesvol._errors import SpecError, unknown
from bayesvol._implied.lag_weights import lag_weights
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import band_frame, path_bands, path_table, volatility_table
from bayesvol._predictive.in_sample import past_figures
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import sign_of
from bayesvol._predictive.smoothing import regime_probabilities
from bayesvol._views.fitted import FitView
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import (
    BLUE,
    GREY,
    RED,
    colours,
    finish,
    one_axes,
    percent,
    volatility_label,
)

_MOST_PAIRS = 6


class PathPlots(FitView):
    def volatility(
        self,
        *,
        prob: float = 0.9,
        annualize: bool | float = False,
        asset: Any = None,
        kind: str = "predicted",
        ax: Axes | None = None,
    ) -> Axes:
        """The conditional standard deviation in its credible band; by default of every asset.

        For ``StochasticVolatility``, ``kind`` may also be ``"filtered"`` or ``"smoothed"``.
        """
        bands = volatility_table(self._estimate, prob, annualize, kind=kind)
        which = kind.capitalize() if self._estimate.engine.trace.step.hidden else "Conditional"
        if self._assets and asset is None:
            title, ax = "Conditional volatility", one_axes(ax)
            key = timeline.several(ax, {str(name): bands[name] for name in self._assets})
        else:
            title, ax = self._titled(f"{which} volatility", asset), one_axes(ax)
            median, shade = timeline.median_in_band(ax, self._own(bands, asset))
            key = {"posterior median": median, f"{percent(prob)} band": shade} if shade else {}
        ax.set_ylim(bottom=0)
        x = timeline.time_axis(ax, bands.index)
        return finish(ax, title, x, volatility_label(self._unit, annualize), key, at="upper right")

    def long_run(
        self, *, prob: float = 0.9, annualize: bool | float = False, ax: Axes | None = None
    ) -> Axes:
        """The volatility, and the root of the moving long-run variance to which it reverts."""
        if "long_run_variance" not in self._outputs:
            raise SpecError(
                f"{self._estimate.name} has no moving long-run variance. This plot is for a Model "
                "with ComponentGARCH, MIDAS or ScoreEGARCH(components=2). fit.implied() has the "
                "constant level of other models."
            )
        total = volatility_table(self._estimate, prob, annualize)["median"]
        bands = path_table(self._estimate, "long_run_variance", prob) ** 0.5
        ax, factor = one_axes(ax), annualising_factor(total.index, annualize)
        key = {"volatility": timeline.line(ax, total, GREY, 0.6)}
        key["long-run component"], shade = timeline.median_in_band(ax, bands * factor, width=1.4)
        key |= {f"{percent(prob)} band": shade} if shade else {}
        ax.set_ylim(bottom=0)
        title, x = self._titled("Long-run volatility", None), timeline.time_axis(ax, total.index)
        return finish(ax, title, x, volatility_label(self._unit, annualize), key, at="upper right")

    def lag_weights(self, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
        """For ``MIDAS``, the weight of each past period in the long-run variance."""
        bands, ax = lag_weights(self._estimate, prob), one_axes(ax)
        median, shade = timeline.median_in_band(ax, bands, width=1.4)
        key = {"posterior median": median, f"{percent(prob)} band": shade} if shade else {}
        ax.set_ylim(bottom=0)
        ax.margins(x=0.01)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        title = self._titled("Lag weights of the long run", None)
        noun = self._estimate.engine.spec.source.period(self._estimate.sample)
        return finish(ax, title, f"Lag, in {noun}s", "Weight", key, at="upper right")

    def returns(
        self,
        *,
        band: str | None = "sd",
        level: float = 0.01,
        asset: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The returns, with those outside a band marked.

        ``band`` is ``"sd"`` for two standard deviations about the mean, ``"var"`` for the one-step
        value at risk at ``level``, or None. The parameters have seen all these returns.
        """
        if band not in ("sd", "var", None):
            raise unknown("band", band, ("sd", "var", "None"))
        y, title = self._own(self._returns, asset), self._titled("Returns", asset)
        check_probability("level", level)
        ax, key = one_axes(ax), {}
        timeline.line(ax, y, GREY if band else BLUE, 0.5)
        if band == "sd":
            found = self._residuals[self._place(asset)]
            y, mean, s = found.returns, found.returns - found.e, found.volatility
            key["mean ± 2 sd"] = timeline.band(ax, mean - 2 * s, mean + 2 * s, alpha=0.25)
            outside = ((y - mean).abs() > 2 * s).to_numpy()
            key[f"outside: {outside.mean():.1%}"] = timeline.dots(ax, y, outside, RED)
        elif band == "var":
            engine = self._estimate.engine
            series, scored = Marginal(engine, self._place(asset)), self._estimate.scored
            quantiles = past_figures(self._estimate, [series], lambda x: x.quantile(level))
            key = breaches(ax, y.iloc[scored], -quantiles[scored, 0], level)
        ax.margins(y=0.1)
        x = timeline.time_axis(ax, y.index)
        return finish(ax, title, x, f"Return ({self._unit})", key, at="best")

    def residuals(
        self, *, standardized: bool = False, asset: Any = None, ax: Axes | None = None
    ) -> Axes:
        """The returns less their conditional mean, optionally over the volatility."""
        found, ax = self._residuals[self._place(asset)], one_axes(ax)
        values = pd.Series(found.z if standardized else found.e, found.returns.index)
        if (sample := self._estimate.sample).is_seen is not None:
            values = values.reindex(sample.index[self._estimate.engine.spec.unscored :])
        timeline.line(ax, values, width=0.5)
        title = "Standardised residuals" if standardized else "Residuals"
        y = "Standard deviations" if standardized else f"Residual ({self._unit})"
        return finish(ax, self._titled(title, asset), timeline.time_axis(ax, values.index), y)

    def regimes(self, *, kind: str = "smoothed", ax: Axes | None = None) -> Axes:
        """The probability of each regime, stacked; ``kind`` as in ``regime_probabilities``."""
        if "filtered_probability" not in self._outputs:
            raise SpecError(
                f"{self._estimate.name} has no regimes. This plot is for MarkovSwitching."
            )
        shares, ax = regime_probabilities(self._estimate, kind), one_axes(ax)
        # The last regime is the wildest, and is read most easily from the bottom.
        tops = shares.iloc[:, ::-1].cumsum(axis=1)
        key = {
            f"regime {name}": timeline.band(
                ax, tops[name] - shares[name], tops[name], colour, 0.8 if place else 0.15
            )
            for place, (name, colour) in enumerate(zip(shares, colours(), strict=False))
        }
        ax.set_ylim(0, 1)
        title = self._titled(f"{kind.capitalize()} regime probabilities", None)
        x = timeline.time_axis(ax, shares.index)
        return finish(ax, title, x, "Probability", key)

    def correlation(self, pairs: Any = None, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
        """The conditional correlation of each of a list of pairs of assets.

        By default every pair of up to four assets, and the average over the pairs of more.
        """
        if "correlation" not in self._outputs:
            raise SpecError(
                f"{self._estimate.name} is a model of one series. This plot is for several."
            )
        every = list(combinations(self._assets, 2))
        is_average = pairs is None and len(every) > _MOST_PAIRS
        chosen = every if pairs is None else list(pairs)
        if not chosen or any(not isinstance(x, tuple | list) or len(x) != 2 for x in chosen):
            raise SpecError(f"pairs must be a list such as {every[:1]!r}, not {pairs!r}.")
        first, second = np.array([[self._place(name) for name in pair] for pair in chosen]).T

        def pick(found: Outputs) -> np.ndarray:
            picked = found["correlation"][..., first, second]
            return picked.mean(axis=-1, keepdims=True) if is_average else picked

        bands = path_bands(
            self._estimate, ["correlation"], prob, pick, self._estimate.spread_rows(500)
        )
        names = ["average of all pairs"] if is_average else [f"{a}, {b}" for a, b in chosen]
        index, ax = self._returns.index, one_axes(ax)
        key = timeline.several(
            ax, {name: band_frame(bands[:, k], index) for k, name in enumerate(names)}
        )
        x = timeline.time_axis(ax, index)
        return finish(ax, "Conditional correlation", x, "Correlation", key, at="lower right")


def breaches(
    ax: Axes, y: pd.Series, risk: np.ndarray, level: float, position: str = "long"
) -> dict[str, Any]:
    """Draw the value at risk and the returns beyond it, and return the legend's entries."""
    sign, side = -sign_of(position), ", short" * (position == "short")
    beyond, expected = sign * y.to_numpy() > risk, level * np.isfinite(risk).sum()
    return {
        f"{percent(level)} value at risk{side}": timeline.line(ax, pd.Series(sign * risk, y.index)),
        f"breaches: {beyond.sum():,} ({expected:,.1f} expected)": timeline.dots(ax, y, beyond, RED),
    }
