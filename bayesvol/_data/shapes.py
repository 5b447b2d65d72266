"""What the values of a series say that it is."""

import numpy as np
import pandas as pd

# Below this length, the persistence of a random walk cannot be told from noise.
SHORT_SERIES = 40
# What data libraries and old statistical programs write for a missing return.
_MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
# CRSP's, which a return in percent could equal, but not one in decimals.
_DECIMAL_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)


def looks_like_prices(values: np.ndarray) -> bool:
    """Whether finite values are positive and wander like a price, as returns never do."""
    n = len(values)
    # A few negative values are allowed: oil and power have traded below zero.
    if n < 3 or np.count_nonzero(values < 0) > n // 100:
        return False
    level = values.sum() / n
    if not 0 < level < np.inf:
        return False
    relative = values / level - 1
    steps = relative[1:] - relative[:-1]
    roughness = steps @ steps
    if n < SHORT_SERIES and 0 < roughness < 0.1**2 * n:
        return True
    # Von Neumann's ratio is near 2 for returns, and near 6 / n for a random walk.
    return bool(roughness < 0.5 * (relative @ relative))


def wanders(values: np.ndarray, correlation: float = 0.75) -> bool:
    """Whether each value follows the last this closely, beyond doubt, whatever their signs."""
    if len(values) < 3:
        return False
    # Returns cross their median every other step, which is far quicker to see than ranks.
    is_high = values > np.partition(values, len(values) // 2)[len(values) // 2]
    if np.count_nonzero(is_high[1:] != is_high[:-1]) > 0.42 * len(values) and correlation > 0.5:
        return False
    # Ranks, so that a spike or one mistyped price does not hide the walk.
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    steps, least = np.diff(ranks), max(correlation, 4 / len(values) ** 0.5)
    return bool(steps @ steps < 2 * (1 - least) * (ranks @ ranks))


def has_marking_signs(prices: np.ndarray) -> bool:
    """Whether minus signs only mark some prices, as CRSP's mark the midpoints of quotes."""
    prices = prices[prices != 0]
    flips = (prices[1:] < 0) != (prices[:-1] < 0)
    if not flips.any():
        return False
    steps, jumps = np.abs(np.diff(np.abs(prices))), np.abs(np.diff(prices))[flips]
    return bool(np.median(jumps) > 8 * max(steps.mean(), np.median(steps[flips])))


def missing_codes(returns: np.ndarray) -> np.ndarray:
    """Which values are codes for a missing return."""
    coded = np.zeros(len(returns), dtype=bool)
    if (returns <= max(_DECIMAL_CODES)).any():
        usual = returns[returns > max(_DECIMAL_CODES)]
        size = np.median(np.abs(usual)) if len(usual) else 0
        coded = np.isin(
            returns, _MISSING_CODES * bool(size < 20) + _DECIMAL_CODES * bool(size < 0.2)
        )
    return coded
