"""Plots of several models together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesvol._errors import SpecError
from bayesvol._implied.news_impact import news_impact
from bayesvol._predictive.bands import volatility_table
from bayesvol._views.fitted import Fitted, by_name, unit_of
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import (
    BLUE,
    GREY,
    RED,
    SQUARE,
    finish,
    one_axes,
    plain,
    volatility_label,
)


def plot_volatility(
    fits: Any, *, prob: float = 0.9, annualize: bool | float = False, ax: Axes | None = None
) -> Axes:
    """Plot the conditional volatility of several fits together.

    Parameters
    ----------
    fits : dict or list of Fit
        A list takes the models' names.
    prob, annualize
        As in ``Fit.volatility``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. It is returned.
    """
    fits = by_name(fits)
    paths = _curves({k: volatility_table(x._estimate, prob, annualize) for k, x in fits.items()})
    indexes = [table.index for table in paths.values()]
    if len(set(map(timeline.is_dated, indexes))) > 1:
        raise SpecError("Some of these fits have dates and some have none. Plot them apart.")
    ax = one_axes(ax)
    key = timeline.several(ax, paths)
    ax.set_ylim(bottom=0)
    x, y = timeline.time_axis(ax, indexes[0]), volatility_label(_unit(fits), annualize)
    return finish(ax, "Conditional volatility", x, y, key, at="upper right")


def plot_news_impact(
    fits: Any, shocks: Any = None, *, prob: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot the news impact curves of several fits together.

    Parameters
    ----------
    fits : dict or list of Fit
        A list takes the models' names.
    shocks, prob
        As in ``Fit.news_impact``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. It is returned.
    """
    fits, tables = by_name(fits), {}
    for name, fit in fits.items():
        tables[name] = news_impact(fit._estimate, shocks, prob)
        shocks = tables[name].index.to_numpy()
    ax, unit = one_axes(ax, SQUARE), _unit(fits)
    ax.axvline(0, color=GREY, linewidth=0.8)
    key = timeline.several(ax, _curves(tables), width=1.6)
    ax.set_ylim(bottom=0)
    y = f"Next variance ({unit}, squared)"
    return finish(ax, "News impact", f"Residual ({unit})", y, key, at="upper center")


def plot_comparison(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot how far each model is behind the best, with one and two standard errors of the gap.

    Parameters
    ----------
    table : DataFrame
        From ``compare`` or ``search``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. It is returned.
    """
    columns = set(getattr(table, "columns", ()))
    name = next((x for x in ("elpd_diff", "log_bayes_factor", "diff") if x in columns), None)
    if "diff_se" not in columns or not name or not len(table):
        raise SpecError("table must be what bayesvol.compare or bayesvol.search returned.")
    labels = {
        "elpd_diff": "Expected log density less the best (higher is better)",
        "log_bayes_factor": "Log Bayes factor against the best (higher is better)",
        "diff": f"{'AIC' if 'aic' in columns else 'BIC'} less the best (lower is better)",
    }
    gaps, x = table[name], labels[name]
    ax, rows = one_axes(ax, (6.5, 1.4 + 0.35 * len(table))), np.arange(len(table))
    errors = table["diff_se"].to_numpy()
    key: dict[str, Any] = {}
    ax.axvline(0, color=GREY, linewidth=0.8, linestyle="--")
    for count, width in (1, 3.0), (2, 1.0):
        key[f"± {count} se"] = ax.hlines(
            rows, gaps - count * errors, gaps + count * errors, BLUE, lw=width
        )
    ax.plot(gaps, rows, "o", color=BLUE, markerfacecolor="white", markeredgewidth=1.6)
    if (failed := ~np.asarray(table.get("converged", np.ones(len(table))), dtype=bool)).any():
        (key["not converged"],) = ax.plot(gaps[failed], rows[failed], "X", color=RED, markersize=9)
    ax.set_yticks(rows, [plain(name) for name in table.index])
    ax.set_ylim(len(table) - 0.5, -0.5)
    corner = "upper right" if name == "diff" else "upper left"
    return finish(ax, "Comparison of the models", x, "", key, at=corner)


def _curves(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A table of bands for each fit, and within it for each asset or regime."""
    curves = {}
    for name, table in tables.items():
        if table.columns.nlevels == 1:
            curves[name] = table
            continue
        # A number alone would not say what it counts.
        kind = f"{table.columns.names[0]} " * (table.columns.levels[0].dtype.kind == "i")
        lead = f"{name}, " if len(tables) > 1 else ""
        curves |= {f"{lead}{kind}{part}": table[part] for part in table.columns.unique(level=0)}
    return curves


def _unit(fits: Mapping[str, Fitted]) -> str:
    return unit_of(*(fit._estimate.sample.returns for fit in fits.values()))
