"""The body of the page."""

from collections.abc import Iterator

import pandas as pd

from ..._analysis.describe.shape import moments
from ..._analysis.display import as_text
from ..._data.labels import label
from ..plots import plot_comparison, plot_news_impact
from ..plots.timeline import is_dated
from ..summary import formatted
from .blocks import Block, Text, panels, picture, table
from .study import PROB, VAR_LEVEL, Study

_MOST_PANELS, _MOST_ASSETS, _MOST_CURVES, _MOST_STEPS = 8, 4, 4, 22
_BAND = f"{PROB:.0%}"


def sections(study: Study) -> dict[str, list[Block]]:
    parts = {
        "Data": _data,
        "Estimates": _estimates,
        "Convergence": _convergence,
        "Volatility": _volatility,
        "Forecast and risk": _forecast,
        "Checks": _checks,
        "Comparison": _comparison,
    }
    return {title: blocks for title, part in parts.items() if (blocks := list(part(study)))}


def _data(study: Study) -> Iterator[Block]:
    units = "in percent" if study.is_percent else "in the same units as the returns"
    yield Text(
        f"{study.summary.facts['Data']}. Volatilities and losses are {units}. A loss is a negative "
        "return; if these are log returns, the fall in value is a little smaller."
    )
    for title, asset in _titles(study, "Returns"):
        caption = "The band is two standard deviations about the mean, and holds about 95%."
        yield picture(title, caption, study.plot.returns, asset=asset, wide=not study.assets)
    columns = pd.DataFrame(study.returns).items()
    rows = {
        str(x) if study.assets else "returns": moments(y.to_numpy())["value"] for x, y in columns
    }
    yield table("Moments (a normal law has kurtosis 3)", as_text(pd.DataFrame(rows).T))


def _estimates(study: Study) -> Iterator[Block]:
    summary = study.summary
    yield Text(
        " ".join(
            f"{k}: {text}." for k, text in summary.facts.items() if k not in ("Data", "Checks")
        )
    )
    estimates = summary.drop(columns=list(study.fit._estimate.checks))
    yield table("Parameters", formatted(estimates), folded=len(summary) > 20)
    if len(implied := summary.implied.rename(index=lambda name: name.replace("_", " "))):
        yield table("What they imply", formatted(implied), folded=len(implied) > 20)
    yield from (Text(note, is_note=True) for note in summary.notes)


def _convergence(study: Study) -> Iterator[Block]:
    estimate = study.fit._estimate
    if estimate.method == "fixed":
        yield Text("The parameters were given, so nothing had to converge.")
        return
    engine = "sampler" if estimate.method == "mcmc" else "optimiser"
    yield Text(" ".join(estimate.problems) or f"The {engine} passed its checks.")
    if estimate.method != "mcmc":
        return
    if estimate.checks:
        checks = study.summary[list(estimate.checks)].dropna()
        caption = "R-hat should be at most 1.01, and each effective sample size at least 400"
        yield table(caption, formatted(checks), folded=len(checks) > 20)
    names = list(study.summary.index[study.fit.draws.nunique() > 1][:_MOST_PANELS])
    if names:
        caption = "The chains should overlap, and show no trend."
        yield panels("Traces", caption, study.plot.trace, names)
        caption = "Where the posterior is much the narrower, the data decide the estimate."
        yield panels("Prior and posterior", caption, study.plot.prior_posterior, names)


def _volatility(study: Study) -> Iterator[Block]:
    caption = "The standard deviation of each return, given those before it"
    caption += "." if study.is_point else f", with its {_BAND} credible band."
    annualize = study.per_year > 1
    yield picture("Volatility", caption, study.plot.volatility, annualize=annualize, wide=True)
    if study.assets:
        caption = "The correlation of each pair, given earlier returns."
        yield picture("Correlation", caption, study.plot.correlation, wide=True)
    if hasattr(study.fit, "regime_probabilities"):
        caption = "The probability of each regime, given the whole sample."
        yield picture("Regimes", caption, study.plot.regimes, wide=True)
    caption = "The next variance after each surprise. A steeper left arm means losses matter more."
    rivals = [] if study.comparison is None else study.comparison.index[:_MOST_CURVES]
    fits = {name: study.fits[name] for name in [study.name, *rivals]}
    yield picture("News impact", caption, plot_news_impact, fits)
    caption = "Shocks last longer as this nears 1. A steady climb can be a sign of breaks."
    if "persistence" in study.summary.implied.index:
        yield picture("Persistence as the sample grows", caption, study.plot.persistence)


