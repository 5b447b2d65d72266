"""The persistence of a full BEKK model, as generated code finds it. Arrays are offsets in ``work``.

Squaring kron(A, A) + kron(G, G) again and again leaves the projection on its leading eigenvector.
The norms on the way give the spectral radius (Gelfand's formula), and the projection its gradient.
"""

import math
from typing import Any

from numba import njit

from bayesvol._kernel.runtime import OPTIONS, dot

__all__ = ["persistence"]

# The error falls by half with each, even where the leading eigenvalues tie.
_SQUARINGS = 40


def results_size(entries: int) -> int:
    """The persistence, its derivative by each entry of A and G, and room for two powers."""
    return 1 + entries + 2 * (entries // 2) ** 2


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
def persistence(work: Any, matrices: int, results: int, n: int) -> None:
    """``matrices`` holds A and then G, each of order ``n``."""
    size = n * n
    power = results + 1 + 2 * size
    turned = power + size * size
    for row in range(size):
        for column in range(size):
            first = matrices + row // n * n + column // n
            second = matrices + row % n * n + column % n
            work[power + row * size + column] = (
                work[first] * work[second] + work[first + size] * work[second + size]
            )
    log_radius, weight, log_norm = 0.0, 1.0, 0.0
    for _ in range(_SQUARINGS):
        norm = 1e-300
        for k in range(size * size):
            norm += abs(work[power + k])
        log_norm = math.log(norm)
        log_radius, weight = log_radius + weight * log_norm, weight / 2
        for row in range(size):
            for column in range(size):
                work[turned + column * size + row] = work[power + row * size + column] / norm
        for row in range(size):
            for k in range(size):
                work[results + 1 + k] = work[turned + k * size + row]
            for column in range(size):
                work[power + row * size + column] = dot(
                    work, results + 1, turned + column * size, size
                )
    # All later norms equal the last.
    work[results] = math.exp(log_radius + 2 * weight * log_norm)

    trace = 1e-300
    for k in range(size):
        trace += work[power + k * size + k]
    for entry in range(2 * size):
        own, i, p = matrices + entry // size * size, entry % size // n, entry % n
        total = 0.0
        for k in range(size):
            total += work[power + (p * n + k % n) * size + i * n + k // n] * work[own + k]
        work[results + 1 + entry] = 2 * total / trace
