"""Which moments of a forecast are infinite, although simulated paths would give them a value.

If a shock z moves a future volatility like ``abs(z) ** g``, the k-th moment of that volatility
needs the moment of order k g of z. An exponential response has an infinite g.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesvol._forecast.origin import Origin
from bayesvol._graph.equations import MeanEquation
from bayesvol._graph.step import Observed
from bayesvol._implied.claims import linearity
from bayesvol._implied.recursion import recursion_of

# Two shocks that are large enough to show g.
_SIZES = (1e6, 1e12)
# A power this far above 1 is not one of 1 with an error of rounding.
_OUTGROWS = 1.01
# By this step every lag has had its turn.
_MOST_STEPS = 40


@dataclass(frozen=True)
class Dynamics:
    """What the equations of one observed series mean for the moments of its forecast.

    Attributes
    ----------
    linearity
        That of its variance equation; None if a closed form cannot rest on it.
    is_exponential, is_built_in
        Whether any of its variance equations is known to be exponential in the shock, and whether
        all are the package's own.
    in_mean
        The function of the variance in an ARMA mean. It is ``"variance"`` too for a user's mean
        that outgrows a shock, as the variance does.
    premium
        Each draw's coefficient of an in-mean term, times the series' weight; else zeros.
    """

    mean: MeanEquation
    column: int
    linearity: str | None
    is_exponential: bool
    is_built_in: bool
    in_mean: str | None
    premium: np.ndarray

    @classmethod
    def of(cls, origin: Origin, series: Observed, weight: float) -> Self:
        estimate, mean = origin.estimate, series.mean
        assert mean
        equations = [branch.equation for branch in series.branches if branch.equation]
        is_built_in = all(x.variance._is_built_in() for x in equations)
        claims = [
            x.variance.linearity if is_built_in else linearity(recursion_of(x), estimate)
            for x in equations
        ]
        # While a start rule still pins the variance, shocks do not have their usual effect.
        is_usable = not series.branches[0].weight and origin.count >= equations[0].variance.order
        in_mean = mean.arma.in_mean if mean.arma else None
        premium, column = np.zeros(1), series.column or 0
        if mean.premium_name:
            premium = weight * estimate.params[:, origin.engine.names.index(mean.premium_name)]
        elif not mean.arma and mean.has_memory and origin.horizon > 1:
            powers, signs = (x[..., column] for x in _response(origin, "mean"))
            premium = weight * signs[powers > _OUTGROWS]
            in_mean = "variance" if len(premium) else None
        usable = claims[0] if is_usable else None
        return cls(mean, column, usable, "log" in claims, is_built_in, in_mean, premium)

    @property
    def is_linear(self) -> bool:
        """Whether the mean is known to be linear in the shocks before it."""
        return not self.in_mean if self.mean.arma else not self.mean.has_memory


def infinite_draws(origin: Origin, series: Sequence[Dynamics], order: int) -> np.ndarray:
    """For each step, under how many draws a volatility lacks the moment of this order."""
    counts, params = np.zeros(origin.horizon, int), origin.estimate.params
    # No built-in volatility but an exponential one outgrows its shock, which has a variance.
    series = [x for x in series if x.is_exponential or not x.is_built_in or order > 2]
    if origin.horizon == 1 or origin.residuals is not None or not series:
        return counts
    engine, laws = origin.engine, dict.fromkeys(x.law for x in origin.engine.trace.step.branches)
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
    powers = np.fmax.accumulate(np.fmax(*_response(origin, "volatility")[0]), axis=1)
    powers = powers[..., [x.column for x in series]].max(axis=2)
    found = (is_heavy[:, None] & (order * powers >= index[:, None])).sum(axis=0)
    counts[1:] = found[np.minimum(np.arange(origin.horizon - 1), len(found) - 1)]
    return counts


def return_order(series: Sequence[Dynamics]) -> int:
    """The power of the volatility that a return grows with."""
    return 2 if any(x.in_mean == "variance" and x.premium.any() for x in series) else 1


def _response(origin: Origin, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The g of an output, and its sign after a large shock.

    The axes are the shock's sign, the draw, the step from the second, and the series.
    """
    draws, steps = len(origin.state), min(origin.horizon, _MOST_STEPS)

    def after(shock: float) -> np.ndarray:
        # Further shocks of 1 carry the first one on. The last of several is a scale or a regime.
        shocks = origin.zero_shocks(draws, steps) + 1
        shocks[:, : max(shocks.shape[1] - 1, 1), 0] = shock
        return origin.run(shocks, [name])[0][name].reshape(draws, steps, -1)[:, 1:]

    with np.errstate(all="ignore"):
        near, far = (np.array([after(size), after(-size)]) for size in _SIZES)
        slope = np.log(abs(far / near)) / np.log(_SIZES[1] / _SIZES[0])
    return np.where(np.isinf(far) | np.isinf(near), np.inf, slope.round(3)), np.sign(near)
