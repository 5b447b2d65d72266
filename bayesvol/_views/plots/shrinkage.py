"""What ``pooled.plot`` returns."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bayesvol._data.limits import check_probability
from bayesvol._errors import SpecError, unknown
from bayesvol._inference.pooling import Hyperposterior, in_standard_units, standard_parameters
from bayesvol._predictive.bands import quantile_band
from bayesvol._views.fitted import Fitted, Menu
from bayesvol._views.plots.canvas import BLUE, GREY, RED, finish, panels, plain

_MOST_NAMES, _LONGEST_NAME = 60, 24


class PooledPlots(Menu):
    """The plots of a pooled fit, as in ``pooled.plot.shrinkage()``."""

    def __init__(
        self,
        fits: Mapping[Hashable, Fitted],
        found: Hyperposterior,
        separate: Callable[[], Mapping[Hashable, Fitted]],
    ) -> None:
        self._fits, self._found, self._separate = fits, found, separate

    def shrinkage(self, params: Any = None, *, prob: float = 0.9, ax: Any = None) -> np.ndarray:
        """Each asset's median and interval, alone and pooled, against the population's range.

        There is a panel for each of ``params``, by default all that are pooled, and the shortest
        series is at the top. The first call fits every asset alone. Returns the panels.
        """
        names, prob = self._found.names, check_probability("prob", prob)
        chosen = names if params is None else [params] if isinstance(params, str) else list(params)
        for name in chosen:
            if name not in names:
                raise unknown("pooled parameter", name, names)
        if not chosen:
            raise SpecError("params is empty. Leave it out to see every pooled parameter.")
        assets = sorted(self._fits, key=lambda x: len(self._fits[x]._estimate.scored_index))
        estimates = [self._fits[name]._estimate for name in assets]
        ranges = quantile_band(standard_parameters(estimates, self._found.new_assets()), prob)
        alone, pooled = (self._bands(x, assets, prob) for x in (self._separate(), self._fits))

        rows = np.arange(len(assets))
        axes = panels(ax, len(chosen), (3.6, 1.3 + 0.17 * min(len(assets), _MOST_NAMES)))
        for panel, name in zip(axes, chosen, strict=True):
            k = names.index(name)
            key = {"population": panel.axvspan(*ranges[k, 1:], color=GREY, alpha=0.18, lw=0)}
            panel.axvline(ranges[k, 0], color=GREY, linewidth=0.8)
            for label, bands, colour, shift in (
                ("alone", alone, RED, -0.18),
                ("pooled", pooled, BLUE, 0.18),
            ):
                median, lower, upper = bands[:, k].T
                panel.hlines(rows + shift, lower, upper, colour, linewidth=0.9)
                key[label] = panel.plot(median, rows + shift, "o", color=colour, markersize=3)[0]
            panel.set_ylim(len(assets) - 0.4, -0.6)
            shown = len(assets) <= _MOST_NAMES
            labels = [plain(str(x)[:_LONGEST_NAME]) for x in assets]
            panel.set_yticks(*((rows, labels) if shown else ([],)))
            panel.xaxis.set_major_locator(MaxNLocator(4))
            title = "mu, in standard deviations" if name == "mu" else name
            finish(panel, title, "", "" if shown else "Assets, shortest first")
            panel.grid(False)
            if panel is axes[0]:
                # Below the panel, as any corner of it may hold an asset.
                panel.legend(
                    key.values(), key.keys(), loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3,
                    borderaxespad=2, fontsize="small", frameon=False, columnspacing=1,
                    handlelength=1,
                )  # fmt: skip
        return axes

    def _bands(
        self, fits: Mapping[Hashable, Fitted], assets: list[Hashable], prob: float
    ) -> np.ndarray:
        """The median and the interval, by asset and parameter. A fit that failed has none."""
        names = self._found.names
        found = np.full((len(assets), len(names), 3), np.nan)
        for row, asset in enumerate(assets):
            if asset in fits:
                found[row] = quantile_band(in_standard_units(fits[asset]._estimate, names), prob)
        return found
