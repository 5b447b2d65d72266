"""Telling prices from returns, and both from other levels."""

import numpy as np
import pandas as pd

from bayesvol._data.shapes import SHORT_SERIES, has_marking_signs, looks_like_prices, wanders
from bayesvol._data.tables.columns import PRICE_ROLES
from bayesvol._data.tables.options import listing, option, quoted
from bayesvol._data.tables.table import Column
from bayesvol._data.tables.vocabulary import Role, is_cumulative, is_logarithm
from bayesvol._errors import DataError

_DIFFERENCES = option("kind", "difference")


def decide_kind(columns: list[Column], values: pd.DataFrame) -> str:
    """Whether the values, which are oldest first, are "prices" or "returns"."""
    series = {c.name: values[j].dropna().to_numpy()[:50_000] for j, c in enumerate(columns)}
    for name, x in series.items():
        if doubt := derived_level(name, x):
            raise DataError(
                f"{doubt} If it does hold plain prices, give {option('kind', 'prices')}."
                if is_logarithm(name)
                else doubt
            )
    kinds = {c.name: _kind(c, series[c.name]) for c in columns}
    prices, returns = ([n for n in kinds if kinds[n] == kind] for kind in ("prices", "returns"))
    remedy = f"Give {option('kind', 'prices')} or {option('kind', 'returns')}"
    # Beside returns, a slow series that touches zero is an interest rate.
    if returns:
        prices = [name for name in prices if series[name].min() > 0]
    if prices and returns:
        raise DataError(
            f"Some columns look like prices ({listing(prices, 4)}) and others like returns "
            f"({listing(returns, 4)}). Choose columns of one kind with {option('column')}. If they "
            f"are all alike after all, say which with {option('kind')}."
        )
    if prices or returns:
        return "prices" if prices else "returns"
    name, x = next(iter(series.items()))
    described = f"Column {quoted(name)}, with values from {x.min():g} to {x.max():g},"
    if kinds[name] == "levels":
        priced = f"for an index or a price give {option('kind', 'prices')}, and " * bool(
            x.min() > 0
        )
        is_named = columns[0].role is Role.RETURN and x.min() < 0 and not is_cumulative(name)
        overlapping = (
            f" Returns that overlap can be kept as they are with {option('kind', 'returns')}."
        )
        raise DataError(
            f"{described} wanders as returns do not. So {priced}for a rate, a spread or summed log "
            f"returns give {_DIFFERENCES}." + overlapping * bool(is_named)
        )
    raise DataError(f"{described} could hold prices or returns. {remedy}.")


def derived_level(name: str, values: np.ndarray) -> str | None:
    """Why a column is neither prices nor returns, if its name says so and its values agree."""
    values = values[~np.isnan(values)]
    if is_cumulative(name) and not _is_cumulative_return(values):
        return (
            f"Column {quoted(name)} holds cumulative returns. If they are sums of log returns, "
            f"give {_DIFFERENCES}. If they are compounded, add 1 (or 100 to percentages) to make "
            "them prices."
        )
    if is_logarithm(name) and np.nanmax(np.abs(values)) < 25 and _wanders(values):
        return (
            f"Column {quoted(name)} seems to hold the logarithms of prices. Their log returns, in "
            f"decimals, come from {_DIFFERENCES}."
        )
    return None


def _is_cumulative_return(values: np.ndarray) -> bool:
    """Whether a series starts at 1, 100 or the like, and moves as a price does."""
    if values.min() <= 0:
        return False
    powers = np.log10(values)
    return bool(
        abs(powers[0] - powers[0].round()) < 0.05 and np.abs(np.diff(powers[:20])).sum() < 1
    )


def _kind(column: Column, values: np.ndarray) -> str | None:
    """What the header and the values say, or nothing if they disagree or say too little."""
    if is_cumulative(column.name):
        return "levels"
    if column.role is Role.RETURN or any("%" in cell for cell in column.sample):
        return "levels" if _wanders(values) else "returns"
    if has_marking_signs(values) and len(values) > 10:
        return "prices"
    falling = np.mean(values[values != 0] < 0) if values.any() else 0
    if column.role in PRICE_ROLES:
        # A table of returns often keeps the header of the prices that it was made from.
        is_noise = falling > 0.25 and len(values) >= SHORT_SERIES and not wanders(values, 0.35)
        return "returns" if is_noise else "prices"
    if falling > 0.1:
        return "levels" if wanders(values) else "returns"
    positive = values[values > 0]
    if len(positive) < 2:
        return None
    if _wanders(positive):
        return "prices"
    is_smooth = np.median(np.abs(np.diff(positive))) < 0.15 * np.median(positive)
    if len(values) < SHORT_SERIES:
        return "prices" if is_smooth else None
    # Calm noise around a level could be a pegged price, or returns with one added.
    return None if is_smooth or len(values) < 100 or not falling else "returns"


def _wanders(values: np.ndarray) -> bool:
    return wanders(values) or (len(values) < SHORT_SERIES and looks_like_prices(values))
