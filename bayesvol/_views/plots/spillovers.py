"""How a shock spreads among several assets."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayesvol._implied.impulse import impulse_response
from bayesvol._views.fitted import FitView
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import GREY, SQUARE, finish, one_axes

USUAL_SHOCK = -3.0


class SpilloverPlots(FitView):
    def impulse_response(
        self,
        shock: Mapping[str, float] | None = None,
        horizon: int = 100,
        *,
        shock_in: str = "returns",
        date: Any = None,
        prob: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """For ``BEKK``, what a shock adds to each asset's expected variance, in percent of it.

        The arguments are those of ``BEKKFit.impulse_response``. By default the first asset falls by
        three standard deviations.
        """
        if shock is None and date is None:
            shock, shock_in = dict.fromkeys(self._assets[:1], USUAL_SHOCK), "sd"
        table = impulse_response(self._estimate, shock, horizon, prob, shock_in, date, True)
        ax = one_axes(ax, SQUARE)
        ax.axhline(0, color=GREY, linewidth=0.8)
        key = timeline.several(ax, {x: 100 * table[x, x] for x in self._assets}, width=1.6)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        if shock is None:
            cause = f"the shock of {date}"
        else:
            unit = " sd" if shock_in == "sd" else "%" * (self._unit == "%")
            cause = ", ".join(f"{name} {size:+g}{unit}" for name, size in shock.items())
        x, y = "Periods after the shock", "Change in expected variance (%)"
        return finish(ax, f"Response to {cause}", x, y, key, at="upper right")
