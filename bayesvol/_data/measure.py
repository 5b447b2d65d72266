"""A realized variance, put on the rows of the returns. Unlike a regressor it may have gaps."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.cautions import MOST_LOST
from bayesvol._data.frames import named_floats
from bayesvol._data.inputs import on_rows_of
from bayesvol._data.labels import label
from bayesvol._data.roles import MEASURE
from bayesvol._errors import DataError, DataWarning, warn


def measure_on(x: Any, y: Any, returns: pd.Series, rows: Any) -> pd.DataFrame:
    """One column on these rows of ``returns``, which is all of ``y``. NaN marks a gap."""
    _refuse_shifted(x, returns)
    frame = on_rows_of(MEASURE, x, y, returns.index)
    if frame.shape[1] > 1:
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


def check_measure(measure: pd.DataFrame) -> None:
    """Refuse a measure that is missing on every date, and warn if it is on many."""
    if not (count := measure.iloc[:, 0].count()):
        raise DataError(
            "realized has no positive value on any date of y. Check its values, and that it has "
            "the dates and the time zone of y."
        )
    if count < (1 - MOST_LOST) * len(measure):
        warn(describe_gaps(measure), DataWarning)


def describe_gaps(measure: pd.DataFrame) -> str:
    gaps = measure.index[measure.iloc[:, 0].isna()]
    if not len(gaps):
        return ""
    return (
        f"realized is missing or zero on {len(gaps):,} of {len(measure):,} dates, first on "
        f"{label(gaps[0])}. There it is not scored, and takes the value that the return implies."
    )
