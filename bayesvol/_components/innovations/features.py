"""The corner and the tails of a user's density, read off its formula."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph import Constant, ancestors

from bayesvol._components.component import Expr, is_number
from bayesvol._components.tape import placeholder, tensor

Formula = Callable[[Expr], Expr]

# A point near the mean, where a density has mass and no corner.
INSIDE = 0.0625
# A tail has taken its final form here, and a formula in powers of z has not yet overflowed.
_NEAR, _FAR = 1e6, 1e7
_ENDS = (-_NEAR, -_FAR), (_NEAR, _FAR)
# A tail that falls faster than this power has every moment that a model asks for.
_LIGHT = 1000.0
# The slope of an exponential tail's logarithm is constant to well within this share.
_FLATTER = 0.999
_CORNERS = ("Abs", "Sign", "LT", "GT", "LE", "GE", "Maximum", "Minimum")


def tail_indexes(log_density: Formula) -> list[Expr]:
    """For the left tail and the right, the order from which moments are infinite."""

    def index(near: Expr, far: Expr) -> Expr:
        return (log_density(near) - log_density(far)) / np.log(_FAR / _NEAR) - 1

    found = []
    for ends in _ENDS:
        first = disconnected_grad(index(*map(tensor, ends)))
        is_power = (first > 0) & (first < _LIGHT)
        # A light tail's formula may overflow out there, and must stay out of any gradient.
        again = index(*(pt.switch(is_power, tensor(z), INSIDE) for z in ends))
        found.append(pt.switch(is_power, again, np.inf))
    return found


def is_heavy(log_density: Formula) -> Expr:
    """Whether either tail falls more slowly than any exponential."""
    slopes = [[log_density(tensor(z)) / abs(z) for z in ends] for ends in _ENDS]
    left, right = (far > _FLATTER * near for near, far in slopes)
    return left | right


def kink(log_density: Formula) -> Expr:
    """Where an ``abs`` or a comparison of something linear in z turns, if not only at 0."""
    z = placeholder()
    for variable in ancestors([log_density(z)]):
        if _operation(variable).removeprefix("Scalar") in _CORNERS:
            first, *second = variable.owner.inputs
            line = _line(first - second[0] if second else first, z)
            if line and not is_number(line[0], 0) and not is_number(line[1], 0):
                return -line[0] / line[1]
    return 0.0


def _line(variable: Expr, z: Expr) -> tuple[Expr, Expr] | None:
    """The intercept and the slope in z, each a plain 0 if it is absent; None if it is no line."""
    if variable is z:
        return 0.0, 1.0
    if z not in ancestors([variable]):
        return (float(variable.data) if isinstance(variable, Constant) else variable), 0.0
    operation = _operation(variable)
    if operation not in ("Add", "Sub", "Neg", "Mul", "TrueDiv"):
        return None
    lines = [x for operand in variable.owner.inputs if (x := _line(operand, z))]
    if len(lines) < len(variable.owner.inputs):
        return None
    a, b = (0.0, 0.0) if operation == "Neg" else lines.pop(0)
    for c, d in lines:
        if operation in ("Add", "Sub", "Neg"):
            sign = 1 if operation == "Add" else -1
            a, b = a + _times(sign, c), b + _times(sign, d)
        elif is_number(d, 0):
            a, b = (_times(x, c if operation == "Mul" else 1 / c) for x in (a, b))
        elif operation == "Mul" and is_number(b, 0):
            a, b = _times(a, c), _times(a, d)
        else:
            return None
    return a, b


def _times(a: Expr, b: Expr) -> Expr:
    return 0.0 if is_number(a, 0) or is_number(b, 0) else a * b


def _operation(variable: Expr) -> str:
    return type(getattr(variable.owner and variable.owner.op, "scalar_op", None)).__name__
