"""The routines that move masses over a grid, by a normal density about each point's centre.

Arrays are offsets in ``work``, and lengths are in steps of the grid. A weight is the density at a
distance from a centre, times that distance to a ``power``, which the gradient needs. It is 0 beyond
``reach`` widths. Forwards, each point gathers from the centres near it. Backwards, each centre
gathers from the points near it.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from bayesvol._kernel.intrinsics import (
    accumulate,
    address_of,
    in_each_lane,
    less_,
    pick_,
    vectors_at,
)
from bayesvol._kernel.runtime import OPTIONS, exp_, quick_exp_
from bayesvol._kernel.vector import LANES

__all__ = ["clear_outside", "move", "move_by_table", "support", "tabulate"]

_routine = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# A table of the weights costs about as much as this many dates without one.
LEAST_DATES = 24
# A move covers more points than this, so no mass can hide between two that are so far apart.
_GROUP = 4


def table_size(size: int) -> int:
    """For each block of ``LANES`` results: a row for each point, and then which rows are used."""
    return size * size + 2 * size // LANES


@_routine
def support(work: Any, masses: int, size: int, reach: float) -> tuple[int, int]:
    """The first and the last of whole groups of points, outside of which no mass matters."""
    low, high, least = 0, size, exp_(-1.2 * reach**2)
    # A group goes if the point after it is negligible, as masses fall away on either side.
    while low + _GROUP < high and work[masses + low + _GROUP] < least:
        low += _GROUP
    while low + _GROUP < high and work[masses + high - 1 - _GROUP] < least:
        high -= _GROUP
    return low, high


@_routine
def clear_outside(work: Any, vector: int, size: int, low: int, high: int) -> None:
    for j in range(low):
        work[vector + j] = 0.0
    for j in range(high, size):
        work[vector + j] = 0.0


@_routine
def tabulate(
    work: Any, centres: int, table: int, width: float, reach: float, size: int, power: int,
    is_backward: bool,
) -> None:  # fmt: skip
    """The weights, for centres that are in order and the same on all dates."""

    def distance(row: int, column: int) -> float:
        return row - work[centres + column] if is_backward else column - work[centres + row]

    span = reach * width
    for block in range(size // LANES):
        column, first, stop = block * LANES, size, 0
        for row in range(size):
            a, b = distance(row, column), distance(row, column + LANES - 1)
            if min(a, b) <= span and max(a, b) >= -span:
                # Rows are read in pairs.
                first, stop = min(first, row & -2), (row + 2) & -2
        work[table + size * size + 2 * block] = first
        work[table + size * size + 2 * block + 1] = stop
        for row in range(first, stop):
            for lane in range(LANES):
                d = distance(row, column + lane)
                weight = exp_(-0.5 * (d / width) ** 2) / (width * _ROOT_TWO_PI) * _raised(d, power)
                work[table + (block * size + row) * LANES + lane] = weight * (abs(d) <= span)


@_routine
def move_by_table(
    work: Any, vector: int, table: int, result: int, size: int, low: int, high: int
) -> None:
    """The vector is 0 outside of the points from ``low`` to ``high``."""
    for block in range(size // LANES):
        rows = vectors_at(address_of(work) + 8 * (table + block * size * LANES))
        ends = table + size * size + 2 * block
        even, odd = in_each_lane(0.0), in_each_lane(0.0)
        for pair in range(max(int(work[ends]), low) // 2, min(int(work[ends + 1]), high) // 2):
            even += rows[2 * pair] * work[vector + 2 * pair]
            odd += rows[2 * pair + 1] * work[vector + 2 * pair + 1]
        vectors_at(address_of(work) + 8 * result)[block] = even + odd


@_routine
def move(
    work: Any, vector: int, masses: int, centres: int, result: int, width: float, reach: float,
    size: int, power: int, is_backward: bool,
) -> None:  # fmt: skip
    """Without a table, and with room for two more arrays after the result.

    It passes over centres whose masses are too small to matter. Along a row, the ratio of
    neighbouring weights changes by a constant factor, so each weight takes two products.
    """
    span, precision, total = reach * width, 1 / width**2, 0.0
    bend, height = exp_(-precision), 1 / (width * _ROOT_TWO_PI)
    # With rows of one length, the processor can work on several at once.
    count = int(pick_(less_(2 * span + 1, size), 2 * span + 1, size))
    weights, ratios, low, high = result + size, result + 2 * size, 0, size
    for i in range(size):
        work[result + i], total = 0.0, accumulate(total, work[masses + i])
    least = total * exp_(-0.6 * reach**2)
    while low < high and not work[masses + low] > least:
        low += 1
    while low < high and not work[masses + high - 1] > least:
        high -= 1

    for block in range(low // LANES, -(-high // LANES)):
        for i in range(block * LANES, (block + 1) * LANES):
            centre = work[centres + i]
            work[weights + i] = _first_point(centre - span, size - count) - centre
        d = vectors_at(address_of(work) + 8 * weights)[block]
        vectors_at(address_of(work) + 8 * ratios)[block] = quick_exp_(-precision * (d + 0.5))
        vectors_at(address_of(work) + 8 * weights)[block] = quick_exp_(-0.5 * precision * d * d)
    for i in range(low, high):
        centre, weight, ratio = work[centres + i], height * work[weights + i], work[ratios + i]
        if not -span < centre < size + span:
            continue
        first = int(_first_point(centre - span, size - count))
        if is_backward:
            total = 0.0
            for j in range(first, first + count):
                total += weight * work[vector + j] * _raised(j - centre, power)
                weight, ratio = weight * ratio, ratio * bend
            work[result + i] = total
        else:
            weight *= work[vector + i]
            for j in range(result + first, result + first + count):
                work[j] += weight
                weight, ratio = weight * ratio, ratio * bend


@_routine
def _first_point(place: float, latest: int) -> float:
    """Always on the grid, even for a NaN."""
    first = np.ceil(place)
    return pick_(less_(0.0, first), pick_(less_(first, latest), first, latest), 0.0)


@_routine
def _raised(x: float, power: int) -> float:
    return (x if power > 0 else 1.0) * (x if power > 1 else 1.0)
