"""Prices in memory to realized measures of variance."""

import datetime as dt
import os
from typing import Any, Literal

import pandas as pd

from bayesvol._data.frames import as_pandas
from bayesvol._data.ohlc import bars_of_table
from bayesvol._data.ranges import RANGE_KINDS, range_variance
from bayesvol._data.returns import labels_of
from bayesvol._data.sessions import INTRADAY_KINDS, daily_variance, interval_of
from bayesvol._data.tables.options import count
from bayesvol._errors import DataError, SpecError, unknown
from bayesvol._habits.hints import explains_keywords


@explains_keywords
def realized_variance(
    prices: Any,
    kind: Literal[
        "parkinson", "garman-klass", "rogers-satchell", "true-range", "sum", "bipower"
    ] = "parkinson",
    *,
    every: str | dt.timedelta | None = None,
    percent: bool = True,
) -> pd.Series:
    """Measure each day's variance from its range, or from the prices within it.

    A value that the prices cannot give, as when the high is below the low, is NaN.
    ``attrs["note"]`` counts such values by their cause.

    Parameters
    ----------
    prices : DataFrame, polars or Arrow table, or Series
        One asset's bars, from `read_prices` or with headers such as Open, High, Low, Close and
        Adj Close. For "sum" and "bipower", one series of intraday prices is enough.
    kind : {"parkinson", "garman-klass", "rogers-satchell", "true-range", "sum", "bipower"}
        The first four give a value for each bar, however long it is. The last two give one for each
        day, from its intraday returns. Only "true-range" covers the night.
    every : str or timedelta, optional
        For "sum" and "bipower", the time between the prices that are used. The default is "5min".
    percent : bool
        Give squared percent, to go with returns in percent, and not squared decimals.

    Returns
    -------
    Series
        Named after the kind, and oldest first. A bar keeps its label, as in `to_returns`, and a day
        is labelled by its midnight in the prices' own time zone.

    Raises
    ------
    DataError
        If the kind needs a price that the table lacks, or if no value at all can be known.

    Warns
    -----
    DataWarning
        If more than 1% of the values cannot be known, or if sessions run over midnight.

    Examples
    --------
    >>> import bayesvol as bv
    >>> bv.realized_variance({"High": [102, 103], "Low": [100, 99]}).round(3).tolist()
    [1.414, 5.659]
    """
    if kind not in (*RANGE_KINDS, *INTRADAY_KINDS):
        raise unknown("kind", kind, (*RANGE_KINDS, *INTRADAY_KINDS))
    if every is not None and kind in RANGE_KINDS:
        raise SpecError(f"every is for 'sum' and 'bipower'. {kind!r} gives a value for each bar.")
    if isinstance(prices, str | os.PathLike):
        raise DataError("prices must be a table. For a file, give bayesvol.read_prices(path).")
    table = as_pandas(prices, "prices")
    notes: list[str] = []
    bars = bars_of_table(table, notes)
    if kind in RANGE_KINDS:
        found = pd.Series(range_variance(bars, kind, notes), labels_of(table, bars.values.index))
    else:
        if (bars.rows.values < 0).any(axis=None):
            bars.rows.require_positive()
        found = daily_variance(bars, kind, interval_of("5min" if every is None else every), notes)
    found = (found * (1e4 if percent else 1)).rename(kind)
    units = "percent" if percent else "decimals"
    what = f"{count(len(found), 'value')} of {kind!r} in squared {units}"
    found.attrs = {"note": "; ".join([what, *bars.rows.notes, *notes]) + "."}
    return found
