"""The faults that vendors' bars have, and the measures that they leave unknown.

All prices here are logarithms, oldest first.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesvol._data.ohlc import lies_outside, rounding_of
from bayesvol._data.spacing import weekday
from bayesvol._data.tables.options import count
from bayesvol._errors import DataError, DataWarning, warn

# Losing more than this share of the measures gets a warning, and less only a note.
_TRIFLE = 0.01
# Stretches, as so many bars out of so many. Coarse ticks alone make two opens in three equal the
# previous close, and a market that closes only for the weekend makes four in five.
_NEARLY_ALWAYS = ((54, 60), (20, 20))
_MOSTLY = ((16, 20), (8, 8))
_OFTEN = ((5, 20),)
_FEWEST = 5
# With more closes than this outside their bars, those inside are there only by chance.
_MOST_OUTSIDE = 0.05

OTHER_SCALE = (
    "the close is often outside the range, as an adjusted close is beside unadjusted highs"
)


def on_another_scale(close: np.ndarray, high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """The bars whose close has been adjusted, while their high and low have not."""
    outside = lies_outside(close, high, low)
    known = (high >= low) & np.isfinite(close)
    if outside.sum() > max(_MOST_OUTSIDE * known.sum(), 2):
        return np.ones(len(close), dtype=bool)
    return _stretches(outside, known, _OFTEN)


def repeats_own_close(
    first: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray
) -> np.ndarray:
    gap = np.abs(first - close)
    return _stretches(gap <= rounding_of(high, low), (high > low) & (gap >= 0), _MOSTLY)


def repeats_previous_close(
    first: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray
) -> np.ndarray:
    gap = np.abs(first - previous(close))
    found = _stretches(gap <= rounding_of(high, low), (high > low) & (gap >= 0), _NEARLY_ALWAYS)
    # The first bar has no close before it, and goes with the second.
    found[:1] = found[1:2].any()
    return found


def has_made_up_range(
    first: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray
) -> np.ndarray:
    """Stretches in which the high and the low are only the open and the close."""
    beyond = high - low - np.abs(close - first)
    is_bare = np.abs(beyond) <= rounding_of(high, low)
    return _stretches(is_bare, (high > low) & np.isfinite(beyond), _NEARLY_ALWAYS)


def previous(close: np.ndarray) -> np.ndarray:
    """The last known close before each bar, from which its return starts."""
    return pd.Series(close).ffill().shift().to_numpy()


def is_intraday(dates: pd.DatetimeIndex | None) -> bool:
    if dates is None or len(dates) < 2:
        return False
    return (dates[1:] - dates[:-1]).median() < pd.Timedelta(hours=20)


def never_closes(dates: pd.DatetimeIndex | None) -> bool:
    """Whether there are bars on all seven days, so that one does start where the last ended."""
    if dates is None:
        return False
    days = np.bincount(weekday(dates.tz_localize(None).values.astype("M8[D]")), minlength=7)
    return bool(days.min() > 0.5 * days.max() and len(dates) > 0.8 * (dates[-1] - dates[0]).days)


def _stretches(
    is_so: np.ndarray, is_telling: np.ndarray, rules: tuple[tuple[int, int], ...]
) -> np.ndarray:
    """The bars from the first to the last that is so, in any window where enough of them are."""
    rows = np.flatnonzero(is_telling)
    flags, edges = is_so[rows], np.zeros(len(is_so) + 1, dtype=int)
    hits, totals = rows[flags], np.r_[0, flags.cumsum()]
    if len(rows) >= _FEWEST and flags.all():
        return np.ones(len(is_so), dtype=bool)
    for least, width in rules:
        starts = np.flatnonzero(totals[width:] - totals[:-width] >= least)
        np.add.at(edges, hits[totals[starts]], 1)
        np.add.at(edges, hits[totals[starts + width] - 1] + 1, -1)
    return edges.cumsum()[:-1] > 0


def blanked(
    values: np.ndarray,
    faults: dict[str, np.ndarray],
    kind: str,
    where: Callable[[int], str],
    notes: list[str],
    remedy: str = "",
) -> np.ndarray:
    """The measures, with NaN and a note for each fault. A row counts under its first fault."""
    lost, said = np.zeros(len(values), dtype=bool), []
    for fault, rows in faults.items():
        if (own := np.flatnonzero(rows & ~lost)).size:
            which = "the first " if len(own) > 1 else ""
            said.append(f"{len(own):,} where {fault} ({which}{where(own[0])})")
        lost |= rows
    if lost.all():
        raise DataError(f"No value of {kind!r} can be known: there are {', '.join(said)}.{remedy}")
    if said:
        notes.append(f"{count(lost.sum(), 'value')} left as NaN: {', '.join(said)}")
    if lost.mean() > _TRIFLE:
        warn(
            f"Of {len(lost):,} values of {kind!r}, {lost.sum():,} cannot be known and are NaN: "
            f"{', '.join(said)}.{remedy}",
            DataWarning,
        )
    if zeros := int((values[~lost] == 0).sum()):
        notes.append(f"{count(zeros, 'value')} of exactly 0 kept")
    return np.where(lost, np.nan, values)
