"""A realized variance, put on the rows of the returns. Unlike a regressor it may have gaps."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.cautions import MOST_LOST
from bayesvol._data.frames import named_floats
from bayesvol._data.inputs import on_rows_of
from bayesvol._data.labels import label
from bayesvol._data.ranges import RANGE_KINDS
from bayesvol._data.roles import MEASURE
from bayesvol._data.sessions import INTRADAY_KINDS
from bayesvol._errors import DataError, DataWarning, warn

# Another date's measure must match the returns better by this much in rank correlation. Some kinds
# leave out the day's own move, and match it a little worse than their neighbours do.
_BETTER = 0.2


def measure_on(x: Any, y: Any, returns: pd.Series, rows: Any) -> pd.DataFrame:
    """One column on these rows of ``returns``, which is all of ``y``. NaN marks a gap."""
    _refuse_shifted(x, returns)
    frame = on_rows_of(MEASURE, x, y, returns.index)
    is_stale = frame.attrs.get("absent", np.zeros(len(frame), dtype=bool))[rows][-1]
    if frame.shape[1] > 1:
        if {"high", "low"} <= {name.lower() for name in frame.columns}:
            raise DataError("realized holds prices. Give bayesvol.realized_variance of them.")
        if (own := str(returns.name)) not in frame:
            raise DataError(
                f"realized has the columns {', '.join(frame.columns[:5])}, and none is named "
                f"{own!r} like the returns. Give one series, such as "
                "bayesvol.realized_variance(bars)."
            )
        frame = frame[[own]]
    values, index = frame.to_numpy()[rows], frame.index[rows]
    if (wrong := (values < 0) | np.isinf(values)).any():
        first = int(wrong.argmax())
        raise DataError(
            f"realized is {values[first, 0]:g} at {label(index[first])}. It must be a variance, in "
            "the squared units of the returns, and not its logarithm. Use NaN for a missing value."
        )
    if is_stale and (len(index) == 1 or np.isfinite(values).any()):
        warn(
            f"realized has no row for {label(index[-1])}, the date of the last return, so "
            "forecasts do without the latest measure. Add the row, with NaN if there is none.",
            DataWarning,
        )
    # A measure of 0 has no logarithm, and says only that the price was not seen to move.
    return pd.DataFrame(np.where(values > 0, values, np.nan), index, frame.columns)


def _refuse_shifted(x: Any, returns: pd.Series) -> None:
    """Prices have a row more than their returns, and row numbers would not show which it is."""
    index = named_floats(MEASURE, x).index
    is_numbered = [k.equals(pd.RangeIndex(len(k))) for k in (index, returns.index)]
    if all(is_numbered) and len(index) != len(returns):
        raise DataError(
            f"realized has {len(index)} rows and y has {len(returns)}, and they have no dates. "
            "Give one row for each return: the first price has none."
        )


def check_measure(measure: pd.DataFrame, y: np.ndarray) -> None:
    """Refuse a measure that is missing on every date. Warn if it is on many, or is a date off."""
    if not (count := measure.iloc[:, 0].count()):
        raise DataError(
            "realized has no positive value on any date of y. Check its values, and that it has "
            "the dates and the time zone of y."
        )
    if count < (1 - MOST_LOST) * len(measure):
        warn(describe_gaps(measure), DataWarning)
    x, size = pd.Series(measure.to_numpy()[:, 0]).rank(), pd.Series(abs(y)).rank()
    if count < 100 or x.nunique() == 1:
        return
    own, margin = x.corr(size), max(_BETTER, 4 / count**0.5)
    for shift, other, harm in (1, "next", "looks ahead"), (-1, "previous", "is a day behind"):
        if x.shift(shift).corr(size) > own + margin:
            warn(
                f"realized matches the {other} date's return far better than its own, so the "
                f"model {harm}. Give each measure the date of the return that it covers, with "
                "no lag.",
                DataWarning,
            )


def check_kind(fitted: str, new: str) -> None:
    if fitted != new and {fitted, new} <= {*RANGE_KINDS, *INTRADAY_KINDS}:
        warn(
            f"The new realized variance is {new!r}, and the model was fitted to {fitted!r}. Its "
            "parameters hold for that kind only. Give the same kind, or fit the model again.",
            DataWarning,
        )


def describe_gaps(measure: pd.DataFrame) -> str:
    gaps = measure.index[measure.iloc[:, 0].isna()]
    if not len(gaps):
        return ""
    return (
        f"realized is missing or zero on {len(gaps):,} of {len(measure):,} dates, first on "
        f"{label(gaps[0])}. There it is not scored, and takes the value that the return implies."
    )
