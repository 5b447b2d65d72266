"""Prices checked against a column of returns beside them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvol._data.rows import Rows
from bayesvol._data.tables.options import count, quoted

# Less than a bonus of one share for ten, and more than an ordinary dividend.
_LEAST_JUMP = 0.08
_LEAST_PAIRS = 5
_UNITS = {
    "simple returns in decimals": lambda r: np.log1p(r),
    "simple returns in percent": lambda r: np.log1p(r / 100),
    "log returns in decimals": lambda r: r,
    "log returns in percent": lambda r: r / 100,
}


@dataclass(frozen=True)
class Fault:
    """What is wrong with the prices, and the units of the returns that show it."""

    description: str
    units: str
    is_signed: bool


def find_fault(rows: Rows, returns: np.ndarray, name: str) -> Fault | None:
    """How one sorted column of prices fails ``returns``, if these are the same asset's."""
    prices = rows.values[0]
    prices = prices[prices.notna() & (prices != 0)]
    given, moves = returns[prices.index[1:]], np.diff(np.log(prices.abs().to_numpy()))
    with np.errstate(all="ignore"):
        readings = {units: convert(given) for units, convert in _UNITS.items()}
    moving = np.isfinite(given) & (moves != 0)
    if moving.sum() < _LEAST_PAIRS:
        return None
    errors = {units: np.nan_to_num(np.abs(moves - x), nan=np.inf) for units, x in readings.items()}
    units = min(errors, key=lambda units: np.median(errors[units][moving]))
    if np.median(errors[units][moving]) > 0.2 * np.median(np.abs(moves[moving])):
        return None
    subject = f"Column {quoted(str(rows.names[0]))}"
    if (prices < 0).any():
        first = rows.where((prices < 0).idxmax())
        return Fault(
            f"{subject} has minus signs that only mark prices, the first {first}", units, True
        )
    jumps = (errors[units] > _LEAST_JUMP) & (np.abs(moves) > np.abs(readings[units]))
    jumps &= _is_consecutive(prices.index, rows.dates)
    if not jumps.any():
        return None
    t = int(jumps.argmax())
    return Fault(
        f"{subject} is not adjusted for splits or dividends: it has "
        f"{count(jumps.sum(), 'price gap')} that {quoted(name)} lacks, the first from "
        f"{prices.iloc[t]:g} to {prices.iloc[t + 1]:g} {rows.where(prices.index[t + 1])}",
        units,
        False,
    )


def _is_consecutive(kept: pd.Index, dates: pd.DatetimeIndex | None) -> np.ndarray:
    """Where no row is missing, over which a price would rightly move more than one return."""
    if dates is None:
        return np.diff(kept) == 1
    steps = np.diff(dates.asi8[kept])
    return steps <= 1.5 * np.quantile(steps, 0.9)
