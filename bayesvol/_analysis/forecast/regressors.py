"""The regressors on the dates forecast. None is ever assumed."""

from typing import Any

import numpy as np
import pandas as pd

from ..._data.frames import as_pandas, is_matched_by_position, named_floats
from ..._data.labels import DATED, dates_after, label
from ..._data.order import in_order
from ..._data.regressors import require_finite_columns
from ..._data.sample import Sample
from ..._errors import DataError


def future_regressors(
    sample: Sample, count: int, index: pd.Index, given: dict[str, Any]
) -> Sample | None:
    """A sample on ``index`` whose returns are never read; None if the model has no regressors."""
    refuse_unused(sample, given)
    frames = {}
    for role, past in sample.regressors.items():
        if given[role] is not None:
            frame = _on_dates(role, with_columns(role, given[role], past), index, sample, count)
        elif count + len(index) <= len(past):
            frame = past.iloc[count : count + len(index)]
        else:
            raise DataError(f"The forecast needs future regressors. {_needs(role, past, index)}")
        frames[role] = frame.set_axis(index)
        require_finite_columns(role, frames[role])
    if not frames:
        return None
    return Sample(sample.returns.iloc[np.zeros(len(index), int)].set_axis(index), **frames)


def refuse_unused(sample: Sample, given: dict[str, Any]) -> None:
    for role, x in given.items():
        if x is not None and role not in sample.regressors:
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


def _on_dates(
    role: str, frame: pd.DataFrame, index: pd.Index, sample: Sample, count: int
) -> pd.DataFrame:
    seen = sample.dates[:count]
    if len(frame):
        frame = frame.set_axis(in_order(dates_after(sample.dates, frame.index), role)[0])
    if isinstance(frame.index, DATED) and isinstance(index, DATED):
        if (absent := ~index.isin(frame.index)).any():
            raise DataError(
                f"{role} has no row for {label(index[absent][0])}. {_needs(role, frame, index)} If "
                "its own dates are the ones to forecast, pass them as dates= too."
            )
        return frame.reindex(index)
    if len(frame) != len(index):
        raise DataError(f"{role} has {len(frame)} rows. {_needs(role, frame, index)}")
    if isinstance(frame.index, DATED) and frame.index.isin(seen).any():
        raise DataError(f"{role} has dates that are not after the origin. Give later ones.")
    return frame


def _needs(role: str, frame: pd.DataFrame, index: pd.Index) -> str:
    rows = f"{len(index)} row{'s' * (len(index) > 1)}"
    if isinstance(index, DATED):
        rows += f", {label(index[0])} to {label(index[-1])}"
    return f"Pass {role}= with the columns {', '.join(frame.columns)} and {rows}."
