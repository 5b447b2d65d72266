"""The variance of each bar, from its range."""

import numpy as np

from bayesvol._data import faults
from bayesvol._data.cautions import IMPLAUSIBLE_FACTOR, suspect_jumps
from bayesvol._data.ohlc import Bars, lies_outside
from bayesvol._data.tables.bars import PRICES
from bayesvol._data.tables.options import listing
from bayesvol._errors import DataError

NEEDS = {
    "parkinson": ("high", "low"),
    "garman-klass": PRICES,
    "rogers-satchell": PRICES,
    "true-range": ("high", "low", "close"),
}
RANGE_KINDS = tuple(NEEDS)
_PARKINSON = " The kind 'parkinson' needs only the high and the low."


def range_variance(bars: Bars, kind: str, notes: list[str]) -> np.ndarray:
    """In squared decimals, with NaN where it cannot be known."""
    _require_fields(bars, kind)
    first, high, low, close = bars.logs()
    is_apart = faults.on_another_scale(close, high, low)
    common = _faults_of_range(bars, is_apart)
    own = {} if kind == "parkinson" else _faults_of_close(close, is_apart, kind)
    if "open" in NEEDS[kind]:
        own |= _faults_of_open(bars)
    if kind == "parkinson" and is_apart.any():
        notes.append(f"{faults.OTHER_SCALE}, which does not affect this kind")
    if kind == "true-range":
        notes.append("no value for the first bar, which has no previous close")
    if faults.is_intraday(bars.dates):
        notes.append("a value for each bar, and not for each day")
    is_avoidable = any(
        (rows & ~np.any(list(common.values()), axis=0)).any() for rows in own.values()
    )
    values = _estimate(kind, first, high, low, close)
    return faults.blanked(values, common | own, kind, bars.where, notes, _PARKINSON * is_avoidable)


def _estimate(
    kind: str, first: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray
) -> np.ndarray:
    if kind == "true-range":
        before = faults.previous(close)
        high, low = np.maximum(high, before), np.minimum(low, before)
    # Rounding can put a price just outside its bar, and so make a measure negative.
    first, close = np.clip(first, low, high), np.clip(close, low, high)
    if kind == "garman-klass":
        return (high - low) ** 2 / 2 - (2 * np.log(2) - 1) * (close - first) ** 2
    if kind == "rogers-satchell":
        return (high - close) * (high - first) + (close - low) * (first - low)
    return (high - low) ** 2 / (4 * np.log(2))


def _require_fields(bars: Bars, kind: str) -> None:
    if lacking := [field for field in NEEDS[kind] if field not in bars.values]:
        remedy = (
            " From prices within the day, use the kind 'sum' or 'bipower'."
            if {"high", "low"} & set(lacking)
            else _PARKINSON
        )
        raise DataError(
            f"The kind {kind!r} needs the {' and the '.join(lacking)} of each bar, and the only "
            f"columns of a bar here are {listing(list(bars.headers.values()))}.{remedy}"
        )


def _faults_of_range(bars: Bars, is_apart: np.ndarray) -> dict[str, np.ndarray]:
    first, high, low, close = bars.logs()
    is_wild = high - low > np.log(IMPLAUSIBLE_FACTOR)
    found = {
        "the high or the low is missing or not positive": np.isnan(high - low),
        "the high is below the low": high < low,
        "the high equals the low": high == low,
        f"the high is over {IMPLAUSIBLE_FACTOR} times the low": is_wild,
        "the close is outside the range": lies_outside(close, high, low) & ~is_apart,
    }
    # Short bars have so few trades that these two happen by themselves.
    if not faults.is_intraday(bars.dates):
        is_made_up = faults.has_made_up_range(first, high, low, close)
        found["the highs and lows only repeat the open and the close"] = is_made_up
        changes = bars.values.diff().abs()
        is_copy = (changes.sum(axis=1) == 0) & changes["high"].notna() & ("close" in changes)
        found["the bar is a copy of the one before"] = is_copy.to_numpy()
    return found


def _faults_of_close(close: np.ndarray, is_apart: np.ndarray, kind: str) -> dict[str, np.ndarray]:
    found = {faults.OTHER_SCALE: is_apart, "the close is missing": np.isnan(close)}
    if kind == "true-range":
        known, is_split = np.flatnonzero(~np.isnan(close)), np.zeros(len(close), dtype=bool)
        is_split[[known[t + 1] for t, _ in suspect_jumps(np.exp(close[known]))]] = True
        found["the previous close is on another scale"] = np.r_[False, is_apart[:-1]]
        found["the close jumps as at an unadjusted split"] = is_split
    return found


def _faults_of_open(bars: Bars) -> dict[str, np.ndarray]:
    first, high, low, _ = logs = bars.logs()
    found = {
        "the open is missing or not positive": np.isnan(first),
        "the opens only repeat the same bar's close": faults.repeats_own_close(*logs),
    }
    if not faults.is_intraday(bars.dates) and not faults.never_closes(bars.dates):
        found["the opens only repeat the previous close"] = faults.repeats_previous_close(*logs)
    return found | {"the open is outside the range": lies_outside(first, high, low)}
