"""From a file, or a table like one, to returns."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayesvol._data.file_measure import realized_beside, realized_columns
from bayesvol._data.files.selection import select_table
from bayesvol._data.labels import DATED, label
from bayesvol._data.series import Series, read_series
from bayesvol._data.tables.dating import date_columns
from bayesvol._data.tables.options import ReadOptions, count, listing, quoted
from bayesvol._errors import DataError
from bayesvol._habits.hints import explains_keywords

_CHANGES = {"prices": "log", "returns": "returns", "difference": "difference"}


@dataclass(frozen=True)
class Reading:
    """Returns, the regressors on the same rows, and one line on how they were read.

    ``start`` is the date of the first row, which for prices has no return.
    """

    returns: pd.Series | pd.DataFrame
    regressors: dict[str, pd.DataFrame]
    note: str
    start: pd.DatetimeIndex | None


@explains_keywords
def read_returns(
    source: Any,
    *,
    column: str | int | Sequence[str | int] | None = None,
    all_columns: bool = False,
    kind: Literal["prices", "returns", "difference"] | None = None,
    date_column: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    date_format: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | Sequence[str] = (),
    drop_nonpositive: bool = False,
    duplicates: Literal["first", "last"] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    sheet: str | int | None = None,
    table: int | None = None,
    align: bool = True,
    keep_missing: bool = False,
    quiet: bool = False,
) -> pd.Series | pd.DataFrame:
    """Read a file of prices or returns.

    The layout, the dates, the column and its kind are worked out from the file, and one line on
    standard error says what was chosen. Each option overrides one choice. Rows without a value are
    left out, so that a return from prices spans the gap.

    Parameters
    ----------
    source : path, "-", file object or table
        Delimited text, a workbook or Parquet, perhaps compressed; "-" is standard input. A pandas,
        polars or Arrow table is read as if it had been written to a file.
    column : str, int or list of them, optional
        A column's name or position (from 1), or an asset's name in a long-format file. The default
        is the adjusted close, the close, the price, the return or the only candidate, in that
        order. A list gives a DataFrame.
    all_columns : bool
        Give a DataFrame with a column for each asset.
    kind : {"prices", "returns", "difference"}, optional
        What the column holds. "difference" takes the changes of a level, in its own units.
    date_column : str, optional
        The column of dates, or "none" to number the rows in the file's order.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/03.
    date_format : str, optional
        A ``strptime`` pattern, for dates in an unusual form.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str or list of str
        More spellings of a missing value.
    drop_nonpositive : bool
        Leave out zero and negative prices, which are otherwise an error.
    duplicates : {"first", "last"}, optional
        Which row to keep, in the file's order, when a date has two values.
    separator : str, optional
        What separates the fields: one character, "tab", "space" or "none".
    encoding : str, optional
        The encoding of a text file.
    skip_rows : int
        Rows to pass over at the top of a text file or a sheet.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1.
    table : int, optional
        Which of several tables, one below another, counted from 1.
    align : bool
        Keep only the rows where every asset has a value. Otherwise each keeps its own dates.
    keep_missing : bool
        Keep the rows without a value as NaN, except at either end, whatever ``align`` is. A missing
        price makes its own return and the next one NaN.
    quiet : bool
        Do not print the line that says what was chosen. It is always in ``attrs["note"]``.

    Returns
    -------
    Series or DataFrame
        Percent log returns from prices, or the file's returns in their own units. They are oldest
        first, and indexed by date, or from 0 if the file has no dates.

    Raises
    ------
    DataError
        If the file is faulty or ambiguous. The message names the place and the option to give.

    Warns
    -----
    DataWarning
        If the prices seem unadjusted, if the dates have a long gap, or if aligning loses many rows.

    Examples
    --------
    >>> import io
    >>> import bayesvol as bv
    >>> lines = ["Datum;Schluss", "16.01.2024;1.010,0", "15.01.2024;1.000,0"]
    >>> y = bv.read_returns(io.StringIO("\\n".join(lines)), quiet=True)
    >>> y.name, y.round(3).tolist()
    ('Schluss', [0.995])
    """
    options = ReadOptions(
        column=column,
        all_columns=all_columns,
        kind=kind,
        date_column=date_column,
        date_order=date_order,
        date_format=date_format,
        decimal=decimal,
        missing=missing,
        drop_nonpositive=drop_nonpositive,
        duplicates=duplicates,
        separator=separator,
        encoding=encoding,
        skip_rows=skip_rows,
        sheet=sheet,
        table=table,
    )
    reading = read_file(source, options, align, keep_missing)
    if not quiet:
        print(reading.note, file=sys.stderr)
    return relabelled(reading.returns, source)


def relabelled(returns: Any, source: Any) -> Any:
    """Under a pandas table's own periods or zone, which the file that it would write loses."""
    own = source.index if isinstance(source, pd.DataFrame) else None
    if not isinstance(own, DATED) or not isinstance(returns.index, pd.DatetimeIndex):
        return returns
    own = own.dropna().unique()
    dates = own.to_timestamp() if isinstance(own, pd.PeriodIndex) else own
    dates = dates.tz_localize(None) if returns.index.tz is None else dates
    rows = dates.get_indexer(returns.index) if dates.is_unique else np.array([-1])
    return returns if (rows < 0).any() else returns.set_axis(own[rows].rename("date"))


