"""From a file to returns."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bayesvol._data.cautions import warn_of_gaps, warn_of_splits
from bayesvol._data.tables.columns import choose_series, named_column
from bayesvol._data.tables.dating import date_columns, read_dates
from bayesvol._data.tables.kinds import decide_kind
from bayesvol._data.tables.numbers import read_numbers
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.rows import Rows, count
from bayesvol._data.files.selection import select_table
from bayesvol._data.files.source import Source
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.returns import describe_label, to_returns
from bayesvol._errors import DataError


@dataclass(frozen=True)
class Reading:
    """Returns, the regressors on the same rows, and one line on how they were read."""

    returns: pd.Series | pd.DataFrame
    regressors: dict[str, pd.DataFrame]
    note: str


def read_returns(
    source: Source,
    *,
    column: str | int | Sequence[str | int] | None = None,
    all_columns: bool = False,
    kind: Literal["prices", "returns"] | None = None,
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
    quiet: bool = False,
) -> pd.Series | pd.DataFrame:
    """Read a file of prices or returns.

    The layout, the dates, the column and its kind are worked out from the file, and one line on
    standard error says what was chosen. Each option overrides one choice. Rows without a value are
    left out, so that a return from prices spans the gap.

    Parameters
    ----------
    source : path, "-" or file object
        Delimited text, a workbook or Parquet, perhaps compressed. "-" is standard input.
    column : str, int or list of them, optional
        A name, or a position from 1. By default the adjusted close, the close, the price, the
        return or the only candidate, in that order. A list gives a DataFrame.
    all_columns : bool
        Give a DataFrame with a column for each asset, on the rows where all have a value.
    kind : {"prices", "returns"}, optional
        What the column holds.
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
        One character, "tab", "space" or "none".
    encoding : str, optional
        The encoding of a text file.
    skip_rows : int
        Rows to pass over at the top of a text file or a sheet.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1.
    table : int, optional
        Which of several tables, one below another, counted from 1.
    quiet : bool
        Do not print the line. It is always in ``attrs["note"]``.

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
        Of a jump that looks like an unadjusted split, and of a long gap.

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
    reading = read_file(source, options)
    if not quiet:
        print(reading.note, file=sys.stderr)
    return reading.returns


def read_file(source: Source, options: ReadOptions, **regressors: Sequence[str]) -> Reading:
    """Read returns and named regressors in one pass, printing nothing.

    Each keyword, such as ``x_mean``, names columns and gives one frame of regressors. A regressor
    keeps the value on its return's own row: it is neither differenced nor lagged.
    """
    notes: list[str] = []
    table = select_table(source, options, notes)
    dating = date_columns(table, options)
    extras = {
        name: named_column(table, name, keyword, options)
        for keyword, names in regressors.items()
        for name in names
    }
    series = choose_series(table, [*dating, *extras.values()], options)
    values = pd.DataFrame({c.name: read_numbers(c, table, options, notes) for c in series})
    dated = read_dates(table, dating, series, options, notes)
    rows = Rows(table, values, notes)
    if dated:
        rows.sort_by(*dated, options)
    else:
        notes.append("no dates, so the first row is taken as the oldest")
    kind = options.kind or decide_kind(series, rows.values)
    returns = _returns(rows, kind, options)
    x = pd.DataFrame(
        {name: _regressor(c, returns.index, table, rows, options) for name, c in extras.items()},
        index=returns.index,
    )
    returns.index = x.index = dated[0][returns.index] if dated else pd.RangeIndex(len(returns))
    note = _note(returns, kind, notes)
    result = returns if options.several else returns.iloc[:, 0]
    result.attrs = {"note": note, "kind": kind} | ({"unit": "%"} if kind == "prices" else {})
    return Reading(result, {key: x[list(names)] for key, names in regressors.items()}, note)


def _returns(rows: Rows, kind: str, options: ReadOptions) -> pd.DataFrame:
    if kind == "prices":
        rows.drop_nonpositive(options.drop_nonpositive)
    else:
        rows.blank_missing_codes()
    rows.drop_incomplete()
    if len(rows.values) < (2 if kind == "prices" else 1):
        raise DataError(
            f"There are too few {kind} in {listing(list(rows.values))} to give a return: "
            f"{count(len(rows.values), 'usable row')}. Check the file, or {option('column')}."
        )
    rows.warn_of_short_rows()
    if rows.dates is not None:
        warn_of_gaps(rows.dates[rows.values.index])
    if kind == "returns":
        return rows.values
    warn_of_splits(rows)
    return to_returns(rows.values)


def _regressor(
    column: Column, kept: pd.Index, table: Table, rows: Rows, options: ReadOptions
) -> pd.Series:
    values = pd.Series(read_numbers(column, table, options, [])).loc[kept]
    if values.hasnans:
        raise DataError(
            f"The regressor {quoted(column.name)} lacks {count(values.isna().sum(), 'value')}, the "
            f"first {rows.where(values.isna().idxmax())}. Fill them in, or remove those rows."
        )
    return values


def _note(returns: pd.DataFrame, kind: str, notes: list[str]) -> str:
    names = listing(list(returns), 5)
    what = (
        f"{count(len(returns), 'percent log return')} from the prices in {names}"
        if kind == "prices"
        else f"{count(len(returns), 'return')} from {names}, in the file's own units"
    )
    if isinstance(returns.index, pd.DatetimeIndex):
        what += f", {describe_label(returns.index[0])} to {describe_label(returns.index[-1])}"
    return "; ".join([f"Read {what}", *dict.fromkeys(notes)]) + "."
