"""Finding the tables in a grid, among titles, notes and footers."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from bayesvol._data.files.grid import Grid, check_size
from bayesvol._data.files.headers import build_table
from bayesvol._data.tables.dates import ISO_DATE, is_date
from bayesvol._data.tables.numbers import NUMBER, is_missing, is_number
from bayesvol._data.tables.table import Table, spread
from bayesvol._data.tables.vocabulary import role_of

SUMMARY = re.compile(
    r"(grand )?(totals?|totale|sum|summe|gesamt|average|avg|mean|median|min|max|minimum|maximum|"
    r"count|std|stdev|mittelwert|moyenne|promedio|итого|合计|合計|平均):?",
    re.IGNORECASE,
)


@dataclass
class _Block:
    """The rows of one table, and the rows of text above it."""

    above: list[int]
    runs: list[np.ndarray] = field(default_factory=list)


def find_tables(grid: Grid) -> list[Table]:
    """Every table, from the top.

    A row of data is one with a date in the key column, or a number if there are no dates. Only
    the rows in between are looked at one by one.
    """
    filled = np.r_[0, np.cumsum(pc.not_equal(grid.cells, "").to_numpy(False), dtype=np.int32)]
    counts = np.diff(filled[grid.starts])
    rows = np.flatnonzero(counts)
    if not len(rows):
        return []
    check_size("The table", int(grid.widths(rows).max()), "columns")
    key, dated = _key_column(grid, rows)
    is_data = _has_key(grid, rows, key, dated)
    if not is_data.any():
        return []
    scan = _Scan(grid, key, dated, width=int(np.median(counts[rows[is_data]])))
    edges = np.flatnonzero(np.diff(is_data)) + 1
    for start, run in zip([0, *edges], np.split(rows, edges), strict=True):
        if is_data[start]:
            scan.add_data(run)
        else:
            scan.between = run.tolist()
    scan.finish()
    return [
        build_table(grid, block.above, data)
        for block in scan.blocks
        if len(data := _without_summary(grid, np.concatenate(block.runs)))
    ]


def _key_column(grid: Grid, rows: np.ndarray) -> tuple[int, bool]:
    sample = [grid.row(i) for i in rows[spread(len(rows), 60)]]
    sample = [row if len(row) <= 200 else row[:199] for row in sample]
    dates = Counter(j for row in sample for j, cell in enumerate(row) if is_date(cell))
    numbers = Counter(j for row in sample for j, cell in enumerate(row) if is_number(cell))
    dated = 2 * max(dates.values(), default=0) > max(numbers.values(), default=0)
    counts = dates if dated else numbers
    most = max(counts.values(), default=0)
    return min((j for j in counts if counts[j] >= max(0.8 * most - 1, 1)), default=0), dated


def _has_key(grid: Grid, rows: np.ndarray, key: int, dated: bool) -> np.ndarray:
    cells = grid.column(key, rows)
    found = pc.match_substring_regex(cells, ISO_DATE if dated else NUMBER).to_numpy(False)
    rest = cells.filter(~found)
    if dated:
        # Whether a cell has the form of a date does not depend on which digits it has.
        rest = pc.replace_substring_regex(rest, r"[ T][0-9]{1,2}:[0-9]{2}[0-9:.]*", " 00:00")
    distinct = rest.dictionary_encode()
    test = is_date if dated else is_number
    verdicts = np.array([test(cell) for cell in distinct.dictionary.to_pylist()], dtype=bool)
    found[~found] = verdicts[distinct.indices.to_numpy()]
    return found


def _without_summary(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Without the totals at the foot, which pass for data when there are no dates."""
    for n in range(len(rows), max(len(rows) - 10, 0), -1):
        cells = grid.row(rows[n - 1])
        if any(map(is_date, cells)) or not any(map(SUMMARY.fullmatch, cells)):
            return rows[:n]
    return rows


