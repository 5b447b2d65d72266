"""The returns of one marginal over the horizon: the paths, and the distribution of each step."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bayesvol._forecast.averages import average, strata
from bayesvol._forecast.simulation import Simulation
from bayesvol._forecast.tails import Dynamics, infinite_draws, return_order
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.law_functions import Resampled, Standardised
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import Mixture

_LEAST_PATHS_IN_TAIL = 2
# Far below the noise of the paths.
_SIMULATED_TOLERANCE = 1e-6
# Steps are mixed together while their paths hold no more numbers than this.
_BLOCK_SIZE = 500_000


class Outcome:
    """Arrays have an entry for each step.

    Given a path up to a step, that step's distribution is exact, and those of the paths are mixed.
    The first step needs no path, and mixes the draws.
    """

    def __init__(self, simulation: Simulation, marginal: Marginal) -> None:
        self.simulation, self.origin, self.marginal = simulation, simulation.origin, marginal
        self._mixtures: dict[bool, list[Mixture]] = {}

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
    def exploded(self) -> np.ndarray:
        return self.simulation.paths.exploded

    def returns(self, cumulative: bool = False) -> np.ndarray:
        """Shape (paths, steps)."""
        returns = self.marginal.select(self.simulation.paths.returns)
        return returns.cumsum(axis=1) if cumulative else returns

    def variances_by_draw(self) -> np.ndarray | None:
        """The expected variances, if they have a closed form."""
        variances = self.simulation.exact.variances(self.dynamics[0])
        return None if variances is None else self.marginal.select(variances)

    def simulated_variance(self) -> np.ndarray:
        return average(self.volatility**2)

    @cached_property
    def first(self) -> Mixture:
        origin, own = self.origin, self.marginal.read(self.origin.next)
        weights = origin.weights.values if origin.weights else None
        return self.marginal.mixture(self._innovations, own, weights, report=origin.report)

    def simulated(self, steps: slice, cumulative: bool) -> tuple[Mixture, np.ndarray]:
        """The mixture for some steps after the first, and the path behind each component."""
        own = {name: x[:, steps] for name, x in self.paths.items()}
        if cumulative:
            own["mean"] = own["mean"] + self._sums[:, steps.start - 1 : steps.stop - 1]
        by_both = not cumulative and any(x.mean.has_memory for x in self.dynamics)
        paths, sizes = strata(own["mean"], own["volatility"], by_both)
        own = {
            name: x[paths, np.arange(len(paths))[:, None]].swapaxes(0, 1) for name, x in own.items()
        }
        z = [x.take(self.simulation.rows[paths]) for x in self._innovations]
        return self.marginal.mixture(z, own, sizes, tolerance=_SIMULATED_TOLERANCE), paths

    def mixtures(self, cumulative: bool) -> list[Mixture]:
        """Those that cover the steps, in order."""
        if cumulative not in self._mixtures:
            rest = [self.simulated(steps, cumulative)[0] for steps in self.blocks]
            self._mixtures[cumulative] = [self.first, *rest]
        return self._mixtures[cumulative]

    @property
    def blocks(self) -> list[slice]:
        length, end = max(_BLOCK_SIZE // self.simulation.count, 1), self.origin.horizon
        return [slice(step, min(step + length, end)) for step in range(1, end, length)]

    def by_step(self, read: Callable[[Mixture], np.ndarray], cumulative: bool) -> np.ndarray:
        return np.concatenate([read(mixture) for mixture in self.mixtures(cumulative)])

    def quantile(self, level: float, cumulative: bool) -> np.ndarray:
        self._check_tail(level)
        return self.by_step(lambda mixture: mixture.quantile(level), cumulative)

    def expected_shortfall(self, level: float, cumulative: bool) -> np.ndarray:
        values = self.first.expected_shortfall(level)
        if not (is_infinite := self.lacks_mean())[1:].all():
            self._check_tail(level)
            values = self.by_step(lambda mixture: mixture.expected_shortfall(level), cumulative)
        return np.where(is_infinite, np.inf, values)

    def mean_volatility(self) -> np.ndarray:
        is_infinite = self.exploded | self.infinite("mean of the volatility", 1)
        return np.where(is_infinite, np.inf, average(self.volatility))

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
            cause = (
                "the variance is exponential in the shock, whose tails are heavier than exponential"
                if any(x.is_exponential for x in self.dynamics)
                else "it grows with a power of the shock whose mean is infinite under these tails"
            )
            self.origin.report(
                f"The {what} is infinite from step {(counts > 0).argmax() + 1} on: {cause}{which}. "
                "Quantiles are finite: use the value at risk, and the median and band of the "
                "volatility."
            )
        return counts > 0

    @cached_property
    def _innovations(self) -> list[Standardised]:
        if self.origin.residuals is not None:
            return [Resampled(self.origin.residuals)]
        return self.marginal.innovations(self.origin.estimate.params)

    @cached_property
    def _sums(self) -> np.ndarray:
        return self.returns(cumulative=True)

    def _check_tail(self, level: float) -> None:
        tail, count = min(level, 1 - level), self.simulation.count
        if self.origin.horizon > 1 and tail * count < _LEAST_PATHS_IN_TAIL:
            self.origin.report(
                f"{count:,} paths are too few for a tail of {tail:g}, so after the first step the "
                f"risk is likely to be understated. Pass paths={round(100 / tail)} or so."
            )
