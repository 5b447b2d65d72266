"""Dates that are written as text."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesvol._data.tables.clock import CLOCK, read_clock, split_clock
from bayesvol._data.tables.options import option, quoted
from bayesvol._data.tables.table import cast
from bayesvol._data.tables.vocabulary import MONTH_NUMBERS, fold
from bayesvol._errors import DataError

ISO_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FILLERS = re.compile(r"\b(de|del|of|\u0433)\b|(?<=\d)(st|nd|rd|th|er)\b|[年月日년월일]")
_WEEKDAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*"

# Year, month and day; or three numbers in an order that only the whole column can tell.
Parts = tuple[int, int, int, bool]


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date, even an impossible one."""
    return len(cell) < 60 and _parts(re.sub(CLOCK, "", cell)) is not None


@lru_cache(maxsize=1 << 16)
def _parts(text: str) -> Parts | None:
    if numeric := re.fullmatch(r"'?(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d?)\.?", text):
        return int(numeric[1]), int(numeric[3]), int(numeric[4]), len(numeric[1]) > 2
    if re.fullmatch(r"[-+(]?[\d.,' ]*(e[-+]?\d+)?\W*", text, re.IGNORECASE):
        return None
    words = re.sub(rf"^{_WEEKDAY} | {_WEEKDAY}$", "", _FILLERS.sub(" ", fold(text)).strip())
    tokens = re.findall(r"\d+|[^\W\d]+", words)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    years = [token for token in numbers if len(token) == 4 and "1" <= token[0] <= "2"]
    rest = [int(token) for token in numbers if len(token) <= 2]
    if len(years) + len(rest) != len(numbers) or len(years) > 1 or len(names) > 1:
        return None
    if names and names[0] in MONTH_NUMBERS:
        month = MONTH_NUMBERS[names[0]]
        if years and len(rest) <= 1:
            return int(years[0]), month, rest[0] if rest else 1, True
        if not years and len(rest) == 2:
            return _full_year(rest[1]), month, rest[0], True
        if not years and len(rest) == 1 and tokens[0] == names[0]:
            return _full_year(rest[0]), month, 1, True
    elif years and len(rest) == 1 and names in ([], ["m"], ["q"]):
        return int(years[0]), 3 * rest[0] - 2 if names == ["q"] else rest[0], 1, True
    elif years and len(rest) == 2 and not names:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), numbers[0] == years[0]
    return None


def _full_year(year: int) -> int:
    """Prices are of the past, so two digits mean the latest such year that is not far ahead."""
    latest = dt.date.today().year + 1
    return year if year >= 100 else latest - (latest - year) % 100


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, with NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12)
    valid &= days.astype("M8[M]") == months
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("M8[us]")


def read_text_dates(text: pa.Array, order: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """The dates, with NaT for cells that are not dates."""
    with suppress(pa.ArrowInvalid):
        return pd.DatetimeIndex(cast(text, pa.timestamp("us")))
    # So many rows are intraday, and their local times will not be needed.
    if len(text) > 100_000:
        with suppress(pa.ArrowInvalid):
            return pd.DatetimeIndex(cast(text, pa.timestamp("us", "UTC")), tz="UTC")
    day_text, clock = split_clock(text)
    distinct = day_text.dictionary_encode()
    days = _read_days(distinct.dictionary.to_pylist(), order, notes)[distinct.indices.to_numpy()]
    if clock is None:
        return pd.DatetimeIndex(days)
    times, offsets = read_clock(clock)
    local = days + times
    # Daily data keep their local dates: midnight in Tokyo is the day before in UTC.
    if np.isnat(offsets).all() or len(pd.unique(days)) == len(pd.unique(local)):
        return pd.DatetimeIndex(local)
    return pd.DatetimeIndex(local - offsets, tz="UTC")


def is_ordered(dates: np.ndarray) -> bool:
    steps = np.diff(dates[~np.isnat(dates)]).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _read_days(cells: list[str], order: str | None, notes: list[str]) -> np.ndarray:
    parts = np.array([_parts(cell) or (0, 0, 0, True) for cell in cells], dtype=np.int64)
    settled = parts[:, 3].astype(bool)
    readings = {name: _in_order(parts, name) for name in ([order] if order else ORDERS)}
    if settled.all():
        _check_two_digit_years(cells)
        return next(iter(readings.values()))
    example = cells[int(settled.argmin())]
    failures = {name: np.isnat(days).sum() for name, days in readings.items()}
    best = [name for name in readings if failures[name] == min(failures.values())]
    best = [name for name in best if is_ordered(readings[name])] or best
    if "dmy" in best and "." in example:
        # Nobody writes the month first with dots.
        best = [name for name in best if name != "mdy"]
    days = readings[best[0]]
    if not failures[best[0]] and any((readings[name] != days).any() for name in best):
        choices = " or ".join(f"{option('date_order', name)} for {ORDERS[name]}" for name in best)
        raise DataError(
            f"Dates such as {quoted(example)} are ambiguous: no row tells the day from the month. "
            f"Give {choices}."
        )
    if settled.any() and not failures[best[0]] and not is_ordered(days):
        raise DataError(
            f"The dates mix the forms {quoted(cells[int(settled.argmax())])} and {quoted(example)} "
            "and are out of order, as when a spreadsheet has swapped some days and months. "
            "Export the data again, with dates in one form."
        )
    notes.append(ORDERS[best[0]])
    return days


def _in_order(parts: np.ndarray, order: str) -> np.ndarray:
    year, month, day = (parts[:, order.index(letter)] for letter in "ymd")
    year = np.array([_full_year(int(y)) for y in year])
    return calendar_days(*np.where(parts[:, 3], parts[:, :3].T, [year, month, day]))


def _check_two_digit_years(cells: list[str]) -> None:
    """Jan-05, Jan-06 is a run of days without a year, not a run of years."""
    short = [cell for cell in cells[:3] if re.fullmatch(r"[^\W\d]+\W*\d\d?", cell)]
    if len(short) == 3 and len({fold(cell)[:3] for cell in short}) < 3:
        raise DataError(
            f"Dates such as {quoted(short[0])} seem to have no year. Add it, or read the rows in "
            f"their order with {option('date_column', 'none')}."
        )
