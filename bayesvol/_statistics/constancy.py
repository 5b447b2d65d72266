"""Whether the correlations of several series of standardised residuals stay the same."""

import numpy as np
from scipy.special import ndtr

from bayesvol._statistics.statistic import Statistic

# The test is most powerful against a DCC model with about this b.
_DECAY, _MOST_LAGS = 0.95, 100
# Large residuals are damped as by the score of a t with 2 more degrees of freedom than this.
_DAMPING = 4.0
_FEWEST = 30


def constant_correlation(z: np.ndarray) -> Statistic:
    """Do the products of whitened residuals follow their own recent average? One-sided.

    Engle and Sheppard (2001) regress the same products on a few lags. Each pair's slope is then
    biased by about -1 / dates, and with many pairs that alone rejects. Here the agreement between
    two dates is centred so that it has a mean of exactly 0 over all orders of the dates.
    """
    n, assets = z.shape
    if n < (fewest := max(_FEWEST, 2 * assets)):
        return Statistic.undefined(f"it needs at least {fewest} dates")
    if not np.isfinite(z).all():
        return Statistic.undefined("some residuals are not finite")
    x = (z - z.mean(axis=0)) / z.std(axis=0)
    e = whitened(x, x.T @ x / n)
    e /= np.sqrt(_DAMPING + np.vecdot(e, e))[:, None]
    squares, totals = e * e, e.T @ e
    np.fill_diagonal(totals, 0.0)

    def agreement(later: slice, earlier: slice) -> np.ndarray:
        """Over the pairs of assets, the sum of one date's product times the other's."""
        return np.vecdot(e[later], e[earlier]) ** 2 - np.vecdot(squares[later], squares[earlier])

    with_others = np.vecdot(e @ totals, e) - agreement(slice(None), slice(None))
    centres = (with_others - with_others.sum() / (2 * (n - 1))) / (n - 2)
    terms = np.zeros(n)
    for lag in range(1, min(_MOST_LAGS, n // 5) + 1):
        later, earlier = slice(lag, None), slice(None, -lag)
        terms[later] += _DECAY**lag * (
            agreement(later, earlier) - centres[later] - centres[earlier]
        )
    statistic = float(terms.sum() / np.linalg.norm(terms))
    return Statistic(statistic, float(ndtr(-statistic)))


def whitened(z: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Rows of ``z`` with one correlation matrix taken out, or with one for each row.

    Unlike Cholesky's, the symmetric root does not depend on the order of the assets.
    """
    strengths, axes = np.linalg.eigh(correlation)
    along = z[:, None] @ axes / np.sqrt(strengths)[..., None, :]
    return (along @ axes.mT)[:, 0]
