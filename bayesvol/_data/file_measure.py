"""The realized measure that a file holds, or whose bars give it, on the rows of its returns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol._data.adjustment import adjusted_by
from bayesvol._data.ohlc import Bars, bar_in, bars_of_sheet
from bayesvol._data.ranges import RANGE_KINDS, range_variance
from bayesvol._data.series import Series
from bayesvol._data.tables.columns import PRICE_ROLES
from bayesvol._data.tables.numbers import read_numbers
from bayesvol._data.tables.options import count, listing, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role, fold, is_exact
from bayesvol._errors import DataError, SpecError

_INSTEAD = "If the file has a column of realized variances, name it with --realized COLUMN."


def realized_columns(table: Table, names: Sequence[str]) -> list[str]:
    """The name, if it is that of a column and not a kind of range."""
    if len(names) > 1:
        raise SpecError(f"Give one realized measure, not {listing(names)}.")
    for name in names:
        if any(map(_is_price_or_volume, table.matching(name))):
            raise DataError(
                f"Column {quoted(name)} holds no realized variance. To make one from the prices, "
                f"give --realized one of {listing(RANGE_KINDS)}."
            )
        if table.matching(name) or name.isdecimal():
            return [name]
        if name not in RANGE_KINDS:
            raise DataError(
                f"There is no column {quoted(name)}. For --realized, choose from the columns "
                f"{listing([c.name for c in table.columns], 40)}, or the kinds of range "
                f"{listing(RANGE_KINDS)}."
            )
    return []


def _is_price_or_volume(column: Column) -> bool:
    is_price = column.role in (*PRICE_ROLES, Role.INTRADAY) and is_exact(column.name)
    return is_price or fold(column.name) == "volume"


def realized_beside(
    name: str, series: Series, returns: pd.DataFrame, notes: list[str]
) -> np.ndarray:
    """A value for each of ``returns``, which are indexed by their rows in the file."""
    if name in series.extras:
        values = series.extras[name][returns.index]
        if (absent := np.isnan(values)).all():
            raise DataError(f"Column {quoted(name)} has no realized variance beside any return.")
        gaps = f", with {count(absent.sum(), 'value')} missing" if absent.any() else ""
        notes.append(f"realized variance from {quoted(name)}, in the file's own units{gaps}")
        return values
    if returns.shape[1] > 1 or series.kind == "difference":
        raise SpecError(
            f"The kind {name!r} goes with the returns of one asset's prices. {_INSTEAD}"
        )
    said: list[str] = []
    bars = _bars_beside(name, series, said)
    found = pd.Series(range_variance(bars, name, said), bars.values.index)
    values = found.reindex(returns.index).to_numpy()
    is_percent = series.is_percent or _is_percent(returns[0].to_numpy(), values)
    headers = [bars.headers[field] for field in ("high", "low")]
    units = "percent" if is_percent else "decimals"
    notes.append(
        f"realized variance {name!r} from the bars with {listing(headers)}, in squared {units}"
    )
    notes.extend(said)
    return values * (1e4 if is_percent else 1)


def _bars_beside(kind: str, series: Series, notes: list[str]) -> Bars:
    sheet, column = series.sheet, series.column
    bar = bar_in(sheet, column, series.kind == "prices" or column.role in PRICE_ROLES)
    if "high" not in bar or "low" not in bar:
        raise DataError(
            f"The kind {kind!r} needs a high and a low, and the file has no such pair beside "
            f"{quoted(column.name)}. {_INSTEAD}"
        )
    rows, adjusted = series.rows, None
    if series.kind == "returns" and "close" in bar and "adj_close" not in bar:
        # The returns may have been read because the prices are not adjusted.
        close = read_numbers(bar["close"], sheet.table, sheet.options, [])[rows.values.index]
        prices = replace(rows, values=pd.DataFrame(close, rows.values.index))
        if found := sheet.fault_of([prices], bar["close"]):
            stated = read_numbers(found[1], sheet.table, sheet.options, [])
            adjusted = adjusted_by(prices.values[0], stated, found[0].units)
    return bars_of_sheet(sheet, bar, rows, notes, adjusted)


def _is_percent(returns: np.ndarray, variances: np.ndarray) -> bool:
    """The units of a file's own returns, told from their size beside the ranges."""
    both = np.isfinite(returns) & (variances > 0)
    ratio = np.abs(returns[both]).sum() / np.sqrt(variances[both]).sum() if both.any() else 0
    if not (0.2 < ratio < 5 or 20 < ratio < 500):
        raise DataError(
            f"The returns are {ratio:.3g} times the size that the highs and lows imply, so they "
            f"are neither decimals nor percent of those prices. {_INSTEAD}"
        )
    return bool(ratio > 5)
