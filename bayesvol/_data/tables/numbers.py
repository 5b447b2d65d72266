"""Cells to numbers."""

import re
import unicodedata
from string import ascii_lowercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.options import ReadOptions, as_names, option, quoted
from bayesvol._data.tables.table import Column, Table, cast
from bayesvol._data.tables.vocabulary import Role
from bayesvol._errors import DataError

MISSING = frozenset(
    ["", "#n/a n/a", "no data", "not available", "\u2013", "\u2014", "\u2212", "\u2026"]
) | frozenset(
    re.split(
        r"\s+",
        r""". .. ... - -- --- ? * \n na n/a n.a. n.a nan -nan nat null none nil nd n.d. n/d n/c
        k.a. <na> (null) missing closed holiday #n/a #na #nv #n/d #н/д #value! #div/0! #ref! #num!
        #name? #null! #wert!""",
    )
)

# These patterns mean the same to Python and to Arrow's RE2.
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪฿¢元円원]|zł|kr\.?|Fr\.|Rs\.?|руб\.?|"  # noqa: RUF001
    r"USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|BRL|MXN|ZAR|SEK|NOK|DKK|PLN)"
)
_DECORATION = rf"^([-+(]?) ?{_CURRENCY} ?| ?(?:{_CURRENCY}|%)(\)?)$"
_DIGITS = r"(?:[0-9]+(?:[.,][0-9]+|[ '][0-9]{3})*\.?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMBER = rf"^[-+(]? ?(?:{_CURRENCY} ?)?[-(]?{_DIGITS}[-)]?(?: ?(?:{_CURRENCY}|%))?\)?$"
_EXPONENT = r"^[-+]?[0-9]+(?:\.[0-9]*)?[eE][-+]?[0-9]+$"
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200e": "", "\u200f": ""}


def _grammar(decimal: str) -> str:
    group = "[, ']" if decimal == "." else "[. ']"
    # Groups of two are the Indian lakh and crore.
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    return rf"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return (
        len(cell) < 100 and re.match(NUMBER, cell if cell.isascii() else _plain(cell)) is not None
    )


def holds_numbers(column: Column) -> bool:
    cells = [cell for cell in column.sample if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def read_numbers(
    column: Column, table: Table, options: ReadOptions, notes: list[str]
) -> np.ndarray:
    """The column's values, with NaN where one is missing."""
    cells, extra = column.cells, as_names(options.missing)
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        values = cells.to_numpy(zero_copy_only=False).astype(float)
    else:
        values = _parse(column, table, options, notes)
    if np.isinf(values).any():
        raise _not_a_number(column, table, int(np.isinf(values).argmax()))
    codes = [float(code) for code in extra if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", code)]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(str.maketrans(_LOOKALIKES))


def _parse(column: Column, table: Table, options: ReadOptions, notes: list[str]) -> np.ndarray:
    spellings = [*MISSING, *(code.lower() for code in as_names(options.missing))]
    if column.role is Role.RETURN:
        # CRSP and SAS write a letter for each reason that a return can be missing.
        spellings += [*ascii_lowercase, *(f".{letter}" for letter in ascii_lowercase)]
    absent = pc.is_in(pc.utf8_lower(column.text), pa.array(spellings))
    text = pc.if_else(absent, pa.scalar(None, pa.string()), column.text)
    try:
        values = cast(text, pa.float64())
    except pa.ArrowInvalid:
        text, values = _undecorated(text), None
    decimal = options.decimal or _decimal_mark(text, column, table)
    if decimal == "." and values is not None:
        return values
    # Exponent form is how a workbook's true numbers arrive, whatever its text cells use.
    exact = pc.match_substring_regex(text, _EXPONENT)
    valid = pc.or_(exact, pc.match_substring_regex(text, _grammar(decimal)))
    if (row := pc.index(valid, False).as_py()) >= 0:
        raise _not_a_number(column, table, row)
    bare = text
    for mark in (" ", "'", "," if decimal == "." else "."):
        bare = pc.replace_substring(bare, mark, "")
    if decimal == ",":
        bare = pc.replace_substring(bare, ",", ".")
        notes.append("decimal comma")
    return cast(pc.if_else(exact, text, bare), pa.float64())


def _undecorated(text: pa.Array) -> pa.Array:
    """Without currency and percent signs, and with any minus sign in front."""
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.utf8_normalize(text, "NFKC")
        for lookalike, plain in _LOOKALIKES.items():
            text = pc.replace_substring(text, lookalike, plain)
    for needed, pattern, replacement in (
        (r"[^-+0-9.,]", _DECORATION, r"\1\2"),
        (r"[-)]$", r"^\(([^-+].*)\)$|^([0-9].*)-$", r"-\1\2"),
    ):
        if pc.any(pc.match_substring_regex(text, needed)).as_py():
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def decimal_evidence(text: pa.Array) -> str | None:
    """The decimal mark, if some cells can be read in only one way."""
    text = text.filter(pc.invert(pc.match_substring_regex(text, _EXPONENT)))
    point, comma = (
        pc.sum(pc.match_substring_regex(text, _grammar(mark)), min_count=0).as_py() for mark in ".,"
    )
    return None if point == comma else "." if point > comma else ","


def _decimal_mark(text: pa.Array, column: Column, table: Table) -> str:
    if mark := decimal_evidence(text[:1000]) or decimal_evidence(text):
        return mark
    doubtful = text.filter(pc.match_substring_regex(text, r"^[-+]?[0-9]{1,3}[.,][0-9]{3}$"))
    if not len(doubtful):
        return "."
    others = [c.sample for c in table.columns[:50] if c is not column and holds_numbers(c)]
    marks = {decimal_evidence(_undecorated(pa.array(cells, pa.string()))) for cells in others}
    if len(found := [mark for mark in marks if mark]) == 1:
        return found[0]
    example = doubtful[0].as_py()
    if "." in example and table.separator != ";" and not _straddles_a_thousand(text):
        return "."
    raise DataError(
        f"In column {quoted(column.name)}, {example!r} could be "
        f"{re.sub('[.,]', '', example)} or {example.replace(',', '.')}, and no other value tells "
        f"which. Give the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
    )


def _straddles_a_thousand(text: pa.Array) -> bool:
    """Whether values such as 987 stand beside ones such as 1.012."""
    hundreds = pc.any(pc.match_substring_regex(text, r"^-?[0-9]{3}$")).as_py()
    return hundreds and pc.any(pc.match_substring_regex(text, r"^-?[0-9]\.[0-9]{3}$")).as_py()


def _not_a_number(column: Column, table: Table, row: int) -> DataError:
    cell = column.text[row].as_py()
    remedy = (
        f"check the decimal mark, which {option('decimal')} sets"
        if is_number(cell)
        else f"if it stands for a missing value, name it with {option('missing')}"
    )
    return DataError(
        f"{table.place(row)}, column {quoted(column.name)}: {quoted(cell)} is not a finite number "
        f"like the others. Correct it, or {remedy}."
    )
