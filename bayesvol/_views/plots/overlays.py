"""Plots of several models together."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesvol._components.innovations.base import Innovation
from bayesvol._diagnostics.qq import fitted_distribution
from bayesvol._errors import SpecError
from bayesvol._habits.hints import explains_keywords
from bayesvol._implied.news_impact import news_impact
from bayesvol._predictive.bands import volatility_table
from bayesvol._views.fitted import Fitted, by_name, unit_of
from bayesvol._views.plots import timeline
from bayesvol._views.plots.canvas import (
    BLUE,
    GREY,
    RED,
    SQUARE,
    colours,
    finish,
    one_axes,
    plain,
    volatility_label,
)


@explains_keywords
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


@explains_keywords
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


@explains_keywords
def plot_densities(
    distributions: Any, *, log: bool = False, limit: float = 5.0, ax: Axes | None = None
) -> Axes:
    """Plot the densities of several innovations together.

    Parameters
    ----------
    distributions : dict or list
        Each is a frozen innovation, a frozen SciPy distribution, or a fit, whose innovation is
        drawn at the posterior median or the optimum.
    log, limit
        Whether to show the tails on a logarithmic scale, and how far out to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure. It is returned.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> shapes = {"normal": bv.Normal(), "t(5)": bv.StudentT().freeze(nu=5)}
    >>> len(bv.plot_densities(shapes, log=True, ax=Figure().subplots()).lines)
    2
    """
    if not (isinstance(limit, Real) and 0 < float(limit) < np.inf):
        raise SpecError(f"limit must be a positive number, not {limit!r}.")
    is_mapping = isinstance(distributions, Mapping)
    listed = distributions if isinstance(distributions, list | tuple) else [distributions]
    found = [_density(x) for x in (distributions.values() if is_mapping else listed)]
    names = [str(x) for x in distributions] if is_mapping else [name for name, _ in found]
    if not found or len(set(names)) < len(names):
        raise SpecError("Give a dict with a name of its own for each distribution.")
    ax, z = one_axes(ax, SQUARE), np.linspace(-limit, limit, 801)
    key = {
        name: ax.plot(z, pdf(z), color=colour, linewidth=1.4)[0]
        for name, (_, pdf), colour in zip(names, found, colours(), strict=False)
    }
    top = max(np.nanmax(line.get_ydata()) for line in key.values())
    ax.set(
        yscale="log" if log else "linear", ylim=(1e-6 * top, 2 * top) if log else (0, 1.05 * top)
    )
    at = "lower center" if log else "upper left"
    return finish(ax, "Densities of the innovations", "Standard deviations", "Density", key, at=at)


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


def _density(source: Any) -> tuple[str, Any]:
    if isinstance(source, Fitted):
        if len(source._estimate.engine.trace.step.series[0].branches) > 1:
            raise SpecError("Each regime has its own innovation. Freeze them, and plot those.")
        return source._estimate.name, fitted_distribution(source._estimate)[1].pdf
    if isinstance(source, Innovation):
        return repr(source), source.freeze().pdf
    # A SciPy distribution has numargs until it is given its shape.
    if not hasattr(source, "pdf") or getattr(source, "numargs", 0) > 0:
        raise SpecError(
            f"Give a fit, or the like of bayesvol.StudentT().freeze(nu=5), not {source!r}."
        )
    name = getattr(getattr(source, "dist", None), "name", repr(source))
    return name.replace("().freeze", ""), source.pdf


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
