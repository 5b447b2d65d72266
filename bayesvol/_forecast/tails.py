"""Which moments of a forecast are infinite, although simulated paths would give them a value.

If a shock z moves a future volatility like ``abs(z) ** g``, the k-th moment of that volatility
needs the moment of order k g of z. An exponential response has an infinite g.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from bayesvol._components.innovations.law import Law
from bayesvol._forecast.origin import Origin
from bayesvol._graph.equations import MeanEquation
from bayesvol._graph.step import Observed
from bayesvol._implied.claims import linearity
from bayesvol._implied.level_moments import outgrows_tails
from bayesvol._implied.quantities import systems
from bayesvol._implied.recursion import Recursion, recursion_of
from bayesvol._inference.estimate import Estimate

# Two shocks that are large enough to show g.
_SIZES = (1e6, 1e12)
# A power this far above 1 is not one of 1 with an error of rounding.
_OUTGROWS = 1.01
# By this step every lag has had its turn.
_MOST_STEPS = 40
_OUTGROWN: WeakKeyDictionary[Estimate, dict[tuple[Recursion, int], np.ndarray]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True)
class Dynamics:
    """What the equations of one observed series mean for the moments of its forecast.

    Attributes
    ----------
    linearity
        That of its variance equation; None if a closed form cannot rest on it.
    is_exponential, is_built_in
        Whether any of its variance equations is known to be exponential in the shock, and whether
        all are the package's own, and grow no faster than a shock otherwise.
    unbounded
        Its recursions in ln h whose moments depend on how a shock compares with its density.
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
    unbounded: list[Recursion]
    in_mean: str | None
    premium: np.ndarray
    laws: tuple[Law, ...]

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
        started = max((x.source.delay + x.variance.order for x in equations[:1]), default=np.inf)
        is_usable = not series.branches[0].weight and origin.count >= started
        if hidden := origin.engine.trace.step.hidden:
            # Only leverage carries a return's shock into its logarithm.
            claims = ["log"] * bool(origin.engine.evaluate([hidden.rho], estimate.params)[0].any())
        in_mean = mean.arma.in_mean if mean.arma else None
        premium, column = np.zeros(1), series.column or 0
        if mean.premium_name:
            premium = weight * estimate.params[:, origin.engine.names.index(mean.premium_name)]
        elif not mean.arma and mean.has_memory and origin.is_random.sum() > 1:
            powers, signs = (x[..., column] for x in _response(origin, "mean"))
            premium = weight * signs[powers > _OUTGROWS]
            in_mean = "variance" if len(premium) else None
        feeds_back = any(x.source.feeds_back for x in equations)
        usable = claims[0] if is_usable and not feeds_back else None
        unbounded = [
            recursion_of(x) for x in equations if x.variance._may_outgrow_tails and is_built_in
        ]
        is_plain = is_built_in and not feeds_back
        laws = tuple(dict.fromkeys(x.law for x in series.branches))
        return cls(
            mean, column, usable, "log" in claims, is_plain, unbounded, in_mean, premium, laws
        )

    @property
    def is_linear(self) -> bool:
        """Whether the mean is known to be linear in the shocks before it."""
        return not self.in_mean if self.mean.arma else not self.mean.has_memory


