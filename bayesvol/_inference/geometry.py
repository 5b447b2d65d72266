"""Coordinates in which the posterior is close to a standard normal, found before sampling.

A few milliseconds with the optimiser replace most of the warm-up, and remove the correlations that
a diagonal mass matrix cannot.
"""

import numpy as np

from bayesvol._graph.coordinates import to_points
from bayesvol._inference.optimise import local_optima, starting_fractions
from bayesvol._kernel.log_density import LogDensity

# The widest that a direction is taken to be. Priors keep the coordinates within a few units.
_WIDEST = 2.0
# A mode whose log-density is this far below the best one's has no mass to speak of.
_NEGLIGIBLE = 5.0
# A logit or a logarithm beyond this is at its bound, to within rounding.
_FURTHEST = 36.0
# A mode only centres the sampler, so this much may be left to gain. Ten times it tells two apart.
_ROUGHLY = 1e-3
# The curvature is measured over a short step, and then over half of a standard deviation.
_SHORT_STEP, _LONG_STEP = 1e-4, 0.5
# The width taken where the short step leaves the admissible region.
_CAUTIOUS_WIDTH = 0.1
# Added to the variances of whitened draws, in case a chain hardly moved.
_RIDGE = 1e-3


def find_modes(density: LogDensity) -> np.ndarray:
    """The modes that matter, best first, in the sampler's coordinates."""
    coordinates, unbounded = density.coordinates, np.full(density.size, np.inf)
    starts = to_points(
        coordinates.free, starting_fractions(coordinates, density.engine.spec.searches)
    )
    found = local_optima(density, starts, -unbounded, unbounded, tolerance=_ROUGHLY)
    # A search can run off up a spike of no mass, as when a regime's distribution shrinks onto one
    # return.
    is_bounded = np.array([x.region != "real" for x in coordinates.free])
    found = [x for x in found if x.converged or (abs(x.point[is_bounded]) < _FURTHEST).all()]
    if not found:
        return starts[[density(starts)[0].argmax()]]
    # Modes of equal height are the same one, or its mirror image with the regimes renamed.
    distinct = [
        x
        for x, above in zip(found, [None, *found], strict=False)
        if not above or above.value - x.value > 10 * _ROUGHLY
    ]
    return np.array([x.point for x in distinct if found[0].value - x.value < _NEGLIGIBLE])


def whiten_at_mode(density: LogDensity) -> np.ndarray:
    """Whiten by the curvature at the best mode, and return the modes in the new coordinates."""
    density.whiten(np.zeros(density.size), np.eye(density.size))
    modes = find_modes(density)
    density.whiten(modes[0], _square_root(density, modes[0], _SHORT_STEP))
    # The long step smooths over kinks in the likelihood.
    density.whiten(
        modes[0], density.matrix @ _square_root(density, np.zeros(density.size), _LONG_STEP)
    )
    return np.linalg.solve(density.matrix, (modes - modes[0]).T).T


def whiten_by_draws(density: LogDensity, points: np.ndarray) -> np.ndarray:
    """Whiten by the moments of points (chains, draws, size), and return each chain's end."""
    draws = points.reshape(-1, density.size)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(draws.T)) + _RIDGE * np.eye(density.size))
    density.whiten(density.shift + density.matrix @ draws.mean(axis=0), density.matrix @ root)
    return np.linalg.solve(root, (points[:, -1] - draws.mean(axis=0)).T).T


def _square_root(density: LogDensity, centre: np.ndarray, step: float) -> np.ndarray:
    """A root of the inverse curvature around ``centre``."""
    moves = step * np.eye(density.size)
    values, gradients = density(np.concatenate([centre - moves, centre + moves]))
    if values.min() == -np.inf:
        return np.eye(density.size) * (_CAUTIOUS_WIDTH if step < _LONG_STEP else 1.0)
    before, after = gradients[: density.size], gradients[density.size :]
    curvature = (before - after) / (2 * step)
    strengths, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    return axes / np.sqrt(np.maximum(np.abs(strengths), _WIDEST**-2))
