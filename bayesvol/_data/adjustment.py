"""Prices checked against a column of returns beside them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvol._data.rows import Rows
from bayesvol._data.shapes import missing_codes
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
    stated, moves = returns[prices.index[1:]], np.diff(np.log(prices.abs().to_numpy()))
    with np.errstate(all="ignore"):
        readings = {units: convert(stated) for units, convert in _UNITS.items()}
    moving = np.isfinite(stated) & (moves != 0)
    if moving.sum() < _LEAST_PAIRS:
        return None
    errors = {units: np.nan_to_num(np.abs(moves - x), nan=np.inf) for units, x in readings.items()}
    units = min(errors, key=lambda units: np.median(errors[units][moving]))
    if np.median(errors[units][moving]) > 0.2 * np.median(np.abs(moves[moving])):
        return None
    column = f"Column {quoted(str(rows.names[0]))}"
    if (prices < 0).any():
        first = rows.where((prices < 0).idxmax())
        return Fault(
            f"{column} has minus signs that only mark prices, the first {first}", units, True
        )
    jumps = (errors[units] > _LEAST_JUMP) & (np.abs(moves) > np.abs(readings[units]))
    # A return that was clipped or left at zero proves nothing, nor does one that spans less time.
    is_gap, is_skipped = _long_steps(prices.index, rows.dates, errors[units] <= 0.2 * np.abs(moves))
    is_doubtful = is_gap | np.isin(stated, [0, np.nanmin(stated), np.nanmax(stated)])
    jumps &= ~is_skipped & (~is_doubtful | _is_ratio_of_shares(errors[units]))
    if not jumps.any():
        return None
    t = int(jumps.argmax())
    return Fault(
        f"{column} is not adjusted for splits or dividends: it has "
        f"{count(jumps.sum(), 'price gap')} that {quoted(name)} lacks, the first from "
        f"{prices.iloc[t]:g} to {prices.iloc[t + 1]:g} {rows.where(prices.index[t + 1])}",
        units,
        False,
    )


def adjusted_by(prices: pd.Series, returns: np.ndarray, units: str) -> pd.Series:
    """Prices that end at the last of these sorted ones, and have the returns that are stated."""
    prices = prices[prices.notna() & (prices != 0)].abs()
    logs = np.log(prices.to_numpy())
    with np.errstate(all="ignore"):
        stated = _UNITS[units](returns[prices.index[1:]])
    is_known = np.isfinite(stated) & ~missing_codes(returns[prices.index[1:]])
    path = np.r_[0, np.where(is_known, stated, np.diff(logs)).cumsum()]
    return pd.Series(prices.iloc[-1] * np.exp(path - path[-1]), prices.index)


def _long_steps(
    kept: pd.Index, dates: pd.DatetimeIndex | None, agree: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rare gaps, in which rows may be missing, and the weekends, if the returns skip those."""
    steps = np.abs(np.diff(kept)) if dates is None else np.diff(dates.asi8[kept])
    is_gap = steps > 1.5 * np.quantile(steps, 0.9)
    is_weekend = ~is_gap & (steps > 1.5 * np.median(steps))
    return is_gap, is_weekend & (2 * agree[is_weekend].sum() < is_weekend.sum())


def _is_ratio_of_shares(log_ratios: np.ndarray) -> np.ndarray:
    shares = np.exp(log_ratios.clip(max=10))[:, None] * [3, 4, 10]
    return (np.abs(shares / shares.round() - 1) < 0.001).any(axis=1)
