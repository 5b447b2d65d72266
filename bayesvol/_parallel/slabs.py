"""Arrays of draws by dates, reduced a few dates at a time on the spare cores."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from bayesvol._interrupts import in_threads
from bayesvol._machine import spare_cores

# So many numbers stay in the processor's cache, and are worth a thread.
_SLAB_SIZE = 250_000


def by_slabs(reduce: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """``reduce(values)``, for a function that takes the first axis away and treats dates alike."""
    width = 1 + _SLAB_SIZE * values.shape[1] // max(values.size, 1)
    slabs = [values[:, first : first + width] for first in range(0, values.shape[1], width)]
    threads = min(spare_cores(), len(slabs))

    def run(first: int, stop: int) -> np.ndarray:
        return np.concatenate([reduce(slab) for slab in slabs[first:stop]])

    if threads < 2:
        return run(0, len(slabs))
    ends = [len(slabs) * part // threads for part in range(threads + 1)]
    return np.concatenate(in_threads([partial(run, *part) for part in pairwise(ends)]))
