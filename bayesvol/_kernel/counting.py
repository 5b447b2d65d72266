"""The values of given ranks, found by counting those below a guess.

A count runs in vector lanes and moves nothing, so several cost less than one partition. Like the
drivers, this file is never imported: its text goes through the kernel cache.
"""

from math import exp, inf, isfinite, nan, pi, sqrt
from typing import Any

from numba import cfunc, njit, types

from bayesvol._kernel.intrinsics import floats_at, vectors_at
from bayesvol._kernel.runtime import at_most_, least, pick_
from bayesvol._kernel.vector import LANES

CACHE: bool
# The first guesses are only counted. Later ones also find the values beside them, which ends ties.
_COUNTS, _MOST_GUESSES = 6, 30

_routine = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", fastmath={"reassoc"})
def _moments(row: int, n: int) -> tuple[float, float]:
    values, total, squares = floats_at(row), 0.0, 0.0
    for i in range(n):
        total += values[i] - values[0]
        squares += (values[i] - values[0]) ** 2
    return values[0] + total / n, sqrt(abs(squares / n - (total / n) ** 2))


@_routine
def _count(row: int, n: int, limit: float) -> int:
    values, count = floats_at(row), 0
    for i in range(n):
        count += values[i] <= limit
    return count


@_routine
def _beside(row: int, n: int, limit: float, work: int) -> tuple[float, float]:
    """The greatest value up to the limit, and the least beyond it."""
    negated: Any = inf
    above: Any = inf
    for first in range(0, n, LANES):
        # The last vector overlaps the one before it.
        values = vectors_at(row + 8 * min(first, n - LANES))[0]
        negated = least(pick_(at_most_(values, limit), -values, inf), negated)
        above = least(pick_(at_most_(values, limit), inf, values), above)
    vectors_at(work)[0], vectors_at(work)[1] = negated, above
    lanes, low, high = floats_at(work), -inf, inf
    for lane in range(LANES):
        low, high = max(low, -lanes[lane]), min(high, lanes[LANES + lane])
    return low, high


@_routine
def _select(row: int, n: int, rank: int, guess: float, mean: float, sd: float, work: int) -> Any:
    """The value of this rank and the next, or NaN if they are slow to find."""
    # The value lies from low to high. So many lie before it at least, and so many up to high.
    low, high, before, through = -inf, inf, 0, n
    for guesses in range(_MOST_GUESSES):
        count = _count(row, n, guess)
        if count == rank + 1:
            return _beside(row, n, guess, work)
        below, above = _beside(row, n, guess, work) if guesses >= _COUNTS else (guess, guess)
        if count <= rank:
            low, before = above, count
        else:
            high, through = below, count
        if low == high:
            return high, high
        if before and through < n:
            guess = low + (high - low) * (rank + 1 - before) / (through - before)
        else:
            # Newton's step for a normal distribution, and at most one sd.
            density = n * exp(-(((guess - mean) / sd) ** 2) / 2) / sqrt(2 * pi)
            guess += sd * max(min((rank + 1 - count) / density, 1), -1)
        if not low <= guess < high:
            guess = low if low > -inf else high - sd
    return nan, nan


@cfunc(types.void(types.CPointer(types.int64)), cache=CACHE, error_model="numpy")  # noqa: F821
def select(job: Any) -> None:
    """Each rank starts as many sd from the mean as it ended in the row before."""
    first, rows, stride, n, found = job[0], job[1], job[2], job[3], job[4]
    work, scores, rank_count = job[5], floats_at(job[6]), job[7]
    for number in range(rows):
        row = first + number * stride
        mean, sd = _moments(row, n)
        for k in range(rank_count):
            pair = floats_at(found + 16 * (number * rank_count + k))
            pair[0] = pair[1] = nan
            if isfinite(sd) and sd > 0:
                guess = mean + sd * scores[k]
                pair[0], pair[1] = _select(row, n, job[8 + k], guess, mean, sd, work)
                scores[k] = (pair[0] - mean) / sd if isfinite(pair[0]) else 0.0
