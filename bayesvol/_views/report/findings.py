"""The top of the page: the main figures, and the findings in sentences."""

import math
from dataclasses import dataclass

import pandas as pd

from ..._data.labels import label
from .study import ES_LEVEL, PROB, VAR_LEVEL, Study


@dataclass(frozen=True)
class Headline:
    caption: str
    value: str
    detail: str


@dataclass(frozen=True)
class Finding:
    lead: str
    text: str
    is_warning: bool = False


def headlines(study: Study) -> list[Headline]:
    now, period = study.volatility["median"].iloc[-1], study.period
    yearly = f"; {study.amount(now * study.per_year**0.5)} a year" if study.per_year > 1 else ""
    found = [Headline("Latest volatility", study.amount(now), f"a {period}{yearly}")]
    if not isinstance(study.outlook, str):
        table = study.outlook.table
        risks = {"Value at risk, 99%": "var", "Expected shortfall, 97.5%": "es"}
        found += [
            Headline(caption, study.amount(table[column].iloc[0]), f"next {period}")
            for caption, column in risks.items()
        ]
        if study.horizon > 1:
            total = study.amount(table["total_var"].iloc[-1])
            found.append(Headline("Value at risk, 99%", total, f"next {study.horizon} {period}s"))
    return found


def findings(study: Study) -> list[Finding]:
    parts = _convergence, _volatility, _outlook, _risk, _checks, _comparison
    return [finding for part in parts if (finding := part(study))]


def _convergence(study: Study) -> Finding | None:
    if study.fit.converged:
        return None
    lead = "The fit did not converge, so do not rely on this page."
    return Finding(lead, " ".join(study.fit._estimate.problems), True)


def _volatility(study: Study) -> Finding:
    path, now = study.volatility["median"], study.volatility.iloc[-1]
    share = (path < now["median"]).mean()
    level = "high" if share > 0.8 else "low" if share < 0.2 else "in its usual range"
    whose = "The volatility of an equally weighted portfolio" if study.assets else "Volatility"
    return Finding(
        f"{whose} is {level}.",
        f"At the end of the sample ({label(path.index[-1])}) it was "
        f"{study.amount(now['median'])} a {study.period}{_interval(study, now)}, higher than in "
        f"{math.floor(100 * share)}% of the sample. Its median was {study.amount(path.median())}, "
        f"and its peak {study.amount(path.max())} ({label(path.idxmax())}).",
    )


def _outlook(study: Study) -> Finding | None:
    if isinstance(study.outlook, str):
        return None
    end = study.outlook.table.iloc[-1]
    ratio = end["median"] / study.volatility["median"].iloc[-1]
    course = "rises" if ratio > 1.05 else "falls" if ratio < 0.95 else "stays near this level"
    text = (
        f"{_periods(study, study.horizon)} ahead it is "
        f"{study.amount(end['median'])}{_interval(study, end)}."
    )
    if "half_life" in study.summary.implied.index:
        half_life = study.summary.implied.loc["half_life"].iloc[0]
        if half_life < len(study.returns):
            wait = _periods(study, max(half_life, 1))
            text += f" Half of a shock's expected effect fades in about {wait}."
        else:
            text += " Shocks hardly fade, if at all."
    return Finding(f"In the median forecast it {course}.", text)


def _risk(study: Study) -> Finding:
    if isinstance(study.outlook, str):
        return Finding("Risk is not forecast.", study.outlook)
    first, last = study.outlook.table.iloc[0], study.outlook.table.iloc[-1]
    text = f"In the worst {ES_LEVEL:.1%} of cases the loss averages {study.amount(first['es'])}."
    if study.horizon > 1:
        text += (
            f" Over {_periods(study, study.horizon)} there is a {VAR_LEVEL:.0%} chance of losing "
            f"more than {study.amount(last['total_var'])}."
        )
    if study.is_point:
        text += " These figures take the parameters as known, which understates the risk a little."
    return Finding(
        f"There is a {VAR_LEVEL:.0%} chance of a loss above {study.amount(first['var'])} in the "
        f"next {study.period}.",
        text,
    )


def _checks(study: Study) -> Finding:
    if isinstance(study.checks, str):
        return Finding("The model is unchecked.", study.checks, True)
    count, failed = len(study.checks._checks()), study.checks.failures()
    if not len(failed):
        return Finding(
            f"The model passes all {count} checks.", "Only a backtest tries it on new data."
        )
    kinds = failed.groupby("suggestion", sort=False)["finding"].first().unique()
    return Finding(
        f"The model fails {len(failed)} of {count} checks.",
        f"In short: {'; '.join(kinds)}. Even the right model fails about one in twenty by "
        "chance. The section on checks says what to try.",
        len(failed) > 0.15 * count,
    )


def _comparison(study: Study) -> Finding | None:
    if (table := study.comparison) is None:
        return None
    if study.name != table.index[0]:
        return Finding(
            f"This page describes {study.name}, the best of the fits that converged.",
            f"{table.index[0]} ranks first by {table.ic.upper()}, but did not converge.",
            True,
        )
    second = table.iloc[1]
    gap = abs(second["diff" if study.is_point else "elpd_diff"])
    # On the scale of the log density, a gap below 4 is small whatever its standard error.
    is_clear = gap > max(2 * second["diff_se"], 8 if study.is_point else 4)
    return Finding(
        f"Of {len(table)} models, {study.name} ranks first, and this page describes it.",
        f"By {table.ic.upper()} it leads {table.index[1]} by {gap:.1f}, with a standard error of "
        f"{second['diff_se']:.1f}: {'a clear lead' if is_clear else 'too little to be sure'}.",
    )


def _interval(study: Study, bands: pd.Series) -> str:
    lower, upper = study.amount(bands["lower"]), study.amount(bands["upper"])
    return "" if lower == upper else f" ({PROB:.0%} interval {lower} to {upper})"


def _periods(study: Study, count: float) -> str:
    return f"{count:,.0f} {study.period}{'s' * (round(count) != 1)}"
