"""A short cut for a large file that is one regular table.

The layout is found in the first rows, by the usual route. Arrow then parses the whole file into
the types seen there, and any row that does not fit sends the file back to the usual route.
"""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bayesvol._data.files.delimited import split_text
from bayesvol._data.files.grid import check_size
from bayesvol._data.files.layout import find_tables
from bayesvol._data.tables.dates import ISO_DATE
from bayesvol._data.tables.numbers import decimal_evidence, holds_numbers
from bayesvol._data.tables.options import ReadOptions
from bayesvol._data.tables.table import Column, Table

SMALLEST_FILE = 1_000_000
TOP_BYTES = 10_000
NULLS = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan", "null"]


def read_clean(content: bytes, options: ReadOptions) -> Table | None:
    overridden = options.encoding or options.date_format or options.decimal == ","
    if len(content) < SMALLEST_FILE or overridden or (top := _top(content, options)) is None:
        return None
    types = [_type_of(column) for column in top.columns]
    texts = [c for c, kind in zip(top.columns, types, strict=True) if kind == pa.string()]
    dated = pa.timestamp("us") in types
    # Without dates, a column of text may show that a row is a total or a remark. A column of
    # times may have offsets, which are read together with the dates.
    if (texts and not dated) or any(":" in cell for c in texts for cell in c.sample[:1]):
        return None
    end = len(content) - (len(content[-100:]) - len(content[-100:].rstrip()))
    first = int(top.lines[0])
    last = 1 + _count_lines(np.frombuffer(content, np.uint8, end))
    check_size("The file", last, "rows")
    check_size("The file", last * len(types), "cells")
    names = [str(j) for j in range(len(types))]
    try:
        data = csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[:end]),
            csv.ReadOptions(column_names=names, skip_rows=first - 1),
            csv.ParseOptions(delimiter=top.separator),
            csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)), null_values=NULLS
            ),
        )
    except pa.ArrowException:
        return None
    key = data.column(types.index(pa.timestamp("us")) if dated else 0)
    if data.num_rows != last - first + 1 or key.null_count:
        return None
    columns = [
        replace(column, fetch=partial(_cells, values))
        for column, values in zip(top.columns, data.columns, strict=True)
    ]
    return Table(columns, np.arange(first, last + 1), top.separator, top.notes)


def _top(content: bytes, options: ReadOptions) -> Table | None:
    """The table in the first rows, if it runs unbroken to the last of them."""
    try:
        text = content[: content.rindex(b"\n", 0, TOP_BYTES)].decode().rstrip()
        (table,) = find_tables(split_text(text, options))
    except ValueError:
        return None
    unbroken = table.lines[0] + len(table.lines) - 1 == text.count("\n") + 1
    delimited = table.separator not in (None, " ") and str(table.separator).isascii()
    return table if unbroken and delimited and not table.fault and "\0" not in text else None


def _count_lines(content: np.ndarray) -> int:
    step = 1 << 20
    pieces = (content[i : i + step] for i in range(0, len(content), step))
    return int(sum(np.count_nonzero(piece == ord("\n")) for piece in pieces))


def _type_of(column: Column) -> pa.DataType:
    if column.sample and all(re.match(ISO_DATE, cell) for cell in column.sample):
        return pa.timestamp("us")
    if column.sample and all(cell.isdecimal() for cell in column.sample):
        return pa.int64()
    if holds_numbers(column) and decimal_evidence(column.text) == ".":
        return pa.float64()
    return pa.string()


def _cells(values: pa.ChunkedArray) -> pa.Array:
    cells = values.combine_chunks()
    return pc.utf8_trim_whitespace(cells) if pa.types.is_string(cells.type) else cells