def infinite_draws(origin: Origin, series: Sequence[Dynamics], order: int) -> np.ndarray:
    """For each step, under how many draws a volatility lacks the moment of this order."""
    counts, first = np.zeros(origin.horizon, int), len(origin.scenario) + 1
    for recursion in (x for each in series for x in each.unbounded if origin.horizon > first):
        counts[first:] = np.maximum(
            counts[first:], _held(_outgrown(origin, recursion, order), counts[first:])
        )
    series = [x for x in series if not x.unbounded or len(origin.engine.trace.step.branches) > 1]
    # No other built-in volatility but an exponential one outgrows its shock, which has a variance.
    if order <= 2 and not (origin.shocks and np.min(origin.shocks.tail_index) <= 2):
        series = [x for x in series if x.is_exponential or not x.is_built_in]
    if origin.horizon == first:
        return counts
    # Under a copula each series has tails of its own.
    groups: dict[tuple[Law, ...], list[Dynamics]] = {}
    for x in series:
        groups.setdefault(x.laws, []).append(x)
    powers = None
    for group in groups.values():
        if not (is_heavy := heavy_draws(origin, group)).any():
            continue
        if any(x.is_exponential for x in group):
            counts[first:] = np.maximum(counts[first:], is_heavy.sum())
            continue
        if powers is None:
            powers = np.fmax.accumulate(np.fmax(*_response(origin, "volatility")[0]), axis=1)
        own = powers[..., [x.column for x in group]].max(axis=2)
        found = is_heavy[:, None] & (order * own >= _tail_index(origin, group[0].laws)[:, None])
        counts[first:] = np.maximum(counts[first:], _held(found.sum(axis=0), counts[first:]))
    return counts


def _held(counts: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """One for each of ``steps``, with the last count for any beyond it."""
    return counts[np.minimum(np.arange(len(steps)), len(counts) - 1)]


@np.errstate(all="ignore")
def _outgrown(origin: Origin, recursion: Recursion, order: int) -> np.ndarray:
    """For each step after a shock, under how many draws it has outgrown the tails by then."""
    # A backtest asks on every date, and shocks from the residuals differ on each.
    known = {} if origin.shocks else _OUTGROWN.setdefault(origin.estimate, {})
    if (recursion, order) not in known:
        counts, done = np.zeros(_MOST_STEPS, int), 0
        for system in systems(recursion, origin.estimate, len(origin.state)):
            rows, done = slice(done, done + len(system.power)), done + len(system.power)
            index = _tail_index(origin)[rows] if origin.shocks else None
            found = outgrows_tails(system, order / 2, _MOST_STEPS, index)
            counts += np.logical_or.accumulate(found, axis=1).sum(axis=0)
        known[recursion, order] = counts
    return known[recursion, order]


def heavy_draws(origin: Origin, series: Sequence[Dynamics] = ()) -> np.ndarray:
    """For each draw, whether the shocks of these series, or of any, outlast exponential tails."""
    if origin.shocks:
        return _tail_index(origin) < np.inf
    own = [law for x in series for law in x.laws]
    laws = dict.fromkeys(own or [x.law for x in origin.engine.trace.step.branches])
    tests = [x.innovation.has_heavy_tails(x.par) for x in laws]
    return np.any(origin.engine.evaluate(tests, origin.estimate.params), axis=0)


def _tail_index(origin: Origin, laws: Sequence[Law] = ()) -> np.ndarray:
    if origin.shocks:
        return np.broadcast_to(origin.shocks.tail_index, len(origin.state))
    indexes = [np.inf if x.tail_index is None else x.tail_index for x in laws]
    return np.min(origin.engine.evaluate(indexes, origin.estimate.params), axis=0)


def return_order(series: Sequence[Dynamics]) -> int:
    """The power of the volatility that a return grows with."""
    return 2 if any(x.in_mean == "variance" and x.premium.any() for x in series) else 1


def _response(origin: Origin, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The g of an output, and its sign after a large shock.

    The axes are the shock's sign, the draw, the step from that after the shock, and the series.
    """
    draws, first = len(origin.state), len(origin.scenario)
    steps = min(origin.horizon, first + _MOST_STEPS)

    def after(shock: float) -> np.ndarray:
        # Further shocks of 1 carry the first one on. The last of several is a scale or a regime.
        shocks = origin.zero_shocks(draws, steps) + 1
        shocks[:, : max(shocks.shape[1] - 1, 1), first] = shock
        return origin.run(shocks, [name])[0][name].reshape(draws, steps, -1)[:, first + 1 :]

    with np.errstate(all="ignore"):
        near, far = (np.array([after(size), after(-size)]) for size in _SIZES)
        slope = np.log(abs(far / near)) / np.log(_SIZES[1] / _SIZES[0])
    return np.where(np.isinf(far) | np.isinf(near), np.inf, slope.round(3)), np.sign(near)
