"""A weighted sum of the assets' returns, and each asset's part in its risk."""

from dataclasses import replace

import numpy as np

from ..predictive import Predictive
from .assets import Assets, covariances
from .outcome import Outcome, Outputs


class Portfolio(Outcome):
    """The joint law is elliptical, so given the past the sum has the law of any one asset."""

    def __init__(self, assets: Assets, weights: np.ndarray) -> None:
        self.assets, self.weights, self._held = assets, weights, np.flatnonzero(weights)
        equations = [
            replace(assets.outcomes[i].equations[0], weight=weights[i]) for i in self._held
        ]
        super().__init__(assets.simulation, equations)

    def combine(self, values: np.ndarray) -> np.ndarray:
        return values @ self.weights

    @property
    def needed(self) -> list[str]:
        return ["mean", "volatility", "correlation"]

    def own(self, found: Outputs) -> Outputs:
        exposure = found["volatility"] * self.weights
        variance = np.einsum("...i,...ij,...j->...", exposure, found["correlation"], exposure)
        return {"mean": self.combine(found["mean"]), "volatility": np.sqrt(variance)}

    @property
    def volatility(self) -> np.ndarray:
        return self.paths["volatility"]

    def variances_by_draw(self) -> None:
        return None

    def simulated_variance(self) -> np.ndarray:
        return self._variance_parts().sum(axis=1)

    def volatility_parts(self) -> np.ndarray:
        """Shape (steps, assets), summing to the root of the expected variance; NaN if infinite."""
        with np.errstate(invalid="ignore"):
            parts = self._variance_parts()
            return parts / np.sqrt(parts.sum(axis=1, keepdims=True))

    def loss_parts(self, level: float, cumulative: bool, in_tail: bool) -> np.ndarray:
        """Shape (steps, assets): each position's mean loss at the quantile, or beyond it."""
        quantiles, found = self.quantile(level, cumulative), self.origin.next
        shared = covariances(found)[:, 0] @ self.weights * self.weights
        slopes = shared / shared.sum(axis=1, keepdims=True)
        assert isinstance(self.first, Predictive)
        parts = np.full((len(quantiles), len(self.weights)), np.nan)
        parts[0] = self.first.parts(level, found["mean"][:, 0] * self.weights, slopes)[in_tail]
        is_infinite = self.infinite_shortfall() if in_tail else np.zeros(len(quantiles), bool)
        if is_infinite[1:].all():
            return -parts
        positions = self.simulation.returns * self.weights
        positions = positions.cumsum(axis=1) if cumulative else positions
        for step in range(1, len(quantiles)):
            is_lost = is_infinite[step] or (in_tail and self.simulation.exploded[step])
            if np.isfinite(quantiles[step]) and not is_lost:
                parts[step] = _parts_on_paths(positions[:, step], level, quantiles[step])[in_tail]
        return -parts

    def _variance_parts(self) -> np.ndarray:
        weights, parts = (
            self.weights[self._held],
            np.zeros((self.origin.horizon, len(self.weights))),
        )
        with np.errstate(invalid="ignore"):
            parts[:, self._held] = self.assets.covariance(self._held) @ weights * weights
        return parts


def _parts_on_paths(
    positions: np.ndarray, level: float, quantile: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each position where their sum is at its quantile, and where it is below."""
    positions = positions[~np.isnan(positions[:, 0])]
    totals, in_tail = positions.sum(axis=1), level * len(positions)
    # No path lies on the quantile, so a line is fitted to its neighbours. The lines sum to it.
    near = np.argsort(totals)[int(in_tail / 2) : int(1.5 * in_tail) + 2]
    design = np.column_stack([np.ones(len(near)), totals[near] - quantile])
    at = np.linalg.lstsq(design, positions[near])[0][0]
    return at, at + (positions[totals < quantile] - at).sum(axis=0) / in_tail
