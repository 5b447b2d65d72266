"""The cells of a text file or a sheet, and how many of them the reader takes on."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from bayesvol._data.limits import MAX_RETURNS
from bayesvol._errors import DataError

LIMITS = {
    "bytes": 500_000_000,
    # The longest series, with room for titles and footers.
    "rows": MAX_RETURNS + 1_000,
    "columns": 20_000,
    "cells": 60_000_000,
    # A sheet is held as a full rectangle of Python objects.
    "cells in a sheet": 20_000_000,
}


@dataclass(frozen=True)
class Grid:
    """Rows of any length. Row i is ``cells[starts[i]:starts[i + 1]]``."""

    cells: pa.Array
    starts: np.ndarray
    separator: str | None = None
    first_line: int = 1

    def __len__(self) -> int:
        return len(self.starts) - 1

    def row(self, i: int) -> list[str]:
        return self.cells[self.starts[i] : self.starts[i + 1]].to_pylist()

    def widths(self, rows: np.ndarray) -> np.ndarray:
        return self.starts[rows + 1] - self.starts[rows]

    def column(self, j: int, rows: np.ndarray) -> pa.Array:
        """Cell j of these rows, which is empty where a row is too short."""
        positions = pa.array(self.starts[rows] + j, mask=self.widths(rows) <= j)
        return self.cells.take(positions).fill_null("")


def check_size(what: str, size: int, unit: str) -> None:
    if size > LIMITS[unit]:
        raise DataError(
            f"{what} is over the limit of {LIMITS[unit]:,} {unit}. "
            "Save a copy with only the rows and columns that you need."
        )
