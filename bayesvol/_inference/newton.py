"""Newton's method within a box.

A gradient takes microseconds, less than one iteration of SciPy's optimisers spends on itself, so a
Hessian by differences at each of a few iterations is the quickest way. It also gives the exact
optimum that published benchmarks ask for, and lands on the faces of the box.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Rows of points -> their values and gradients.
Objective = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
# A point, its value and its gradient, each as one row.
_Trial = tuple[np.ndarray, np.ndarray, np.ndarray]

# Gains are in the log-density, where 0.5 is one standard error.
# With less than this left, estimates match published ones to every digit.
TOLERANCE = 1e-10
# A smaller gain can be rounding in a sum over thousands of dates.
_ROUNDING = 1e-7
# Newton's method needs a few iterations; a kink can take hundreds.
_MOST_ITERATIONS = 300
# A kink's gradient promises what no step delivers. Below the first it is not worth going round, and
# below the second the point counts as the optimum.
_TRIVIAL, _CLOSE = 1e-6, 0.1
# A parabola delivers half of what its slope promises. Within this range the step's model held.
_QUADRATIC = (0.35, 0.75)
# With less than this left, a model fails on small kinks. Differences fall between those, but a
# secant spans them.
_NEAR = 0.01
# Armijo's condition: the share of the promised gain that a step must deliver.
_SUFFICIENT = 0.05
# A step that delivers less than this share has met a kink.
_STALLED = 1e-3

# The gradient is exact, so a difference of this share of a coordinate, or of 0.1, loses few digits.
_DIFFERENCE, _LEAST_SIZE = 1e-6, 0.1
# Floors on a coordinate's curvature, and on the scaled eigenvalues both outright and as a share of
# the largest, which keep a step finite along a flat direction.
LEAST_CURVATURE, _LEAST_EIGENVALUE, _LEAST_CONDITION = 1e-12, 1e-9, 1e-13
# A step goes this share of the way to a face of the box, until it is nearer than the second.
TO_THE_FACE, _AT_THE_FACE = 0.9, 1e-3

# Enough to shorten a step ten-million-fold at the usual rate.
_MOST_BACKTRACKS = 12
# A shorter step is between these shares of the last, and the middle one if the slopes say nothing.
_SHORTEST, _USUAL, _LONGEST = 0.01, 0.25, 0.9
# It stops just before the kink, so that the next gradient is still of this side.
_BEFORE_THE_KINK = 0.999

# The moves that are polled, up and down, as shares of a coordinate's width.
_POLL = np.outer([1e-3, 0.01, 0.03, 0.1, 0.3, 1.0], [1, -1]).ravel()
# A coordinate is stuck if it alone promises more than the first, and delivers under that share.
_PROMISING, _STUCK = 1e-9, 0.1
# The second width to poll: for a stuck coordinate outright, and for others as a share of the first.
_KINK_WIDTH, _NARROWER = 0.02, 0.1


@dataclass(frozen=True)
class Optimum:
    point: np.ndarray
    value: float
    gradient: np.ndarray
    converged: bool


def maximise(
    objective: Objective,
    point: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    tolerance: float = TOLERANCE,
) -> Optimum:
    """Maximise until less than ``tolerance`` is left to gain."""
    (value,), (gradient,) = objective(point[None])
    # Coordinates that sit on a kink or a jump, where the gradient promises what no step delivers.
    held = np.zeros(len(point), dtype=bool)
    is_smooth, known = True, None
    for _ in range(_MOST_ITERATIONS):
        is_measured = known is None
        curvature = _curvature(objective, point, gradient, lower, upper) if known is None else known
        known = None
        step = _step(curvature, gradient, lower - point, upper - point, held)
        promised = gradient @ step
        trials = np.minimum(np.maximum(point + step, lower), upper)[None]
        values, gradients = objective(trials)
        if promised < tolerance and is_smooth:
            # Where two faces of the box meet, the margin of each can round to nothing.
            return Optimum(trials[0] if values[0] > -np.inf else point, value, gradient, True)
        is_quadratic = _QUADRATIC[0] * promised < values[0] - value < _QUADRATIC[1] * promised
        is_near = promised < _NEAR
        if not values[0] >= value + _SUFFICIENT * promised:
            if not (is_measured or is_near):
                continue
            trials, values, gradients = _backtrack(
                objective, point, value, step, promised, values[0], gradients[0]
            )
        if promised < tolerance or values[0] - value <= _STALLED * min(promised, _CLOSE):
            if not is_measured:
                continue
            if promised < _ROUNDING and is_smooth:
                return Optimum(point, value, gradient, True)
            is_smooth, was_held = False, held
            polled, held = _poll(objective, point, value, gradient, curvature, lower, upper)
            if polled[1][0] > values[0]:
                trials, values, gradients = polled
            if values[0] - value < _ROUNDING:
                if promised < _TRIVIAL or not (held & ~was_held).any():
                    return Optimum(point, value, gradient, bool(promised < _CLOSE))
                held |= was_held
        if values[0] > value:
            if is_smooth and (is_quadratic or is_near):
                # A secant update can stand in for new differences.
                known = _updated(curvature, trials[0] - point, gradient - gradients[0])
            point, value, gradient = trials[0], values[0], gradients[0]
    return Optimum(point, value, gradient, False)


def difference_sizes(points: np.ndarray) -> np.ndarray:
    return _DIFFERENCE * np.maximum(np.abs(points), _LEAST_SIZE)


def _curvature(
    objective: Objective,
    point: np.ndarray,
    gradient: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """Minus the Hessian. Differences look uphill, so that a kink just ahead shortens the step."""
    sizes = np.copysign(difference_sizes(point), gradient)
    ahead = point + sizes
    sizes = np.where((ahead < lower) | (ahead > upper), -sizes, sizes)
    values, gradients = objective(point + np.diag(sizes))
    if values.min() == -np.inf:
        sizes = np.where(values == -np.inf, -sizes, sizes)
        values, gradients = objective(point + np.diag(sizes))
        gradients[values == -np.inf] = gradient
    columns = (gradient - gradients) / sizes[:, None]
    return (columns + columns.T) / 2


def _backtrack(
    objective: Objective,
    point: np.ndarray,
    value: float,
    step: np.ndarray,
    slope: float,
    far_value: float,
    far_gradient: np.ndarray,
) -> _Trial:
    """A shorter step that gains, or the last one tried."""
    length = 1.0
    for _ in range(_MOST_BACKTRACKS):
        # Where the tangents at both ends meet: halfway for a parabola, and exactly at a kink.
        far_slope = far_gradient @ step if far_value > -np.inf else np.nan
        rise = far_value - value - far_slope * length
        meeting = _BEFORE_THE_KINK * (rise / (slope - far_slope)) if far_slope < 0 else np.nan
        least, most = _SHORTEST * length, _LONGEST * length
        length = min(max(meeting, least), most) if meeting > 0 else _USUAL * length
        trial = (point + length * step)[None]
        values, gradients = objective(trial)
        if values[0] > value + _SUFFICIENT * length * slope:
            break
        far_value, far_gradient = values[0], gradients[0]
    return trial, values, gradients


def _updated(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray | None:
    """The BFGS update, if the curvature along the step is positive."""
    expected = curvature @ step
    modelled, measured = step @ expected, step @ change
    if min(modelled, measured) <= 0:
        return None
    return curvature + change[:, None] * change / measured - expected[:, None] * expected / modelled


def _step(
    curvature: np.ndarray, gradient: np.ndarray, down: np.ndarray, up: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """The step that maximises the quadratic model, no further than ``down`` and ``up``."""
    (moving,) = (((down < 0) | (gradient > 0)) & ((up > 0) | (gradient < 0)) & ~held).nonzero()
    if len(moving) < len(gradient):
        step = np.zeros(len(gradient))
        if len(moving):
            rest = (x[moving] for x in (gradient, down, up, held))
            step[moving] = _step(curvature[moving][:, moving], *rest)
        return step
    scale = 1 / np.sqrt(np.maximum(abs(curvature.diagonal()), LEAST_CURVATURE))
    strengths, axes = np.linalg.eigh(curvature * scale * scale[:, None])
    # They are in order, so the largest in size is at one end.
    least = max(_LEAST_EIGENVALUE, _LEAST_CONDITION * max(-strengths[0], strengths[-1]))
    strengths, slope = np.maximum(abs(strengths), least), scale * gradient
    step = scale * (axes @ (axes.T @ slope / strengths))
    # A leap onto a face can leave other coordinates unidentified, so it is made in stages.
    room = np.where(step > 0, up, down)
    if not np.count_nonzero(abs(step) > TO_THE_FACE * abs(room)):
        return step
    down, up = (np.where(abs(x) > _AT_THE_FACE, TO_THE_FACE * x, x) for x in (down, up))
    if ((step >= down) & (step <= up)).all():
        return step
    return scale * _within((axes * strengths) @ axes.T, slope, down / scale, up / scale)


def _within(
    curvature: np.ndarray, slope: np.ndarray, down: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """Walk towards the model's maximum, and fix each coordinate whose bound is met on the way."""
    step, moving = np.zeros(len(slope)), np.ones(len(slope), dtype=bool)
    while moving.any():
        direction = np.zeros(len(slope))
        direction[moving] = np.linalg.solve(
            curvature[moving][:, moving], (slope - curvature @ step)[moving]
        )
        room = np.where(direction > 0, up, down) - step
        reach = np.divide(room, direction, out=np.full(len(slope), np.inf), where=direction != 0)
        first = reach.argmin()
        step += min(reach[first], 1.0) * direction
        if reach[first] >= 1:
            break
        moving[first] = False
    return step


def _poll(
    objective: Objective,
    point: np.ndarray,
    value: float,
    gradient: np.ndarray,
    curvature: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[_Trial, np.ndarray]:
    """Try each coordinate alone. Returns the best trial, and the coordinates that are stuck."""
    bend = np.maximum(np.abs(curvature.diagonal()), 1.0)
    alone = np.clip(point + np.diag(gradient / bend), lower, upper)
    promised = gradient * (alone - point).diagonal()
    first = alone, *objective(alone)
    stuck = (promised > _PROMISING) & (first[1] - value < _STUCK * promised)
    # On a kink the curvature says nothing of the width, so two widths are tried.
    widths = [np.diag(bend**-0.5), np.diag(np.where(stuck, _KINK_WIDTH, _NARROWER * bend**-0.5))]
    moves = [_POLL[:, None, None] * (width[stuck] if stuck.any() else width) for width in widths]
    further = np.clip(point + np.reshape(moves, (-1, len(point))), lower, upper)
    trials, values, gradients = map(
        np.concatenate, zip(first, (further, *objective(further)), strict=True)
    )
    best = [values.argmax()]
    return (trials[best], values[best], gradients[best]), stuck
