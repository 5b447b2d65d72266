"""Sums of exponentials over draws. NumPy's own exponential is seldom vectorised."""

from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.tape import Tape, placeholder
from bayesvol._graph.program import Program
from bayesvol._kernel.kernel import Kernel


def exponential_sums(rows: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """For each row, the sums of r, r^2 and 1 / r, where r is ``exp(lowest - row)``."""
    return _kernel().run(lowest[:, None], rows[:, None])[0].T


@cache
def _kernel() -> Kernel:
    tape, lowest = Tape(), placeholder()
    value = tape.observe("value")
    ratio = pt.exp(lowest - value)
    # As a quotient, the last would become an exponential of its own.
    sums = [tape.total(x) for x in (ratio, ratio**2, 1 / abs(ratio))]
    return Kernel(Program(tape.definitions, [lowest], sums, [value]))
