"""Student's t distribution function, for a posterior that is asked for it again and again.

SciPy's would take most of a backtest's time. With ``s^2 = nu ln(1 + t^2 / nu)``, the normal score
of t is s times a factor that is smooth in s and in 1 / nu. So each nu has a polynomial in s.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr, ndtri, stdtr

# Up to this s, which is a tail of about 1e-4, the degree gives 13 digits for any nu above 2.
_FARTHEST, _DEGREE = 3.75, 23
# SciPy is as quick for fewer draws, and the polynomials of more would be too large to keep.
_LEAST_DRAWS, _MOST_DRAWS = 500, 8000


def t_tail(nu: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The probability of a value above ``t``, which is not negative."""
    nu = np.asarray(nu, dtype=float)
    if not _LEAST_DRAWS <= nu.size <= _MOST_DRAWS:
        return stdtr(nu, -t)
    s = np.sqrt(nu * np.log1p(t * t / nu))
    x, factor = np.minimum(s * (2 / _FARTHEST) - 1, 1), np.zeros(s.shape)
    # NumPy is much quicker where shapes agree than where it has to add an axis.
    shape = (1,) * (s.ndim - nu.ndim) + nu.shape
    for coefficient in _polynomials(nu.tobytes()).reshape(-1, *shape):
        factor *= x
        factor += coefficient
    tail = ndtr(-s * factor)
    if (is_far := ~(s < _FARTHEST)).any():
        nu, t = np.broadcast_arrays(nu, t)
        tail[is_far] = stdtr(nu[is_far], -t[is_far])
    return tail


@lru_cache(maxsize=16)
def _polynomials(nu: bytes) -> np.ndarray:
    """A column of coefficients for each nu, from the highest power down."""
    series, powers = _series()
    return powers @ (series @ chebyshev.chebvander(4 / np.frombuffer(nu) - 1, _DEGREE).T)


@cache
def _series() -> tuple[np.ndarray, np.ndarray]:
    """The factor's Chebyshev series in s and in 1 / nu, and what turns the first into powers."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    s, nu = _FARTHEST * (nodes[:, None] + 1) / 2, 4 / (nodes + 1)
    factor = -ndtri(stdtr(nu, -np.sqrt(nu * np.expm1(s**2 / nu)))) / s
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE))
    powers = np.zeros_like(inverse)
    for k in range(_DEGREE + 1):
        powers[: k + 1, k] = chebyshev.cheb2poly([0] * k + [1])
    return inverse @ factor @ inverse.T, powers[::-1].copy()
