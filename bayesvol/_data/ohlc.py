"""One asset's open, high, low and close, from a file or a table, on the scale of its returns."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayesvol._data.order import refuse_panel
from bayesvol._data.returns import sorted_rows
from bayesvol._data.rows import Rows
from bayesvol._data.sheet import Sheet
from bayesvol._data.tables.bars import FIELDS, PRICES, Bar, named_bar, unnamed_bar
from bayesvol._data.tables.columns import best_prices
from bayesvol._data.tables.dating import date_columns
from bayesvol._data.tables.numbers import holds_numbers, read_numbers
from bayesvol._data.tables.options import count, listing, quoted
from bayesvol._data.tables.table import Column
from bayesvol._data.tables.vocabulary import role_of
from bayesvol._errors import DataError

# Prices that differ by less than this share of a usual range are the same but for rounding.
_ROUNDING = 0.005


@dataclass(frozen=True)
class Bars:
    """The fields that there are, on the sorted ``rows``, and the header of each."""

    values: pd.DataFrame
    headers: dict[str, str]
    rows: Rows

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        return None if self.rows.dates is None else self.rows.dates[self.values.index]

    def logs(self) -> list[np.ndarray]:
        """Of the open, the high, the low and the close, with NaN for those that there are not."""
        return list(np.log(self.values.reindex(columns=list(PRICES)).to_numpy()).T)

    def where(self, position: int) -> str:
        return self.rows.where(self.values.index[position])


def bar_in(sheet: Sheet, series: Column, is_price: bool = True) -> Bar:
    """The columns of a file that go with the one that holds the series."""
    dating = date_columns(sheet.table, sheet.options)
    columns = [c for c in sheet.table.columns if c not in dating]
    if series.labels:
        bar = named_bar(columns, series, is_price)
        return {field: bar[field] for field in FIELDS if field in bar and bar[field].sample}
    dates = sheet.dated[0] if sheet.dated else None
    return unnamed_bar(list(filter(holds_numbers, columns)), dates, series)


def bars_of_sheet(
    sheet: Sheet, bar: Bar, rows: Rows, notes: list[str], adjusted: pd.Series | None = None
) -> Bars:
    """The bars on these rows of a file. ``adjusted`` stands in for an adjusted close."""
    fields = {}
    for field, column in bar.items():
        try:
            fields[field] = read_numbers(column, sheet.table, sheet.options, [])
        except DataError:
            if field != "volume":
                raise
            notes.append(f"{quoted(column.name)} left out, as it is not plain numbers")
    values, headers = pd.DataFrame(fields), {field: bar[field].name for field in fields}
    if rows.dates is not None and rows.dates.has_duplicates and not sheet.options.duplicates:
        # Rows that repeat a date and its close may still differ in their highs.
        prices = values.drop(columns="volume", errors="ignore")
        prices = prices[values.get("adj_close", values.get("close", prices.iloc[:, 0])).notna()]
        prices = prices[rows.dates[prices.index].notna()]
        replace(rows, values=prices, names=[headers[x] for x in prices], notes=[]).sort()
    values = values.loc[rows.values.index]
    if adjusted is not None:
        values = values.assign(close=values.get("close", adjusted).abs(), adj_close=adjusted)
    return _on_one_scale(Bars(values, headers, rows), notes)


def bars_of_table(table: Any, notes: list[str]) -> Bars:
    """The bars of a pandas object. A single series is taken as the close."""
    refuse_panel(table.index, "prices")
    table = table.to_frame("close") if table.ndim == 1 else table
    columns = [
        Column(name, role_of(name), partial(pa.array, table.iloc[:, j], from_pandas=True))
        for j, name in enumerate(_headers(table.columns))
    ]
    closes = best_prices(columns)
    if len(closes) > 1:
        raise DataError(
            f"Several columns could be the close: {listing([c.name for c in closes])}. Give the "
            "columns of one asset."
        )
    bar = named_bar(columns, closes[0] if closes else None)
    if len(columns) == 1:
        bar = {"close": columns[0]}
    elif not closes and (short := [c for c in columns if c.name.lower() == "c"]):
        bar["close"] = short[0]
    found = {x: table.iloc[:, columns.index(bar[x])] for x in FIELDS if x in bar}
    if "volume" in found and found["volume"].dtype.kind not in "iuf":
        del found["volume"]
    found = {field: x for field, x in found.items() if x.notna().any() or not len(x)}
    if not found.keys() - {"volume"}:
        raise DataError(
            f"None of {listing([c.name for c in columns])} is a high, a low or a close with "
            "values. Give one series of prices, or name the columns open, high, low and close."
        )
    headers = {field: bar[field].name for field in found}
    named = {headers[field]: x.array for field, x in found.items()}
    rows = sorted_rows(pd.DataFrame(named, table.index))
    values = rows.values.set_axis(list(found), axis=1)
    values = values[values.drop(columns="volume", errors="ignore").notna().any(axis=1)]
    return _on_one_scale(Bars(values, headers, rows), notes)


def _headers(columns: pd.Index) -> list[str]:
    """The names of the fields, without the levels that hold a single ticker."""
    if not isinstance(columns, pd.MultiIndex):
        return [str(name) for name in columns]
    levels = [columns.get_level_values(j) for j in range(columns.nlevels)]
    # A column of dates has an empty name on the tickers' level.
    varying = [level for level in levels if len(set(level) - {""}) > 1] or levels[:1]
    if len(varying) > 1:
        raise DataError(
            "The table has columns for several assets. Take one of them, as with "
            "prices.xs(ticker, axis=1, level=1) or bayesvol.read_prices(prices, column=ticker)."
        )
    return [str(name) for name in varying[0]]


def _on_one_scale(bars: Bars, notes: list[str]) -> Bars:
    """Without prices that are not positive, and with the adjusted close as the close."""
    values = bars.values.copy()
    prices = [field for field in values if field != "volume"]
    if (bad := (values[prices] <= 0).any(axis=1)).any():
        notes.append(f"zero or negative prices in {count(bad.sum(), 'bar')} taken as missing")
        values[prices] = values[prices].where(values[prices] > 0)
    if "adj_close" in values:
        adjusted = values["adj_close"]
        close = values.get("close", adjusted)
        others = [field for field in PRICES[:3] if field in values]
        # Some vendors adjust the highs and lows, and keep the close as it was traded.
        is_unadjusted = _outside(values, close) <= _outside(values, adjusted)
        if others and is_unadjusted and not close.equals(adjusted):
            values[others] = values[others].mul(adjusted / close, axis=0)
            notes.append("each bar scaled by its adjusted close over its close")
        values["close"] = adjusted
    return replace(bars, values=values[[field for field in FIELDS if field in values]])


def _outside(values: pd.DataFrame, price: pd.Series) -> int:
    if "high" not in values or "low" not in values:
        return 0
    return int(
        lies_outside(*(np.log(x.to_numpy()) for x in (price, values.high, values.low))).sum()
    )


def rounding_of(high: np.ndarray, low: np.ndarray) -> float:
    """The largest difference between log prices that is put down to rounding."""
    ranges = (high - low)[high > low]
    return _ROUNDING * float(np.median(ranges)) if len(ranges) else 0.0


def lies_outside(price: np.ndarray, high: np.ndarray, low: np.ndarray) -> np.ndarray:
    slack = rounding_of(high, low)
    return (high >= low) & ((price > high + slack) | (price < low - slack))
