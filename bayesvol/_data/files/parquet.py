"""A Parquet file to a table."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bayesvol._data.files.grid import check_size
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import role_of
from bayesvol._errors import DataError


def read_parquet(content: bytes) -> Table:
    try:
        shape = pq.read_metadata(pa.BufferReader(content))
        check_size("The file", shape.num_rows, "rows")
        check_size("The file", shape.num_columns, "columns")
        check_size("The file", shape.num_rows * shape.num_columns, "cells")
        groups = map(shape.row_group, range(shape.num_row_groups))
        check_size("The unpacked file", sum(group.total_byte_size for group in groups), "bytes")
        file = pq.ParquetFile(pa.BufferReader(content))
        flat = [
            field.name
            for field in file.schema_arrow
            if not pa.types.is_nested(kind := getattr(field.type, "storage_type", field.type))
            and "binary" not in str(kind)
        ]
        data = file.read(columns=flat)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged ({error}). Get a new copy.") from None
    columns = [
        Column(field.name, role_of(field.name), partial(_cells, field, values), (field.name,))
        for field, values in zip(data.schema, data.columns, strict=True)
    ]
    return Table(columns, np.arange(1, data.num_rows + 1))


def _period_frequency(field: pa.Field) -> str | None:
    """pandas stores periods as counts, in a type that Arrow knows only once pandas has used it."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


def _cells(field: pa.Field, values: pa.ChunkedArray) -> pa.Array:
    cells = values.combine_chunks()
    if frequency := _period_frequency(field):
        counts = getattr(cells, "storage", cells).fill_null(pd.NaT.value).to_numpy()
        return pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).to_timestamp())
    cells = getattr(cells, "storage", cells)
    if pa.types.is_floating(cells.type) or pa.types.is_timestamp(cells.type):
        return cells
    if pa.types.is_decimal(cells.type) or pa.types.is_boolean(cells.type):
        return pc.cast(cells, pa.float64())
    try:
        return pc.utf8_trim_whitespace(pc.cast(cells, pa.string())).fill_null("")
    except pa.ArrowException:
        # What has no text is neither a date nor a number, and must not stop the other columns.
        return pa.repeat("", len(cells))
