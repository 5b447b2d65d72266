"""What ``fit.plot`` and ``backtest.plot`` return."""

from matplotlib.axes import Axes

from bayesvol._backtest.record import Record
from bayesvol._errors import unknown
from bayesvol._views.fitted import Menu, unit_of
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import GREY, finish, one_axes
from bayesvol._views.plots.charts import pit_histogram
from bayesvol._views.plots.checks import CheckPlots
from bayesvol._views.plots.fan import ForecastPlots
from bayesvol._views.plots.parameters import ParameterPlots
from bayesvol._views.plots.paths import PathPlots, breaches
from bayesvol._views.plots.spillovers import SpilloverPlots


class Plots(PathPlots, ForecastPlots, CheckPlots, ParameterPlots, SpilloverPlots):
    """The plots of a fit, as in ``fit.plot.volatility()``.

    Each draws on ``ax``, or on a new figure, and returns the Matplotlib axes. ``asset`` chooses a
    column of a fit of several, and is by default the first.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> fit = bv.Model().mle(bv.load_example("sp500"))
    >>> fit.plot.qq(ax=Figure().subplots()).get_xlabel()
    'Quantile of the fitted normal distribution'
    """


class BacktestPlots(Menu):
    """The plots of a backtest, as in ``backtest.plot.breaches()``."""

    def __init__(self, backtest: Record) -> None:
        self._backtest = backtest

    def breaches(self, level: float | None = None, *, ax: Axes | None = None) -> Axes:
        """The outcomes and their value at risk at ``level``, by default the backtest's first."""
        backtest, table = self._backtest, self._backtest.forecasts
        level = backtest.levels[0] if level is None else level
        if level not in backtest.levels:
            raise unknown("level", level, (f"{x:g}" for x in backtest.levels))
        ax, y = one_axes(ax), table["outcome"]
        timeline.line(ax, y, GREY, 0.5)
        key = breaches(
            ax, y, table[f"value_at_risk_{level:g}"].to_numpy(), level, backtest.position
        )
        ax.margins(y=0.1)
        what = "Return" if backtest.horizon == 1 else f"{backtest.horizon}-period return"
        title, x = f"{backtest._name}: out of sample", timeline.time_axis(ax, y.index)
        return finish(ax, title, x, f"{what} ({unit_of(table)})", key)

    def pit(self, *, bins: int = 10, ax: Axes | None = None) -> Axes:
        """The histogram of each forecast's cdf at its outcome, over periods that do not overlap.

        It is flat if the forecasts are right, and high at the ends if they are too narrow.
        """
        pit = self._backtest.forecasts["pit"].iloc[:: self._backtest.horizon].dropna()
        return pit_histogram(ax, pit.to_numpy(), bins, f"{self._backtest._name}: calibration")
