"""A weighted sum of the assets' returns, and each asset's part in its risk."""

from functools import cached_property
from typing import Any

import numpy as np

from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.outcome import Outcome
from bayesvol._forecast.simulation import Simulation
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.marginal import Weighted
from bayesvol._predictive.mixture import Mixture, sign_of
from bayesvol._predictive.standardised import Standardised


class PortfolioOutcome(Outcome):
    """That of jointly elliptical assets. ``portfolio_outcome`` makes the right one for a model."""

    marginal: Weighted
    _kind = Weighted

    def __init__(
        self,
        assets: Covariances,
        weights: np.ndarray,
        innovations: list[Standardised] | None = None,
    ) -> None:
        marginal = self._kind(assets.simulation.origin.engine, weights)
        super().__init__(assets.simulation, marginal, innovations)
        self.assets, self.holdings = assets, weights

    def on(self, simulation: Simulation) -> "PortfolioOutcome":
        return type(self)(Covariances(simulation), self.holdings)

    @cached_property
    def paths(self) -> Outputs:
        parts = [self.marginal.read(x) for _, x in self.simulation.blocks(self.marginal.outputs)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def variances_by_draw(self) -> None:
        return None

    def simulated_variance(self) -> np.ndarray:
        return self._variance_parts().sum(axis=1)

    def volatility_parts(self) -> np.ndarray:
        """Shape (steps, assets), summing to the root of the expected variance; NaN if infinite."""
        with np.errstate(invalid="ignore"):
            parts = self._variance_parts()
            return parts / np.sqrt(parts.sum(axis=1, keepdims=True))

    def loss_parts(
        self, level: float, cumulative: bool, in_tail: bool, position: str
    ) -> np.ndarray:
        """Shape (steps, assets): each position's mean loss at the quantile, or beyond it."""
        self._check_tail(level)
        held = sign_of(position) * self.holdings

        def losses(step: int, mixture: Mixture, means: np.ndarray, shares: Any) -> np.ndarray:
            if step < len(self.origin.scenario):
                return -means[:, 0] * held
            return _losses(mixture.held(position), level, in_tail, means * held, shares)

        parts = [losses(0, self.first, *self._first_parts())]
        if not self.blocks:
            return parts[0]

        means, shares = self._later_parts()
        if cumulative:
            earlier = self.simulation.paths.returns[:, :-1].cumsum(axis=1)
            means[:, 1:] += earlier.repeat(len(means) // len(earlier), axis=0)
        for steps in self.blocks:
            mixture, paths = self.simulated(steps, cumulative)
            chosen = paths, np.arange(steps.start, steps.stop)[:, None]
            parts.append(losses(steps.start, mixture, means[chosen], shares[chosen]))
        is_infinite = self.lacks_mean()[:, None] if in_tail else False
        return np.where(is_infinite, np.nan, np.concatenate(parts))

    def _first_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Shape (1, components, assets): the means, and each position's covariance with the sum."""
        found = self.origin.next
        return found["mean"].swapaxes(0, 1), self.marginal.variance_parts(found).swapaxes(0, 1)

    def _later_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The same by step, for each path or each of its several components."""
        blocks = self.simulation.blocks(self.marginal.outputs)
        shares = np.concatenate([self.marginal.variance_parts(x) for _, x in blocks])
        return self.simulation.paths.outputs["mean"].copy(), shares

    def _variance_parts(self) -> np.ndarray:
        held = np.flatnonzero(self.holdings)
        weights, parts = self.holdings[held], np.zeros((self.origin.horizon, len(self.holdings)))
        with np.errstate(invalid="ignore"):
            parts[:, held] = self.assets.covariance(held) @ weights * weights
        return parts


@np.errstate(invalid="ignore")
def _losses(
    mixture: Mixture, level: float, in_tail: bool, means: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """``means`` and the ``shares`` of the variance have the shape (steps, components, assets).

    Within a component, a position's mean given the sum is its own, plus its share of the residual.
    """
    (part,), x = mixture.parts, mixture.quantile(level)
    is_used = part.mass[..., None] > 0
    means, slopes = (np.where(is_used, y, 0) for y in (means, shares / part.scale[..., None] ** 2))

    def total(mass: np.ndarray, residual: np.ndarray) -> np.ndarray:
        return (mass[:, None] @ means + residual[:, None] @ slopes)[:, 0]

    density = part.mass * np.exp(part.at("log_density", x)) / part.scale
    at = total(density, density * (x[:, None] - part.location)) / density.sum(axis=1, keepdims=True)
    if not in_tail:
        return -at
    below = part.mass * part.at("cdf", x)
    tail = total(below, part.mass * part.scale * part.at("partial_mean", x))
    return -at - (tail - at * below.sum(axis=1, keepdims=True)) / level
