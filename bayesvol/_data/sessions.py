"""The variance of each day, from the prices within it."""

import datetime as dt
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from bayesvol._data import faults
from bayesvol._data.cautions import IMPLAUSIBLE_FACTOR
from bayesvol._data.labels import label
from bayesvol._data.ohlc import Bars, lies_outside
from bayesvol._data.tables.options import count, listing
from bayesvol._errors import DataError, DataWarning, SpecError, warn

INTRADAY_KINDS = ("sum", "bipower")
# In nanoseconds. A longer pause than this is a night, and a shorter one may be lunch.
_NIGHT = 4 * 3600 * 10**9


def interval_of(every: object) -> pd.Timedelta:
    # pandas would take a bare number as nanoseconds.
    has_unit = isinstance(every, str) and re.search(r"[a-zA-Z:]", every)
    if has_unit or isinstance(every, dt.timedelta | np.timedelta64):
        with suppress(ValueError):
            if pd.Timedelta(0) < (interval := pd.Timedelta(every)) < pd.Timedelta(days=1):
                return interval
    raise SpecError(f"every must be a time under a day, such as '5min' or '30s', not {every!r}.")


def daily_variance(bars: Bars, kind: str, every: pd.Timedelta, notes: list[str]) -> pd.Series:
    """In squared decimals, by the calendar date on the prices' own clock."""
    if "close" not in bars.values:
        raise DataError(
            f"The kind {kind!r} needs a close or a price, and the columns are "
            f"{listing(list(bars.headers.values()))}."
        )
    bars = Bars(bars.values.dropna(subset="close"), bars.headers, bars.rows)
    if (dates := bars.dates) is None or not faults.is_intraday(dates):
        raise DataError(
            f"The kind {kind!r} needs several prices a day, each with its date and time. For "
            "daily bars, use a kind of range such as 'parkinson'."
        )
    day, days = pd.factorize(dates.tz_localize(None).normalize(), sort=True)
    times, close = dates.as_unit("ns").asi8, bars.logs()[-1]
    step = int(np.median(np.diff(times)))
    starts, runs_on = _sessions(times, day, step)
    opening = _opening_prices(bars, starts, runs_on, notes)
    # A price that opens a bar came one step before the bar's close.
    has_opening = np.isfinite(opening)
    at = starts[has_opening]
    session = np.searchsorted(starts, np.arange(len(times)), side="right") - 1
    returns, owner, spans = _sampled(
        np.insert(times, at, times[at] - step),
        np.insert(close, at, opening[has_opening]),
        np.insert(session, at, session[at]),
        every.value,
    )
    on = day[starts][owner]

    def total(terms: np.ndarray) -> np.ndarray:
        return np.bincount(on, terms, len(days)).astype(float)

    follows = np.r_[False, np.diff(owner) == 0][: len(owner)]
    pairs = np.abs(returns * np.roll(returns, 1)) * follows
    values = total(returns**2) if kind == "sum" else np.pi / 2 * total(pairs)
    hours = total(spans)
    usual = np.median(hours[hours > 0]) if hours.any() else 0
    is_wild = total(np.abs(returns) > np.log(IMPLAUSIBLE_FACTOR)) > 0
    found = {
        "there are fewer than two returns": total(follows) == 0,
        "the prices cover less than half of the usual hours": hours < usual / 2,
        "the price never moves": total(np.abs(returns)) == 0,
        f"the price jumps by a factor above {IMPLAUSIBLE_FACTOR}": is_wild,
    }
    values = faults.blanked(values, found, kind, lambda j: f"on {label(days[j])}", notes)
    notes.append(
        f"usually {count(int(np.median(total(spans > 0))), 'return')} a day, none overnight"
    )
    if short := int(((hours < 0.9 * usual) & ~np.isnan(values)).sum()):
        notes.append(f"{count(short, 'short day')} kept")
    summer = np.ones(len(days), dtype=bool)
    index = days.tz_localize(dates.tz, ambiguous=summer, nonexistent="shift_forward")
    return pd.Series(values, index.rename("date"))


def _sessions(times: np.ndarray, day: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that start a date or follow a night, and whether trading ran on up to each."""
    pauses, is_new_day = np.diff(times), np.diff(day) != 0
    is_night = pauses > max(_NIGHT, 1.5 * step)
    runs_on = is_new_day & (pauses <= 2 * step) & ~is_night
    if min((is_night & ~is_new_day).sum(), (is_new_day & ~is_night).sum()) > (day.max() + 1) / 4:
        warn(
            "Trading runs over midnight on the clock of these prices, so a date holds parts of two "
            "sessions. Put them on the exchange's clock, as with prices.tz_convert(zone).",
            DataWarning,
        )
    starts = np.flatnonzero(np.r_[True, is_new_day | is_night])
    return starts, np.r_[False, runs_on][starts]


def _opening_prices(
    bars: Bars, starts: np.ndarray, runs_on: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The price before each session's first close, or NaN if none is known."""
    first, high, low, close = bars.logs()
    before = faults.previous(close)[starts]
    opening = np.where(lies_outside(first, high, low), np.nan, first)[starts]
    # An open that was copied from the last close would bring in the night.
    is_copied = (opening == before)[~runs_on][1:]
    if len(is_copied) and is_copied.mean() > 0.8:
        notes.append("the opens only repeat the previous close, and are not used")
        opening[:] = np.nan
    elif faults.on_another_scale(close, high, low).any():
        opening[:] = np.nan
    return np.where(runs_on, before, opening)


def _sampled(
    times: np.ndarray, prices: np.ndarray, session: np.ndarray, every: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The returns between the last prices of each interval, their sessions and their lengths."""
    origins = times[np.searchsorted(session, session)]
    interval = -((origins - times) // every)
    is_last = np.r_[(np.diff(interval) != 0) | (np.diff(session) != 0), True]
    times, prices, session = times[is_last], prices[is_last], session[is_last]
    within = np.diff(session) == 0
    return np.diff(prices)[within], session[1:][within], np.diff(times)[within]
