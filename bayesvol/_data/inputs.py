"""Inputs such as regressors, put on the rows of the returns and under the fitted columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.frames import (
    PANDAS,
    as_pandas,
    is_matched_by_position,
    named_floats,
    require_finite,
)
from bayesvol._data.labels import DATED, dates_after, label, moments_of
from bayesvol._data.order import in_order
from bayesvol._data.roles import regressors_in
from bayesvol._errors import DataError


def on_rows_of(role: str, x: Any, y: Any, index: pd.Index) -> pd.DataFrame:
    """``x`` under ``index``, which labels every row of ``y``. A row that it lacks is NaN.

    Rows are matched by date if both have dates, by label if both have pandas' own, and otherwise by
    position.
    """
    frame = named_floats(role, x)
    labels, own = in_order(frame.index, role)
    wanted = moments_of(index)
    if own is None or wanted is None or not (own.is_unique and wanted.is_unique):
        own, wanted = labels, index
        if not (_has_own_index(x) and _has_own_index(y)):
            if len(frame) != len(index):
                raise DataError(
                    f"{role} has {len(frame)} rows and y has {len(index)}. Give one row for each."
                )
            return frame.set_axis(index)
    if own.equals(wanted):
        return frame.set_axis(index)
    if not own.is_unique:
        raise DataError(f"{role} repeats {label(own[own.duplicated()][0])}. Keep one such row.")
    rows = own.get_indexer(wanted) if _are_comparable(own, wanted) else np.full(len(index), -1)
    values = np.where(rows[:, None] < 0, np.nan, frame.to_numpy()[rows] if len(frame) else np.nan)
    found = pd.DataFrame(
        np.broadcast_to(values, (len(index), frame.shape[1])), index, frame.columns
    )
    found.attrs["absent"] = rows < 0
    return found


def complete_rows(role: str, frame: pd.DataFrame, rows: Any) -> pd.DataFrame:
    """These rows of what `on_rows_of` gave, all of which must be there and finite."""
    absent = frame.attrs.get("absent", np.zeros(len(frame), dtype=bool))[rows]
    frame = pd.DataFrame(frame.to_numpy()[rows], frame.index[rows], frame.columns)
    if absent.any():
        raise DataError(
            f"{role} ({', '.join(frame.columns)}) has no row for {label(frame.index[absent][0])}, "
            f"the first of {absent.sum()} such rows of y. Give it a row for each label of y."
        )
    require_finite_columns(role, frame)
    return frame


def require_finite_columns(role: str, frame: pd.DataFrame) -> None:
    for name, column in frame.items():
        require_finite(column.to_numpy(), frame.index, f"{role} column {name!r}")


def dependent_columns(
    frame: pd.DataFrame, with_constant: bool, tolerance: float = 1e-7
) -> list[Any]:
    """Those that add nothing to the columns before them."""
    values = frame.to_numpy()
    sizes = np.linalg.norm(values, axis=0)
    centred = values - values.mean(axis=0) if with_constant else values
    novelty = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    for name, new, size in zip(frame.columns, novelty, sizes, strict=False):
        if new <= tolerance * size:
            # The factorisation means nothing beyond such a column.
            return [name, *dependent_columns(frame.drop(columns=name), with_constant, tolerance)]
    return []


def dependence_error(role: str, column: Any) -> DataError:
    return DataError(
        f"{role} column {column!r} is constant, or a copy or combination of the columns before "
        "it. Remove it."
    )


def _has_own_index(data: Any) -> bool:
    return isinstance(data, PANDAS) and as_pandas(data, "y") is data


def _are_comparable(own: pd.Index, wanted: pd.Index) -> bool:
    """A time with a zone equals none without."""
    return (getattr(own, "tz", None) is None) == (getattr(wanted, "tz", None) is None)


def refuse_unused(fitted: Mapping[str, Any], inputs: Mapping[str, Any]) -> None:
    for role in inputs:
        if role not in fitted:
            raise DataError(f"The model was fitted without {role}, so it cannot use one. Drop it.")


def with_columns(role: str, x: Any, past: pd.DataFrame) -> pd.DataFrame:
    """New rows under the fitted columns: by name, or by position if they have no names."""
    frame, names = named_floats(role, x), list(past.columns)
    if is_matched_by_position(x, pd.DataFrame(as_pandas(x, role)), names):
        return frame.set_axis(names, axis=1)
    if missing := [name for name in names if name not in frame]:
        raise DataError(
            f"{role} lacks {', '.join(missing)}. The model was fitted with the columns "
            f"{', '.join(names)}; give a table with those, and a row for each date."
        )
    return frame[names]


def are_dated_for(
    index: pd.Index, seen: pd.Index, fitted: Mapping[str, pd.DataFrame], inputs: Mapping[str, Any]
) -> bool:
    """Whether there are dated inputs, and they have rows for all these dates after ``seen``.

    Such rows keep their dates, even where the sample shows a holiday.
    """
    refuse_unused(fitted, inputs)
    frames = [with_columns(role, x, fitted[role]) for role, x in regressors_in(inputs).items()]
    labels = [dates_after(seen, frame.index) for frame in frames if len(frame)]
    dated = [x for x in labels if isinstance(x, DATED) and isinstance(index, DATED)]
    return bool(dated) and all(index.isin(x).all() for x in dated)
