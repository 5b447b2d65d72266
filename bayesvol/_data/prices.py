"""From a file, or a table like one, to bars of prices."""

import sys
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from bayesvol._data.adjustment import adjusted_by
from bayesvol._data.faults import OTHER_SCALE, on_another_scale
from bayesvol._data.files.selection import select_table
from bayesvol._data.labels import label
from bayesvol._data.ohlc import Bars, bar_in, bars_of_sheet
from bayesvol._data.reader import relabelled
from bayesvol._data.series import lay_out, pick_assets, trusts_returns
from bayesvol._data.tables.bars import named_bar
from bayesvol._data.tables.kinds import decide_kind
from bayesvol._data.tables.numbers import holds_numbers, read_numbers
from bayesvol._data.tables.options import ReadOptions, count, for_one_series, quoted
from bayesvol._data.tables.table import Table
from bayesvol._errors import DataError, DataWarning, SpecError, warn
from bayesvol._habits.hints import explains_keywords


@explains_keywords
def read_prices(
    source: Any,
    *,
    column: str | int | Sequence[str | int] | None = None,
    kind: Literal["prices"] | None = None,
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
) -> pd.DataFrame:
    """Read one asset's open, high, low and close prices.

    The file is read as by `read_returns`, whose options these are. The close is the column that
    `read_returns` would take, so `to_returns` of the result gives the same returns. Where that is
    an adjusted close, the rest of each bar is scaled to match it.

    Parameters
    ----------
    source : path, "-", file object or table
        Anything that `read_returns` takes.
    column : str, int or list of them, optional
        The asset, or the column that holds its close. A list gives both for a long-format file.
    kind : {"prices"}, optional
        Says that the column holds prices, where the reader doubts it.
    date_column, date_order, date_format, decimal, missing, drop_nonpositive, duplicates
        As for `read_returns`.
    separator, encoding, skip_rows, sheet, table, quiet
        As for `read_returns`.

    Returns
    -------
    DataFrame
        Those of open, high, low, close, adj_close and volume that the file has, oldest first and by
        date. Without dates the rows are numbered from -1, so that each has its return's number.
        ``attrs["note"]`` says what was chosen.

    Raises
    ------
    DataError
        If the file is faulty or ambiguous, or holds only returns.

    Warns
    -----
    DataWarning
        If a column of returns shows that the prices are not adjusted.

    Examples
    --------
    >>> import io
    >>> import bayesvol as bv
    >>> lines = ["Datum;Hoch;Tief;Schluss", "16.01.2024;103,5;99,5;101", "15.01.2024;102;99;100"]
    >>> bv.read_prices(io.StringIO("\\n".join(lines)), quiet=True)["high"].tolist()
    [102.0, 103.5]
    """
    if kind not in (None, "prices"):
        raise SpecError(f"kind can only be 'prices' here. For {kind!r}, use bayesvol.read_returns.")
    options = ReadOptions(
        column=column,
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
    notes: list[str] = []
    try:
        bars = _read_bars(source, options, notes)
    except DataError as error:
        error.args = (for_one_series(str(error)),)
        raise
    dates = bars.dates
    found = bars.values.set_axis(
        pd.RangeIndex(-1, len(bars.values) - 1) if dates is None else dates
    )
    # By this mark `to_returns` knows that the columns are not assets.
    found.attrs = {"note": _note(bars, notes), "bars": " ".join(found)}
    if not quiet:
        print(found.attrs["note"], file=sys.stderr)
    return relabelled(found, source)


def _read_bars(source: Any, options: ReadOptions, notes: list[str]) -> Bars:
    table, picked, fields = pick_assets(select_table(source, options, notes), options)
    if max(len(picked), len(fields)) > 1:
        raise SpecError("read_prices reads one asset. Name it, or the column of its close.")
    sheet, (close,) = lay_out(table, picked, fields or _lone_high(table), [], options, notes)
    (rows,) = sheet.sorted_rows([close], notes)
    if (options.kind or decide_kind([close], rows.values)) != "prices":
        raise DataError(
            f"Column {quoted(close.name)} holds returns, not prices. Read it with "
            "bayesvol.read_returns."
        )
    adjusted = None
    found = sheet.fault_of([rows], close)
    if found and trusts_returns(found[0], rows, fields, options):
        fault, better = found
        rows.values = rows.values.abs()
        rows.require_positive(drop=True)
        stated = read_numbers(better, table, options, [])
        adjusted = adjusted_by(rows.values[0], stated, fault.units)
        notes.append(f"adjusted by the returns in {quoted(better.name)}")
        warn(f"{fault.description}. The prices are {notes[-1]}.", DataWarning)
    else:
        rows.require_positive(options.drop_nonpositive)
        if found and not found[0].is_signed:
            warn(f"{found[0].description}. Returns and true ranges keep those gaps.", DataWarning)
    bars = bars_of_sheet(sheet, bar_in(sheet, close), rows, notes, adjusted)
    _, high, low, last = bars.logs()
    if on_another_scale(last, high, low).any():
        notes.append(OTHER_SCALE)
    return bars


def _lone_high(table: Table) -> list[str]:
    """The high, to stand for the rows of a table that has a range and nothing like a close."""
    bar = named_bar(table.columns, None)
    others = [c for c in table.columns if c.role is None and c not in bar.values()]
    if {"close", "adj_close"} & set(bar) or any(map(holds_numbers, others)):
        return []
    return [bar["high"].name] if "high" in bar and "low" in bar else []


def _note(bars: Bars, notes: list[str]) -> str:
    fields = ", ".join(f"{field} from {quoted(name)}" for field, name in bars.headers.items())
    what = f"Read {count(len(bars.values), 'bar')}"
    if (dates := bars.dates) is not None:
        what += f", {label(dates[0])} to {label(dates[-1])}"
    return "; ".join([what, fields, *dict.fromkeys(notes)]) + "."
