"""Naming a table's columns from the rows above it."""

from collections import Counter
from functools import partial

import numpy as np
import pyarrow.compute as pc

from bayesvol._data.files.grid import Grid
from bayesvol._data.tables.dates import is_date
from bayesvol._data.tables.numbers import is_missing
from bayesvol._data.tables.options import option
from bayesvol._data.tables.table import Column, Table, spread
from bayesvol._data.tables.vocabulary import Role, role_of

MOST_HEADER_ROWS = 8


def build_table(grid: Grid, above: list[int], rows: np.ndarray) -> Table:
    widths = grid.widths(rows)
    usual = int(np.bincount(widths).argmax())
    used = {j for i in rows[spread(len(rows), 20)] for j, cell in enumerate(grid.row(i)) if cell}
    header = _header_rows(grid, above, used)
    main = max(reversed(header), key=_merit, default=[])
    if len(main) == max(used) and _has_row_names(grid, rows, main):
        for row in header:
            row.insert(0, "")
    width = len(main) or usual
    names = _names(header, main, width)
    roles = [role_of(cell) for cell in main] or [None] * width
    # pandas writes the name of the index on a row of its own, below the names of the columns.
    if header and role_of(header[-1][0]) is Role.DATE and not any(header[-1][1:]):
        names[0], roles[0] = header[-1][0], Role.DATE
    columns = [
        Column(
            names[j],
            roles[j],
            partial(grid.column, j, rows),
            tuple(row[j] for row in header if j < len(row) and row[j]),
        )
        for j in range(width)
    ]
    table = Table(columns, rows + grid.first_line, grid.separator, short_rows=widths < usual)
    if not header:
        table.notes.append("no header")
    if (long := _first_overlong(grid, rows, width)) is not None:
        table.fault = (
            f"{table.place(long)} has {widths[long]} cells where {min(width, usual)} are expected, "
            "so its values cannot be matched to columns. Put quotes around cells that contain the "
            f"separator, or give {option('separator')} or {option('skip_rows')}."
        )
    elif grid.separator == " " and usual < width:
        table.fault = (
            f"The header has {width} words for {usual} columns. Put quotes around names that "
            f"contain spaces, or pass over the header with {option('skip_rows')}."
        )
    return table


def _header_rows(grid: Grid, above: list[int], used: set[int]) -> list[list[str]]:
    """The rows just above the data that span its columns, top first."""
    header: list[list[str]] = []
    below = None
    for i in reversed(above[-MOST_HEADER_ROWS:]):
        if header and below != i + 1:
            break
        below, row = i, grid.row(i)
        if grid.separator == " " and row[0] == "#":
            row = row[1:]
        # A rule of dashes under the names is no header.
        if all(is_missing(cell) or not cell.strip("-=_: ") for cell in row):
            continue
        filled = [j for j, cell in enumerate(row) if cell]
        title = len(used) > 1 and filled == [min(used)] and role_of(row[filled[0]]) is not Role.DATE
        # Of two columns, the first is often an index without a name.
        if not title or (len(used) == 2 and len(row) == 1 and grid.separator == " " and i == 0):
            header.insert(0, row)
        if len(used) == 1 and header:
            break
    return header


def _merit(row: list[str]) -> tuple[int, int]:
    """The row that names the columns has the most known words, or else the most distinct ones."""
    known = {role_of(cell) for cell in row[:200] if len(cell) < 40} - {None, Role.ASSET}
    distinct = len(set(row) - {""})
    return (len(known) if distinct > 1 else 0), distinct


def _has_row_names(grid: Grid, rows: np.ndarray, main: list[str]) -> bool:
    """Whether the header lacks a cell for a first column of labels, as R writes tables."""
    if not main or role_of(main[0]) in (Role.DATE, Role.TIME):
        return False
    first = grid.column(0, rows[:5]).to_pylist()
    return all(map(is_date, first)) or first == [str(i + 1) for i in range(len(first))]


def _names(header: list[list[str]], main: list[str], width: int) -> list[str]:
    names = list(main) or [""] * width
    for row in reversed(header):
        counts = Counter(names)
        if row is not main and len(row) >= width and any(row[1:]):
            # A label over merged cells is written only in the first of them.
            group = ""
            for j, name in enumerate(names):
                group = row[j] or group
                if counts[name] > 1 or not name:
                    names[j] = f"{name} {group}".strip() if name else row[j]
    counts = Counter(names)
    return [
        f"column {j}" if not name else f"{name} (column {j})" if counts[name] > 1 else name
        for j, name in enumerate(names, start=1)
    ]


def _first_overlong(grid: Grid, rows: np.ndarray, width: int) -> int | None:
    """The first row whose cells have been pushed right by a separator inside one of them."""
    long = np.flatnonzero(grid.widths(rows) > width)
    for j in range(width, int(grid.widths(rows).max())):
        spilled = pc.index(pc.not_equal(grid.column(j, rows[long]), ""), True).as_py()
        if spilled >= 0:
            return int(long[spilled])
    return None
