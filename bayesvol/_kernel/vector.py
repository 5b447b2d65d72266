"""A Numba type that holds one number for each of several runs, with its arithmetic.

Code that is written for single numbers then compiles for vector registers as it stands, so nothing
depends on what the compiler's own vectoriser recognises.
"""

import math
import operator
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

# Several registers' worth, so that one can work while another waits for its recursion.
LANES = 16


class Vector(types.Type):
    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(f"{LANES} x {scalar}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.scalar else None


class VectorPointer(types.Type):
    """The address of vectors of floats, which lie one after another."""

    def __init__(self) -> None:
        super().__init__(f"pointer to {LANES} x float64")


_IN_LLVM = ir.VectorType(ir.DoubleType(), LANES)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.scalar).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


@register_model(VectorPointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorPointer) -> None:
        super().__init__(manager, kind, _IN_LLVM.as_pointer())


FLOATS, INTEGERS, POINTER = Vector(types.float64), Vector(types.int64), VectorPointer()


@lower_cast(types.Number, Vector)
def _repeat(context: Any, builder: Any, scalar: Any, vector: Vector, value: Any) -> Any:
    empty, index = context.get_value_type(vector)(ir.Undefined), ir.IntType(32)
    value = context.cast(builder, value, scalar, vector.scalar)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, LANES)(None))


def _shared_type(*kinds: Any) -> Vector | None:
    """That of the result, if any argument is a vector and the rest are numbers."""
    vectors = {x for x in kinds if isinstance(x, Vector)}
    fits = len(vectors) == 1 and all(isinstance(x, Vector | types.Number) for x in kinds)
    return vectors.pop() if fits else None


def _binary(operators: Sequence[Callable[..., Any]], for_floats: str, for_integers: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind = signature.return_type
        pairs = zip(values, signature.args, strict=True)
        instruction = getattr(builder, for_floats if kind == FLOATS else for_integers)
        return instruction(*(context.cast(builder, x, own, kind) for x, own in pairs))

    for function in operators:
        type_callable(function)(lambda context: lambda a, b: _shared_type(a, b))
        for pair in set(product([Vector, types.Number], repeat=2)) - {(types.Number,) * 2}:
            lower_builtin(function, *pair)(lower)


def _lane_by_lane(function: Callable[[float], float]) -> None:
    """For what only the C library has."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        single = context.get_function(function, types.float64(types.float64))
        held = cgutils.alloca_once_value(builder, values[0])
        first = builder.bitcast(held, ir.DoubleType().as_pointer())
        with cgutils.for_range(builder, ir.IntType(64)(LANES)) as loop:
            place = builder.gep(first, [loop.index])
            builder.store(single(builder, [builder.load(place)]), place)
        return builder.load(held)

    type_callable(function)(lambda context: lambda x: _shared_type(x))
    lower_builtin(function, Vector)(lower)


_binary([operator.add, operator.iadd], "fadd", "add")
_binary([operator.sub], "fsub", "sub")
_binary([operator.mul], "fmul", "mul")
_binary([operator.truediv], "fdiv", "")
_binary([operator.lshift], "", "shl")
_binary([operator.rshift], "", "ashr")
for _function in (math.erf, math.erfc, math.expm1, math.lgamma, math.log1p):
    _lane_by_lane(_function)

type_callable(operator.neg)(lambda context: lambda x: _shared_type(x))
type_callable(operator.getitem)(lambda context: lambda at, i: FLOATS if at == POINTER else None)
type_callable(operator.setitem)(
    lambda context: lambda at, i, x: types.none if at == POINTER else None
)


@lower_builtin(operator.neg, Vector)
def _negate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    return builder.fneg(values[0])


@lower_builtin(operator.getitem, VectorPointer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]), align=8)


@lower_builtin(operator.setitem, VectorPointer, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    value = context.cast(builder, values[2], signature.args[2], FLOATS)
    builder.store(value, builder.gep(values[0], [values[1]]), align=8)
    return context.get_dummy_value()
