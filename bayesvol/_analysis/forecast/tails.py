"""Which moments of a forecast are infinite, although simulated paths would give them a value.

If a shock z moves a later volatility like ``abs(z) ** g``, the k-th moment of that volatility
needs the moment of order k g of z. An exponential response has an infinite g.
"""

from collections.abc import Sequence

import numpy as np

from .equations import Equations
from .origin import Origin

_SIZES = (1e6, 1e12)
# By this step every lag has had its turn.
_MOST_STEPS = 40


def infinite_draws(origin: Origin, series: Sequence[Equations], order: int) -> np.ndarray:
    """For each step, under how many draws a volatility lacks the moment of this order."""
    counts, params = np.zeros(origin.horizon, int), origin.estimate.params
    # No built-in volatility but an exponential one outgrows its shock, which has a variance.
    series = [x for x in series if x.is_exponential or not x.is_built_in or order > 2]
    if origin.horizon == 1 or origin.residuals is not None or not series:
        return counts
    engine, laws = origin.engine, [branch.law for branch in origin.engine.trace.step.branches]
    is_heavy = np.any(
        engine.evaluate([x.innovation.has_heavy_tails(x.par) for x in laws], params), 0
    )
    if not is_heavy.any():
        return counts
    if any(x.is_exponential for x in series):
        counts[1:] = is_heavy.sum()
        return counts
    indexes = [np.inf if x.tail_index is None else x.tail_index for x in laws]
    index = np.min(engine.evaluate(indexes, params), axis=0)
    growth = _growth(origin)[..., [x.place for x in series]].max(axis=2)
    found = (is_heavy[:, None] & (order * growth >= index[:, None])).sum(axis=0)
    counts[1:] = found[np.minimum(np.arange(origin.horizon - 1), len(found) - 1)]
    return counts


def return_order(series: Sequence[Equations]) -> int:
    """The power of the volatility that a return grows with."""
    return 2 if any(x.has_variance_premium for x in series) else 1


def _growth(origin: Origin) -> np.ndarray:
    """The largest g so far, by draw, by step from the second, and by series."""
    draws, steps = len(origin.state), min(origin.horizon, _MOST_STEPS)

    def after(shock: float) -> np.ndarray:
        # Later shocks of 1 carry the first one on. The last of several is a scale or a regime.
        shocks = origin.calm(draws, steps) + 1
        shocks[:, : max(shocks.shape[1] - 1, 1), 0] = shock
        return origin.run(shocks, ["volatility"])[0]["volatility"].reshape(draws, steps, -1)[:, 1:]

    orders = []
    with np.errstate(all="ignore"):
        for sign in (1, -1):
            near, far = (after(sign * size) for size in _SIZES)
            slope = np.log(far / near) / np.log(_SIZES[1] / _SIZES[0])
            orders.append(np.where(np.isinf(far) | np.isinf(near), np.inf, slope.round(3)))
    return np.fmax.accumulate(np.fmax(*orders), axis=1)
