"""When estimating the long-run correlations biases a and b by more than their uncertainty.

The limits come from the simulations in docs/evidence/calibration.md.
"""

from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference.estimate import Estimate

# The full likelihood understates a by about one standard error where the square of the number of
# assets is this many times the root of the number of dates.
_ONE_ERROR = 12
# A composite likelihood needs dates for this many times the correlations' memory, 1 / (1 - a - b).
_LEAST_MEMORIES = 10


def bias_notes(spec: Portfolio, second: Estimate, dates: int) -> tuple[str, ...]:
    if not spec.correlation.dynamic or None not in map(spec.fixed_value, "ab"):
        return ()
    assets, found = len(spec.assets), dict(zip(second.engine.names, second.params.T, strict=True))
    if spec.is_composite and dates * (1 - found["a"] - found["b"]).mean() < _LEAST_MEMORIES:
        return (
            f"{dates:,} dates are few for correlations that move so slowly, so b is probably too "
            "low, and its interval may miss the truth. Use a longer sample.",
        )
    if not spec.is_composite and assets**2 > _ONE_ERROR * dates**0.5:
        return (
            f"With {assets} assets on {dates:,} dates the full likelihood understates a, and less "
            "so b, by enough for their intervals to miss the truth. "
            + ("Use fewer assets." if spec.is_copula else "composite=True mends that."),
        )
    return ()
