"""Whether one run of forecasts is more accurate than another."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr
from statsmodels.stats.sandwich_covariance import S_hac_simple

from bayesvol._data.limits import MAX_RETURNS, check_count
from bayesvol._statistics.statistic import Statistic, as_rows


@dataclass(frozen=True)
class LossDifference(Statistic):
    """``difference`` is the first mean loss less the second: negative favours the first."""

    difference: float = np.nan
    std_error: float = np.nan


def diebold_mariano(
    first: ArrayLike, second: ArrayLike, *, horizon: int = 1, lags: int | None = None
) -> LossDifference:
    """Diebold and Mariano's (1995) two-sided test that two expected losses are equal.

    It uses Newey and West's variance, and Harvey, Leybourne and Newbold's (1997) small-sample
    factor and t distribution.

    Parameters
    ----------
    first, second : array_like
        Losses on the same dates, in time order. Smaller is better, so negate a log score.
        A date on which either is NaN is left out.
    horizon : int
        The steps ahead of each forecast, when one is made every period.
    lags : int, optional
        For the variance. The default is n^(1/3) + 3 (horizon - 1): the weights fall with the
        lag, so ``horizon - 1`` lags would miss a third of the variance of overlapping forecasts.
    """
    check_count("horizon", horizon, 1, MAX_RETURNS)
    if lags is not None:
        check_count("lags", lags, 0, MAX_RETURNS)
    first = as_rows("first", first)
    second = as_rows("second", second, length=len(first))
    both = ~np.isnan(first) & ~np.isnan(second)
    n = int(both.sum())
    if np.isinf(first[both]).any() or np.isinf(second[both]).any():
        return LossDifference(np.nan, np.nan, note="a loss is infinite")
    if len(first) and (np.isnan(first).all() or np.isnan(second).all()):
        return LossDifference(np.nan, np.nan, note="one run has no such score on these dates")
    if lags is None:
        lags = int(np.ceil(n ** (1 / 3))) + 3 * (horizon - 1)
    gaps = first - second
    mean = float(gaps[both].mean()) if n else np.nan
    if n < (fewest := max(10, 2 * lags, 2 * horizon)):
        note = f"it needs at least {fewest} shared forecasts"
        return LossDifference(np.nan, np.nan, note=note, difference=mean)
    if np.ptp(gaps[both]) <= 1e-12 * np.abs(first[both]).max():
        note = "the losses are the same, or differ by a constant"
        return LossDifference(np.nan, np.nan, note=note, difference=mean)
    # Zeros stand in for missing dates, so that the others keep their distance in time.
    long_run = S_hac_simple(np.where(both, gaps - mean, 0.0), nlags=lags).item()
    error = float(np.sqrt(long_run / ((n - horizon) * (n - horizon + 1))))
    p_value = float(2 * stdtr(n - 1, -abs(mean / error)))
    return LossDifference(mean / error, p_value, n - 1, difference=mean, std_error=error)
