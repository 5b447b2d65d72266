"""Text to a grid: finding the separator and splitting on it."""

import csv
import re
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.files.grid import Grid, check_size
from bayesvol._data.tables.dates import is_date
from bayesvol._data.tables.numbers import is_missing, is_number
from bayesvol._data.tables.options import ReadOptions, option, quoted
from bayesvol._data.tables.table import spread
from bayesvol._errors import DataError, SpecError

# The ASCII unit separator, which splits nothing in a file of one column.
UNIT = "\x1f"
NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "none": UNIT}
# In text set out with spaces, these belong to one cell all the same.
_JOINED = (
    r'"[^"]*"',
    r"(?i:adj\.? close)",
    r"(?:[0-9]{1,2} [A-Za-z]{3,9}\.?|[A-Za-z]{3,9}\.? [0-9]{1,2},?) [0-9]{4}\b",
)
_CLOCK = r"(?: [0-9]{1,2}:[0-9][^\s]*(?: [AP]M\b)?)?"


def split_text(text: str, options: ReadOptions) -> Grid:
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text.replace("\r\n", "\n").replace("\r\n", "\n"))
    if re.match(r"\s*(<(!doctype|html|\?xml)|\{\s*\"|\[\s*[{\[])", text[:200], re.IGNORECASE):
        raise DataError("The file is a web page, XML or JSON, not a table. Export it as CSV.")
    check_size("The file", text.count("\n"), "rows")
    lines = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()[options.skip_rows :]
    separator = _chosen_separator(options.separator) or _find_separator(lines)
    delimiter = separator
    if separator == " ":
        lines, delimiter = _delimit_spaced(lines), UNIT
    elif separator == "\t":
        lines = _retabbed(lines)
    check_size("The file", text.count(separator) if separator != " " else 0, "cells")
    rows = pc.split_pattern(lines, delimiter)
    cells = pc.utf8_trim_whitespace(rows.flatten())
    if '"' in text:
        if (pc.count_substring(cells, '"').to_numpy() % 2).any():
            rows = _split_quoted(lines, delimiter, options.skip_rows)
            cells = rows.flatten()
        else:
            cells = pc.utf8_trim(pc.replace_substring(cells, '""', '"'), '"')
        cells = pc.utf8_trim_whitespace(cells)
    return Grid(cells, rows.offsets.to_numpy(), separator, options.skip_rows + 1)


def _chosen_separator(name: str | None) -> str | None:
    separator = NAMED_SEPARATORS.get(name or "", name)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise SpecError(f"{option('separator')} takes one character, 'tab', 'space' or 'none'.")
    return separator


def _delimit_spaced(lines: pa.Array) -> pa.Array:
    # A time stays with its date, unless the header gives it a column of its own.
    own_column = pc.any(pc.match_substring_regex(lines[:20], r"(?i)date\W+time\b")).as_py()
    cell = f"((?:{'|'.join(_JOINED)}|[^ \t]+){'' if own_column else _CLOCK})[ \t]*"
    marked = pc.replace_substring_regex(pc.utf8_trim_whitespace(lines), cell, rf"\1{UNIT}")
    return pc.utf8_rtrim(marked, UNIT)


def _retabbed(lines: pa.Array) -> pa.Array:
    """With one tab between the numbers of each row that was lined up by eye."""
    tabs = pc.count_substring(lines, "\t").to_numpy()
    usual = np.bincount(tabs).argmax()
    is_odd = (tabs != usual) | pc.match_substring_regex(lines, r"\S  +\S").to_numpy(False)
    odd = lines.filter(is_odd).to_pylist()
    for i, line in enumerate(odd):
        cells = line.split()
        # A single space may stand between thousands, or before a time.
        is_plain = not re.search(r"\d (\d{3}\b|\d+:)", line) and all(map(_is_value, cells))
        odd[i] = "\t".join(cells) if is_plain and len(cells) == usual + 1 else line
    return pc.replace_with_mask(lines, pa.array(is_odd), pa.array(odd, pa.string()))


