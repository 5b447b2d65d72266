"""Which columns date the rows, and the dates that they give."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.clock import CLOCK, read_clock
from bayesvol._data.tables.dates import is_date, is_ordered, read_text_dates
from bayesvol._data.tables.numbers import holds_numbers
from bayesvol._data.tables.numeric_dates import (
    SERIAL,
    YEARS,
    compact_times,
    plain_numbers,
    read_numeric_dates,
)
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.tables.split_dates import joined_dates, split_date, time_of_day
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role, fold
from bayesvol._errors import DataError, SpecError

CALENDAR_ROLES = (Role.DATE, Role.TIME, Role.PART)


def date_columns(table: Table, options: ReadOptions) -> list[Column]:
    """Every column that could date the rows."""
    parts = list(split_date(table).values())
    if options.date_column not in (None, "none"):
        named = table.named(str(options.date_column), "date_column")[0]
        return parts if named in parts else [named]
    whole = [
        column
        for column in table.columns
        if column not in parts
        and (_holds_text_dates(column) or _holds_numeric_dates(column, table))
    ]
    return whole + parts


def read_dates(
    table: Table, found: list[Column], series: list[Column], options: ReadOptions, notes: list[str]
) -> tuple[pd.DatetimeIndex, Column] | None:
    """The dates of the series' rows and their column, with NaT for a cell that is not a date."""
    if options.date_column == "none":
        return None
    parts = split_date(table)
    whole = [column for column in found if column not in parts.values()]
    details: list[str] = []
    if "year" in parts and parts["year"] in found and not any(map(_is_full_date, whole)):
        column = joined_dates(parts)
        dates = read_text_dates(column.text, options.date_order, details)
        source = column.name
    elif (
        chosen := _choose(table, whole, series) if whole else _misread_dates(table, series, options)
    ):
        column, source = chosen, quoted(chosen.name)
        dates = _read(column, table, options, details)
    else:
        return None
    # Hours tell rows apart only where the dates do not.
    if "hour" in parts and dates.has_duplicates and (dates == dates.normalize()).any():
        dates = dates + time_of_day(parts)
        details.append(f"hours from {quoted(parts['hour'].name)}")
    notes.append(f"dates from {source}" + "".join(f" ({d})" for d in details))
    return dates.as_unit("us").rename("date"), column


def _is_full_date(column: Column) -> bool:
    return _holds_text_dates(column) or column.role is Role.DATE


def _holds_text_dates(column: Column) -> bool:
    if pa.types.is_timestamp(column.cells.type):
        return True
    cells = column.sample[::5] if len(column.sample) > 20 else column.sample
    return 2 * sum(map(is_date, cells)) > len(cells)


def _holds_numeric_dates(column: Column, table: Table) -> bool:
    named = column.role in CALENDAR_ROLES and not _is_called_data(column)
    priced = column.role in (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.RETURN)
    is_stamp = fold(column.name) in ("t", "ts") and all(len(c) >= 10 for c in column.sample)
    if not named and (priced or not (is_stamp or column is _first_filled(table))):
        return False
    values = plain_numbers(pa.array(column.sample, pa.string()))
    if np.isnan(values).mean() > 0.5 if len(values) else True:
        return False
    reading = read_numeric_dates(values)
    if reading is None or named:
        return reading is not None
    # Without a header to vouch for them, they must also run in order, beside another column.
    dates, form = reading
    # Prices pass for serials too easily.
    if (form == SERIAL and column.labels) or (form in (SERIAL, YEARS) and (values % 1).any()):
        return False
    others = any(holds_numbers(c) for c in table.columns if c is not column)
    return others and is_ordered(dates.to_numpy()) and dates.nunique() > max(2, len(dates) / 2)


def _is_called_data(column: Column) -> bool:
    """The word is a date in Italian, Polish and Portuguese, but anything at all in English."""
    return "data" in fold(column.name).split()


def _first_filled(table: Table) -> Column | None:
    return next((column for column in table.columns if column.sample), None)


def _choose(table: Table, found: list[Column], series: list[Column]) -> Column:
    """The date column with the plainest claim. Among equals, the nearest on the series' left."""

    def claim(column: Column) -> tuple[bool, ...]:
        # An expiry or an export date repeats, where the date of a price changes.
        varies = len(set(column.sample)) > 1 or _clock_column(table, column) is not None
        return varies, _holds_text_dates(column), column.role is Role.DATE

    strongest = max(map(claim, found))
    equals = [column for column in found if claim(column) == strongest]
    position = table.columns.index
    own = [[c for c in equals if position(c) < position(s)] or equals[:1] for s in series]
    chosen = own[0][-1]
    rivals = [columns[-1] for columns in own]
    neighbours = [c for c in equals if abs(position(c) - position(chosen)) == 1]
    plain = [c for c in (chosen, *neighbours) if fold(c.name) in ("date", "trade date")]
    if neighbours and len(plain) == 1:
        return plain[0]
    if len(neighbours) == 1 and set(rivals) == {chosen}:
        start, end = sorted([chosen, *neighbours], key=position)
        if _bound_periods(start, end):
            return start
    if differing := [c for c in {*rivals, *neighbours} if not c.cells.equals(chosen.cells)]:
        names = [c.name for c in sorted([chosen, *differing], key=position)]
        raise DataError(
            f"The columns {listing(names)} hold different dates. Choose one with "
            f"{option('date_column')}, or if each asset has its own, read one asset at a time."
        )
    return chosen


