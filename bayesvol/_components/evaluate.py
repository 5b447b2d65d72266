"""Expressions that do not involve time, evaluated for many draws at once with NumPy.

Compiling them would take longer than evaluating them does.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from importlib import import_module
from typing import Any

import numpy as np
from pytensor.gradient import DisconnectedGrad
from pytensor.graph import Constant
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum

from bayesvol._components.component import Expr
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.tape import Alias, Definitions, tensor
from bayesvol._errors import SpecError

_VARIADIC = {"Add": operator.add, "Mul": operator.mul}


def evaluate(
    expressions: Sequence[Expr],
    inputs: Mapping[Expr, Any],
    definitions: Definitions | None = None,
    *,
    rng: np.random.Generator | None = None,
    size: tuple[int, ...] | None = None,
) -> list[np.ndarray]:
    """The values of scalar expressions. Each of the ``inputs`` may be an array of draws.

    Random numbers come from ``rng`` and have the shape ``size``.
    """
    known = dict(inputs)

    def value(variable: Expr) -> Any:
        if variable not in known:
            known[variable] = compute(variable)
        return known[variable]

    def compute(variable: Expr) -> Any:
        if isinstance(variable, Constant):
            return variable.data if variable.dtype == "bool" else np.asarray(variable.data, float)
        if variable.owner is None:
            meaning = (definitions or {})[variable]
            assert isinstance(meaning, Alias)
            return value(meaning.value)
        op = variable.owner.op
        if isinstance(op, CheckAndRaise | DisconnectedGrad):
            return value(variable.owner.inputs[0])
        arguments = [value(x) for x in variable.owner.inputs]
        if isinstance(op, Elemwise):
            return _numpy_function(op.scalar_op)(*arguments)
        if isinstance(op, RandomNumber):
            return getattr(rng, op.method)(*arguments, size=size)
        if isinstance(op, Elementwise):
            return op.function(*arguments)
        # The only vectors are quadrature nodes, which get the last axis.
        if isinstance(op, DimShuffle) and op.new_order == ("x",):
            return np.asarray(arguments[0])[..., None]
        if isinstance(op, Sum) and variable.owner.inputs[0].ndim == 1:
            return arguments[0].sum(axis=-1)
        raise SpecError(
            f"Bounds, moments and distribution functions must be elementwise; {op} is not."
        )

    with np.errstate(all="ignore"):
        return [np.asarray(value(tensor(expression)), dtype=float) for expression in expressions]


@cache
def _numpy_function(op: Any) -> Callable[..., Any]:
    name = type(op).__name__
    if name in _VARIADIC:
        return lambda *terms: reduce(_VARIADIC[name], terms)
    if name == "Softplus":
        return lambda x: np.logaddexp(0.0, x)
    if name == "Second":
        return lambda first, second: np.broadcast_arrays(first, second)[1]
    if name == "Cast":
        return lambda x: np.asarray(x).astype(op.o_type.dtype)
    if specification := getattr(op, "nfunc_spec", None):
        module, _, function = specification[0].rpartition(".")
        return getattr(import_module(module or "numpy"), function)
    return np.vectorize(op.impl, otypes=[float])
