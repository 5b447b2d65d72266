"""The returns of one marginal over the horizon: the paths, and the distribution of each step."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from bayesvol._forecast.averages import average, strata
from bayesvol._forecast.simulation import Simulation
from bayesvol._forecast.tails import Dynamics, heavy_draws, infinite_draws, return_order
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import quantile_band
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import CERTAIN, Standardised

_LEAST_PATHS_IN_TAIL = 2
# Far below the noise of the paths.
SIMULATED_TOLERANCE = 1e-6
# Steps are mixed together while their paths hold no more numbers than this.
_BLOCK_SIZE = 500_000
# What is left of a price after a loss of 100% or more. At 0 a path would count as failed.
_RUIN = 1e-12


@dataclass(frozen=True)
class Compounded:
    """Simple returns, each earned on those before it. ``unit`` is a gain of 100%."""

    unit: float


# Whether a step's return is taken alone, added to those before it, or compounded with them.
Cumulation = bool | Compounded


class Outcome:
    """Arrays have an entry for each step.

    Given a path up to a step, that step's distribution is exact, and those of the paths are mixed.
    The first step needs no path, and mixes the draws. ``innovations`` are the marginal's, if an
    earlier outcome of the same draws has worked out their constants.
    """

    def __init__(
        self,
        simulation: Simulation,
        marginal: Marginal,
        innovations: list[Standardised] | None = None,
    ) -> None:
        self.simulation, self.origin, self.marginal = simulation, simulation.origin, marginal
        self._mixtures: dict[Cumulation, list[Mixture]] = {}
        if innovations:
            self._innovations = innovations

    def __getstate__(self) -> dict[str, Any]:
        """What was cached refers to this process's trace of the model."""
        own = {k: x for k, x in vars(self).items() if not hasattr(type(self), k)}
        return own | {"_mixtures": {}}

    @cached_property
    def dynamics(self) -> list[Dynamics]:
        return [Dynamics.of(self.origin, *member) for member in self.marginal.members]

    @cached_property
    def paths(self) -> Outputs:
        """The marginal's outputs, of shape (paths, steps)."""
        return self.marginal.read(self.simulation.paths.outputs)

    @property
    def volatility(self) -> np.ndarray:
        return self.paths["volatility"]

    @property
    def weights(self) -> np.ndarray:
        return self.simulation.paths.weights

    @property
    def exploded(self) -> np.ndarray:
        return self.simulation.paths.exploded

    @cached_property
    def plain(self) -> "Outcome":
        """The same series on independent, equally likely paths."""
        return self.on(self.simulation.plain)

    def on(self, simulation: Simulation) -> "Outcome":
        return Outcome(simulation, self.marginal)

    def returns(self) -> np.ndarray:
        """Independent, equally likely paths, of shape (paths, steps)."""
        return self.marginal.select(self.simulation.plain.paths.returns)

    def earlier(self, cumulative: Cumulation, steps: slice = slice(None)) -> np.ndarray:
        """Each path's return up to the start of these steps."""
        returns = self.marginal.select(self.simulation.paths.returns)[:, : steps.stop]
        returns = np.hstack([np.zeros((len(returns), 1)), returns[:, :-1]])
        if isinstance(cumulative, Compounded):
            growth = np.maximum(1 + returns / cumulative.unit, _RUIN).cumprod(axis=1)
            return cumulative.unit * (np.maximum(growth[:, steps], _RUIN) - 1)
        return returns.cumsum(axis=1)[:, steps]

    def shock_moment(self, name: str) -> np.ndarray:
        """The ``mean`` or the ``variance`` of z, to broadcast over paths and steps."""
        z = self.origin.shocks or Standardised
        by_path = getattr(z, name)
        if np.size(by_path) > 1:
            by_path = by_path[self.simulation.rows, None]
        return np.where(self.origin.is_random, by_path, 0.0)

    def variances_by_draw(self) -> np.ndarray | None:
        """The expected variances, if they have a closed form."""
        variances = self.simulation.exact.variances(self.dynamics[0])
        return None if variances is None else self.marginal.select(variances)

    def simulated_variance(self) -> np.ndarray:
        return self.simulation.average(self.volatility**2)

    def volatility_band(self, prob: float) -> np.ndarray:
        return quantile_band(self.volatility, prob, self.weights)

    @cached_property
    def first(self) -> Mixture:
        origin, own = self.origin, self.marginal.read(self.origin.next)
        weights = origin.weights.values if origin.weights else None
        return self.marginal.mixture(self._z(0), own, weights, report=origin.report)

    def simulated(self, steps: slice, cumulative: Cumulation) -> tuple[Mixture, np.ndarray]:
        """The mixture for some steps after the first, and the path behind each component."""
        scales = {"volatility", *(x.volatility for x in self.marginal.branches)}
        own = self.added_up(steps, cumulative, ["mean"], scales)
        by_both = bool(cumulative) or any(x.mean.has_memory for x in self.dynamics)
        paths, sizes = strata(own["mean"], own["volatility"], self.weights[:, steps], by_both)
        own = {
            name: x[paths, np.arange(len(paths))[:, None]].swapaxes(0, 1) for name, x in own.items()
        }
        z = [x.take(self.simulation.rows[paths]) for x in self._z(steps.start)]
        return self.marginal.mixture(z, own, sizes, tolerance=SIMULATED_TOLERANCE), paths

    def added_up(
        self, steps: slice, cumulative: Cumulation, locations: Sequence[str], scales: Iterable[str]
    ) -> Outputs:
        """The paths at these steps, with the locations and the scales of the return so far."""
        own = {name: x[:, steps] for name, x in self.paths.items()}
        if not cumulative:
            return own
        before = self.earlier(cumulative, steps)
        if isinstance(cumulative, Compounded):
            growth = 1 + before / cumulative.unit
            own |= {name: (own[name].T * growth.T).T for name in (*locations, *scales)}
        return own | {name: (own[name].T + before.T).T for name in locations}

    def mixtures(self, cumulative: Cumulation) -> list[Mixture]:
        """Those that cover the steps, in order."""
        if cumulative not in self._mixtures:
            rest = [self.simulated(steps, cumulative)[0] for steps in self.blocks]
            self._mixtures[cumulative] = [self.first, *rest]
        return self._mixtures[cumulative]

    @property
    def blocks(self) -> list[slice]:
        """The steps after the first. A block is wholly inside a scenario, or wholly after it."""
        length, end = max(_BLOCK_SIZE // self.simulation.count, 1), self.origin.horizon
        edges = {*range(1, end, length), max(len(self.origin.scenario), 1), end}
        return [slice(*pair) for pair in pairwise(sorted(edges))]

    def by_step(self, read: Callable[[Mixture], np.ndarray], cumulative: Cumulation) -> np.ndarray:
        return np.concatenate([read(mixture) for mixture in self.mixtures(cumulative)])

    def quantile(self, level: float, cumulative: Cumulation, position: str = "long") -> np.ndarray:
        """Of what the position gains."""
        self._check_tail(level)
        return self.by_step(lambda mixture: mixture.held(position).quantile(level), cumulative)

    def expected_shortfall(self, level: float, cumulative: bool, position: str) -> np.ndarray:
        def read(mixture: Mixture) -> np.ndarray:
            return mixture.held(position).expected_shortfall(level)

        if (is_infinite := self.lacks_mean())[1:].all():
            return np.where(is_infinite, np.inf, read(self.first))
        self._check_tail(level)
        return np.where(is_infinite, np.inf, self.by_step(read, cumulative))

    def mean_volatility(self) -> np.ndarray:
        is_infinite = self.exploded | self.infinite("mean of the volatility", 1)
        return np.where(is_infinite, np.inf, average(self.volatility, self.weights))

    def has_heavy_tails(self) -> bool:
        """Whether the exponential of a shock has no mean under some draw.

        A lognormal variance sees to that, whatever the innovation.
        """
        return bool(
            self.origin.engine.trace.step.hidden or heavy_draws(self.origin, self.dynamics).any()
        )

    def lacks_mean(self) -> np.ndarray:
        """The steps at which the return's tails have no mean, or a path has overflowed."""
        is_infinite = self.infinite("expected shortfall", return_order(self.dynamics))
        return is_infinite if is_infinite[1:].all() else is_infinite | self.exploded

    def infinite(self, what: str, order: int) -> np.ndarray:
        """The steps at which the volatility lacks a moment that ``what`` needs, with a warning."""
        counts = infinite_draws(self.origin, self.dynamics, order)
        if counts.any():
            most, draws = counts.max(), len(self.origin.estimate.params)
            which = "" if most == draws else f" in {most:,} of {draws:,} draws"
            cause = "it grows with a power of the shock whose mean is infinite under these tails"
            if any(x.is_exponential for x in self.dynamics):
                cause = (
                    "the variance is exponential in the shock, whose tails are heavier than "
                    "exponential"
                )
            elif any(x.unbounded for x in self.dynamics):
                cause = (
                    "the variance rises with a large shock faster than that shock's density falls"
                )
            self.origin.report(
                f"The {what} is infinite from step {(counts > 0).argmax() + 1} on: {cause}{which}. "
                "Quantiles are finite: use the value at risk, and the median and band of the "
                "volatility."
            )
        return counts > 0

    def _z(self, step: int) -> list[Standardised]:
        if step < len(self.origin.scenario):
            return self.marginal.innovations(self.origin.estimate.params, CERTAIN)
        return self._innovations

    @cached_property
    def _innovations(self) -> list[Standardised]:
        return self.marginal.innovations(self.origin.estimate.params, self.origin.shocks)

    def _check_tail(self, level: float) -> None:
        tail, count = min(level, 1 - level), self.simulation.count
        if self.origin.horizon > 1 and tail * count < _LEAST_PATHS_IN_TAIL:
            self.origin.report(
                f"{count:,} paths are too few for a tail of {tail:g}, so after the first step the "
                f"risk is likely to be understated. Pass paths={round(100 / tail)} or so."
            )
