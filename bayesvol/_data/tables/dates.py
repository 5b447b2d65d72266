"""Dates that are written as text."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.clock import CLOCK, read_clock, split_clock
from bayesvol._data.tables.options import option, quoted
from bayesvol._data.tables.table import cast
from bayesvol._data.tables.vocabulary import MONTH_NUMBERS, fold
from bayesvol._errors import DataError

ISO_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FILLERS = re.compile(r"\b(de|del|of|\u0433)\b|(?<=\d)(st|nd|rd|th|er)\b|[年月日년월일]")
_WEEKDAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
# 20240131, alone or with a time. These mean the same to Python and to Arrow's RE2.
_RUN_TOGETHER = (
    (r"^([0-9]{8})[ T]([0-9]{2})([0-9]{2})([0-9]{2})\.?([0-9]{0,6})$", r"\1 \2:\3:\4.\5#"),
    (r"\.?#$", ""),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})( |T|$)", r"\1-\2-\3\4"),
)
# A period, which is dated by its start.
_INTERVAL = r"^(.{8,}?)(?: - |/)[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{2,4}.*$"
_HOUR = np.timedelta64(1, "h")

# Year, month and day; or three numbers in an order that only the whole column can tell.
Parts = tuple[int, int, int, bool]


class AmbiguousDates(DataError):
    """The cells have the form of dates, and do not say which."""


def is_date(cell: str) -> bool:
    """Whether a cell has the form of a date, even an impossible one. No bare number has."""
    cell = re.sub(_INTERVAL, r"\1", cell) if len(cell) > 20 else cell
    if re.match(r"[12][0-9]{3}[01][0-9][0-3][0-9][ T][0-9]", cell):
        for pattern, spelled in _RUN_TOGETHER:
            cell = re.sub(pattern, spelled, cell)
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
            return rest[1], month, rest[0], True
        if not years and len(rest) == 1 and tokens[0] == names[0]:
            return rest[0], month, 1, True
    elif years and len(rest) == 1 and names in ([], ["m"], ["q"]):
        return int(years[0]), 3 * rest[0] - 2 if names == ["q"] else rest[0], 1, True
    elif years and len(rest) == 2 and not names:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), numbers[0] == years[0]
    return None


def _full_year(year: Any) -> Any:
    """Prices are of the past, so two digits mean the latest such year that is not far ahead."""
    latest = dt.date.today().year + 1
    return np.where(year >= 100, year, latest - (latest - year) % 100)


def _in_sequence(days: np.ndarray) -> np.ndarray:
    """Dates of two-digit years, moved by whole centuries if that puts the rows in order."""
    if is_ordered(days):
        return days
    known = ~np.isnat(days)
    months = days[known].astype("M8[M]")
    years = months.astype(np.int64) // 12 + 1970
    run = np.unwrap(years, period=100)
    run += _full_year(run.max() % 100) - run.max()
    moved = days.copy()
    moved[known] = months + (12 * (run - years)).astype("m8[M]") + (days[known] - months)
    # Rows that start again, for another asset, have not run on into the next century.
    is_one_run = np.abs(np.diff(run)).max() <= 10 and np.ptp(run) < 170
    return moved if is_one_run and is_ordered(moved) else days


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, with NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12)
    valid &= days.astype("M8[M]") == months
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("M8[us]")


def read_text_dates(text: pa.Array, order: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """The dates, with NaT for cells that are not dates."""
    top = text[:20].to_pylist()
    if any(re.match(_INTERVAL, cell) for cell in top):
        text = pc.replace_substring_regex(text, _INTERVAL, r"\1")
    if any(re.match(r"\d{8}([ T]|$)", cell) for cell in top):
        for pattern, spelled in _RUN_TOGETHER:
            text = pc.replace_substring_regex(text, pattern, spelled)
    with suppress(pa.ArrowInvalid):
        return pd.DatetimeIndex(cast(text, pa.timestamp("us")))
    # So many rows are intraday, and their local times will not be needed.
    if len(text) > 100_000:
        with suppress(pa.ArrowInvalid):
            return pd.DatetimeIndex(cast(text, pa.timestamp("us", "UTC")), tz="UTC")
    day_text, clock = split_clock(text)
    distinct = day_text.dictionary_encode()
    cells = distinct.dictionary.to_pylist()
    is_short = not any(re.search(r"\d{4}", cell) for cell in cells)
    days = _read_days(cells, order, is_short, notes)[distinct.indices.to_numpy()]
    if is_short:
        # Over more than a century, one spelling stands for two dates.
        days = _in_sequence(days)
    if clock is None:
        return pd.DatetimeIndex(days)
    times, offsets = read_clock(clock)
    local = days + times
    if np.isnat(offsets).all():
        return pd.DatetimeIndex(local)
    # Daily data keep their local dates: midnight in Tokyo is the day before in UTC.
    steps = np.diff(np.unique(local[~np.isnat(local)]))
    if len(pd.unique(days)) < len(pd.unique(local)) and np.median(steps) < 20 * _HOUR:
        return pd.DatetimeIndex(local - offsets, tz="UTC")
    # A day that starts by another country's clock is an hour off when only one has summer time.
    hours = set(times[~np.isnat(times)] / _HOUR)
    stamps = pd.DatetimeIndex(local)
    return stamps.round("D") if 0 in hours and hours <= {23, 0, 1} else stamps


def is_ordered(dates: np.ndarray) -> bool:
    steps = np.diff(dates[~np.isnat(dates)]).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _read_days(cells: list[str], order: str | None, is_short: bool, notes: list[str]) -> np.ndarray:
    parts = np.array([_parts(cell) or (0, 0, 0, True) for cell in cells], dtype=np.int64)
    is_unambiguous = parts[:, 3].astype(bool)
    readings = {name: _in_order(parts, name) for name in ([order] if order else ORDERS)}
    if is_short:
        readings = {name: _in_sequence(days) for name, days in readings.items()}
    if is_unambiguous.all():
        _check_two_digit_years(cells)
        return next(iter(readings.values()))
    example = cells[int(is_unambiguous.argmin())]
    failures = {name: np.isnat(days).sum() for name, days in readings.items()}
    best = [name for name in readings if failures[name] == min(failures.values())]
    best = [name for name in best if is_ordered(readings[name])] or best
    # Monthly dates read the wrong way round are twelve days in each January.
    evenest = min(_unevenness(readings[name]) for name in best)
    best = [name for name in best if _unevenness(readings[name]) <= 20 * evenest]
    if "dmy" in best and "." in example:
        # Nobody writes the month first with dots.
        best = [name for name in best if name != "mdy"]
    days = readings[best[0]]
    if not failures[best[0]] and any((readings[name] != days).any() for name in best):
        choices = " or ".join(f"{option('date_order', name)} for {ORDERS[name]}" for name in best)
        raise AmbiguousDates(
            f"Dates such as {quoted(example)} are ambiguous: no row tells the day from the month. "
            f"Give {choices}."
        )
    if is_unambiguous.any() and not failures[best[0]] and not is_ordered(days):
        raise DataError(
            f"The dates mix the forms {quoted(cells[int(is_unambiguous.argmax())])} and "
            f"{quoted(example)} and are out of order, as when a spreadsheet has swapped some days "
            "and months. Export the data again, with dates in one form."
        )
    notes.append(ORDERS[best[0]])
    return days


def _unevenness(days: np.ndarray) -> float:
    steps = np.diff(np.unique(days[~np.isnat(days)])).astype(np.int64)
    return float(steps.max() / np.median(steps)) if len(steps) >= 12 else 1.0


def _in_order(parts: np.ndarray, order: str) -> np.ndarray:
    guessed = [parts[:, order.index(letter)] for letter in "ymd"]
    year, month, day = np.where(parts[:, 3], parts[:, :3].T, guessed)
    return calendar_days(_full_year(year), month, day)


def _check_two_digit_years(cells: list[str]) -> None:
    """Jan-05, Jan-06 is a run of days without a year, not a run of years."""
    short = [cell for cell in cells[:3] if re.fullmatch(r"[^\W\d]+\W*\d\d?", cell)]
    if len(short) == 3 and len({fold(cell)[:3] for cell in short}) < 3:
        raise AmbiguousDates(
            f"Dates such as {quoted(short[0])} seem to have no year. Add it, or if the rows are "
            f"oldest first, give {option('date_column', 'none')}."
        )
