"""A covariance matrix whose correlations are drawn towards their average."""

import numpy as np
from scipy.linalg.lapack import dpotrf

# The most standard errors by which a correlation moves: the first that leaves a sound matrix.
_LIMITS = (2, 4, 8, 16)


def shrunk(x: np.ndarray) -> np.ndarray:
    """That of columns ``x``. It is positive definite even with fewer rows than columns.

    One share for all would move the correlation of near twins by many times its tiny error, and so
    multiply the risk of a hedge between them. Hence the limit (Efron and Morris 1972).
    """
    sd = x.std(axis=0, ddof=1)
    standard = np.divide(x - x.mean(axis=0), sd, out=np.zeros(x.shape), where=sd > 0)
    r, is_pair = standard.T @ standard / (len(x) - 1), ~np.eye(len(sd), dtype=bool)
    np.fill_diagonal(r, 1)
    moves = share_of_noise(standard, r) * (r[is_pair].mean() - r) * is_pair
    errors = (1 - r**2) / np.sqrt(len(x))

    def limited(limit: float) -> np.ndarray:
        return r + moves.clip(-limit * errors, limit * errors)

    # One that holds with half the limit too is not on the edge of failing.
    sound = (k for k in _LIMITS if not any(dpotrf(limited(j))[1] for j in (k / 2, k)))
    return (limited(k) if (k := next(sound, 0)) else r + moves) * np.outer(sd, sd)


def share_of_noise(standard: np.ndarray, r: np.ndarray) -> float:
    """In the spread of the correlations ``r`` of standardised columns (Ledoit and Wolf 2004).

    Each one's noise is the variance of its influence, x y - r (x^2 + y^2) / 2.
    """
    squares, is_pair = standard**2, ~np.eye(len(r), dtype=bool)
    both, skewed = squares.T @ squares, (squares * standard).T @ standard
    fourth = both.diagonal()
    noise = both - r * (skewed + skewed.T) + r**2 * (fourth + fourth[:, None] + 2 * both) / 4
    noise, spread = noise[is_pair].mean() / len(standard) ** 2, r[is_pair].var()
    return float(noise / spread) if noise < spread else 1.0
