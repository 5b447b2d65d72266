"""The returns of one series over the horizon: the paths, and the law that they describe."""

from functools import cached_property

import numpy as np

from ..._errors import ForecastWarning, SpecError, warn
from ..predictive import Predictive
from .averages import Ordered, average
from .equations import Equations
from .residuals import ResidualMixture
from .simulation import Simulation
from .tails import infinite_draws, return_order

Outputs = dict[str, np.ndarray]

_LEAST_PATHS_IN_TAIL = 2


class Outcome:
    """Arrays have an entry for each step. The first is exact, and the others come from paths.

    An asset or a portfolio is a subclass that says how it is read off the model's outputs.
    """

    def __init__(self, simulation: Simulation, equations: list[Equations]) -> None:
        self.simulation, self.origin, self.equations = simulation, simulation.origin, equations
        self._ordered: dict[bool, Ordered] = {}

    def combine(self, values: np.ndarray) -> np.ndarray:
        """This series' returns, or their means, from those of the model."""
        return values

    @property
    def needed(self) -> list[str]:
        """The model's outputs that ``own`` reads."""
        return Predictive.outputs(self.origin.engine)

    def own(self, found: Outputs) -> Outputs:
        """The model's outputs as those of this series alone."""
        return found

    def variances_by_draw(self) -> np.ndarray | None:
        """The expected variances, if they have a closed form."""
        variances = self.simulation.exact.variances(self.equations[0])
        return None if variances is None else self.combine(variances)

    def simulated_variance(self) -> np.ndarray:
        return average(self.volatility**2)

    @property
    def volatility(self) -> np.ndarray:
        """Shape (paths, steps)."""
        return self.combine(self.simulation.volatility)

    def returns(self, cumulative: bool = False) -> np.ndarray:
        """Shape (paths, steps)."""
        returns = self.combine(self.simulation.returns)
        return returns.cumsum(axis=1) if cumulative else returns

    @cached_property
    def paths(self) -> Outputs:
        """What gives each path's conditional law at each step, such as its ``mean``."""
        parts = [self.own(found) for _, found in self.simulation.blocks(self.needed)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    @cached_property
    def next(self) -> Outputs:
        """The same for each draw at the first step."""
        return self.own(self.origin.next)

    @cached_property
    def first(self) -> Predictive | ResidualMixture:
        origin, found = self.origin, self.next
        if origin.residuals is None:
            return Predictive.from_outputs(origin.engine, origin.estimate.params, found)
        location, scale = found["mean"][:, 0], found["volatility"][:, 0]
        return ResidualMixture(location, scale, origin.residuals[:, 0])

    def quantile(self, level: float, cumulative: bool) -> np.ndarray:
        values = np.full(self.origin.horizon, self.first.quantile(level))
        if len(values) > 1:
            self._check_tail(level)
            values[1:] = self._later(cumulative).quantile(level)
        return values

    def expected_shortfall(self, level: float, cumulative: bool) -> np.ndarray:
        values = np.full(self.origin.horizon, self.first.expected_shortfall(level))
        is_infinite = self.infinite_shortfall()
        if not is_infinite[1:].all():
            self._check_tail(level)
            values[1:] = self._later(cumulative).expected_shortfall(level)
            values[1:][self.simulation.exploded[1:]] = np.inf
        return np.where(is_infinite, np.inf, values)

    def cdf(self, x: float, cumulative: bool) -> np.ndarray:
        later = list(self._later(cumulative).cdf(x)) if self.origin.horizon > 1 else []
        return np.array([self.first.cdf(x), *later])

    def density(self, points: np.ndarray, cumulative: bool) -> np.ndarray:
        """Shape (steps, points). The exact one-step densities of the paths are averaged."""
        if not isinstance(self.first, Predictive):
            raise SpecError("Resampled residuals have no density. Use cdf(), or shocks='model'.")
        origin, params = self.origin, self.origin.estimate.params
        densities = np.full((origin.horizon, len(points)), np.nan)
        densities[0] = [self.first.log_density(x) for x in points]
        so_far = self.returns(cumulative=True) if cumulative and origin.horizon > 1 else None
        for step in range(1, origin.horizon):
            alive = ~np.isnan(self.paths["mean"][:, step])
            if not alive.any():
                break
            found = {name: x[alive, step, None] for name, x in self.paths.items()}
            if so_far is not None:
                found["mean"] += so_far[alive, step - 1, None]
            law = Predictive.from_outputs(origin.engine, params[self.simulation.rows[alive]], found)
            densities[step] = [law.log_density(x) for x in points]
        return np.exp(densities)

    def volatility_quantiles(self, prob: float) -> np.ndarray:
        """Shape (steps, 3): the median, and the ends of the band."""
        ordered = Ordered(self.volatility)
        return np.column_stack([ordered.quantile(p) for p in (0.5, (1 - prob) / 2, (1 + prob) / 2)])

    def mean_volatility(self) -> np.ndarray:
        is_infinite = self.simulation.exploded | self.infinite("mean of the volatility", 1)
        return np.where(is_infinite, np.inf, average(self.volatility))

    def infinite_shortfall(self) -> np.ndarray:
        return self.infinite("expected shortfall", return_order(self.equations))

    def infinite(self, what: str, order: int) -> np.ndarray:
        """The steps at which the volatility lacks a moment that ``what`` needs, with a warning."""
        counts = infinite_draws(self.origin, self.equations, order)
        if counts.any():
            most, draws = counts.max(), len(self.origin.estimate.params)
            which = "" if most == draws else f" in {most:,} of {draws:,} draws"
            cause = (
                "the variance is exponential in the shock, whose tails are heavier than exponential"
                if any(x.is_exponential for x in self.equations)
                else "it grows with a power of the shock whose mean is infinite under these tails"
            )
            warn(
                f"The {what} is infinite from step {(counts > 0).argmax() + 1} on: {cause}{which}. "
                "Quantiles are finite: use the value at risk, and the median and band of the "
                "volatility.",
                ForecastWarning,
            )
        return counts > 0

    def _later(self, cumulative: bool) -> Ordered:
        if cumulative not in self._ordered:
            self._ordered[cumulative] = Ordered(self.returns(cumulative)[:, 1:])
        return self._ordered[cumulative]

    def _check_tail(self, level: float) -> None:
        tail, count = min(level, 1 - level), self.simulation.count
        if tail * count < _LEAST_PATHS_IN_TAIL:
            warn(
                f"{count:,} paths are too few for a tail of {tail:g}, so after the first step the "
                f"risk is understated. Pass paths={round(100 / tail)} or so.",
                ForecastWarning,
            )
