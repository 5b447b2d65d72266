"""Arrays, and the tables of any library, as pandas objects with their dates in the index."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.labels import dates_of, label, moments_of
from bayesvol._data.tables.vocabulary import Role, identifies, role_of
from bayesvol._errors import DataError

PANDAS = pd.Series | pd.DataFrame


def as_pandas(data: Any, name: str) -> Any:
    """A Series or a DataFrame, with a column of dates and any that names assets in its index."""
    table = data if isinstance(data, PANDAS) else converted(data, name)
    if table.ndim == 1 or table.shape[1] < 2 or not len(table):
        return table
    places = range(table.shape[1])
    found = [j for j in places if _holds_dates(table.iloc[:, j])]
    found = [j for j in found if role_of(str(table.columns[j])) is Role.DATE] or found
    is_moved = len(found) == 1 and moments_of(table.index) is None
    index = pd.Index(table.iloc[:, found[0]]) if is_moved else table.index
    naming = [j for j in places if j not in found and _names_assets(table.iloc[:, j], index)]
    if not is_moved and not (naming and index.nlevels == 1 and moments_of(index) is not None):
        return table
    if levels := [table.iloc[:, j] for j in naming if table.iloc[:, j].nunique() > 1]:
        index = pd.MultiIndex.from_arrays([index, *levels])
    return table.iloc[:, [j for j in places if j not in naming + found * is_moved]].set_axis(index)


def is_frame(data: Any) -> bool:
    """Whether this is a table with named columns, of any library."""
    return hasattr(type(data), "columns") and not isinstance(data, Mapping)


def converted(data: Any, name: str) -> Any:
    """What is not a pandas object as one, with the names of its columns."""
    if not isinstance(data, np.ndarray | list | tuple | Mapping):
        import narwhals.stable.v2 as nw

        found: Any = nw.from_native(data, pass_through=True, allow_series=True)
        found = found.collect() if isinstance(found, nw.LazyFrame) else found
        if hasattr(found, "to_pandas") and isinstance(table := found.to_pandas(), PANDAS):
            return table.rename(table.name or None) if table.ndim == 1 else table
    try:
        is_records = isinstance(data, list) and bool(data) and isinstance(data[0], Mapping | PANDAS)
        if is_records or isinstance(data, Mapping) or _has_fields(data):
            return pd.DataFrame(data)
        values = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} is not one series or table of numbers ({error}).") from error
    if values.ndim not in (1, 2):
        raise DataError(
            f"{name} must be one series or a table, not a {type(data).__name__} with "
            f"{values.ndim} dimensions. For a file, use bayesvol.read_returns(path)."
        )
    values = values.astype(float) if values.dtype == np.float16 else values
    return pd.Series(values) if values.ndim == 1 else pd.DataFrame(values)


def floats(column: pd.Series, name: str, allow_flags: bool = False) -> np.ndarray:
    """A copy of a column of numbers, with NaN for any kind of missing value."""
    kind = column.dtype.kind
    if kind in "fiu" or (kind == "b" and allow_flags):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if kind != "O":
        raise DataError(f"{name} holds {column.dtype} values. It must hold real numbers.")
    numbers = np.full(len(column), np.nan)
    for row, (entry, value) in enumerate(column.items()):
        if isinstance(value, str | bytes) or not (
            hasattr(value, "__float__") or pd.isna([value]).all()
        ):
            raise DataError(
                f"{name} holds {value!r} at {label(entry)}, which is not a number. Convert it, "
                "or pass the file or the whole table to bayesvol.read_returns."
            )
        if not pd.isna(value):
            numbers[row] = float(value)
    return numbers


def named_floats(name: str, data: Any) -> pd.DataFrame:
    """Floats under unique text names. Unnamed columns become x1, x2 and so on."""
    frame = pd.DataFrame(as_pandas(data, name))
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    names = [f"x{i + 1}" if unnamed else str(x) for i, x in enumerate(frame.columns)]
    if not names or len(set(names)) < len(names):
        raise DataError(f"{name} needs columns with different names, and has {names}.")
    columns = {
        x: floats(frame.iloc[:, i], f"{name} column {x!r}", allow_flags=True)
        for i, x in enumerate(names)
    }
    return pd.DataFrame(columns, index=frame.index)


def is_matched_by_position(data: Any, table: pd.DataFrame, fitted: list[str]) -> bool:
    """Whether new columns have no names, or the fitted ones had none and only pandas insists."""
    is_unnamed = fitted == [f"x{i + 1}" for i in range(len(fitted))] and set(table) != set(fitted)
    is_free = is_unnamed and not isinstance(data, PANDAS | Mapping | list)
    return table.shape[1] == len(fitted) and (isinstance(table.columns, pd.RangeIndex) or is_free)


def as_slice(rows: np.ndarray) -> Any:
    """A slice if the rows are consecutive, since that keeps the frequency of dates."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


def require_finite(values: np.ndarray, index: pd.Index, name: str, hint: str = "") -> None:
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise DataError(
            f"{name} is {values[bad[0]]} at {label(index[bad[0]])}, the first of {len(bad)} "
            "missing or infinite values. Drop or correct those rows. Across a missing price, "
            f"pct_change and diff lose a return, which bayesvol.to_returns keeps.{hint}"
        )


def _has_fields(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.dtype.names is not None


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        is_named = role_of(str(column.name)) in (Role.DATE, Role.TIME)
        return is_named and moments_of(pd.Index(column).rename(None)) is not None
    labels = pd.Index(column)
    is_numbers = pd.to_numeric(column.iloc[:20], errors="coerce").notna().any()
    if is_numbers and role_of(str(column.name)) is not Role.DATE:
        return column.dtype.kind == "M" or isinstance(dates_of(labels), pd.PeriodIndex)
    return moments_of(labels) is not None


def _names_assets(column: pd.Series, dates: pd.Index) -> bool:
    if column.dtype.kind == "f":
        return False
    if identifies(str(column.name)) > 1:
        return True
    cells = column.iloc[:100].dropna()
    is_words = len(cells) > 0 and all(isinstance(x, str) and x[:1].isalpha() for x in cells)
    return is_words and dates.has_duplicates
