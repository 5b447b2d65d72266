"""Expressions that do not involve time, evaluated for many draws at once with NumPy.

Compiling them would take longer than evaluating them does.
"""

import math
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, lru_cache, reduce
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
# A quadrature takes about this many nodes at a time. Larger blocks spend most of it allocating.
_BLOCK_SIZE = 40_000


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
        if arithmetic := _arithmetic(variable):
            function, operands = arithmetic
            return function(*map(value, operands))
        if variable.owner is None:
            meaning = (definitions or {})[variable]
            assert isinstance(meaning, Alias)
            return value(meaning.value)
        op = variable.owner.op
        if isinstance(op, CheckAndRaise | DisconnectedGrad):
            return value(variable.owner.inputs[0])
        if isinstance(op, Sum):
            scalars = {x: value(x) for x in _scalars_behind(variable, known)}
            if (total := _in_blocks(variable, scalars)) is not None:
                return total
        arguments = [value(x) for x in variable.owner.inputs]
        if isinstance(op, RandomNumber):
            return getattr(rng, op.method)(*arguments, size=size)
        # The only vectors are quadrature nodes, which get the last axis.
        if isinstance(op, DimShuffle) and op.new_order == ("x",):
            return np.asarray(arguments[0])[..., None]
        if isinstance(op, Sum) and variable.owner.inputs[0].ndim == 1:
            return arguments[0].sum(axis=-1)
        raise SpecError(
            f"Bounds, moments and distribution functions must be elementwise; {op} is not."
        )

    with np.errstate(all="ignore"):
        results = [np.asarray(value(tensor(expression)), dtype=float) for expression in expressions]
    # The two functions refer to each other, so only the collector would free these arrays.
    known.clear()
    return results


@lru_cache(maxsize=4096)
def _arithmetic(variable: Expr) -> tuple[Callable[..., Any], Sequence[Expr]] | None:
    """The function and operands of a constant or an elementwise result.

    Finding them takes longer than applying them to a few thousand draws.
    """
    if isinstance(variable, Constant):
        data = variable.data if variable.dtype == "bool" else np.asarray(variable.data, float)
        return lambda: data, ()
    node = variable.owner
    if node and isinstance(node.op, Elemwise):
        return _numpy_function(node.op.scalar_op), node.inputs
    if node and isinstance(node.op, Elementwise):
        return node.op.function, node.inputs
    return None


def _scalars_behind(total: Expr, known: Container[Expr]) -> list[Expr]:
    """The scalars that a quadrature is made of; none if any vector in it has a value already."""
    scalars, pending, seen = [], list(total.owner.inputs), set[Expr]()
    while pending:
        if (x := pending.pop()) not in seen and not isinstance(x, Constant):
            seen.add(x)
            if not x.ndim:
                scalars.append(x)
            elif x.owner is None or x in known:
                return []
            else:
                pending += x.owner.inputs[: 1 if isinstance(x.owner.op, CheckAndRaise) else None]
    return scalars


def _in_blocks(total: Expr, scalars: dict[Expr, Any]) -> np.ndarray | None:
    """A quadrature for many draws, whose every term on every node would fill the memory."""
    shape = np.broadcast_shapes(*map(np.shape, scalars.values()))
    length = max(_BLOCK_SIZE // (total.owner.inputs[0].type.shape[0] or 1), 1)
    if math.prod(shape) <= length:
        return None
    flat = {x: np.broadcast_to(value, shape).ravel() for x, value in scalars.items()}
    blocks = [
        evaluate([total], {x: value[first : first + length] for x, value in flat.items()})[0]
        for first in range(0, math.prod(shape), length)
    ]
    return np.concatenate(blocks).reshape(shape)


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