def _forecast(study: Study) -> Iterator[Block]:
    if isinstance(outlook := study.outlook, str):
        yield Text(outlook)
    else:
        yield Text(
            "The value at risk (VaR) is the loss that is exceeded with a probability of 1%. The "
            "expected shortfall (ES) is the average of the worst 2.5% of outcomes. Totals are for "
            "the sum of the returns up to that row. Rows after the first are simulated."
            + " The table is for a portfolio of equal weights."
            * bool(study.assets)
        )
        for of in ("volatility",) if study.assets else ("volatility", "returns"):
            for title, asset in _titles(study, f"Forecast of {of}"):
                caption = f"Where the {of} may go, by probability."
                yield picture(
                    title, caption, study.plot.forecast, outlook.forecast, of=of, asset=asset
                )
        rows = outlook.table
        if is_dated(rows.index):
            rows = rows.set_axis([label(date) for date in rows.index])
        names = {"var": "VaR", "es": "ES", "total_var": "total VaR", "total_es": "total ES"}
        names |= {"median": "volatility", "lower": f"{_BAND} from", "upper": "to"}
        cells = formatted(rows[list(names)].rename(columns=names))
        yield table(f"Risk by {study.period}", cells, folded=len(rows) > _MOST_STEPS)
        yield from (Text(note, is_note=True) for note in outlook.notes)
    caption = "The parameters have seen these returns, so this is kinder than a backtest."
    for title, asset in _titles(study, "Past value at risk"):
        options = {"band": "var", "level": VAR_LEVEL, "asset": asset}
        yield picture(title, caption, study.plot.returns, wide=not study.assets, **options)


def _checks(study: Study) -> Iterator[Block]:
    if isinstance(checks := study.checks, str):
        yield Text(checks)
        return
    yield Text(
        "If the model is right, the residuals over their volatility are independent and follow its "
        "law. A p-value below 0.05 is evidence against that."
        + " For simulated series the limits are 0.025 and 0.975."
        * (not study.is_point)
    )
    yield from (Text(remark, is_note=True) for remark in checks._advice())
    for name in ("tests", "dependence", "predictive"):
        if len(rows := getattr(checks, name)):
            cells = as_text(rows.drop(columns="suggestion"))
            order = ["p_value", "finding", *cells.columns.drop(["p_value", "finding"])]
            marked = rows["p_value"].notna() & (rows["finding"] != "")
            yield table(checks._captions[name], cells[order], marked, folded=len(rows) > 30)
    for title, asset in _titles(study, "Quantiles of the residuals"):
        caption = "Points below the envelope on the left are losses that the law does not expect."
        yield picture(title, caption, study.plot.qq, asset=asset)
    if not study.assets:
        yield picture("Calibration", "The bars are level if the law is right.", study.plot.pit)
        caption = "Bars outside the band are patterns that the {} has missed, or chance."
        yield picture("Autocorrelation of the residuals", caption.format("mean"), study.plot.acf)
        title = "Autocorrelation of their squares"
        yield picture(title, caption.format("variance"), study.plot.acf, transform="squared")


def _comparison(study: Study) -> Iterator[Block]:
    if (ranking := study.comparison) is None:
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


def _titles(study: Study, title: str) -> list[tuple[str, object]]:
    """A plot's title with its asset, for the one series or the first few."""
    return [(f"{title}: {name}", name) for name in study.assets[:_MOST_ASSETS]] or [(title, None)]
