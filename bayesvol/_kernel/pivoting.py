"""Many small quadratic programmes, by the block principal pivoting of Júdice and Pires (1994).

The text of this file goes through the kernel cache, which sets ``CACHE``.
"""

from math import isfinite, nan, sqrt

import numpy as np
from numba import njit

CACHE = globals().get("CACHE", False)
# A slope this small beside its target is rounding, and frees no variable.
_TOLERANCE = 1e-11
# So many exchanges of whole blocks may fail to help, before single ones ensure an end.
_PATIENCE = 3

_routine = njit(
    no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", fastmath={"reassoc"}
)


@_routine
def _solve(a: np.ndarray, b: np.ndarray, free: np.ndarray, size: int, work: np.ndarray) -> bool:
    """Solve for the first ``size`` variables of ``free``, into the last row of ``work``."""
    x = work[len(b)]
    for i in range(size):
        row = work[i]
        for j in range(i + 1):
            earlier, rest = work[j], a[free[i], free[j]]
            for k in range(j):
                rest -= row[k] * earlier[k]
            # The diagonal of Cholesky's factor is held as its reciprocal.
            row[j] = rest * earlier[j] if j < i else 1 / sqrt(rest)
        rest = b[free[i]]
        for k in range(i):
            rest -= row[k] * x[k]
        x[i] = rest * row[i]
        if not isfinite(x[i]):
            return False
    for i in range(size - 1, -1, -1):
        row, value = work[i], x[i] * work[i, i]
        x[i] = value
        for k in range(i):
            x[k] -= value * row[k]
    return True


@njit(cache=CACHE, nogil=True, error_model="numpy")
def minimise(
    matrices: np.ndarray,
    targets: np.ndarray,
    is_bounded: bool,
    found: np.ndarray,
    work: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Each problem starts from the free variables of the one before, which is usually similar."""
    count, n = targets.shape
    is_free, is_wrong, free = marks[0], marks[1], marks[2]
    for number in range(count):
        a, b, x = matrices[number], targets[number], found[number]
        fewest, patience, is_solved = n + 1, _PATIENCE, False
        for _ in range(100 * n):
            size = 0
            for i in range(n):
                x[i], free[size] = 0.0, i
                size += is_free[i]
            if not _solve(a, b, free, size, work):
                break
            for k in range(size):
                x[free[k]] = work[n, k]
            wrong = last = 0
            for i in range(n if is_bounded else 0):
                slope = 0.0
                for k in range(0 if is_free[i] else size):
                    slope += a[i, free[k]] * work[n, k]
                # A NaN frees its variable, and then fails in the factor.
                is_right = x[i] >= 0 if is_free[i] else slope >= b[i] - _TOLERANCE * abs(b[i])
                is_wrong[i] = 1 - is_right
                if is_wrong[i]:
                    wrong, last = wrong + 1, i
            if wrong == 0:
                is_solved = True
                break
            fewest, patience = min(wrong, fewest), _PATIENCE if wrong < fewest else patience - 1
            for i in range(0 if patience >= 0 else last, last + 1):
                is_free[i] ^= is_wrong[i]
        for i in range(0 if is_solved else n):
            x[i], is_free[i] = nan, 1
