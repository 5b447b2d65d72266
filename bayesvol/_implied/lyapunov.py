"""The top Lyapunov exponent: the rate at which a recursion forgets where it started."""

import numpy as np

from bayesvol._implied.affine import Affine

_STEPS, _MOST_PATHS = 150, 4000
_NOTHING = 1e-15


def additive_exponent(system: Affine) -> np.ndarray:
    return np.log(system.root)


def scalar_exponent(system: Affine) -> np.ndarray:
    """``E ln c(z)``, for ``level' = c(z) level + b(z)``."""
    return _mean_log(system.response[:, :1, 0], system.shocks.weights)


def simulated_exponent(system: Affine) -> np.ndarray:
    """The mean growth of a product of the random matrices, once its direction has converged.

    Size is measured along the left eigenvector of the mean matrix, and the last step is
    integrated over z. Only the spread of the directions is then left to chance.
    """
    rng, weights = np.random.default_rng(0), system.shocks.weights
    draws, slopes = len(weights), system.response[:, :, :-1]
    paths, each = max(16, _MOST_PATHS // draws), np.arange(draws)[:, None]
    nodes = np.array([rng.choice(len(w), (_STEPS, paths), p=w / w.sum()) for w in weights])
    size, state = (
        _leading_vector(x) for x in (system.transition.swapaxes(1, 2), system.transition)
    )
    state = np.repeat(state[:, None], paths, axis=1)
    readout, carry = system.readout.swapaxes(1, 2), system.carry.swapaxes(1, 2)
    by_node = np.ascontiguousarray(np.moveaxis(slopes, -1, 1))
    for step in range(_STEPS):
        shocked = np.einsum("npsl,npl->nps", by_node[each, nodes[:, step]], state @ readout)
        moved = state @ carry + shocked
        length = moved @ size[..., None]
        state = np.where(abs(length) > _NOTHING, moved / length, state)
    factors = (state @ readout) @ np.einsum("ns,nslz->nlz", size, slopes)
    factors += state @ carry @ size[..., None]
    return _mean_log(factors, weights)


def _mean_log(factors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of factors by draw, path and node."""
    size, weights = abs(factors), weights[..., None]
    # Rounding makes a factor vanish on nodes of next to no weight. Zero coefficients do on many.
    vanishes = ((size < _NOTHING) @ weights).mean(axis=(1, 2)) > 0.01
    mean = (np.log(np.maximum(size, _NOTHING)) @ weights).mean(axis=(1, 2))
    return np.where(vanishes, -np.inf, mean)


def _leading_vector(matrices: np.ndarray) -> np.ndarray:
    roots, vectors = np.linalg.eig(matrices)
    return vectors[np.arange(len(roots)), :, roots.real.argmax(axis=1)].real
