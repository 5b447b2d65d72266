"""The regressors on the dates forecast. None is ever assumed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.inputs import refuse_unused, require_finite_columns, with_columns
from bayesvol._data.labels import DATED, dates_after, label
from bayesvol._data.order import in_order
from bayesvol._data.roles import series_by_name
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError


def future_inputs(
    sample: Sample, count: int, index: pd.Index, inputs: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    """Each input series on the dates in ``index``, which follow the sample's first ``count``."""
    refuse_unused(sample.inputs, inputs)
    tables = {}
    for role, past in sample.inputs.items():
        if role in inputs:
            table = _on_dates(role, with_columns(role, inputs[role], past), index, sample, count)
        elif count + len(index) <= len(past):
            table = past.iloc[count : count + len(index)]
        else:
            raise DataError(f"The forecast needs future regressors. {_needs(role, past, index)}")
        tables[role] = table.set_axis(index)
        require_finite_columns(role, tables[role])
    return series_by_name(tables)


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
