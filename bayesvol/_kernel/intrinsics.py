"""Single machine instructions that Numba has no spelling for."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bayesvol._kernel.vector import FLOATS, LANES, POINTER, Vector

_F, _I, _POINTER = types.float64, types.int64, types.CPointer(types.float64)
_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)


def _instruction(signature: Any, build: Callable[..., Any]) -> Any:
    """A function whose body is what ``build(builder, *arguments)`` writes.

    Given a vector where it takes a number, it works on each lane.
    """

    def typed(*given: Any) -> Any:
        own = signature
        if any(isinstance(x, Vector) for x in given) and FLOATS not in signature.args:
            own = Vector(signature.return_type)(*map(Vector, signature.args))
        return own, lambda context, builder, _, arguments: build(builder, *arguments)

    # Numba reads the number of arguments from the Python signature.
    by_count: dict[int, Callable[..., Any]] = {
        1: lambda context, a: typed(a),
        2: lambda context, a, b: typed(a, b),
        3: lambda context, a, b, c: typed(a, b, c),
        7: lambda context, a, b, c, d, e, f, g: typed(),
    }
    return intrinsic(by_count[len(signature.args)])


def _is_vector(value: Any) -> bool:
    return isinstance(value.type, ir.VectorType)


def _constant(like: Any, number: float) -> Any:
    return like.type([number] * LANES if _is_vector(like) else number)


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        full_name = f"{name}.v{LANES}f64" if _is_vector(x) else f"{name}.f64"
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return build


def _bits_as(element: Any) -> Callable[..., Any]:
    return lambda builder, x: builder.bitcast(
        x, ir.VectorType(element, LANES) if _is_vector(x) else element
    )


def _compare(operator: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(operator, a, b), _constant(a, 1.0), _constant(a, 0.0)
    )


def _sign(builder: Any, x: Any) -> Any:
    zero = _constant(x, 0.0)
    return builder.select(
        builder.fcmp_ordered("<", x, zero), _constant(x, -1.0), _compare(">")(builder, x, zero)
    )


def _pick(builder: Any, test: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", test, _constant(test, 0.0)), x, y)


def _has_nan(builder: Any, x: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_unordered("uno", x, x), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def _call_kernel(builder: Any, address: Any, *arguments: Any) -> Any:
    pointer = _DOUBLE.as_pointer()
    kernel = ir.FunctionType(ir.VoidType(), [pointer] * 5 + [_LONG]).as_pointer()
    pointers = [builder.inttoptr(x, pointer) for x in arguments[:5]]
    builder.call(builder.inttoptr(address, kernel), [*pointers, arguments[5]])
    return _LONG(0)


def _exchange(builder: Any, address: Any, value: Any) -> Any:
    return builder.atomic_rmw(
        "xchg", builder.inttoptr(address, _LONG.as_pointer()), value, "seq_cst"
    )


sqrt_ = _instruction(_F(_F), _llvm("llvm.sqrt"))
abs_ = _instruction(_F(_F), _llvm("llvm.fabs"))
sign_ = _instruction(_F(_F), _sign)
less_ = _instruction(_F(_F, _F), _compare("<"))
at_most_ = _instruction(_F(_F, _F), _compare("<="))
pick_ = _instruction(_F(_F, _F, _F), _pick)
# Only these may be reordered, which lets a sum be vectorised. No flag anywhere assumes
# that values are finite, so NaN and infinity behave as usual.
accumulate = _instruction(_F(_F, _F), lambda b, total, x: b.fadd(total, x, flags=("reassoc",)))
multiply_in = _instruction(_F(_F, _F), lambda b, total, x: b.fmul(total, x, flags=("reassoc",)))
bits_of = _instruction(_I(_F), _bits_as(_LONG))
from_bits = _instruction(_F(_I), _bits_as(_DOUBLE))
unsigned = _instruction(types.uint64(_I), lambda b, x: x)
signed = _instruction(_I(types.uint64), lambda b, x: x)
floats_at = _instruction(_POINTER(_I), lambda b, x: b.inttoptr(x, _DOUBLE.as_pointer()))
address_of = _instruction(_I(_POINTER), lambda b, x: b.ptrtoint(x, _LONG))
vectors_at = _instruction(
    POINTER(_I), lambda b, x: b.inttoptr(x, ir.VectorType(_DOUBLE, LANES).as_pointer())
)
in_each_lane = _instruction(FLOATS(FLOATS), lambda b, x: x)
has_nan = _instruction(types.boolean(FLOATS), _has_nan)
call_kernel = _instruction(_I(*[_I] * 7), _call_kernel)
exchange = _instruction(_I(_I, _I), _exchange)
