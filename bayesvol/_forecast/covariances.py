"""How the assets of one simulation move together."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayesvol._forecast.averages import average
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.outcome import Outcome
from bayesvol._forecast.simulation import Simulation
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import quantile_band
from bayesvol._predictive.marginal import MATRIX_OUTPUTS, correlations, covariances, marginals

# Bands of all pairs are taken from as many paths as fit in this many numbers.
_BAND_SIZE = 5_000_000


class Covariances:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.names = simulation, simulation.origin.estimate.sample.assets
        self.moments = [
            Moments(Outcome(simulation, x)) for x in marginals(simulation.origin.engine)
        ]

    def covariance(self, columns: np.ndarray) -> np.ndarray:
        """The expected covariances of some assets, of shape (steps, columns, columns).

        The simulated matrices are scaled to each asset's own expected variance, which is usually
        exact. That removes most of their noise, and keeps them positive definite.
        """
        exact = self.simulation.exact.covariances if self.simulation.origin.horizon > 1 else None
        simulated = (exact[1] if exact else self._means[0])[:, columns[:, None], columns]
        variances = np.column_stack([self.moments[column].variance for column in columns])
        with np.errstate(invalid="ignore"):
            ratios = np.sqrt(variances / simulated.diagonal(axis1=1, axis2=2))
            return simulated * ratios[..., None] * ratios[:, None, :]

    @property
    def correlation(self) -> np.ndarray:
        """The expected correlations, of shape (steps, assets, assets)."""
        return self._means[1]

    def quantiles(
        self, matrices: Callable[[Outputs], np.ndarray], pairs: tuple[np.ndarray, ...], prob: float
    ) -> np.ndarray:
        """Shape (steps, pairs, 3): the median, and the ends of the band."""
        simulation, horizon = self.simulation, self.simulation.origin.horizon

        def of_pairs(found: Outputs) -> np.ndarray:
            return matrices(found)[..., pairs[0], pairs[1]]

        first = quantile_band(of_pairs(simulation.origin.next), prob)
        if horizon == 1:
            return first
        stride = math.ceil(simulation.count * horizon * len(pairs[0]) / _BAND_SIZE)
        rest = [
            of_pairs({k: x[-paths.start % stride :: stride, 1:] for k, x in found.items()})
            for paths, found in simulation.blocks(MATRIX_OUTPUTS)
        ]
        weights = simulation.paths.weights[::stride, 1:, None]
        return np.concatenate([first, quantile_band(np.concatenate(rest), prob, weights)])

    @cached_property
    def _means(self) -> np.ndarray:
        """The average covariance and correlation matrices at each step."""
        origin, size = self.simulation.origin, len(self.names)
        sums, counts = np.zeros((2, origin.horizon, size, size)), np.zeros(origin.horizon)
        if origin.horizon > 1:
            for paths, found in self.simulation.blocks(MATRIX_OUTPUTS):
                weights = self.simulation.paths.weights[paths]
                s, r = (found[name] for name in MATRIX_OUTPUTS)
                is_lost = np.isnan(s[..., 0])
                s[is_lost], r[is_lost] = 0.0, 0.0
                sums[0] += np.einsum("pki,pkij,pkj->kij", s * weights[..., None], r, s)
                sums[1] += np.einsum("pk,pkij->kij", weights, r)
                counts += weights.sum(axis=0, where=~is_lost)
        means = sums / np.where(counts, counts, np.nan)[:, None, None]
        rows = origin.rows(len(origin.state))
        means[:, 0] = [average(x(origin.next)[rows, 0]) for x in (covariances, correlations)]
        return means
