"""A table as found in a file: named columns of cells, not yet interpreted."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesvol._data.tables.options import listing, option, quoted
from bayesvol._data.tables.vocabulary import Role, fold
from bayesvol._errors import DataError


def spread(n: int, most: int = 200) -> np.ndarray:
    """Positions of a sample that covers n items evenly."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def as_text(cell: object) -> str:
    """A typed cell as text that can be read in only one way."""
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # With an exponent, 1.234 cannot be taken for a thousand.
        text = repr(float(cell))
        return text if "e" in text or "n" in text else text + "e0"
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    return str(cell).strip()


def cast(cells: pa.Array, kind: pa.DataType) -> np.ndarray:
    """Convert every cell, or raise ArrowInvalid. Failing is slow, so a few are tried first."""
    pc.cast(cells[:1000], kind)
    return pc.cast(cells, kind).to_numpy(zero_copy_only=False)


@dataclass(eq=False)
class Column:
    """One column. Its cells are fetched on demand, as most columns are never used."""

    name: str
    role: Role | None
    fetch: Callable[[], pa.Array]
    labels: tuple[str, ...] = ()  # its cell in each header row; none without a header

    @cached_property
    def cells(self) -> pa.Array:
        return self.fetch()

    @cached_property
    def text(self) -> pa.Array:
        return pc.cast(self.cells, pa.string()).fill_null("")

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not empty, in order."""
        cells = self.cells.drop_null()
        if pa.types.is_string(cells.type):
            cells = cells.filter(pc.not_equal(cells, ""))
        return pc.cast(cells.take(spread(len(cells), 100)), pa.string()).to_pylist()


@dataclass(eq=False)
class Table:
    columns: list[Column]
    lines: np.ndarray  # where each row is in the file, from 1
    separator: str | None = None  # none unless the file is delimited text
    notes: list[str] = field(default_factory=list)
    # A fault is kept until the table is chosen: it must not stop another table being read.
    fault: str | None = None
    short_rows: np.ndarray | None = None

    def place(self, row: int) -> str:
        return f"{'Line' if self.separator else 'Row'} {self.lines[row]}"

    def only(self, rows: np.ndarray) -> "Table":
        columns = [replace(c, fetch=partial(lambda c: c.cells.take(rows), c)) for c in self.columns]
        short = None if self.short_rows is None else self.short_rows[rows]
        return replace(self, columns=columns, lines=self.lines[rows], short_rows=short)

    def with_empty_rows(self) -> "Table":
        """With a row for each line that was passed over, unless the file is double-spaced."""
        if len(self.lines) < 2 or np.diff(self.lines).min() > 1:
            return self
        lines = np.arange(self.lines[0], self.lines[-1] + 1)
        rows = np.searchsorted(self.lines, lines)
        taken = pa.array(rows, mask=self.lines[rows] != lines)
        columns = [
            replace(c, fetch=partial(lambda c: c.cells.take(taken), c)) for c in self.columns
        ]
        return replace(self.only(rows), columns=columns, lines=lines)

    def matching(self, name: str) -> list[Column]:
        """The columns that a name could mean, by the strictest rule that finds any."""
        return (
            [c for c in self.columns if c.name == name]
            or [c for c in self.columns if fold(c.name) == fold(name)]
            or [c for c in self.columns if fold(name) in map(fold, c.labels)]
        )

    def named(self, name: str, keyword: str) -> list[Column]:
        """As `matching`, but a number also counts columns from 1, and no match is an error."""
        if found := self.matching(name):
            return found
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return [self.columns[int(name) - 1]]
        raise DataError(
            f"There is no column {quoted(name)}. For {option(keyword)}, choose from "
            f"{listing([c.name for c in self.columns], 40)}."
        )