def _bound_periods(start: Column, end: Column) -> bool:
    """Whether each row's period ends before the next one starts, as a bar's does."""
    try:
        starts, ends = (read_text_dates(c.text, None, []).asi8 for c in (start, end))
    except DataError:
        return False
    order = np.argsort(starts)
    return bool((starts <= ends).all() and (ends[order][:-1] < starts[order][1:]).all())


def _misread_dates(table: Table, series: list[Column], options: ReadOptions) -> Column | None:
    """A column that should date the rows though its form is unknown: it cannot just be ignored."""
    for column in table.columns:
        if column in series or not column.sample:
            continue
        values = plain_numbers(pa.array(column.sample, pa.string()))
        counts_up = (np.diff(values) > 0).all() and not options.date_format
        date_like = not holds_numbers(column) and all(
            re.search(r"\d\W+\w+\W+\d|\d{4}", cell) and not cell.isalnum() for cell in column.sample
        )
        named = column.role is Role.DATE and not _is_called_data(column)
        if (named and not counts_up) or (date_like and len(set(column.sample)) > 1):
            return column
    return None


def _read(column: Column, table: Table, options: ReadOptions, notes: list[str]) -> pd.DatetimeIndex:
    clock = _clock_column(table, column)
    if pa.types.is_timestamp(column.cells.type):
        return _with_times(pd.DatetimeIndex(column.cells.to_pandas()), clock, notes)
    text = column.text
    if options.date_format:
        dates = _read_formatted(text, options.date_format)
    elif _holds_text_dates(column) or not holds_numbers(column):
        if clock is not None and not holds_numbers(clock) and ":" not in column.sample[0]:
            notes.append(f"times from {quoted(clock.name)}")
            text = pc.utf8_rtrim(pc.binary_join_element_wise(text, clock.text, " "), " ")
            clock = None
        dates = read_text_dates(text, options.date_order, notes)
    else:
        dates = _read_numbers(column, notes)
    return _with_times(dates, clock, notes)


def _with_times(
    dates: pd.DatetimeIndex, clock: Column | None, notes: list[str]
) -> pd.DatetimeIndex:
    if clock is not None and (dates == dates.normalize())[dates.notna()].all():
        notes.append(f"times from {quoted(clock.name)}")
        dates = dates + _times(clock)
    return dates


def _read_formatted(text: pa.Array, pattern: str) -> pd.DatetimeIndex:
    try:
        cells = text.to_pandas()
        utc = "%z" in pattern.lower()
        return pd.DatetimeIndex(pd.to_datetime(cells, format=pattern, errors="coerce", utc=utc))
    except (ValueError, re.error) as error:
        raise SpecError(f"{option('date_format', pattern)} is not valid: {error}.") from None


def _read_numbers(column: Column, notes: list[str]) -> pd.DatetimeIndex:
    reading = read_numeric_dates(plain_numbers(column.text))
    if reading is None:
        return pd.DatetimeIndex(np.full(len(column.text), np.datetime64("NaT", "us")))
    dates, form = reading
    notes.append(form)
    return dates


def _clock_column(table: Table, dates: Column) -> Column | None:
    """The column that holds the time of day, if the dates do not."""
    if not dates.sample or any(re.search(r"[ T][0:.]*[1-9]\d*:|:0*[1-9]", c) for c in dates.sample):
        return None
    after = table.columns.index(dates) + 1
    for j, column in enumerate(table.columns):
        if column is not dates and (j == after or column.role is Role.TIME) and column.sample:
            compact = column.role is Role.TIME and j == after
            form = rf"{CLOCK}|\d{{1,6}}" if compact else CLOCK
            if 2 * sum(bool(re.fullmatch(form, c)) for c in column.sample) > len(column.sample):
                return column
    return None


def _times(clock: Column) -> np.ndarray:
    if not holds_numbers(clock):
        return read_clock(clock.text)[0]
    values = np.nan_to_num(plain_numbers(clock.text)).astype(np.int64)
    return compact_times(values * 100 if values.max() <= 2400 else values)