def read_file(
    source: Any,
    options: ReadOptions,
    align: bool = True,
    keep_missing: bool = False,
    /,
    **regressors: Sequence[str],
) -> Reading:
    """Read returns and named regressors in one pass, printing nothing.

    Each keyword, such as ``x_mean``, names columns and gives one frame of regressors. A regressor
    keeps the value on its return's own row: it is neither differenced nor lagged. ``realized``
    names one column of realized variances, which may have gaps, or else a kind of range.
    """
    notes: list[str] = []
    table, realized = select_table(source, options, notes), regressors.pop("realized", ())
    if keep_missing and not date_columns(table, options):
        table = table.with_empty_rows()
    wanted = regressors | {"realized": realized_columns(table, realized)}
    series = read_series(table, options, wanted, notes)
    rows, kind = series.rows, series.kind
    returns = rows.returns(_CHANGES[kind], align, keep_missing) * (100 if kind == "prices" else 1)
    if keep_missing and (absent := int(returns.isna().to_numpy().sum())):
        notes.append(f"{count(absent, 'missing return')} kept as NaN")
    frames = {
        role: pd.DataFrame({name: _regressor(name, series, returns.index) for name in names})
        for role, names in regressors.items()
    }
    for name in realized:
        frames["realized"] = pd.DataFrame({name: realized_beside(name, series, returns, notes)})
    index = pd.RangeIndex(len(returns)) if rows.dates is None else rows.dates[returns.index]
    returns = returns.set_axis(index).set_axis(list(rows.names), axis=1)
    note = _note(returns, kind, notes)
    result = returns if options.several else returns.iloc[:, 0]
    result.attrs = {"note": note, "kind": kind} | rows.attrs(
        series.is_percent, align or keep_missing
    )
    result.attrs |= {"made_as": "log"} if kind == "prices" else {}
    start = None if rows.dates is None else rows.dates[rows.values.index[:1]]
    return Reading(
        result, {role: x.set_axis(index) for role, x in frames.items() if x.size}, note, start
    )


def _regressor(name: str, series: Series, kept: pd.Index) -> np.ndarray:
    """Missing values at the start are left for the fit, which drops those rows."""
    values = series.extras[name][kept]
    absent = np.isnan(values)
    if (inner := absent & (np.logical_or.accumulate(~absent) | absent.all())).any():
        raise DataError(
            f"The regressor {quoted(name)} lacks {count(inner.sum(), 'value')}, the first "
            f"{series.rows.where(kept[inner.argmax()])}. Fill them in, or remove those rows."
        )
    return values


def _note(returns: pd.DataFrame, kind: str, notes: list[str]) -> str:
    names = listing(list(returns), 5)
    if kind == "prices":
        what = f"{count(len(returns), 'percent log return')} from the prices in {names}"
    else:
        noun = "return" if kind == "returns" else kind
        what = f"{count(len(returns), noun)} from {names}, in the file's own units"
    if isinstance(returns.index, pd.DatetimeIndex):
        what += f", {label(returns.index[0])} to {label(returns.index[-1])}"
    return "; ".join([f"Read {what}", *dict.fromkeys(notes)]) + "."
