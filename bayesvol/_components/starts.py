"""Rules for the first values of a variance recursion."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from bayesvol._errors import SpecError, unknown


@dataclass(frozen=True)
class Start:
    """How a recursion begins.

    ``variance`` says where the pre-sample variance comes from. Pre-sample shock terms are sample
    averages where it is "sample", and otherwise those of a shock of one standard deviation.
    ``pins`` says on how many dates the variance is set to it: "none", "one" or "order".
    """

    variance: str
    pins: str = "none"
    skips_order: bool = False


_RULES = {
    "presample": Start("sample"),
    "first": Start("sample", pins="order"),
    "backcast": Start("backcast"),
    "conditional": Start("sample", pins="order", skips_order=True),
    "unconditional": Start("implied", pins="one"),
    "zero": Start("zero"),
}


def start_rule(start: object) -> Start:
    if isinstance(start, str) and start in _RULES:
        return _RULES[start]
    if isinstance(start, Real) and not isinstance(start, bool):
        if not 0 < float(start) < math.inf:
            raise SpecError(
                f"A numeric start is the first variance, and must be positive: {start}."
            )
        return Start("number", pins="one")
    raise unknown("start", start, [*_RULES, "a positive number"])


def backcast(residuals: np.ndarray, power: float) -> float:
    """arch's exponentially weighted variance of the first 75 residuals, averaged in ``power``."""
    head = np.abs(residuals[:75])
    return float(np.average(head**power, weights=0.94 ** np.arange(len(head))) ** (2 / power))
