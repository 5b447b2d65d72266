"""From a source to the one table that is to be read."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bayesvol._data.files.clean import read_clean
from bayesvol._data.files.decoding import decode
from bayesvol._data.files.delimited import split_text
from bayesvol._data.files.grid import Grid, check_size
from bayesvol._data.files.layout import find_tables
from bayesvol._data.files.source import Source, is_workbook, load
from bayesvol._data.frames import converted, is_frame
from bayesvol._data.labels import moments_of
from bayesvol._data.tables.numbers import holds_numbers
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.tables.table import Table
from bayesvol._errors import DataError

# Cover notes and export details can look like a table of a few rows.
FEW_ROWS = 10


def select_table(source: Source, options: ReadOptions, notes: list[str]) -> Table:
    if is_frame(source):
        return _checked(find_tables(_grid_of(source)), options, notes)
    content = load(source)
    if not content:
        raise DataError("The file is empty. Check the export or download that made it.")
    if isinstance(content, str):
        tables = find_tables(split_text(content, options))
    elif content.startswith(b"PAR1"):
        from bayesvol._data.files.parquet import read_parquet

        tables = [read_parquet(content)]
    elif is_workbook(content):
        tables = _tables_of_one_sheet(content, options, notes)
    elif clean := read_clean(content, options):
        tables = [clean]
    else:
        content = decode(content, options.encoding, notes)
        tables = find_tables(split_text(content, options))
    return _checked(tables, options, notes)


def _grid_of(source: Any) -> Grid:
    """A table in memory as the cells of the file that it would write, with rows counted from 0."""
    frame = source if isinstance(source, pd.DataFrame) else converted(source, "The table")
    check_size("The table", frame.size, "cells")
    index = frame.index
    is_labelled = index.dtype.kind not in "iu" or index.name or moments_of(index) is not None
    if not is_labelled and not all(isinstance(name, str | tuple) for name in frame.columns):
        # Over rows without dates, names that are numbers would pass for values.
        frame = frame.add_prefix("column ")
    text = frame.to_csv(index=bool(is_labelled), lineterminator="\n")
    grid = split_text(text.removesuffix("\n"), ReadOptions(separator=","))
    return replace(grid, separator=None, first_line=len(frame) - len(grid))


def _checked(tables: list[Table], options: ReadOptions, notes: list[str]) -> Table:
    table = _one_table(tables, options, notes)
    if table.fault:
        raise DataError(table.fault)
    notes.extend(table.notes)
    return table


def _tables_of_one_sheet(content: bytes, options: ReadOptions, notes: list[str]) -> list[Table]:
    from bayesvol._data.files.workbook import read_sheets

    sheets = {name: find_tables(grid) for name, grid in read_sheets(content, options).items()}
    candidates = _candidates([table for tables in sheets.values() for table in tables], options)
    names = [name for name in sheets if any(table in candidates for table in sheets[name])]
    if len(names) > 1:
        raise DataError(
            f"The sheets {listing(names)} all hold data. Choose with {option('sheet')}."
        )
    if names and (len(sheets) > 1 or options.sheet is not None):
        notes.append(f"sheet {quoted(names[0])}")
    return sheets[names[0]] if names else []


def _candidates(tables: list[Table], options: ReadOptions) -> list[Table]:
    """The tables that are more than notes, and have the columns asked for."""
    tables = [t for t in tables if any(map(holds_numbers, t.columns))] or tables
    longest = max((len(table.lines) for table in tables), default=0)
    tables = [t for t in tables if len(t.lines) >= min(FEW_ROWS, longest / 2)]
    return [t for t in tables if all(map(t.matching, options.requested))] or tables


def _one_table(tables: list[Table], options: ReadOptions, notes: list[str]) -> Table:
    if not tables:
        raise DataError(
            "No rows of numbers were found. If the file has some, give its "
            f"{option('separator')}, {option('encoding')} or {option('sheet')}."
        )
    if options.table is not None and options.table > len(tables):
        raise DataError(f"{option('table', options.table)} is past the last table, {len(tables)}.")
    table = tables[options.table - 1] if options.table else _candidates(tables, options)[0]
    if len(tables) > 1:
        notes.append(
            f"table {tables.index(table) + 1} of {len(tables)}, "
            f"rows {table.lines[0]} to {table.lines[-1]}"
        )
    return table
