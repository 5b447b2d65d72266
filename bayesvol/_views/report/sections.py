"""The body of the page."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesvol._data.labels import label
from bayesvol._display import as_text
from bayesvol._implied.lag_weights import has_lag_weights
from bayesvol._statistics.distribution import moments
from bayesvol._views.plots.overlays import plot_comparison, plot_news_impact
from bayesvol._views.plots.spillovers import USUAL_SHOCK
from bayesvol._views.plots.timeline import is_dated
from bayesvol._views.report.blocks import Block, Text, panels, picture, table
from bayesvol._views.report.contents import PROB, VAR_LEVEL, Contents
from bayesvol._views.summary import formatted

_MOST_PANELS, _MOST_ASSETS, _MOST_CURVES, _MOST_STEPS = 8, 4, 4, 22
_BAND = f"{PROB:.0%}"


def sections(contents: Contents) -> dict[str, list[Block]]:
    parts = {
        "Data": _data,
        "Estimates": _estimates,
        "Convergence": _convergence,
        "Volatility": _volatility,
        "Forecast and risk": _forecast,
        "Checks": _checks,
        "Comparison": _comparison,
    }
    return {title: blocks for title, part in parts.items() if (blocks := list(part(contents)))}


def _data(contents: Contents) -> Iterator[Block]:
    units = "in percent" if contents.is_percent else "in the same units as the returns"
    yield Text(
        f"{contents.summary.facts['Data']}. Volatilities and losses are {units}. A loss is a "
        "negative return; if these are log returns, the fall in value is a little smaller."
        + f" Plots of a single asset are drawn for the first {_MOST_ASSETS}."
        * (len(contents.assets) > _MOST_ASSETS)
    )
    for title, asset in _titles(contents, "Returns"):
        caption = "The band is two standard deviations about the mean, and holds about 95%."
        yield picture(title, caption, contents.plot.returns, asset=asset, wide=not contents.assets)
    columns = pd.DataFrame(contents.returns).items()
    rows = {
        str(x) if contents.assets else "returns": moments(y.dropna().to_numpy())["value"]
        for x, y in columns
    }
    yield table("Moments (a normal distribution has kurtosis 3)", as_text(pd.DataFrame(rows).T))


def _estimates(contents: Contents) -> Iterator[Block]:
    summary = contents.summary
    yield Text(
        " ".join(
            f"{k}: {text}." for k, text in summary.facts.items() if k not in ("Data", "Checks")
        )
    )
    estimates = summary.drop(columns=list(contents.estimate.checks))
    yield table("Parameters", formatted(estimates), folded=len(summary) > 20)
    if len(implied := summary.implied.rename(index=lambda name: name.replace("_", " "))):
        yield table("What they imply", formatted(implied), folded=len(implied) > 20)
    yield from (Text(note, is_note=True) for note in summary.notes)


def _convergence(contents: Contents) -> Iterator[Block]:
    estimate = contents.estimate
    if estimate.method == "fixed":
        yield Text("The parameters were fixed, so nothing had to converge.")
        return
    engine = "sampler" if estimate.method == "mcmc" else "optimiser"
    yield Text(" ".join(estimate.problems) or f"The {engine} passed its checks.")
    if estimate.method != "mcmc":
        return
    if estimate.checks:
        checks = contents.summary[list(estimate.checks)].dropna()
        caption = "R-hat should be at most 1.01, and each effective sample size at least 400"
        yield table(caption, formatted(checks), folded=len(checks) > 20)
    names = list(contents.summary.index[np.ptp(estimate.params, axis=0) > 0][:_MOST_PANELS])
    if names:
        caption = "The chains should overlap, and show no trend."
        yield panels("Traces", caption, contents.plot.trace, names)
        caption = "Where the posterior is much the narrower, the data decide the estimate."
        yield panels("Prior and posterior", caption, contents.plot.prior_posterior, names)


def _volatility(contents: Contents) -> Iterator[Block]:
    caption = "The standard deviation of each return, given those before it"
    is_known = contents.is_point and not contents.estimate.engine.trace.step.hidden
    caption += "." if is_known else f", with its {_BAND} credible band."
    annualize = contents.per_year > 1
    yield picture("Volatility", caption, contents.plot.volatility, annualize=annualize, wide=True)
    outputs = contents.estimate.engine.trace.step.outputs
    if contents.estimate.engine.trace.step.hidden:
        caption = "The same in hindsight, given all the returns."
        options = {"kind": "smoothed", "annualize": annualize}
        yield picture(
            "Smoothed volatility", caption, contents.plot.volatility, wide=True, **options
        )
    if "long_run_variance" in outputs:
        caption = "The slowly moving level to which the volatility reverts."
        yield picture(
            "Long-run volatility", caption, contents.plot.long_run, annualize=annualize, wide=True
        )
    if has_lag_weights(contents.estimate):
        caption = "How much each past period of the slow series counts in that level."
        yield picture("Lag weights", caption, contents.plot.lag_weights)
    if "correlation" in outputs:
        which = (
            "average correlation of the pairs"
            if len(contents.assets) > _MOST_ASSETS
            else "correlation of each pair"
        )
        caption = f"The {which}, given earlier returns."
        yield picture("Correlation", caption, contents.plot.correlation, wide=True)
    if contents.estimate.engine.trace.step.matrices:
        caption = (
            f"What a fall of {-USUAL_SHOCK:g} standard deviations in this asset adds to each "
            "expected variance. The other assets move with it on the day, as they usually do."
        )
        for title, asset in _titles(contents, "Impulse response"):
            shock = {asset: USUAL_SHOCK}
            yield picture(title, caption, contents.plot.impulse_response, shock, shock_in="sd")
    if "filtered_probability" in outputs:
        caption = "The probability of each regime, given the whole sample."
        yield picture("Regimes", caption, contents.plot.regimes, wide=True)
    caption = "The next variance after each surprise. A steeper left arm means losses matter more."
    rivals = [] if contents.comparison is None else contents.comparison.index[:_MOST_CURVES]
    fits = {name: contents.fits[name] for name in [contents.name, *rivals]}
    yield picture("News impact", caption, plot_news_impact, fits)
    caption = "Shocks last longer as this nears 1. A steady rise can be a sign of breaks."
    if "persistence" in contents.summary.implied.index:
        yield picture("Persistence as the sample grows", caption, contents.plot.persistence)


def _forecast(contents: Contents) -> Iterator[Block]:
    if isinstance(risk := contents.risk, str):
        yield Text(risk)
    else:
        yield Text(
            "The value at risk (VaR) is the loss that is exceeded with a probability of 1%. The "
            "expected shortfall (ES) is the average of the worst 2.5% of outcomes. Totals are for "
            "the sum of the returns up to that row. Rows after the first are simulated. The "
            "volatility is the root of the expected variance. The median is lower, as a rare large "
            "shock raises the mean."
            + " The table is for a portfolio of equal weights."
            * bool(contents.assets)
        )
        for of in ("volatility",) if contents.assets else ("volatility", "returns"):
            for title, asset in _titles(contents, f"Forecast of {of}"):
                caption = f"Where the {of} may go, by probability."
                yield picture(
                    title, caption, contents.plot.forecast, risk.forecast, of=of, asset=asset
                )
        rows = risk.table
        if is_dated(rows.index):
            rows = rows.set_axis([label(date) for date in rows.index])
        names = {"var": "VaR", "es": "ES", "total_var": "total VaR", "total_es": "total ES"}
        names |= {
            "expected": "volatility",
            "median": "median",
            "lower": f"{_BAND} from",
            "upper": "to",
        }
        cells = formatted(rows[list(names)].rename(columns=names))
        yield table(f"Risk by {contents.period}", cells, folded=len(rows) > _MOST_STEPS)
        yield from (Text(note, is_note=True) for note in risk.notes)
    caption = "The parameters have seen these returns, so this is kinder than a backtest."
    for title, asset in _titles(contents, "Past value at risk"):
        options = {"band": "var", "level": VAR_LEVEL, "asset": asset}
        yield picture(title, caption, contents.plot.returns, wide=not contents.assets, **options)


def _checks(contents: Contents) -> Iterator[Block]:
    if isinstance(checks := contents.checks, str):
        yield Text(checks)
        return
    yield Text(
        "If the model is right, the residuals over their volatility are independent and follow its "
        "distribution. A p-value below 0.05 is evidence against that."
        + " For simulated series the limits are 0.025 and 0.975."
        * (not contents.is_point)
    )
    yield from (Text(remark, is_note=True) for remark in checks._advice())
    for name in ("tests", "dependence", "predictive"):
        if len(rows := getattr(checks, name)):
            cells = as_text(rows.drop(columns="suggestion"))
            order = ["p_value", "finding", *cells.columns.drop(["p_value", "finding"])]
            marked = rows["p_value"].notna() & (rows["finding"] != "")
            yield table(checks._captions[name], cells[order], marked, folded=len(rows) > 30)
    for title, asset in _titles(contents, "Quantiles of the residuals"):
        caption = "Points below the envelope on the left are losses that the model does not expect."
        yield picture(title, caption, contents.plot.qq, asset=asset)
    if not contents.assets:
        yield picture("Calibration", "The bars are level if the model is right.", contents.plot.pit)
        caption = "Bars outside the band are patterns that the {} has missed, or chance."
        yield picture("Autocorrelation of the residuals", caption.format("mean"), contents.plot.acf)
        title = "Autocorrelation of their squares"
        yield picture(title, caption.format("variance"), contents.plot.acf, transform="squared")


def _comparison(contents: Contents) -> Iterator[Block]:
    if (ranking := contents.comparison) is None:
        return
    yield Text(f"The models are ranked by {ranking.ic.upper()}, the best first.")
    caption = "A model whose bar reaches the dashed line is not clearly worse than the best."
    yield picture("Distance from the best model", caption, plot_comparison, ranking[:12], wide=True)
    cells = ranking.map(lambda x: f"{x:,.2f}" if isinstance(x, float) else str(x))
    yield table(
        "Ranking",
        cells.assign(converged=ranking["converged"].map({True: "yes", False: "no"})),
        ~ranking["converged"],
    )
    yield from (Text(note, is_note=True) for note in ranking.notes)


def _titles(contents: Contents, title: str) -> list[tuple[str, object]]:
    """A plot's title with its asset, for the one series or the first few."""
    return [(f"{title}: {name}", name) for name in contents.assets[:_MOST_ASSETS]] or [
        (title, None)
    ]
