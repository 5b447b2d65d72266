"""A rough search from many starts at once, to find the optimum that is worth an exact one.

Weak clustering and outliers give a likelihood several optima, typically one with a long memory and
one with none. A step costs more in Python than in gradients, so all starts share each one.
"""

import numpy as np

from bayesvol._inference.newton import LEAST_CURVATURE, TO_THE_FACE, Objective, difference_sizes

# Enough to rank the optima, which need not be reached.
_ROUNDS = 30
# A search stops when it has less than this left to gain, or its steps have shrunk to this share.
_NEGLIGIBLE, _LEAST_REACH = 1e-3, 1e-3
# A step is this many times longer after a gain, and shorter after a loss.
_TRUST = 4
# The share of the way to a face of the box that is allowed grows by this in each round.
_WIDENING = 0.3
# After the first rounds, a search is dropped if this multiple of its promise, and this much more,
# would still leave it behind the best. Far from an optimum a promise understates the gain.
_FREE_ROUNDS, _OPTIMISM, _MARGIN = 2, 20, 0.3
# Searches whose aims differ by less than this share are bound for the same optimum.
_SAME_AIM = 0.01
# Added to the scaled eigenvalues, to keep a step finite along a flat direction.
_RIDGE = 1e-6


def best_of_starts(
    objective: Objective, starts: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The highest point that is reached from any of ``starts``, whose values must be finite."""
    points, reach = starts.copy(), np.ones(len(starts))
    values, gradients = objective(points)
    steps, promised = _newton_steps(objective, points, gradients, lower, upper)
    going = np.arange(len(points))
    for done in range(_ROUNDS):
        # The first steps are the least informed, and a long one would leave the start's own basin.
        here, most = points[going], min(_WIDENING * (done + 1), TO_THE_FACE)
        bounded = np.minimum(np.maximum(steps[going], most * (lower - here)), most * (upper - here))
        trials = here + reach[going, None] * bounded
        heights, gradients = objective(trials)
        gains = heights > values[going]
        # Many trials lose, and need no curvature.
        if len(moved := going[gains]):
            points[moved], values[moved] = trials[gains], heights[gains]
            steps[moved], promised[moved] = _newton_steps(
                objective, trials[gains], gradients[gains], lower, upper
            )
        reach[going] = np.where(
            gains, np.minimum(_TRUST * reach[going], 1.0), reach[going] / _TRUST
        )

        best = values.argmax()
        has_hope = (values + _OPTIMISM * promised + _MARGIN > values[best]) | (done < _FREE_ROUNDS)
        # One that heads where a higher one does will add nothing.
        aims = (points + steps) / np.maximum(abs(points[best]), 1)
        follows = (abs(aims[:, None] - aims).max(axis=2) < _SAME_AIM) & (values[:, None] < values)
        is_going = (
            has_hope & (promised > _NEGLIGIBLE) & (reach > _LEAST_REACH) & ~follows.any(axis=1)
        )
        if not len(going := np.flatnonzero(is_going)):
            break
    return points[values.argmax()]


def _newton_steps(
    objective: Objective,
    points: np.ndarray,
    gradients: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's Newton step, and what that promises to gain.

    Steps slow down towards the faces of the box, as in Coleman and Li (1996).
    """
    (count, size), down, up = points.shape, points - lower, upper - points
    identity = np.eye(size)
    sizes = np.copysign(difference_sizes(points), up - np.minimum(down, 1.0))
    values, slopes = objective((points[:, None] + identity * sizes[:, None]).reshape(-1, size))
    slopes[values == -np.inf] = 0.0
    columns = (gradients[:, None] - slopes.reshape(count, size, size)) / sizes[..., None]
    brakes = abs(gradients) / (np.where(gradients > 0, up, down) + LEAST_CURVATURE)
    curvatures = (columns + columns.swapaxes(1, 2)) / 2 + identity * brakes[:, None]
    scale = (abs(curvatures.diagonal(axis1=1, axis2=2)) + LEAST_CURVATURE) ** -0.5
    with np.errstate(all="ignore"):
        scaled = curvatures * scale[:, None] * scale[..., None]
    scaled[~np.isfinite(scaled)] = 0.0
    strengths, axes = np.linalg.eigh(scaled)
    along = ((scale * gradients)[:, None] @ axes)[:, 0] / (abs(strengths) + _RIDGE)
    steps = scale * (axes @ along[..., None])[..., 0]
    return steps, (gradients * steps).sum(axis=1)
