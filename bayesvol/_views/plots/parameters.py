"""Plots of a posterior's draws, with a panel for each parameter."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bayesvol._data.limits import check_seed
from bayesvol._errors import SpecError, unknown
from bayesvol._inference.prior_draws import draw_prior
from bayesvol._views.fitted import FitView
from bayesvol._views.plots.canvas import BLUE, RED, colours, finish, panels

_MOST_PANELS = 30


class ParameterPlots(FitView):
    def trace(self, params: Any = None, *, ax: Any = None) -> np.ndarray:
        """Each chain's draws in order, with a red tick where one diverged. Returns the panels."""
        columns, estimate = self._columns(params, "trace"), self._estimate
        axes = panels(ax, len(columns))
        _, diverged = np.nonzero(estimate.stats.get("diverging", [[]]))
        shades = (colour for colour in colours() if colour != RED)
        chains = list(zip(estimate.draws, shades, strict=False))
        for panel, (name, column) in zip(axes, columns.items(), strict=True):
            for chain, colour in chains:
                panel.plot(chain[:, column], color=colour, linewidth=0.4, alpha=0.6)
            panel.vlines(diverged, 0, 0.08, RED, transform=panel.get_xaxis_transform())
            panel.margins(x=0)
            finish(panel, name, "Draw", "")
        return axes

    def prior_posterior(
        self, params: Any = None, *, seed: int | None = 0, ax: Any = None
    ) -> np.ndarray:
        """Each parameter's posterior, and its prior over the same range. Returns the panels."""
        columns = self._columns(params, "prior_posterior")
        self._estimate.require_own_prior("This plot draws from the prior")
        engine, rng = self._estimate.engine, np.random.default_rng(check_seed(seed))
        prior = draw_prior(engine, 10_000, rng)[0]
        axes = panels(ax, len(columns))
        for panel, (name, column) in zip(axes, columns.items(), strict=True):
            before, after = prior[:, column], self._estimate.params[:, column]
            low, high = np.quantile(after, [0.001, 0.999])
            # The range widens only as far as the prior has support.
            ends = np.clip([2 * low - high, 2 * high - low], before.min(), before.max())
            edges = np.linspace(min(low, ends[0]), max(high, ends[1]), 61)
            key = {
                "posterior": panel.stairs(
                    *_density(after, edges), fill=True, color=BLUE, alpha=0.6
                ),
                "prior": panel.stairs(
                    *_density(before, edges[::3]), baseline=None, color=RED, lw=1.5
                ),
            }
            # The first panel leaves room for the legend.
            panel.margins(y=0.5 if panel is axes[0] else 0.05)
            panel.xaxis.set_major_locator(MaxNLocator(4))
            finish(panel, name, "", "Density", key if panel is axes[0] else None)
        return axes

    def _columns(self, params: Any, plot: str) -> dict[str, int]:
        """The chosen parameters' places in a draw; by default those of all that vary."""
        names, draws = self._estimate.engine.names, self._estimate.params
        if self._estimate.method != "mcmc":
            raise SpecError(
                f"{plot} shows the draws of sample(), and this fit is {self._estimate.method!r}."
            )
        varying = [name for name, x in zip(names, draws.T, strict=True) if np.ptp(x) > 0]
        chosen = (
            varying if params is None else [params] if isinstance(params, str) else list(params)
        )
        for name in chosen:
            if name not in varying:
                raise unknown("estimated parameter", name, varying)
        if not 0 < len(chosen) <= _MOST_PANELS:
            raise SpecError(
                f"{plot} shows 1 to {_MOST_PANELS} parameters, not {len(chosen)}. Give params."
            )
        return {name: names.index(name) for name in chosen}


def _density(draws: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scaled by all the draws, and not only by those in view."""
    return np.histogram(draws, edges)[0] / (len(draws) * np.diff(edges)), edges