def _split_quoted(lines: pa.Array, delimiter: str, skipped: int) -> pa.Array:
    """The slower way, for files that have separators or line ends inside quotes."""
    pieces = (lines[i : i + 50_000].to_pylist() for i in range(0, len(lines), 50_000))
    ended = (line + "\n" for piece in pieces for line in piece)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    batches = []
    try:
        while batch := list(islice(reader, 50_000)):
            batches.append(pa.array(batch, pa.list_(pa.string())))
    except csv.Error:
        raise DataError(
            f"A quotation mark before line {reader.line_num + skipped} is never closed. Remove it."
        ) from None
    rows = pa.concat_arrays(batches)
    swallowed = pc.match_substring_regex(rows.flatten(), r"\n[^\n]*[0-9][^\n]*\n|\n[-0-9]{2}")
    if (cell := pc.index(swallowed, True).as_py()) >= 0:
        line = pc.list_parent_indices(rows)[cell].as_py() + skipped + 1
        raise DataError(f"Line {line} opens a quotation that runs over the rows below. Close it.")
    return rows


def _fields(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines, separator = _delimit_spaced(pa.array(lines, pa.string())).to_pylist(), UNIT
    rows = []
    for line in lines:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            rows.append([cell.strip() for cell in cells[:50]])
    return rows


def _find_separator(lines: pa.Array) -> str:
    top = [line for line in lines[:100].to_pylist() if line.strip()]
    if top and (declared := re.fullmatch(r'"?sep=([^"])"?', top[0])):
        return declared[1]
    sample = lines.take(spread(len(lines))).to_pylist()
    sample = [line[:2000] for line in sample if re.search(r"\d", line)]
    # Titles are mostly letters; they must not outvote the rows of a short table.
    plain = [line for line in sample if not re.match(r"[\W_]*[^\W\d]{4}", line)]
    # Rows that start with a ticker are mostly letters too.
    sample = plain if 20 * len(plain) > len(sample) else sample
    scores = {}
    for separator in "\t;|, ":
        rows = [row for row in _fields(sample, separator) if len(row) > 1]
        if 2 * len(rows) > len(sample):
            if separator in "\t;|":
                return separator
            scores[separator] = sum(np.mean([_is_value(c) for c in row]) for row in rows)
    if not scores:
        return UNIT
    best = max(scores, key=scores.__getitem__)
    return UNIT if _is_one_column(top, sample, best) else best


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_missing(cell)


def _is_one_column(top: list[str], sample: list[str], separator: str) -> bool:
    """Whether the commas or spaces are inside numbers, as in 12,5 and 1 250."""
    numbers = [line.strip() for line in sample if is_number(line.strip())]
    several = r"\..*,.*\.|(^|,)[0-9]{4,},.*[,.]|,[0-9],"
    if len(numbers) < 0.9 * len(sample) or any(re.search(several, n) for n in numbers):
        return False
    if top[0].startswith(","):
        return False
    first = next((i for i, line in enumerate(top) if is_number(line.strip())), 0)
    if first:
        header = top[first - 1].strip()
        return separator not in header or (separator == " " and _spaces_group(numbers))
    leading = [re.split(r"[, ]", line.strip())[0] for line in top[:20]]
    if all(cell.isdecimal() for cell in leading):
        steps = {int(b) - int(a) for a, b in pairwise(leading)}
        if steps == {1} or min(map(len, leading)) >= 6:
            return False
    if any(re.search(r"^-0,|[, ]0[0-9]", number) for number in numbers):
        return True
    if any(re.match(r"-?[0-9]+\.[0-9]{1,2},|[0-9]+,[0-9]{1,2}\.", number) for number in numbers):
        return False
    raise DataError(
        f"The line {quoted(numbers[0])} could be one number or several, and there is no header to "
        f"tell. Give {option('separator', 'none')} or "
        f"{option('separator', 'space' if separator == ' ' else separator)}."
    )


def _spaces_group(numbers: list[str]) -> bool:
    """Whether what precedes the spaces repeats, as thousands do and row numbers do not."""
    return len({number.split()[0] for number in numbers}) < len(numbers) / 2
