"""Open, high, low and close, told by their headers, or by their values where there is none."""

from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesvol._data.tables.numeric_dates import plain_numbers
from bayesvol._data.tables.table import Column
from bayesvol._data.tables.vocabulary import Role, bar_field, fold, is_exact

PRICES = ("open", "high", "low", "close")
FIELDS = (*PRICES, "adj_close", "volume")
# The column of each field that a table has.
Bar = dict[str, Column]

_ROWS = 500
_COLUMNS = 8


def named_bar(columns: list[Column], series: Column | None, is_price: bool = True) -> Bar:
    """The columns whose headers make them parts of the same asset's bar as ``series``."""
    owners: dict[frozenset[str], dict[str, list[Column]]] = {}
    for column in columns:
        field, owner = bar_field(column.name, column.role)
        if field and (column is not series or column.role is not None):
            owners.setdefault(owner, {}).setdefault(field, []).append(column)
    field, owner = bar_field(series.name, series.role) if series else (None, frozenset())
    own, plain = owners.get(owner, {}), owners.get(frozenset(), {})
    # A plain "High" goes with "Close (USD)", unless it has a close of its own.
    if "high" not in own and not (is_price and {"close", "adj_close"} & set(plain)):
        own = plain | own
    bar = {name: _one_of(found, own) for name, found in own.items()}
    if series and is_price and series.role is not Role.INTRADAY:
        # A close that was chosen over the adjusted close stays as it is.
        bar.pop("adj_close", None)
        bar["adj_close" if field == "adj_close" else "close"] = series
    return bar


def _one_of(found: list[Column], own: dict[str, list[Column]]) -> Column:
    """Of "High" and "Adj High", the one that goes with the close, or else the adjusted close."""
    return min(found, key=lambda c: (("adj" in fold(c.name)) == ("close" in own), _rank(c)))


def _rank(column: Column) -> tuple[bool, bool]:
    return column.role in (None, Role.PRICE), not is_exact(column.name)


def unnamed_bar(columns: list[Column], dates: pd.DatetimeIndex | None, series: Column) -> Bar:
    """As `named_bar`, by the values."""
    bar, twins = _find_bar(columns, dates)
    if series in twins:
        return bar | {"adj_close": series}
    return bar if series in bar.values() else {"close": series}


def find_close(columns: list[Column], dates: pd.DatetimeIndex | None) -> Column | None:
    """The close of four columns that are a bar, unless another could be the adjusted close."""
    bar, twins = _find_bar(columns, dates)
    return None if twins else bar.get("close")


def _find_bar(columns: list[Column], dates: pd.DatetimeIndex | None) -> tuple[Bar, list[Column]]:
    """Four adjacent columns that are a bar, and the others that move with its close."""
    columns = columns[:_COLUMNS]
    if len(columns) < 4 or any(column.labels for column in columns):
        return {}, []
    x = np.column_stack(
        [plain_numbers(c.cells[:_ROWS].cast(pa.string()).fill_null("")) for c in columns]
    )
    if dates is not None:
        x = x[dates[:_ROWS].argsort()]
    for first in range(len(columns) - 3):
        four = x[:, first : first + 4]
        if places := _places_in(four[np.isfinite(four).all(axis=1)]):
            bar = {name: columns[first + j] for name, j in zip(PRICES, places, strict=True)}
            others = [j for j in range(len(columns)) if not first <= j < first + 4]
            return bar, [columns[j] for j in others if _follows(x[:, j], four[:, places[-1]])]
    return {}, []


def _places_in(bar: np.ndarray) -> tuple[int, int, int, int] | None:
    """Which columns are the open, the high, the low and the close."""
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
    first, last = inner[::-1] if backward < 0.7 * forward else inner
    return first, high, low, last


def _follows(other: np.ndarray, close: np.ndarray) -> bool:
    """Whether another column moves with the close, and is not just a copy of it."""
    both = (other > 0) & (close > 0)
    if both.sum() < 10 or np.allclose(other[both], close[both]):
        return False
    moves, own = np.diff(np.log(other[both])), np.diff(np.log(close[both]))
    return bool(np.median(np.abs(moves - own)) < 0.5 * np.abs(own).mean())
