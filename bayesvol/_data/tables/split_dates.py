"""Dates whose year, month, day and hour each have a column."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.dates import is_ordered, read_text_dates
from bayesvol._data.tables.numeric_dates import plain_numbers
from bayesvol._data.tables.options import listing
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import MONTH_NUMBERS, PARTS, SHORT_PARTS, fold
from bayesvol._errors import DataError

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_RANGES = {"year": (0, 2200), "month": (1, 12), "day": (1, 31), "quarter": (1, 4)}
_RANGES |= {"hour": (0, 24), "minute": (0, 59)}


def split_date(table: Table) -> dict[str, Column]:
    """The column of each part. A year needs a month or a quarter, and a minute an hour."""
    if not any(column.labels for column in table.columns):
        return _unnamed_parts(table.columns[:3])
    parts: dict[str, Column] = {}
    for column in table.columns:
        name = fold(column.name)
        for part, words in PARTS.items():
            is_named = name in SHORT_PARTS[part].split() or set(name.split()) & set(words.split())
            if is_named and part not in parts and _holds(column, part):
                parts[part] = column
                break
    wanted = ["year", "month", "day"] * ({"year", "month"} <= parts.keys())
    wanted = wanted or ["year", "quarter"] * ({"year", "quarter"} <= parts.keys())
    wanted += ["hour", "minute"] * ("hour" in parts)
    return {part: parts[part] for part in wanted if part in parts}


def joined_dates(parts: dict[str, Column]) -> Column:
    """One column of text, in a form whose order is plain or else can be worked out."""
    columns = [parts[part] for part in ("year", "month", "day", "quarter") if part in parts]
    pieces = [_whole_numbers(column.text) for column in columns]
    if "quarter" in parts:
        text = pc.binary_join_element_wise(*pieces, "Q")
    elif columns[0].labels:
        # With the month's name, a year of two digits cannot be taken for a day.
        numbered = pc.index_in(pieces[1], pa.array([str(n) for n in range(1, 13)]))
        month = pc.coalesce(pa.array(_MONTHS.split()).take(numbered), pieces[1])
        text = pc.binary_join_element_wise(*(pieces[2:] or ["1"]), month, pieces[0], " ")
    else:
        text = pc.binary_join_element_wise(*(column.text for column in columns), "/")
    return Column(listing([column.name for column in columns]), None, lambda: text)


def time_of_day(parts: dict[str, Column]) -> np.ndarray:
    minutes = 60 * plain_numbers(_whole_numbers(parts["hour"].text))
    if "minute" in parts:
        minutes += plain_numbers(parts["minute"].text)
    return minutes.astype("m8[m]")


def _whole_numbers(text: pa.Array) -> pa.Array:
    """The number in 03, 3.0, Q3 and the hour 03 - 04."""
    text = pc.replace_substring_regex(text, r"^Q|\.0*$|[^0-9]?-[^0-9]?[0-9]{1,2}$", "")
    return pc.replace_substring_regex(text, r"^0([0-9])$", r"\1")


def _holds(column: Column, part: str) -> bool:
    if not column.sample:
        return False
    if part == "month" and all(fold(cell) in MONTH_NUMBERS for cell in column.sample):
        return True
    values = plain_numbers(_whole_numbers(pa.array(column.sample)))
    lowest, highest = _RANGES[part]
    return bool(((values % 1 == 0) & (lowest <= values) & (values <= highest)).mean() > 0.9)


def _unnamed_parts(columns: list[Column]) -> dict[str, Column]:
    """Three leading columns of whole numbers that, joined, are dates in order."""
    parts = dict(zip(("year", "month", "day"), columns, strict=False))
    if len(parts) < 3 or not all(_holds(column, "year") for column in columns):
        return {}
    if not any(len(column.sample[0]) == 4 for column in columns):
        return {}
    for order in ("mdy", "dmy"):
        try:
            dates = read_text_dates(joined_dates(parts).text, order, [])
        except DataError:
            continue
        if not dates.hasnans and is_ordered(dates.to_numpy()):
            return parts
    return {}
