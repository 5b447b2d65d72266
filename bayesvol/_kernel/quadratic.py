"""The minima of many positive definite quadratic forms, with or without a bound at zero."""

import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from bayesvol._interrupts import in_background
from bayesvol._kernel import compiling

_SOURCE = Path(__file__).with_name("pivoting.py").read_text(encoding="utf-8")
_SIGNATURE = "void(f8[:, :, ::1], f8[:, ::1], b1, f8[:, ::1], f8[:, ::1], i8[:, ::1])"
_LOCK = threading.Lock()


def minimisers(matrices: np.ndarray, targets: np.ndarray, non_negative: bool = False) -> np.ndarray:
    """The x that minimise ``x'Ax / 2 - b'x``, exactly. Without the bound they solve ``Ax = b``.

    They are NaN where A is not positive definite, or a number is missing.
    """
    n = targets.shape[-1]
    assert matrices.shape == (*targets.shape, n)
    a, b = (np.require(x, float, ["C", "W"]) for x in (matrices, targets))
    found, work, marks = np.empty(b.shape), np.empty((n + 1, n)), np.ones((3, n), dtype=np.int64)
    _minimise()(
        a.reshape(-1, n, n), b.reshape(-1, n), non_negative, found.reshape(-1, n), work, marks
    )
    return found


@cache
def _minimise() -> Callable[..., None]:
    function = compiling.load(_SOURCE).minimise
    # Several threads of a backtest can miss the cache at once.
    with _LOCK:
        if not function.signatures:
            in_background(lambda: function.compile(_SIGNATURE))
            function.disable_compile()
    return function
