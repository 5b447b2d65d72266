"""Telling prices from returns."""

import numpy as np
import pandas as pd

from bayesvol._data.tables.columns import PRICE_ROLES
from bayesvol._data.tables.options import listing, option, quoted
from bayesvol._data.tables.table import Column
from bayesvol._data.tables.vocabulary import Role
from bayesvol._data.returns import SHORT_SERIES, looks_like_prices
from bayesvol._errors import DataError


def decide_kind(columns: list[Column], values: pd.DataFrame) -> str:
    """Whether the columns, which are oldest first, hold "prices" or "returns"."""
    kinds = {c.name: _kind(c, values[c.name].dropna().to_numpy()) for c in columns}
    prices, returns = ([n for n in kinds if kinds[n] == kind] for kind in ("prices", "returns"))
    remedy = f"Give {option('kind', 'prices')} or {option('kind', 'returns')}"
    # Beside returns, a slow series that touches zero is an interest rate.
    if returns:
        prices = [name for name in prices if values[name].min() > 0]
    if prices and returns:
        raise DataError(
            f"Some columns look like prices ({listing(prices, 4)}) and others like returns "
            f"({listing(returns, 4)}). {remedy}, or choose columns with {option('column')}."
        )
    if not prices and not returns:
        name = columns[0].name
        raise DataError(
            f"Column {quoted(name)}, with values from {values[name].min():g} to "
            f"{values[name].max():g}, could hold prices or returns. {remedy}."
        )
    return "prices" if prices else "returns"


def _kind(column: Column, values: np.ndarray) -> str | None:
    """What the header and the values say, or nothing if they disagree or say too little."""
    values = values[:50_000]
    signed = (values < 0).mean() > 0.1
    if column.role in PRICE_ROLES:
        # A table of returns often keeps the header of the prices that it was made from.
        return _kind_of_signed(values) if signed and len(values) >= SHORT_SERIES else "prices"
    positive = values[values > 0]
    if column.role is Role.RETURN or any("%" in cell for cell in column.sample):
        levels = not signed and len(positive) > 2 and _wanders(positive)
        return None if levels else "returns"
    if signed:
        return _kind_of_signed(values)
    if len(positive) < 2:
        return None
    if _wanders(positive):
        return "prices"
    calm = np.median(np.abs(np.diff(positive))) < 0.15 * np.median(positive)
    if len(values) < SHORT_SERIES:
        return "prices" if calm else None
    # Calm noise around a level could be a pegged price, or returns with one added.
    return None if calm or len(values) < 100 else "returns"


def _kind_of_signed(values: np.ndarray) -> str | None:
    # What wanders on both sides of zero is a spread or a rate.
    return None if len(values) >= SHORT_SERIES and _wanders(values) else "returns"


def _wanders(values: np.ndarray) -> bool:
    if len(values) < SHORT_SERIES:
        return looks_like_prices(values)
    # Ranks, so that one mistyped price does not hide the walk.
    return looks_like_prices(pd.Series(values).rank().to_numpy())