@dataclass
class _Scan:
    """Sorts the rows between runs of data into headers, notes and rows with a faulty key.

    Faulty rows stay in the table, so that reading it names them.
    """

    grid: Grid
    key: int
    dated: bool
    width: int
    blocks: list[_Block] = field(default_factory=list)
    between: list[int] = field(default_factory=list)

    def add_data(self, run: np.ndarray) -> None:
        text, self.between = self.between, []
        header = next((i for i in text if self._is_header(i)), None)
        if self.blocks and (header is None or self._repeats_header(text)):
            self._keep([i for i in text if header is None and not self._is_note(i)])
        else:
            if self.blocks:
                self._keep_footless([i for i in text if header is not None and i < header])
            n = len(text)
            while n and self._is_leading_data(text[n - 1], text[: n - 1]):
                n -= 1
            self.blocks.append(_Block(text[:n]))
            self._keep(text[n:])
        self.blocks[-1].runs.append(run)

    def finish(self) -> None:
        self._keep_footless(self.between)

    def _keep(self, rows: list[int]) -> None:
        self.blocks[-1].runs.append(np.array(rows, dtype=int))

    def _keep_footless(self, rows: list[int]) -> None:
        """Keep the rows after a table's last good key, up to the first that reads as a footer."""
        kept = []
        for i in rows:
            key = self._key(i)
            values, words = self._count(i)
            faulty = (values or self.width == 1) and re.match(r"\W*\d", key)
            if not (faulty or (is_missing(key) and not words)):
                break
            kept.append(i)
        self._keep(kept)

    def _key(self, i: int) -> str:
        cells = self.grid.row(i)
        return cells[self.key] if self.key < len(cells) else ""

    def _count(self, i: int) -> tuple[int, int]:
        """How many of the row's cells are values, and how many are words."""
        cells = [cell for cell in self.grid.row(i) if not is_missing(cell)]
        values = sum(is_number(cell) or is_date(cell) for cell in cells)
        return values, len(cells) - values

    def _is_header(self, i: int) -> bool:
        values, words = self._count(i)
        key = self._key(i)
        if values or not words or re.match(r"\d|#", key):
            return False
        set_apart = any(not any(self.grid.row(j)) for j in range(max(i - 4, 0), i))
        if self.width == 1:
            return i > 0 and not any(self.grid.row(i - 1))
        if words + (key == "") < max(2, self.width / 2):
            return False
        # A remark among the rows of a table with a header must not cut it in two.
        above = self.blocks[-1].above[-1:] if self.blocks else []
        cells = self.grid.row(i)
        if set_apart or not above or self._count(above[0])[1] < words - 1:
            return True
        return cells == self.grid.row(above[0]) or any(map(role_of, cells))

    def _is_note(self, i: int) -> bool:
        cells = self.grid.row(i)
        if cells[0].startswith(("#", "```")) and not is_missing(cells[0]):
            return True
        return self.width > 1 and self._count(i) == (0, 1) and len(cells) - cells.count("") == 1

    def _repeats_header(self, text: list[int]) -> bool:
        """Whether this is only the header again, as when pages or files are joined."""
        above = [self.grid.row(i) for i in self.blocks[-1].above[-len(text) :]]
        adjacent = any(self.grid.row(text[0] - 1))
        return (self.dated or adjacent) and above == [self.grid.row(i) for i in text]

    def _is_leading_data(self, i: int, above: list[int]) -> bool:
        """Whether a row just above the first good key is data all the same."""
        cells, key = self.grid.row(i), self._key(i)
        values, words = self._count(i)
        if not values and not words:
            return bool(key)
        headed = bool(above) and self._count(above[-1])[1] > 0
        if self.width == 1:
            return headed and above[-1] == i - 1 and bool(re.search(r"\d[.,]\d", key))
        fractions = any(is_number(cell) and not cell.isdecimal() for cell in cells)
        full = 2 * values >= self.width - 1
        return bool(values) and full and (fractions or bool(re.match(r"\d", key)))
