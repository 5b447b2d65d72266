"""Results for other programs: strict JSON, and CSV that a spreadsheet will not run."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._cli.result import Result
from bayesvol._data.labels import label
from bayesvol._display import printable


def as_json(result: Result) -> str:
    tables = {name: flat(part.table).to_dict("records") for name, part in result.sections.items()}
    return json.dumps(
        _plain(result.values | tables | {"notes": result.notes}), indent=2, allow_nan=False
    )


def as_csv(table: pd.DataFrame) -> str:
    table = flat(table)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_inert)
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one row of headers, dates as text, and any named index as columns."""
    headers = [".".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.columns]
    table = pd.DataFrame(table).set_axis(headers, axis=1)
    is_numbering = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    table = table.reset_index(drop=is_numbering)
    for name, column in table.items():
        if column.dtype.kind == "M" and _is_daily(column):
            table[name] = column.dt.tz_localize(None).astype(str)
        elif column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
            table[name] = column.astype(str)
    return table


def _is_daily(times: pd.Series) -> bool:
    local = times.dt.tz_localize(None)
    return local.equals(local.dt.normalize())


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        # JSON has no such number. Python's float and JavaScript's Number both read these.
        return "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, pd.Timestamp):
        return label(value)
    return value if isinstance(value, str | int | float) else str(value)


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
