"""Tests of forecast distributions, from their probability integral transforms (PITs).

``pit`` is the forecast's cdf at the outcome, in time order, and NaN where there was no forecast.
The forecast periods must not overlap.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri

from bayesvol._data.limits import MAX_RETURNS, check_count, check_level
from bayesvol._errors import DataError
from bayesvol._statistics.statistic import Statistic, as_rows, small_tail_note

# The gap between 1 and the float below it.
_RESOLUTION = 2.0**-53
_FEWEST = 10


def du_escanciano(pit: ArrayLike, level: float) -> Statistic:
    """Du and Escanciano's (2017) unconditional test of expected shortfall, two-sided.

    The statistic is standard normal, and positive when the tail is worse than forecast.
    """
    excess = _violations(pit, level)
    if not (n := int(np.isfinite(excess).sum())):
        return Statistic.undefined("there are no forecasts")
    z = float(np.nansum(excess) / np.sqrt(n * level * (1 / 3 - level / 4)))
    return Statistic(z, float(2 * ndtr(-abs(z))), note=small_tail_note(n, level))


def du_escanciano_conditional(pit: ArrayLike, level: float, *, lags: int = 5) -> Statistic:
    """Their conditional test: losses beyond the VaR, weighted by depth, do not cluster.

    The p-value is from uniform PITs simulated with a fixed seed, and is never below 0.0005.
    The chi-squared law would reject twice too often in 1,000 forecasts at 2.5%.
    """
    check_count("lags", lags, 1, MAX_RETURNS)
    excess = _violations(pit, level)
    if min(np.isfinite(excess[k:] * excess[:-k]).sum() for k in range(1, lags + 1)) < _FEWEST:
        return Statistic.undefined(f"there are too few forecasts for {lags} lags")
    if np.nanmin(excess) == np.nanmax(excess):
        # The formula would read a constant as perfect autocorrelation.
        return Statistic.undefined("there are no breaches, or none that differ")
    known = ~np.isnan(excess)
    statistic = float(_box_pierce(np.where(known, excess, 0), known, lags))
    null = _null_box_pierce(known.tobytes(), level, lags)
    return Statistic(statistic, float((np.sum(null >= statistic) + 1) / (len(null) + 1)))


def _box_pierce(excess: np.ndarray, known: np.ndarray, lags: int) -> np.ndarray:
    """Along the last axis, where ``excess`` is 0 if not ``known``."""
    covariances = [
        np.vecdot(excess[..., lag:], excess[..., :-lag]) / np.sum(known[lag:] & known[:-lag])
        for lag in range(1, lags + 1)
    ]
    variance = np.vecdot(excess, excess) / known.sum()
    return known.sum() * np.square(covariances).sum(axis=0) / variance**2


@lru_cache(maxsize=16)
def _null_box_pierce(pattern: bytes, level: float, lags: int) -> np.ndarray:
    known, rng, draws = np.frombuffer(pattern, dtype=bool), np.random.default_rng(0), []
    for _ in range(20):
        pit = rng.random((100, len(known)))
        # The test is made only on runs with a breach, so only those are compared.
        pit = pit[(pit[:, known] < level).any(axis=1)]
        draws.append(_box_pierce(_excess(pit, level) * known, known, lags))
    return np.concatenate(draws)[:1999]


def berkowitz(pit: ArrayLike) -> Statistic:
    """Berkowitz's (2001) test that the PITs' normal scores have mean 0, variance 1 and no
    autocorrelation, against an AR(1) by its exact likelihood.
    """
    pit = _checked(pit)
    (rows,) = np.nonzero(~np.isnan(pit))
    if len(rows) < _FEWEST:
        return Statistic.undefined(f"it needs at least {_FEWEST} forecasts")
    pit, note = pit[rows], ""
    if extreme := int(np.sum((pit == 0) | (pit == 1))):
        note = f"PITs of exactly 0 or 1 ({extreme}) were taken as 8.2 standard deviations out"
    z = ndtri(np.where(pit == 0, _RESOLUTION, np.minimum(pit, 1 - _RESOLUTION)))
    if np.ptp(z) == 0:
        return Statistic.undefined("the PITs are all the same")
    best = minimize_scalar(
        _ar_deviance, bounds=(-0.9999, 0.9999), args=(z, np.diff(rows)), method="bounded"
    )
    return Statistic.chi_squared(z @ z - best.fun, 3, note)


def _ar_deviance(rho: float, z: np.ndarray, gaps: np.ndarray) -> float:
    """Minus twice the log-likelihood, less its constant, at the best mean and variance."""
    carried = np.append(0, rho**gaps)
    spread = np.sqrt(1 - carried**2)
    target, constant = (z - carried * np.roll(z, 1)) / spread, (1 - carried) / spread
    errors = target - constant * (constant @ target) / (constant @ constant)
    return float(len(z) * (np.log(np.mean(errors**2)) + 1) + 2 * np.log(spread).sum())


def _violations(pit: ArrayLike, level: float) -> np.ndarray:
    check_level(level)
    return _excess(_checked(pit), level)


def _excess(pit: np.ndarray, level: float) -> np.ndarray:
    """The cumulative violations, less their mean under a correct forecast."""
    return np.maximum(1 - pit / level, 0) - level / 2


def _checked(pit: ArrayLike) -> np.ndarray:
    pit = as_rows("pit", pit)
    # A weighted sum of cdfs can pass 1 by rounding.
    if (wrong := np.abs(pit - 0.5) > 0.5 + 1e-12).any():
        raise DataError(
            f"pit must lie between 0 and 1, but row {wrong.argmax()} is {pit[wrong][0]}. "
            "Pass each forecast's cdf at the outcome."
        )
    return np.clip(pit, 0, 1)
