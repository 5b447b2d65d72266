"""A rough climb from many starts at once, to find the hill that is worth an exact one.

Weak clustering and outliers give a likelihood several optima, typically one with a long memory and
one with none. A step costs more in Python than in gradients, so all starts share each one.
"""

import numpy as np

from bayesvol._inference.newton import Objective

_ROUNDS = 30
# A scout stops when it has less than this left to gain.
_NEGLIGIBLE = 1e-3


def best_of_starts(
    objective: Objective, starts: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The highest point that is reached from any of ``starts``, whose values must be finite."""
    points, reach = starts.copy(), np.ones(len(starts))
    values, steps, promised = _survey(objective, points, lower, upper)
    going = np.arange(len(points))
    for done in range(_ROUNDS):
        # The first steps are the least informed, and a long one would leave the scout's own hill.
        here, most = points[going], min(0.3 * (done + 1), 0.9)
        bounded = np.minimum(np.maximum(steps[going], most * (lower - here)), most * (upper - here))
        trials = here + reach[going, None] * bounded
        found = _survey(objective, trials, lower, upper)
        gains = found[0] > values[going]
        moved = going[gains]
        points[moved] = trials[gains]
        values[moved], steps[moved], promised[moved] = (x[gains] for x in found)
        reach[going] = np.where(gains, np.minimum(4 * reach[going], 1.0), reach[going] / 4)

        best = values.argmax()
        has_hope = (values + 20 * promised + 0.3 > values[best]) | (done < 2)
        # One that heads where a higher one does will add nothing.
        aims = (points + steps) / np.maximum(abs(points[best]), 1)
        follows = (abs(aims[:, None] - aims).max(axis=2) < 0.01) & (values[:, None] < values)
        is_going = has_hope & (promised > _NEGLIGIBLE) & (reach > 1e-3) & ~follows.any(axis=1)
        if not len(going := np.flatnonzero(is_going)):
            break
    return points[values.argmax()]


def _survey(
    objective: Objective, points: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's value, its Newton step, and what that promises to gain.

    Steps slow down towards the faces of the box, as in Coleman and Li (1996).
    """
    (count, size), down, up = points.shape, points - lower, upper - points
    identity = np.eye(size + 1, size, -1)
    sizes = np.copysign(1e-6 * np.maximum(abs(points), 0.1), up - np.minimum(down, 1.0))
    values, slopes = objective((points[:, None] + identity * sizes[:, None]).reshape(-1, size))
    slopes[values == -np.inf] = 0.0
    slopes = slopes.reshape(count, size + 1, size)
    gradients = slopes[:, 0]
    columns = (gradients[:, None] - slopes[:, 1:]) / sizes[..., None]
    brakes = abs(gradients) / (np.where(gradients > 0, up, down) + 1e-12)
    curvatures = (columns + columns.swapaxes(1, 2)) / 2 + identity[1:] * brakes[:, None]
    scale = (abs(curvatures.diagonal(axis1=1, axis2=2)) + 1e-12) ** -0.5
    with np.errstate(all="ignore"):
        scaled = curvatures * scale[:, None] * scale[..., None]
    scaled[~np.isfinite(scaled)] = 0.0
    strengths, axes = np.linalg.eigh(scaled)
    along = ((scale * gradients)[:, None] @ axes)[:, 0] / (abs(strengths) + 1e-6)
    steps = scale * (axes @ along[..., None])[..., 0]
    promised = (gradients * steps).sum(axis=1)
    return values[:: size + 1], steps, promised
