"""A portfolio's outcome under a copula. Each path ends in a few stretches at every step."""

from functools import cached_property

import numpy as np

from bayesvol._forecast.contributions import PortfolioOutcome
from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.outcome import SIMULATED_TOLERANCE, Cumulation
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.copula_sum import POINTS, CopulaSum, Noise, Stretches
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import Standardised

_POINTS_PER_PATH = 4


def portfolio_outcome(
    assets: Covariances, weights: np.ndarray, innovations: list[Standardised] | None = None
) -> PortfolioOutcome:
    """That of any model of several assets. ``innovations`` serve only an elliptical one."""
    if assets.simulation.origin.engine.trace.step.has_copula:
        return CopulaOutcome(assets, weights)
    return PortfolioOutcome(assets, weights, innovations)


class CopulaOutcome(PortfolioOutcome):
    marginal: CopulaSum
    _kind = CopulaSum

    @cached_property
    def paths(self) -> Outputs:
        parts = []
        for paths, found in self.simulation.blocks(self.marginal.outputs):
            own, ends = self.marginal.read(found), self._stretches(paths, found, summed=True)
            parts.append([own["mean"], own["volatility"], *ends])
        whole = map(np.concatenate, zip(*parts, strict=True))
        return dict(zip(("mean", "volatility", "centre", "slope"), whole, strict=True))

    @cached_property
    def first(self) -> Mixture:
        origin, own = self.origin, self.marginal.read(self.origin.next)
        weights = origin.weights.values if origin.weights else None
        if len(origin.scenario):
            return self.marginal.mixture(self._z(0), own, weights, report=origin.report)
        points = self._first_points
        parts = self.marginal.stretches(origin.estimate.params, origin.next, points, summed=True)
        return self.marginal.mixed(parts, points.masses, own, weights, report=origin.report)

    def simulated(self, steps: slice, cumulative: Cumulation) -> tuple[Mixture, np.ndarray]:
        if steps.start < len(self.origin.scenario):
            return self._given(steps, cumulative)
        own = self.added_up(steps, cumulative, ["mean", "centre"], ["volatility", "slope"])
        parts = Stretches(own["centre"], own["slope"])
        masses, weights = self._points.masses, self.weights[:, steps].T
        mixture = self.marginal.mixed(parts, masses, own, weights, tolerance=SIMULATED_TOLERANCE)
        return mixture, np.broadcast_to(np.arange(masses.size), (len(weights), masses.size))

    def _given(self, steps: slice, cumulative: Cumulation) -> tuple[Mixture, np.ndarray]:
        mixture, paths = super().simulated(steps, cumulative)
        return mixture, paths * _POINTS_PER_PATH

    def _first_parts(self) -> tuple[np.ndarray, np.ndarray]:
        if len(self.origin.scenario):
            return super()._first_parts()
        params, found = self.origin.estimate.params, self.origin.next
        parts = self._parts(self.marginal.stretches(params, found, self._first_points, False))
        return parts[0].reshape(1, -1, len(self.holdings)), parts[1].reshape(
            1, -1, len(self.holdings)
        )

    def _later_parts(self) -> tuple[np.ndarray, np.ndarray]:
        blocks = self.simulation.blocks(self.marginal.outputs)
        parts = [self._parts(self._stretches(*block, summed=False)) for block in blocks]
        means, shares = (np.concatenate(x).swapaxes(1, 2) for x in zip(*parts, strict=True))
        given, shape = len(self.origin.scenario), (-1, *means.shape[2:])
        means[:, :, :given] = self.simulation.paths.outputs["mean"][:, None, :given]
        return means.reshape(shape), shares.reshape(shape)

    def _parts(self, stretches: Stretches) -> tuple[np.ndarray, np.ndarray]:
        """Each asset's mean on a stretch, and its position's covariance with the sum."""
        slopes = stretches.slopes * self.holdings
        return stretches.centres, slopes * slopes.sum(axis=-1, keepdims=True)

    def _stretches(self, paths: slice, found: Outputs, summed: bool) -> Stretches:
        params = self.origin.estimate.params[self.simulation.rows[paths]]
        return self.marginal.stretches(params, found, self._points.of(paths), summed)

    @cached_property
    def _first_points(self) -> Noise:
        return self.marginal.points_of(len(self.origin.state), POINTS, self.simulation.seed)

    @cached_property
    def _points(self) -> Noise:
        """A row for each path. They are shuffled, as draws take their turns in a fixed order."""
        count, seed = self.simulation.count, self.simulation.seed
        points = self.marginal.points_of(count, _POINTS_PER_PATH * count, seed)
        return points.of(np.random.default_rng([seed, 1]).permutation(count))
