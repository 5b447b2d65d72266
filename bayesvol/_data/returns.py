"""Prices in memory to returns."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesvol._data.cautions import called
from bayesvol._data.frames import as_pandas, as_slice
from bayesvol._data.labels import moments_of
from bayesvol._data.limits import check_return_kind
from bayesvol._data.order import refuse_panel, repeats_are_dates
from bayesvol._data.rows import Rows
from bayesvol._data.tables.kinds import derived_level
from bayesvol._data.tables.numbers import read_numbers
from bayesvol._data.tables.options import ReadOptions
from bayesvol._data.tables.table import Column, Table, as_text
from bayesvol._errors import DataError, DataWarning, warn
from bayesvol._habits.hints import explains_keywords


@explains_keywords
def to_returns(
    prices: Any,
    *,
    kind: Literal["log", "simple", "difference"] = "log",
    percent: bool = True,
    align: bool = True,
) -> pd.Series | pd.DataFrame:
    """Turn prices into returns.

    Dated prices are put oldest first. A row without a price is left out, so that the next return
    spans the gap.

    Parameters
    ----------
    prices : Series, DataFrame, polars or Arrow table, or array_like
        A column for each asset, with the dates in the index or in a column. The bars that
        `read_prices` gives are one asset, whose returns are those of the close.
    kind : {"log", "simple", "difference"}
        ``log(p[t] / p[t-1])``, ``p[t] / p[t-1] - 1`` or ``p[t] - p[t-1]``. Only differences allow
        values of zero or less, such as interest rates and electricity prices can have.
    percent : bool
        Multiply the returns by 100. This does not apply to differences.
    align : bool
        Keep only the rows where every asset has a price, so that the returns in a row cover the
        same period. Otherwise each column keeps its own dates, and is NaN on the others.

    Returns
    -------
    Series or DataFrame
        Each return has the label of the later of its two prices.

    Warns
    -----
    DataWarning
        If a jump looks like an unadjusted stock split, if the dates have a long gap, or if aligning
        loses more than a tenth of the rows.

    Examples
    --------
    >>> import bayesvol as bv
    >>> bv.to_returns([100, 110, 99], kind="simple").round(6).tolist()
    [10.0, -10.0]
    """
    check_return_kind(kind)
    table = _close_of_bars(as_pandas(prices, "prices"))
    refuse_panel(table.index, "prices")
    rows = sorted_rows(table)
    if kind != "difference":
        for name, (_, column) in zip(rows.names, rows.values.items(), strict=True):
            if doubt := derived_level(str(name), column.to_numpy()):
                warn(doubt, DataWarning)
        rows.require_positive()
    is_percent = percent and kind != "difference"
    found = rows.returns(kind, align) * (100 if is_percent else 1)
    index = labels_of(table, found.index)
    if table.ndim == 1:
        returns = pd.Series(found[0].to_numpy(), index, name=table.name)
    else:
        returns = pd.DataFrame(found.to_numpy(), index, table.columns)
    returns.attrs = rows.attrs(is_percent, align) | {
        "kind" if kind == "difference" else "made_as": kind
    }
    return returns


def _close_of_bars(table: Any) -> Any:
    """The close of what `read_prices` gave, unless the caller has chosen among its columns."""
    fields = set(str(table.attrs.get("bars", "")).split())
    is_whole = (
        table.ndim == 2 and "close" in fields and fields - {"adj_close", "volume"} <= set(table)
    )
    return table["close"] if is_whole else table


def labels_of(table: Any, rows: pd.Index) -> pd.Index:
    index = table.index[as_slice(rows.to_numpy())]
    is_python = index.dtype == object and index.inferred_type == "date"
    return pd.to_datetime(index) if is_python else index


def sorted_rows(table: Any) -> Rows:
    columns = [(table.name, table)] if table.ndim == 1 else list(table.items())
    if not columns or not len(table):
        raise DataError("There are too few prices: a return needs two prices, and there are none.")
    values = pd.DataFrame({j: _numbers(*column) for j, column in enumerate(columns)})
    rows = Rows(values, [name for name, _ in columns], moments_of(table.index))
    rows.drop_empty()
    for i, j in np.argwhere(np.isinf(values.to_numpy()))[:1]:
        raise DataError(
            f"{called(rows.names[j])} is {values[j][i]} at {table.index[i]}. Correct it."
        )
    own = None if rows.dates is None else rows.dates[rows.values.index]
    if own is not None and own.hasnans:
        row = rows.values.index[own.isna().argmax()]
        raise DataError(
            f"The price at position {row} has no date ({table.index[row]!r}). Remove it."
        )
    is_coarse = (
        own is not None and not own.is_unique and not repeats_are_dates(table.index, "prices", own)
    )
    rows.sort("all" if is_coarse else None)
    return rows


def _numbers(name: object, column: pd.Series) -> np.ndarray:
    """Text is read as a file's cells are."""
    problem = f"{called(name)} does not hold numbers"
    if column.dtype.kind in "mMbc":
        raise DataError(f"{problem}, but {column.dtype}. Leave it out; dates belong in the index.")
    with suppress(TypeError, ValueError):
        return column.astype(float).to_numpy()
    cells = pa.array(["" if pd.isna([x]).all() else as_text(x) for x in column], pa.string())
    text = Column(str(name), None, lambda: cells)
    try:
        return read_numbers(text, Table([text], np.arange(len(cells))), ReadOptions(), [])
    except DataError as error:
        raise DataError(
            "The prices are not columns of numbers. bayesvol.read_returns takes a whole table, "
            f"picks the prices, and has the options that are named here. {error}"
        ) from None
