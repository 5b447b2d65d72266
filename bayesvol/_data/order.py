"""The check that labelled rows are of one series, oldest first."""

import numpy as np
import pandas as pd

from bayesvol._data.labels import asset_levels, dates_of, label, moments_of, time_level
from bayesvol._errors import DataError, DataWarning, warn


def in_order(index: pd.Index, name: str) -> tuple[pd.Index, pd.DatetimeIndex | None]:
    """The labels and their times, if they are of one series, oldest first.

    Rows are not sorted here, since returns or lags that were worked out newest first are wrong in
    any order. ISO text and Python dates become a DatetimeIndex.
    """
    refuse_panel(index, name)
    moments = moments_of(index)
    if moments is None:
        return index, None
    if moments.hasnans:
        row = int(moments.isna().argmax())
        raise DataError(f"{name} has no valid date in row {row} ({index[row]!r}). Remove it.")
    if not moments.is_unique and repeats_are_dates(index, name, moments):
        twice = label(index[moments.duplicated()][0])
        raise DataError(f"{name} has more than one row for {twice}. Keep one row for each date.")
    if not moments.is_monotonic_increasing:
        raise _disorder(index, name, moments)
    return (dates_of(index) if _is_plain_date(index) else index), moments


def repeats_are_dates(index: pd.Index, name: str, moments: pd.DatetimeIndex) -> bool:
    """Whether a repeated label is a repeated date. Numbers may be coarser than the rows."""
    if dates_of(index) is not None:
        return True
    # Nanoseconds are rounded on their way to dates.
    if time_level(index).is_unique:
        return False
    warn(
        f"{name} has more than one row for {label(moments[moments.duplicated()][0])}. If its rows "
        "are of several assets, give each a column of its own.",
        DataWarning,
    )
    return False


def refuse_panel(index: pd.Index, name: str) -> None:
    if not (levels := asset_levels(index)):
        return
    found = index.get_level_values(levels[0]).unique()
    changes = np.count_nonzero(np.diff(index.codes[levels[0]]))
    if not index.droplevel(levels).has_duplicates and changes < 2 * len(found):
        warn(
            f"{name} changes from {found[0]!r} to {found[1]!r}, and is taken as one series. If "
            "these are different assets, take one at a time.",
            DataWarning,
        )
        return
    raise DataError(
        f"{name} stacks {len(found):,} assets, such as {found[0]!r} and {found[1]!r}. With the "
        f"dates and the names in the index, .unstack({levels[0] if len(levels) == 1 else levels}) "
        "gives each a column. bayesvol.read_returns(table, all_columns=True) does the same for a "
        "whole table, and bayesvol.fit_many takes stacked returns as they are."
    )


def _is_plain_date(index: pd.Index) -> bool:
    if index.dtype == object and index.inferred_type in ("date", "datetime"):
        return True
    iso = r"\d{4}-\d\d-\d\d([ T][\d:.]+)?"
    return index.inferred_type == "string" and bool(index.str.fullmatch(iso).all())


def _disorder(index: pd.Index, name: str, moments: pd.DatetimeIndex) -> DataError:
    late = label(index[1:][moments[1:] < moments[:-1]][0])
    if moments.is_monotonic_decreasing:
        remedy = "Reverse it with .iloc[::-1]"
    elif time_level(index).inferred_type == "string":
        remedy = "Convert its labels with pandas.to_datetime, and then use .sort_index()"
    else:
        remedy = "Sort it by date, as with .sort_index()"
    return DataError(
        f"{name} is not oldest first (see {late}). {remedy}. Anything that pct_change, diff or "
        "shift made in the present order is wrong, and must be made again; bayesvol.to_returns "
        "sorts prices itself."
    )
