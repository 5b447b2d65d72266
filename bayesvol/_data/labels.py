"""What the labels of rows say: their dates, their order, and whether they name several assets.

Text, Arrow and Python dates count as dates. Numbers such as 20240131 give the order and show gaps,
but a forecast does not go on from them.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.spacing import weekday
from bayesvol._data.tables.clock import CLOCK
from bayesvol._data.tables.dates import AmbiguousDates, is_date, read_text_dates
from bayesvol._data.tables.numeric_dates import SERIAL, YEARS, read_numeric_dates
from bayesvol._data.tables.table import spread
from bayesvol._data.tables.vocabulary import MONTH_NUMBERS, Role, counts_time, fold, role_of
from bayesvol._errors import DataError

DATED = pd.DatetimeIndex | pd.PeriodIndex


def label(entry: Any) -> str:
    """An index entry as a message shows it."""
    if isinstance(entry, pd.Timestamp):
        return str(entry).split(" ")[0] if entry == entry.normalize() else str(entry)
    is_text_date = isinstance(entry, str) and is_date(entry)
    return str(entry) if is_text_date or isinstance(entry, pd.Period) else f"row {entry}"


def dates_of(index: pd.Index) -> Any:
    """The dates that the labels spell, in any order and perhaps with NaT; or None."""
    index = time_level(index)
    if isinstance(index, DATED):
        return index
    if index.dtype.kind == "M":
        stamps = pa.array(index)
        stamps = stamps if pa.types.is_timestamp(stamps.type) else stamps.cast(pa.timestamp("us"))
        return pd.DatetimeIndex(stamps.to_pandas(), name=index.name)
    if index.dtype.kind != "O" and not pd.api.types.is_string_dtype(index.dtype):
        return None
    if (kind := pd.api.types.infer_dtype(index)) in ("date", "datetime", "datetime64"):
        is_zoned = getattr(index[index.notna()][0], "tzinfo", None) is not None
        with suppress(ValueError, TypeError):
            return pd.DatetimeIndex(pd.to_datetime(index, utc=is_zoned))
    with suppress(AmbiguousDates):
        return _read_text(index, None) if kind == "string" else None
    return None


def dated(index: pd.Index) -> pd.Index:
    """The labels as dates if they are a run of dates, and otherwise as they are."""
    if isinstance(index, DATED):
        return index
    with suppress(DataError):
        dates = dates_of(index)
        if dates is not None and dates.is_monotonic_increasing and dates.is_unique:
            return dates
    return index


def dates_after(earlier: pd.Index, index: pd.Index) -> pd.Index:
    """The dates that labels spell, or else the labels.

    A few rows may not tell the day from the month. They then take the reading that comes soonest
    after the ``earlier`` dates.
    """
    if (dates := dates_of(index)) is not None:
        return dates
    index = time_level(index)
    if index.inferred_type != "string" or not isinstance(earlier, pd.DatetimeIndex):
        return index
    last, readings = earlier[-1].tz_localize(None), []
    for order in ("mdy", "dmy"):
        with suppress(AmbiguousDates):
            readings.append(_read_text(index, order))
    valid = [x for x in readings if x is not None and not x.hasnans]
    return min(valid, key=lambda x: abs(x.tz_localize(None) - last).max(), default=index)


def comparable(index: pd.Index) -> pd.Index:
    """Labels that equal others for the same dates, whatever their unit or their zone's class."""
    index = dated(index)
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert("UTC")
    if isinstance(index, pd.DatetimeIndex) and not (
        index.unit == "ns" and (index.asi8 % 1000).any()
    ):
        index = index.as_unit("us")
    return index


def moments_of(index: pd.Index) -> pd.DatetimeIndex | None:
    """A time for each row, from any labels that fix their order."""
    if isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, pd.MultiIndex) and (nested := _read_nested(index)) is not None:
        return nested
    dates, index = dates_of(index), time_level(index)
    if isinstance(dates, pd.PeriodIndex):
        with suppress(pd.errors.OutOfBoundsDatetime):
            return dates.to_timestamp()
        return pd.DatetimeIndex(dates.asi8.astype("M8[s]"))
    if dates is not None or isinstance(index, pd.RangeIndex) or not len(index):
        return dates
    if pd.api.types.infer_dtype(index) == "string":
        with suppress(AmbiguousDates):
            first, second = (_read_text(index, order) for order in ("mdy", "dmy"))
            if first is not None and second is not None and not first.hasnans:
                return first if (first.argsort() == second.argsort()).all() else None
        index = pd.to_numeric(index, errors="coerce")
    return _read_numbers(index) if index.dtype.kind in "iuf" else None


