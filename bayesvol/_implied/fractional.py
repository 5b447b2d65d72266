"""Moments of any real order of ``x' = c(z) x + b(z)``, which have no closed form.

For any function f, ``f(x) - E[f(x') | x]`` has mean zero under the stationary law. So if
``x^r = m + f(x) - E[f(x') | x]`` at every x, then m is the moment. This is Poisson's equation of
the chain. It is solved by least squares.
"""

import numpy as np

from bayesvol._implied.affine import Affine

_DEGREE, _POINTS = 16, 36
# How far a solution of lower degree may differ. The error of the full one is far smaller.
_TOLERANCE = 1e-2


def fractional_moment(system: Affine, order: np.ndarray) -> np.ndarray:
    """``E level^order``; NaN where the solution is not accurate."""
    c, b = np.maximum(system.response[:, 0, 0], 0.0), system.mean_response[:, 0, 1]
    shocks, degree_in_z = system.shocks, order * system.power
    weights = shocks.weights_for(degree_in_z)
    tilted = weights * c ** order[:, None]
    exists = (tilted.sum(axis=1) < 1) & (shocks.tail_index > degree_in_z)
    moment = np.where(exists, np.nan, np.inf)
    # The method takes b to be the same after every shock.
    steady = np.ptp(system.response_at(np.array([[-2.0, 0.1, 1.0]]))[:, 0, 1], axis=1) < 1e-6 * b
    if (rows := exists & steady).any():
        nodes = (weights + tilted)[rows].max(axis=0) > 1e-11
        solved = _solve(c[rows][:, nodes], weights[rows][:, nodes], order[rows, None])
        moment[rows] = solved * b[rows] ** order[rows]
    return moment


def _solve(c: np.ndarray, weights: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The moments for b = 1."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    lowest = 1 / (1 - c.min(axis=1, keepdims=True))
    drift = (weights * np.log(c + 1e-300)).sum(axis=1, keepdims=True)
    typical = -1 / np.expm1(drift)

    # f is a power of x times a polynomial in v, which runs from 1 at the lowest x to 0 at infinity.
    v = (1 + np.cos(np.pi * np.arange(_POINTS) / (_POINTS - 0.5))) / 2
    x = (lowest + typical) / v**2 - typical
    next_v2 = (lowest + typical)[..., None] / (1 + c[:, None] * x[..., None] + typical[..., None])
    mass = weights[:, None] * (v[:, None] ** 2 / next_v2) ** r[..., None]
    today = np.polynomial.chebyshev.chebvander(2 * v - 1, _DEGREE)
    twice, columns = 4 * np.sqrt(next_v2) - 2, [v ** (2 * r)]
    previous, current = mass * twice / 2, mass
    for degree in range(_DEGREE + 1):
        columns.append(today[:, degree] - current.sum(axis=2))
        previous, current = current, twice * current - previous

    design, target = np.stack(columns, axis=2), ((x / typical) ** r * columns[0])[..., None]
    moment, rough = (
        (np.linalg.pinv(design[..., :count], rcond=1e-12) @ target)[:, 0, 0]
        for count in (None, _DEGREE * 3 // 4)
    )
    is_accurate = abs(moment - rough) < _TOLERANCE * moment
    return np.where(is_accurate, moment * typical[:, 0] ** r[:, 0], np.nan)
