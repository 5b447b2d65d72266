"""Open, high, low and close, told from their values where there is no header."""

from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesvol._data.tables.numeric_dates import plain_numbers
from bayesvol._data.tables.table import Column

_ROWS = 500
_COLUMNS = 8


def find_close(columns: list[Column], dates: pd.DatetimeIndex | None) -> Column | None:
    """The close of four columns that are a bar, unless another could be the adjusted close."""
    columns = columns[:_COLUMNS]
    if len(columns) < 4 or any(column.labels for column in columns):
        return None
    x = np.column_stack(
        [plain_numbers(c.cells[:_ROWS].cast(pa.string()).fill_null("")) for c in columns]
    )
    if dates is not None:
        x = x[dates[:_ROWS].argsort()]
    for first in range(len(columns) - 3):
        bar = x[:, first : first + 4]
        if (close := _close_of(bar[np.isfinite(bar).all(axis=1)])) is not None:
            others = np.delete(x, range(first, first + 4), axis=1)
            has_twin = any(_follows(other, bar[:, close]) for other in others.T)
            return None if has_twin else columns[first + close]
    return None


def _close_of(bar: np.ndarray) -> int | None:
    if len(bar) < 10:
        return None
    high = int((bar == bar.max(axis=1, keepdims=True)).sum(axis=0).argmax())
    low = int((bar == bar.min(axis=1, keepdims=True)).sum(axis=0).argmax())
    bounded = (bar[:, high] == bar.max(axis=1)) & (bar[:, low] == bar.min(axis=1))
    if high == low or bounded.mean() < 0.95:
        return None
    inner = [j for j in range(4) if j not in (high, low)]
    # Four assets also have a highest and a lowest, but far apart.
    if np.mean(bar[:, high] - bar[:, low]) > 10 * np.abs(np.diff(bar[:, inner[1]])).mean():
        return None
    # The next open is near the close. Without clear evidence, the open comes first.
    forward, backward = (np.abs(bar[1:, a] - bar[:-1, b]).mean() for a, b in permutations(inner))
    return inner[0] if backward < 0.7 * forward else inner[1]


def _follows(other: np.ndarray, close: np.ndarray) -> bool:
    """Whether another column moves with the close, and is not just a copy of it."""
    both = (other > 0) & (close > 0)
    if both.sum() < 10 or np.allclose(other[both], close[both]):
        return False
    moves, own = np.diff(np.log(other[both])), np.diff(np.log(close[both]))
    return bool(np.median(np.abs(moves - own)) < 0.5 * np.abs(own).mean())
