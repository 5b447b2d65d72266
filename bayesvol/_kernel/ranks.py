"""What a sort would put at a few places of each row, without sorting."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from bayesvol._kernel import compiling
from bayesvol._kernel.kernel import address
from bayesvol._kernel.vector import LANES

_SOURCE = Path(__file__).with_name("counting.py").read_text(encoding="utf-8")


def neighbours(rows: np.ndarray, ranks: Sequence[int]) -> np.ndarray:
    """Shape (rows, ranks, 2): the value of each rank, counted from 0, and of the next.

    They are NaN where it takes a sort: in a row that is constant, not finite or very uneven.
    """
    assert rows.shape[1] >= LANES
    assert all(0 <= rank < rows.shape[1] - 1 for rank in ranks)
    if rows.dtype != float or rows.strides[1] != rows.itemsize:
        rows = np.ascontiguousarray(rows, dtype=float)
    found = np.empty((len(rows), len(ranks), 2))
    work, scores = np.empty(2 * LANES), np.zeros(len(ranks))
    job = [address(rows), len(rows), rows.strides[0], rows.shape[1], address(found)]
    packed = np.array([*job, address(work), address(scores), len(ranks), *ranks], dtype=np.int64)
    _select()(address(packed))
    return found


@cache
def _select() -> Callable[[int], None]:
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(compiling.load(_SOURCE).select.address)
