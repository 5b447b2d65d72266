"""Warnings about data that can be read but may mislead."""

import numpy as np
import pandas as pd

from bayesvol._data.tables.options import option, quoted
from bayesvol._data.rows import Rows
from bayesvol._data.returns import describe_label
from bayesvol._errors import DataWarning, warn

SPLITS = {"3-for-2": 1.5, **{f"{n}-for-1": n for n in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20)}}
# Room for the day's own move on top of a split.
SPLIT_TOLERANCE = 0.06
# A price that moves by this factor in one step is suspect whatever surrounds it.
IMPLAUSIBLE_FACTOR = 4.5
NEIGHBOURS = 10
# Longer than any exchange's ordinary holidays.
SHORTEST_GAP = pd.Timedelta(days=14)


def warn_of_splits(rows: Rows) -> None:
    for name in rows.values:
        prices = rows.values[name].to_numpy()
        sizes = np.abs(np.diff(np.log(prices)))
        large = np.flatnonzero(sizes > np.log(1.5) - SPLIT_TOLERANCE)[:1000]
        found = [(t, cause) for t in large if (cause := _cause(sizes, t))]
        if found:
            t, cause = found[0]
            more = f" There are {len(found) - 1} more such jumps." if len(found) > 1 else ""
            warn(
                f"Column {quoted(name)} jumps from {prices[t]:g} to {prices[t + 1]:g} "
                f"{rows.where(rows.values.index[t + 1])}, which looks like {cause}.{more} If so, "
                f"use adjusted prices; {option('column')} chooses another column.",
                DataWarning,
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


def warn_of_gaps(dates: pd.DatetimeIndex) -> None:
    if len(dates) < 3 or pd.Timedelta(np.diff(dates.asi8).max(), dates.unit) <= SHORTEST_GAP:
        return
    steps = dates[1:] - dates[:-1]
    long = steps > max(3.5 * steps.median(), SHORTEST_GAP)
    if long.any():
        t = steps.argmax()
        others = f", the longest of {long.sum()}" if long.sum() > 1 else ""
        warn(
            f"There is a gap of {steps[t].days:,} days from {describe_label(dates[t])} to "
            f"{describe_label(dates[t + 1])}{others}. A model takes it as one step. Fill it in, or "
            "use the data on one side of it.",
            DataWarning,
        )
