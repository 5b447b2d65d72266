"""Warnings about data that can be used but may mislead. A file and a table get the same words."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.intraday import instants
from bayesvol._data.labels import label
from bayesvol._data.spacing import weekday
from bayesvol._data.tables.options import listing, quoted
from bayesvol._errors import DataWarning, warn

SPLITS = {"3-for-2": 1.5, **{f"{n}-for-1": n for n in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20)}}
# Room for the day's own move on top of a split.
SPLIT_TOLERANCE = 0.06
# A price that moves by this factor in one step is suspect whatever surrounds it.
IMPLAUSIBLE_FACTOR = 4.5
NEIGHBOURS = 10
# Longer than any exchange's ordinary holidays.
SHORTEST_GAP = np.timedelta64(14, "D")
# Losing more than this share of the rows gets a warning, and less only a note.
MOST_LOST = 0.1
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def called(name: object, unnamed: str = "The series", noun: str = "Column") -> str:
    return unnamed if name is None else f"{noun} {quoted(str(name))}"


def warn_once(messages: dict[Any, str | None]) -> None:
    """One warning for a fault that many columns may have."""
    if found := {name: message for name, message in messages.items() if message}:
        first, *others = found
        more = f" Check {listing(list(map(str, others)), 5)} too." if others else ""
        warn(found[first] + more, DataWarning)


def suspect_jumps(prices: np.ndarray) -> list[tuple[int, str]]:
    """The position of the price before each jump that may not be real, and its likely cause."""
    sizes = np.abs(np.diff(np.log(prices)))
    large = np.flatnonzero(sizes > np.log(1.5) - SPLIT_TOLERANCE)[:1000]
    return [(t, cause) for t in large.tolist() if (cause := _cause(sizes, t))]


def split_in(prices: pd.Series, name: object, where: Callable[[int], str]) -> str | None:
    values = prices.to_numpy()
    if not (found := suspect_jumps(values)):
        return None
    t, cause = found[0]
    more = f" There are {len(found) - 1} more such jumps." if len(found) > 1 else ""
    return (
        f"{called(name)} jumps from {values[t]:g} to {values[t + 1]:g} "
        f"{where(prices.index[t + 1])}, which looks like {cause}.{more} If so, use adjusted prices."
    )


def _cause(sizes: np.ndarray, t: int) -> str | None:
    around = np.r_[sizes[max(t - NEIGHBOURS, 0) : t], sizes[t + 1 : t + 1 + NEIGHBOURS]]
    # A crash comes among other large moves; a split comes out of the blue. Markets do lose a third
    # in a day, so that needs calmer surroundings.
    contrast = 5 if sizes[t] > 0.5 else 10
    if len(around) and np.quantile(around, 0.8) < sizes[t] / contrast:
        split = min(SPLITS, key=lambda name: abs(np.log(SPLITS[name]) - sizes[t]))
        if abs(np.log(SPLITS[split]) - sizes[t]) < SPLIT_TOLERANCE:
            return f"an unadjusted {split} split"
    if sizes[t] > np.log(IMPLAUSIBLE_FACTOR):
        return "an unadjusted split, a change of units or a mistyped price"
    return None


def gap_in(dates: pd.DatetimeIndex | None) -> str | None:
    if dates is None or len(dates) < 3:
        return None
    steps = np.diff(instants(dates))
    if steps.max() <= SHORTEST_GAP:
        return None
    long = (steps > SHORTEST_GAP) & (steps > 3.5 * np.median(steps))
    if not long.any():
        return None
    t = steps.argmax()
    others = f", the longest of {long.sum()}" if long.sum() > 1 else ""
    return (
        f"There is a gap of {steps[t] / np.timedelta64(1, 'D'):,.0f} days from {label(dates[t])} "
        f"to {label(dates[t + 1])}{others}. A model takes it as one step. Fill it in, or use the "
        "data on one side of it."
    )


def lost_weekday(dates: pd.DatetimeIndex | None) -> str | None:
    """The day that a working week lacks, as when returns were taken over a seven-day calendar."""
    if dates is None or len(dates) < 40:
        return None
    local = dates if dates.tz is None else dates[-500:].tz_localize(None)
    days = instants(local)[-500:].astype("M8[D]")
    trades = np.bincount(weekday(days), minlength=7) > 0
    if trades.sum() != 4 or np.median(np.diff(days).astype(np.int64)) != 1:
        return None
    before_a_run = np.flatnonzero(~trades & np.roll(trades, -1))
    return WEEKDAYS[before_a_run[0]] if len(before_a_run) == 1 else None


def warn_of_dates(dates: pd.DatetimeIndex | None, name: str | None, known: object) -> None:
    """Warn of what the dates of returns lack, but not of a gap that is ``known`` from reading."""
    if (gap := gap_in(dates)) and gap != known:
        warn(gap, DataWarning)
    if name and (day := lost_weekday(dates)):
        warn(lost_returns(name, f"{day}'s returns"), DataWarning)


def warn_of_slipping_lags(dates: pd.Index, lags: list[int]) -> None:
    """Lags count rows, so one that is meant as whole days slips wherever a row is absent."""
    if not lags or not isinstance(dates, pd.DatetimeIndex):
        return
    times = (3600 * dates.hour + 60 * dates.minute + dates.second).to_numpy()
    counts = np.unique(times, return_counts=True)[1]
    daily = np.count_nonzero(counts > counts.max() / 2)
    for lag in (x for x in lags[::-1] if daily > 1 and not x % daily):
        if (share := np.mean(times[lag:] != times[:-lag])) > MOST_LOST:
            return warn(
                f"Some times of day have no row, so for {share:.0%} of the returns the lag {lag} "
                "falls at another time of day. Add those rows as NaN, as with y.asfreq('h'), and "
                "use missing='skip'.",
                DataWarning,
            )


def lost_returns(name: str, which: str) -> str:
    return (
        f"In {name}, {which} seem to be lost: pct_change and diff give none for the row after a "
        "missing price. Volatilities and correlations are then wrong. Take bayesvol.to_returns of "
        "the prices instead."
    )
