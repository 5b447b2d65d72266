"""The quantile of Student's t with variance 1, from a normal score x, to five digits or more.

``nu ln(1 + t^2 / nu) / x^2`` is smooth in x and in 1 / nu, so one Chebyshev series holds it. That
is ten times as quick as SciPy's quantile, and can be differentiated by nu.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from scipy.special import ndtr, ndtri, stdtrit

from bayesvol._components.component import Expr

# The normal score of the least probability that differs from 1.
FARTHEST = 8.3
# A likelihood reads so many series for each asset. They give six digits up to a score of 4.
TERMS = 11
_DEGREE = 16
# The slope of a root is infinite at 0.
_LEAST_SQUARE = 1e-20


def at_probability(nu: np.ndarray, probability: np.ndarray) -> np.ndarray:
    # In this order NumPy's inner loops run over the many paths, and not over the few steps.
    return at_score(nu, ndtri(probability, order="F"))


def at_score(nu: np.ndarray, scores: np.ndarray) -> np.ndarray:
    x = scores.clip(-FARTHEST, FARTHEST)
    by_nu = _series().T @ chebyshev.chebvander(4 / np.ravel(nu) - 1, _DEGREE).T
    by_nu = by_nu.reshape(-1, *np.shape(nu))
    ratio = chebyshev.chebval(2 * abs(x) / FARTHEST - 1, by_nu, tensor=False)
    return np.sign(x) * np.sqrt((nu - 2) * np.expm1(ratio * x**2 / nu))


def terms_of(scores: np.ndarray) -> np.ndarray:
    """On a new first axis: the sign, the square, and the series in 1 / nu at each score."""
    x = scores.clip(-FARTHEST, FARTHEST)
    series = chebyshev.chebvander(2 * abs(x) / FARTHEST - 1, _DEGREE) @ _series()[: TERMS - 2].T
    return np.stack([np.sign(x), np.maximum(x**2, _LEAST_SQUARE), *np.moveaxis(series, -1, 0)])


def from_terms(nu: Expr, terms: Sequence[Expr]) -> Expr:
    """The quantile as an expression, from what ``terms_of`` gave."""
    sign, square, *series = terms
    basis = [1.0, u := 4 / nu - 1]
    while len(basis) < len(series):
        basis.append(2 * u * basis[-1] - basis[-2])
    ratio = sum(x * c for x, c in zip(basis, series, strict=True))
    return sign * pt.sqrt((nu - 2) * pt.expm1(ratio * square / nu))


@cache
def _series() -> np.ndarray:
    """Rows are the degrees in 1 / nu, and columns those in the score."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    nu, x = 4 / (nodes[:, None] + 1), FARTHEST * (nodes + 1) / 2
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE))
    return inverse @ (nu * np.log1p(stdtrit(nu, ndtr(-x)) ** 2 / nu) / x**2) @ inverse.T
