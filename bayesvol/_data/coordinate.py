"""The labels of rows in the form that xarray, ArviZ and NetCDF all accept."""

import numpy as np
import pandas as pd

from .labels import dated


def as_coordinate(index: pd.Index) -> pd.Index:
    """Dates without a zone, numbers, or text."""
    index = dated(index)
    if isinstance(index, pd.PeriodIndex):
        try:
            index = index.to_timestamp()
        except pd.errors.OutOfBoundsDatetime:
            index = index.astype(str)
    if getattr(index, "tz", None) is not None:
        # The local clock keeps each day's date, but shows one hour of the year twice.
        local = index.tz_localize(None)
        index = (
            local if local.is_monotonic_increasing and local.is_unique else index.tz_convert(None)
        )
    if isinstance(index, pd.MultiIndex):
        index = pd.RangeIndex(len(index))
    elif index.dtype.kind in "iuf" and not isinstance(index.dtype, np.dtype):
        index = pd.Index(
            index.to_numpy(float, na_value=np.nan) if index.hasnans else index.tolist()
        )
    elif not isinstance(index.dtype, np.dtype) or index.dtype == object:
        index = pd.Index([str(x) for x in index], dtype=object)
    return index.rename("time")
