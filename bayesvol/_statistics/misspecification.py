"""Tests for what a fit has missed: asymmetry, clustering, and parameters that drift."""

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.tsatools import lagmat

from bayesvol._statistics.serial import leverage, standardised
from bayesvol._statistics.statistic import Statistic


def sign_bias(z: np.ndarray, e: np.ndarray) -> list[Statistic]:
    """Engle and Ng's (1993) t tests of sign, negative size and positive size, and their joint test.

    They come from one regression of z^2 on the last residual ``e``, split at zero.
    """
    last = e[:-1] / (np.abs(e).mean() or 1.0)
    design = np.column_stack(
        [np.ones(len(last)), last < 0, np.minimum(last, 0), np.maximum(last, 0)]
    )
    if np.linalg.matrix_rank(design) < 4 or np.ptp(z[1:] ** 2) == 0:
        return [Statistic.undefined("too few distinct residuals of each sign")] * 4
    found = OLS(z[1:] ** 2, design).fit()
    single = [Statistic(*pair) for pair in zip(found.tvalues[1:], found.pvalues[1:], strict=True)]
    return [*single, Statistic.chi_squared(len(last) * found.rsquared, 3)]


def lagged_leverage(z: np.ndarray, lags: int) -> Statistic:
    """No correlation of z with z^2 from 1 to ``lags`` periods later."""
    rho = leverage(z, lags)["correlation"].to_numpy()[1:]
    if np.isnan(rho).any():
        return Statistic.undefined("the series tested does not vary")
    return Statistic.chi_squared(len(z) * rho @ rho, lags)


def li_mak(
    z: np.ndarray, power: int, lags: int, slopes: tuple[np.ndarray, np.ndarray]
) -> Statistic:
    """No autocorrelation in ``abs(z) ** power``.

    ``slopes`` are the derivatives of the mean and of the volatility, each over the volatility, with
    a row for each date and a column for each estimated parameter.

    Whatever part of the lagged values a change of the parameters could mimic is regressed out
    (Wooldridge 1990). For squares after a normal likelihood, that is Li and Mak's covariance; it
    also holds under any other law and any consistent estimate.
    """
    size = standardised(np.abs(z) ** power)
    if np.isnan(size[0]):
        return Statistic.undefined("the series tested does not vary")
    of_mean, of_volatility = slopes
    pull = np.sign(z) * np.abs(z) ** (power - 1)
    effects = pull.mean() * of_mean + (pull * z).mean() * of_volatility
    known = _basis(np.column_stack([np.ones(len(z)), effects]))
    past = lagmat(size, lags, trim="forward")
    news = _basis(past - known @ (known.T @ past))
    return Statistic.chi_squared(np.sum((size @ news) ** 2), news.shape[1])


def _basis(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns with the same span, whatever their units."""
    lengths = np.linalg.norm(columns, axis=0)
    axes, strengths, _ = np.linalg.svd(
        columns[:, lengths > 0] / lengths[lengths > 0], full_matrices=False
    )
    return axes[:, strengths > 1e-6]


def nyblom(scores: np.ndarray) -> Statistic:
    """``scores`` has a row for each date and a column for each parameter tested."""
    n, count = scores.shape
    if not count:
        return Statistic.undefined("no parameter was estimated inside its range")
    # At a posterior mode the scores sum to minus the prior's slope, not to zero.
    centred = scores - scores.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    if not (np.isfinite(lengths).all() and lengths.all()):
        return Statistic.undefined("a parameter is not identified")
    axes, strengths, _ = np.linalg.svd(centred / lengths, full_matrices=False)
    if strengths[-1] < 1e-6:
        return Statistic.undefined("a parameter is not identified")
    statistic = float(np.sum(axes.cumsum(axis=0) ** 2) / n)
    return Statistic(statistic, bridge_tail(statistic, count), count)


def bridge_tail(x: float, count: int) -> float:
    """The probability that ``count`` squared Brownian bridges integrate to more than ``x``.

    Their characteristic function is ``(w / sin w) ** (count / 2)`` with ``w^2 = 2it``. It is
    inverted by the midpoint rule (Davies 1973), whose error is the mass beyond ``reach``.
    """
    reach = 0.3 * count + 7.5
    if x > reach:
        return 0.0
    halves = np.arange(800 * reach / count) + 0.5
    t = 2 * np.pi / reach * halves
    w = np.sqrt(2j * t)
    # This form of the logarithm never crosses a branch cut.
    log_ratio = np.log(w) + 1j * w - np.log(0.5j) - np.log(1 - np.exp(2j * w))
    terms = np.exp(count / 2 * log_ratio - 1j * t * x).imag / halves
    return float(np.clip(0.5 + terms.sum() / np.pi, 0, 1))
