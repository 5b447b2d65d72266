"""Dates that are written as numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.dates import calendar_days

EXCEL_ORIGIN = np.datetime64("1899-12-30", "us")
SERIAL = "spreadsheet serials"
YEARS = "years"
# Each count of digits, with what it means. Typical values decide, so a faulty cell stays a fault.
COMPACT = {4: YEARS, 6: "yyyymm", 8: "yyyymmdd", 12: "yyyymmddhhmm", 14: "yyyymmddhhmmss"}
EPOCHS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


def plain_numbers(text: pa.Array) -> np.ndarray:
    """The cells that are bare numbers, with NaN for the others."""
    bare = pc.match_substring_regex(text, r"^-?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?$")
    cells = pc.if_else(bare, pc.replace_substring(text, ",", "."), "nan")
    return pc.cast(cells, pa.float64()).to_numpy()


def read_numeric_dates(values: np.ndarray) -> tuple[pd.DatetimeIndex, str] | None:
    """The dates and the name of their form, or nothing if these numbers are not dates."""
    present = np.isfinite(values)
    if not present.any():
        return None
    typical = float(np.median(values[present]))
    digits = len(str(int(abs(typical))))
    whole = bool((values[present] % 1 == 0).all())
    integers = np.where(present & (np.abs(values) < 1e15), values, 0).astype(np.int64)
    if whole and digits in COMPACT:
        dates = _compact(integers, digits)
        if np.isnat(dates[present]).mean() < 0.1 and 1600 < typical / 10 ** (digits - 4) < 2200:
            return pd.DatetimeIndex(dates), COMPACT[digits]
    hundredths = np.where(np.abs(values) < 1e4, values * 100, 0).round(6)
    if not whole and 1600 < typical < 2200 and (hundredths % 1 == 0).all():
        # As a number, October 2020 is 2020.1.
        dates = _compact(hundredths.astype(np.int64), 6)
        if not np.isnat(dates[present]).any():
            return pd.DatetimeIndex(dates), "year.month"
    if 10_000 < typical < 80_000 and np.nanmin(values) > 366:
        # Serials hold times as fractions of a day, which are not exact.
        seconds = np.where(values < 200_000, values * 86_400, np.nan).round()
        return pd.DatetimeIndex(EXCEL_ORIGIN + pd.to_timedelta(seconds, unit="s")), SERIAL
    for unit, per_second in EPOCHS.items():
        if 1e8 < typical / per_second < 5e9:
            inside = present & (np.abs(values) / per_second < 9e9)
            micro = np.where(inside, values * (1e6 / per_second), 0).round().astype(np.int64)
            dates = np.where(inside, micro.astype("M8[us]"), np.datetime64("NaT", "us"))
            return pd.DatetimeIndex(dates), f"epoch {unit}, UTC"
    return None


def _compact(values: np.ndarray, digits: int) -> np.ndarray:
    if digits < 8:
        values = values * 10 ** (8 - digits) + (101 if digits == 4 else 1)
    day, clock = np.divmod(values * 10 ** (14 - max(digits, 8)), 10**6)
    return calendar_days(day // 10_000, day // 100 % 100, day % 100) + compact_times(clock)


def compact_times(hhmmss: np.ndarray) -> np.ndarray:
    hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    spans = (3600 * hour + 60 * minute + second).astype("m8[s]")
    return np.where((hour <= 24) & (minute < 60) & (second < 60), spans, np.timedelta64("NaT", "s"))
