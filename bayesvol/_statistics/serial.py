"""Serial dependence in an array of finite numbers: returns before a fit, residuals after it."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc
from statsmodels.tsa.stattools import acf, levinson_durbin, q_stat
from statsmodels.tsa.tsatools import lagmat

from bayesvol._errors import DataError, SpecError
from bayesvol._statistics.statistic import Statistic

_CONSTANT = "the series tested does not vary"
_FEWEST = 30


def checked_lags(lags: Any, n: int, verb: str) -> int:
    """The lags that were asked for, or the default for ``n`` observations."""
    if n < _FEWEST:
        raise DataError(f"{verb} needs at least {_FEWEST} returns, and has {n}. Give it more.")
    if lags is None:
        return min(12, n // 5)
    if isinstance(lags, bool) or not isinstance(lags, Integral) or not 1 <= int(lags) <= n // 3:
        raise SpecError(
            f"lags must be a whole number from 1 to {n // 3}, a third of the {n} returns, "
            f"not {lags!r}."
        )
    return int(lags)


def standardised(x: np.ndarray) -> np.ndarray:
    """Mean 0 and variance 1; all NaN if ``x`` varies by no more than rounding."""
    x = np.asarray(x, dtype=float)
    if np.ptp(x) <= 1e-12 * np.abs(x).max():
        return np.full(len(x), np.nan)
    x = (x - x.mean()) / np.ptp(x)
    return x / x.std()


def correlogram(x: np.ndarray, lags: int, *, fitted: int = 0) -> pd.DataFrame:
    """The ACF, the PACF, and Ljung and Box's Q with its p-value, at lags 1 to ``lags``.

    ``fitted`` ARMA terms are taken off the degrees of freedom, so the first ``fitted`` p-values
    are NaN, as is every lag that the sample is too short for.
    """
    index = pd.RangeIndex(1, lags + 1, name="lag")
    x, usable = standardised(x), min(lags, len(x) - 2)
    table = np.full((lags, 4), np.nan)
    if usable > 0 and not np.isnan(x[0]):
        rho = acf(x, nlags=usable)
        table[:usable, 0] = rho[1:]
        table[:usable, 1] = levinson_durbin(rho, nlags=usable, isacov=True)[2][1:]
        table[:usable, 2] = q_stat(rho[1:], len(x))[0]
        table[fitted:, 3] = chdtrc(np.arange(1, lags - fitted + 1), table[fitted:, 2])
    return pd.DataFrame(table, index=index, columns=["acf", "pacf", "q", "p_value"])


def ljung_box(x: np.ndarray, lags: int, *, fitted: int = 0) -> Statistic:
    """No autocorrelation up to ``lags``. On squares, this is McLeod and Li's test."""
    if lags <= fitted:
        return Statistic.undefined(f"{lags} lags are too few after {fitted} fitted terms")
    if len(x) < lags + 2:
        return _too_short(len(x), lags)
    q = correlogram(x, lags)["q"].iloc[-1]
    return (
        Statistic.undefined(_CONSTANT) if np.isnan(q) else Statistic.chi_squared(q, lags - fitted)
    )


def robust_portmanteau(x: np.ndarray, lags: int) -> Statistic:
    """No autocorrelation, allowing for ARCH effects, which make Ljung-Box reject too often."""
    if len(x) < lags + 2:
        return _too_short(len(x), lags)
    table = cross_correlation(x, x, lags).iloc[1:]
    q = ((table["correlation"] / table["std_error"]) ** 2).sum(skipna=False)
    return Statistic.undefined(_CONSTANT) if np.isnan(q) else Statistic.chi_squared(q, lags)


def leverage(x: np.ndarray, lags: int) -> pd.DataFrame:
    """The correlation of ``x`` with its square, 0 to ``lags`` periods later."""
    return cross_correlation(x, np.square(x), lags)


def cross_correlation(x: np.ndarray, other: np.ndarray, lags: int) -> pd.DataFrame:
    """The correlation of ``x[t]`` with ``other[t + lag]``, at lags 0 to ``lags``.

    The standard error is that of a mean of uncorrelated products. Unlike 1 / sqrt(n), it holds
    when the two series are large at the same times.
    """
    x, other, n = standardised(x), standardised(other), len(x)
    table = np.full((lags + 1, 2), np.nan)
    for lag in range(min(lags + 1, n - 1)):
        products = x[: n - lag] * other[lag:]
        table[lag] = products.sum() / n, (np.linalg.norm(products) or np.nan) / n
    index = pd.RangeIndex(lags + 1, name="lag")
    frame = pd.DataFrame(table, index=index, columns=["correlation", "std_error"])
    return frame.assign(p_value=chdtrc(1, (table[:, 0] / table[:, 1]) ** 2))


def engle_lm(residuals: np.ndarray, lags: int) -> tuple[Statistic, Statistic]:
    """Engle's test of no ARCH effects, as n R^2 and as F. No mean is taken off ``residuals``."""
    return _last_lags_test(residuals, 0, lags)


def arch_against_garch(residuals: np.ndarray, p: int, q: int) -> Statistic:
    """ARCH(p) against GARCH(p, q): F for the last q of p + q lags of the squares."""
    return _last_lags_test(residuals, p, q)[1]


def weighted_arch_against_garch(residuals: np.ndarray, p: int, q: int) -> Statistic:
    """The same, with each row divided by its variance under ARCH(p).

    Under that hypothesis the regression's errors are proportional to the variance, so the plain
    F test rejects too often.
    """
    return _last_lags_test(residuals, p, q, weighted=True)[1]


def _last_lags_test(
    residuals: np.ndarray, kept: int, tested: int, *, weighted: bool = False
) -> tuple[Statistic, Statistic]:
    lags, rows = kept + tested, len(residuals) - kept - tested
    if (spare := rows - lags - 1) < 1:
        return (_too_short(len(residuals), lags),) * 2
    squares = np.square(residuals, dtype=float)
    if np.isnan(standardised(squares[lags:])[0]):
        return (Statistic.undefined(_CONSTANT),) * 2
    past, now = lagmat(squares / squares.mean(), lags, trim="both", original="sep")
    rows_of = np.column_stack([now, np.ones(rows), past])
    if weighted:
        rows_of = rows_of / _arch_variance(rows_of[:, 0], rows_of[:, 1 : kept + 2])[:, None]
    small, large = (_residual_sum(rows_of[:, 0], rows_of[:, 1 : k + 2]) for k in (kept, lags))
    if small <= 1e-20 * rows:
        return (Statistic.undefined("the squares repeat exactly"),) * 2
    f = max(small - large, 0) / tested / (large / spare) if large else np.inf
    return (
        Statistic.chi_squared(rows * (1 - large / small), tested),
        Statistic(f, float(fdtrc(tested, spare, f)), tested),
    )


def _arch_variance(squares: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Iterated weighted least squares, whose fixed point is the Gaussian ARCH estimate."""
    variance = design.mean(axis=1)
    for _ in range(5):
        slopes = np.linalg.lstsq(design / variance[:, None], squares / variance)[0]
        variance = design @ np.maximum(slopes, 1e-3)
    return variance


def _residual_sum(target: np.ndarray, design: np.ndarray) -> float:
    return float(np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2))


def _too_short(n: int, lags: int) -> Statistic:
    return Statistic.undefined(f"{n} observations are too few for {lags} lags")
