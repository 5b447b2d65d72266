"""Many series of any lengths and dates, each to be fitted on its own."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.frames import PANDAS, named_floats
from bayesvol._data.labels import asset_levels, moments_of
from bayesvol._errors import DataError


def panel_columns(frame: Any) -> dict[Hashable, Any]:
    if isinstance(frame, PANDAS) and (levels := asset_levels(frame.index)):
        return _unstacked(frame, levels)
    if not isinstance(frame, pd.DataFrame | Mapping):
        raise DataError(
            "Many series are given as a DataFrame with a column for each, or a mapping from names "
            f"to series, not a {type(frame).__name__}. For one series, use model.sample(y)."
        )
    if isinstance(frame, pd.DataFrame) and frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"More than one column is named {twice!r}. Give each a name of its own.")
    if not (columns := dict(frame.items())):
        raise DataError("There are no columns to fit.")
    return columns


def _unstacked(frame: Any, levels: list[int]) -> dict[Hashable, Any]:
    """Each asset's own rows, so that one's holiday leaves no gap in another."""
    if frame.ndim > 1 and frame.shape[1] != 1:
        raise DataError(
            f"The assets are stacked, with the columns {first_few(frame.columns)}. Choose the one "
            "that holds the returns."
        )
    stacked = frame if frame.ndim == 1 else frame.iloc[:, 0]
    groups = stacked.groupby(
        level=levels if len(levels) > 1 else levels[0], sort=False, observed=True, dropna=False
    )
    return {name: column.droplevel(levels) for name, column in groups}


def on_panel_index(role: str, x: Any, frame: Any) -> Any:
    """An input under the frame's index, so that they still match a column that ends early."""
    if isinstance(x, PANDAS) or isinstance(frame, Mapping):
        return x
    table = named_floats(role, x)
    if moments_of(table.index) is not None:
        return table
    if len(table) != len(frame) or asset_levels(frame.index):
        raise DataError(
            f"{role} has {len(table)} rows and no dates, and the frame has {len(frame)} rows. Give "
            "one row for each date."
        )
    return table.set_axis(frame.index)


def trimmed(column: Any, name: Hashable) -> Any:
    """Without the missing values after its last return, and under the name that messages use."""
    if not isinstance(column, pd.Series):
        return column
    known = np.flatnonzero(column.notna())
    return column.iloc[: known[-1] + 1 if len(known) else None].rename(name)


def first_few(names: Iterable[Hashable]) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:5] + ["..."] * (len(shown) > 5))
