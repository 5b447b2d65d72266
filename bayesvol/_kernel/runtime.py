"""The functions that generated code calls.

The logarithm and the exponential are written out without branches or tables, because a call to
the C library's would stop a loop from being vectorised.
"""

import math
from math import erf as erf_
from math import erfc as erfc_
from math import expm1 as expm1_
from math import inf, nan
from math import lgamma as lgamma_
from math import log1p as log1p_
from typing import Any

from numba import njit, types

from bayesvol._compat import numba_compiler_without
from bayesvol._kernel.intrinsics import (
    abs_,
    accumulate,
    address_of,
    at_most_,
    bits_of,
    from_bits,
    has_nan,
    in_each_lane,
    less_,
    multiply_in,
    pick_,
    sign_,
    signed,
    sqrt_,
    unsigned,
    vectors_at,
)

__all__ = [
    "KERNEL",
    "LANE_COMPILER",
    "OPTIONS",
    "PLAIN_COMPILER",
    "abs_",
    "accumulate",
    "address_of",
    "at_most_",
    "cholesky",
    "cholesky_adjoint",
    "digamma_",
    "dot",
    "erf_",
    "erfc_",
    "exp_",
    "expm1_",
    "exponent",
    "has_nan",
    "in_each_lane",
    "inf",
    "keep",
    "largest_partial",
    "least",
    "less_",
    "lgamma_",
    "log1p_",
    "log1p_factor_",
    "log1p_of_product",
    "log1p_series_",
    "log_",
    "log_of_product",
    "mantissa",
    "multiply_in",
    "nan",
    "pick_",
    "quick_exp_",
    "sign_",
    "signed",
    "solve_lower",
    "solve_upper",
    "sqrt_",
    "unsigned",
    "vectors_at",
]  # fmt: skip

KERNEL = types.void(*[types.CPointer(types.float64)] * 5, types.int64)
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "boundscheck": False}

# These passes find nothing to change in generated code, yet take a fifth of the time to compile it.
_IDLE = (
    "DeadBranchPrune",
    "DumpParforDiagnostics",
    "GenericRewrites",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "NopythonRewrites",
    "RewriteSemanticConstants",
)
LANE_COMPILER = numba_compiler_without(*_IDLE)
# Static single assignment lets a name change its type, which only happens in lanes.
PLAIN_COMPILER = numba_compiler_without(*_IDLE, "ReconstructSSA", "PreLowerStripPhis")

_routine = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)

# ln 2 in two parts, the first short enough to be multiplied by an exponent exactly.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this rounds a number to an integer, which is then found in the lowest bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = 0x4338000000000000
# Below this five terms give ln(1 + x) to rounding, and above it 1 + x keeps 13 digits of x.
_SMALL = 2.0**-10


@_routine
def mantissa(x: float) -> float:
    """x over the power of 2 that is nearest to it."""
    return from_bits(bits_of(x) - (((bits_of(x) - _SQRT_HALF_BITS) >> 52) << 52))


@_routine
def exponent(x: float) -> float:
    """That power; NaN unless x is positive, finite and not subnormal."""
    power = from_bits(((bits_of(x) - _SQRT_HALF_BITS) >> 52) + _ROUNDER_BITS) - _ROUNDER
    return pick_(at_most_(2.0**-1022, x), pick_(less_(x, inf), power, nan), nan)


@_routine
def log_(x: float) -> float:
    """With x = 2^k m and m near 1, ln x = k ln 2 + 2 artanh((m - 1) / (m + 1))."""
    is_subnormal = less_(x, 2.0**-1022)
    normal = pick_(is_subnormal, x * 2.0**54, x)
    m, k = mantissa(normal), exponent(normal) - 54 * is_subnormal
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    q2 = q * q
    low = (2 / 3 + q * (2 / 5)) + q2 * (2 / 7 + q * (2 / 9))
    high = (2 / 11 + q * (2 / 13)) + q2 * ((2 / 15 + q * (2 / 17)) + q2 * (2 / 19))
    result = k * _LN2_HIGH + (2.0 * s + (s * q * (low + q2 * q2 * high) + k * _LN2_LOW))
    return pick_(x, pick_(at_most_(inf, x), x, result), -inf)


@_routine
def log1p_series_(x: float) -> float:
    """ln(1 + x) for a small x, and otherwise 0."""
    series = x * (1.0 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5)))))
    return pick_(less_(abs_(x), _SMALL), series, 0.0)


@_routine
def log1p_factor_(x: float) -> float:
    """The number whose logarithm is the rest of ln(1 + x)."""
    return pick_(less_(abs_(x), _SMALL), 1.0, 1.0 + x)


@_routine
def least(a: float, b: float) -> float:
    return pick_(less_(a, b), a, b)


@_routine
def log_of_product(product: float, lowest: float) -> float:
    """NaN if the product overflowed, or ever fell to where it loses digits or changes sign."""
    return pick_(at_most_(2.0**-1022, lowest), pick_(less_(product, inf), log_(product), nan), nan)