def asset_levels(index: pd.Index) -> list[int]:
    """The levels of an index that tell assets apart."""
    if not isinstance(index, pd.MultiIndex) or not len(index):
        return []
    levels = list(index.remove_unused_levels().levels)
    varying = [j for j, level in enumerate(levels) if len(level) > 1]
    times = [j for j in varying if moments_of(levels[j]) is not None]
    others = [j for j in varying if j not in times and not _counts_time(levels[j])]
    # Without dates, numbers may be counting anything.
    assets = others if times else [j for j in others if levels[j].dtype.kind not in "iufmMb"]
    return assets if len(assets) < len(varying) else []


def time_level(index: pd.Index) -> pd.Index:
    """The one level that can date the rows alone, with categories spelled out."""
    if isinstance(index, pd.MultiIndex) and len(index):
        assets = asset_levels(index)
        levels = index.remove_unused_levels().levels
        rest = [j for j, level in enumerate(levels) if len(level) > 1 and j not in assets]
        if len(index) == 1:
            rest = [j for j, level in enumerate(levels) if dates_of(level) is not None]
        times = [j for j in rest if moments_of(levels[j]) is not None]
        if len(rest) == 1:
            index = index.get_level_values(rest[0])
        elif len(times) == 1 and index.get_level_values(times[0]).is_unique:
            index = index.get_level_values(times[0])
        else:
            index = pd.RangeIndex(len(index))
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    return index


def _counts_time(level: pd.Index) -> bool:
    """Whether a level holds hours, months or the like, which divide one series."""
    if counts_time(str(level.name)):
        return True
    if level.inferred_type != "string":
        is_hours = level.dtype.kind in "iu" and 23 <= len(level) <= 25 and level.max() <= 25
        return is_hours or level.inferred_type in ("time", "timedelta64", "timedelta")
    return all(re.fullmatch(rf"{CLOCK}|[QH]\d\d?", x) or fold(x) in MONTH_NUMBERS for x in level)


def _read_text(index: pd.Index, order: str | None) -> pd.DatetimeIndex | None:
    cells = [cell.strip() for cell in index[spread(len(index), 20)].dropna()]
    compact = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d"
    if 2 * sum(is_date(cell) or bool(re.fullmatch(compact, cell)) for cell in cells) <= len(cells):
        return None
    text = pa.array(index.to_numpy(dtype=object, na_value=""), pa.string())
    return read_text_dates(pc.utf8_trim_whitespace(text), order, []).rename(index.name)


def _read_nested(index: pd.MultiIndex) -> pd.DatetimeIndex | None:
    """Months within years, or hours within days, spread evenly over them."""
    if index.nlevels != 2 or not len(index) or min(map(np.min, index.codes)) < 0:
        return None
    index = index.remove_unused_levels()
    outer, inner = index.levels
    is_count = inner.dtype.kind in "ium" or inner.inferred_type == "time"
    is_years = outer.dtype.kind in "iu" and 1600 < outer.min() <= outer.max() < 2200
    starts = moments_of(outer.rename("year") if is_years else outer)
    if (
        starts is None
        or not is_count
        or not (_counts_time(inner) or (is_years and len(inner) <= 12))
    ):
        return None
    shares = inner.argsort().argsort()[index.codes[1]] / len(inner)
    return starts[index.codes[0]] + pd.to_timedelta(
        shares * (365 if is_years else 0.95), "D"
    ).round("s")


def _read_numbers(index: pd.Index) -> pd.DatetimeIndex | None:
    values = index.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(values).all():
        return None
    dates, form = read_numeric_dates(values) or (None, None)
    if dates is None and (values % 1).any() and 1600 < values.min() <= values.max() < 2200:
        # Years with a fraction, as R counts time.
        return pd.DatetimeIndex(((values - 1970) * 31_556_952e6).astype("M8[us]"))
    if dates is None or dates.hasnans:
        return None
    # The row numbers of a table that was sorted or reversed pass for years and serials.
    is_named = role_of(str(index.name)) in (Role.DATE, Role.TIME, Role.PART)
    skips_weekends = len(dates) >= 20 and weekday(dates.values.astype("M8[D]")).max() < 5
    is_doubtful = form == YEARS or (form == SERIAL and not skips_weekends)
    return dates if is_named or not is_doubtful else None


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