@_routine
def log1p_of_product(excess: float, lowest: float, factors: int) -> float:
    """The same for a product that is held as its excess over 1, which loses digits near -1."""
    result = log1p_series_(excess) + log_(log1p_factor_(excess))
    is_sound = less_(-1.0 if factors == 1 else -0.9, lowest)
    return pick_(is_sound, pick_(less_(excess, inf), result, nan), nan)


@_routine
def keep(places: Any, path: int, t: int, values: float) -> None:
    """``places`` holds the bytes between dates, and then each path's address if it is wanted.

    The compiler moves what only this path needs behind the test.
    """
    place = bits_of(places[1 + path])
    if place:
        vectors_at(place + t * bits_of(places[0]))[0] = values


@_routine
def exp_(x: float) -> float:
    """With x = k ln 2 + r and r small, exp x = 2^k exp r. The series is in Estrin's short form."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    first = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    second = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    third = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = (first + r4 * second) + r4 * r4 * (third + r4 * (1 / 479001600 + r * (1 / 6227020800)))
    # 2^k comes in two halves, so that results near both ends of the range are right.
    whole = bits_of(rounded) - _ROUNDER_BITS
    half = whole >> 1
    result = series * from_bits((half + 1023) << 52) * from_bits((whole - half + 1023) << 52)
    return pick_(less_(1000.0, abs_(x)), pick_(less_(x, 0.0), 0.0, inf), result)


@_routine
def quick_exp_(x: float) -> float:
    """To twelve digits, and 0 in place of a subnormal number, in half the time."""
    x = pick_(less_(x, -709.0), -709.0, pick_(less_(709.7, x), 709.7, x))
    rounded = x * (1 / math.log(2)) + (_ROUNDER + 1023)
    r = x - (rounded - (_ROUNDER + 1023)) * math.log(2)
    r2 = r * r
    even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800))))
    odd = 1.0 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880))))
    return (1.0 + r2 * even + r * odd) * from_bits(bits_of(rounded) << 52)


@_routine
def digamma_(x: float) -> float:
    """For positive x: the asymptotic series, after stepping up to where it is accurate."""
    if not x > 0:
        return nan
    steps = 0.0
    while x < 12:
        steps += 1 / x
        x += 1
    q = 1 / (x * x)
    series = q * (
        1 / 12 - q * (1 / 120 - q * (1 / 252 - q * (1 / 240 - q * (1 / 132 - q * 691 / 32760))))
    )
    return math.log(x) - 0.5 / x - series - steps


@_routine
def dot(work: Any, a: int, b: int, count: int) -> float:
    total = 0.0
    for i in range(count):
        total = accumulate(total, work[a + i] * work[b + i])
    return total


@_routine
def largest_partial(work: Any, coefficients: int, rest: int, count: int) -> float:
    """The size of the largest partial autocorrelation, by Durbin and Levinson's steps backwards."""
    largest = 0.0
    for j in range(count):
        work[rest + j] = work[coefficients + j]
    for last in range(count - 1, -1, -1):
        r = work[rest + last]
        largest, factor = pick_(less_(largest, abs_(r)), abs_(r), largest), 1.0 / (1.0 - r * r)
        for j in range((last + 1) // 2):
            a, b = work[rest + j], work[rest + last - 1 - j]
            work[rest + j], work[rest + last - 1 - j] = (a + r * b) * factor, (b + r * a) * factor
    return largest


@_routine
def cholesky(work: Any, matrix: int, factor: int, n: int) -> None:
    """The lower factor, row by row. It holds NaN if the matrix is not positive definite."""
    for i in range(n):
        row = factor + i * n
        for j in range(i):
            other = factor + j * n
            work[row + j] = (work[matrix + i * n + j] - dot(work, row, other, j)) / work[other + j]
        work[row + i] = sqrt_(work[matrix + i * n + i] - dot(work, row, row, i))
        for j in range(i + 1, n):
            work[row + j] = 0.0


@_routine
def cholesky_adjoint(work: Any, factor: int, adjoint: int, result: int, n: int) -> None:
    """The statements of ``cholesky`` differentiated in reverse order."""
    for i in range(n):
        for j in range(n):
            work[result + i * n + j] = work[adjoint + i * n + j] if j <= i else 0.0
    for i in range(n - 1, -1, -1):
        for j in range(i, -1, -1):
            g = work[result + i * n + j] / work[factor + j * n + j]
            if i == j:
                g *= 0.5
            else:
                work[result + j * n + j] -= g * work[factor + i * n + j]
            work[result + i * n + j] = g
            for k in range(j):
                work[result + i * n + k] -= g * work[factor + j * n + k]
            for k in range(j):
                work[result + j * n + k] -= g * work[factor + i * n + k]


@_routine
def solve_lower(work: Any, factor: int, vector: int, result: int, n: int) -> None:
    for i in range(n):
        row = factor + i * n
        work[result + i] = (work[vector + i] - dot(work, row, result, i)) / work[row + i]


@_routine
def solve_upper(work: Any, factor: int, vector: int, result: int, n: int) -> None:
    """Solve with the transpose of a lower factor."""
    for i in range(n):
        work[result + i] = work[vector + i]
    for i in range(n - 1, -1, -1):
        x = work[result + i] = work[result + i] / work[factor + i * n + i]
        for j in range(i):
            work[result + j] -= x * work[factor + i * n + j]
