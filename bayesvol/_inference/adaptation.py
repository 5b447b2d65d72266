"""A proposal fitted to a posterior, by rounds of importance sampling."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayesvol._inference.funnel import Funnel
from bayesvol._inference.proposal import Proposal, log_sum_exp
from bayesvol._inference.relabel import mirror_images
from bayesvol._kernel.log_density import Evaluated, LogDensity

# The first proposal is a t with these tails, and this many times the scale at the mode.
_FIRST_TAILS, _FIRST_WIDTH = 3, 1.5
_LEAST_ROUND, _ROUND_PER_COORDINATE = 1000, 100
# The proposal is fitted to these powers of the posterior, one after another. A flatter one shows
# where the tails lead, and the last leaves a margin.
_POWERS = (0.6, 0.75, 0.9)
# After those, rounds grow by this factor, until no ratio is this many times their mean.
_GROWTH, _LARGEST_RATIO, _MOST_ROUNDS = 1.4, 7, 9
# With no ratio above this, the last fit needs less of a margin: this power, and this caution.
_CLOSE_RATIO, _CLOSE = 3, (0.97, 0.3)
# Each part of the mixture needs this many effective draws for each coordinate.
_DRAWS_PER_PART, _MOST_PARTS = 30, 4
# Weights are flattened until there are this many, or one lucky draw would be the whole fit.
_LEAST_DRAWS = 6

LARGEST_BATCH = 50_000


class Batch(NamedTuple):
    """Draws of a proposal as columns, its log-density at them, and the posterior there.

    ``log_target`` is the log posterior in the proposal's coordinates.
    """

    proposal: Proposal
    points: np.ndarray
    log_proposal: np.ndarray
    posterior: Evaluated
    log_target: np.ndarray

    @property
    def log_ratios(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            ratios = self.log_target - self.log_proposal
        return np.where(np.isfinite(ratios), ratios, -np.inf)


class _Target:
    """A posterior in the sampler's own coordinates.

    Regimes that could swap names give it mirror images. A proposal needs to cover only one, and
    counts as the average of its own images.
    """

    def __init__(self, density: LogDensity, cores: int) -> None:
        self.density, self._cores = density, cores
        self._mirrors = mirror_images(density.engine.spec, density.coordinates.free)
        mode = density.shift.copy()
        density.whiten(np.zeros(density.size), np.eye(density.size))
        self._funnel = Funnel(density, mode)

    def draw(self, proposal: Proposal, count: int, rng: np.random.Generator) -> Batch:
        points, log_proposal = proposal.draw(rng, count)
        if self._mirrors:
            log_proposal = self.log_proposal(proposal, points)
        with np.errstate(all="ignore"):
            opened, log_slope = self._funnel.opened(points.T)
            posterior = self.density.without_gradient(opened, self._cores)
            return Batch(proposal, points, log_proposal, posterior, posterior.values + log_slope)

    @np.errstate(all="ignore")
    def log_proposal(self, proposal: Proposal, points: np.ndarray) -> np.ndarray:
        images = np.array([proposal.log_density(x) for x in self._images(points)])
        return log_sum_exp(images) - np.log(len(images))

    def gathered(self, proposal: Proposal, points: np.ndarray) -> np.ndarray:
        """Of each point's images, the one that the proposal finds likeliest."""
        if not self._mirrors:
            return points
        images = np.array(self._images(points))
        best = np.argmax([proposal.log_density(x) for x in images], axis=0)
        return images[best, :, np.arange(len(best))].T

    def _images(self, points: np.ndarray) -> list[np.ndarray]:
        return [points, *(mirror @ points for mirror in self._mirrors)]


class Adaptation:
    """It starts from ``centres`` of a whitened density, and takes that whitening away.

    Every draw so far is weighed against the average of the proposals so far, as in Cornuet, Marin,
    Mira and Robert (2012). ``efficiency`` is the share of effective draws in the latest round.
    """

    def __init__(
        self, density: LogDensity, centres: np.ndarray, rng: np.random.Generator, cores: int = 0
    ) -> None:
        centres, root = density.shift + centres @ density.matrix.T, _FIRST_WIDTH * density.matrix
        self.proposal = Proposal.around(centres, root, _FIRST_TAILS)
        self.efficiency, self._largest = 1.0, np.inf
        self.engine, self.rng, self._target = density.engine, rng, _Target(density, cores)
        self._rounds: list[tuple[Proposal, int]] = []
        self._points = np.empty((density.size, 0))
        self._log_posterior, self._log_proposals = np.empty((2, 0))

    @property
    def is_close(self) -> bool:
        """Whether the latest round showed no sign of any tail that the proposal lacks."""
        return len(self._rounds) >= len(_POWERS) and self._largest < _CLOSE_RATIO

    def draw(self, count: int) -> Batch:
        return self._target.draw(self.proposal, count, self.rng)

    def run(self) -> None:
        """Draw and fit again, until the proposal is good or the rounds are used up."""
        # On a grid, a likelihood costs hundreds of times as much, and has few parameters.
        least = _LEAST_ROUND // 2 if self.engine.trace.step.hidden else _LEAST_ROUND
        count = max(least, _ROUND_PER_COORDINATE * len(self._points))
        for done in range(1, _MOST_ROUNDS + 1):
            self.learn(self.draw(count))
            if done >= len(_POWERS):
                if self._largest < _LARGEST_RATIO:
                    break
                count = int(_GROWTH * count)

    def learn(self, batch: Batch) -> None:
        """Add a round, and fit the proposal to all of them."""
        log_ratios, count = batch.log_ratios, batch.points.shape[1]
        alive, self._largest = log_ratios > -np.inf, largest_ratio(log_ratios)
        self.efficiency = (_effective_draws(_weights(log_ratios)) if alive.any() else 1) / count
        points, density = batch.points[:, alive], self._target.log_proposal

        own = [density(proposal, points) + np.log(size) for proposal, size in self._rounds]
        new = log_sum_exp(np.array([*own, batch.log_proposal[alive] + np.log(count)]))
        if self._rounds:
            latest = density(batch.proposal, self._points) + np.log(count)
            self._log_proposals = log_sum_exp(np.array([self._log_proposals, latest]))
        self._rounds.append((batch.proposal, count))
        self._points = np.concatenate([self._points, points], axis=1)
        self._log_proposals = np.concatenate([self._log_proposals, new])
        self._log_posterior = np.concatenate([self._log_posterior, batch.log_target[alive]])
        if len(self._log_posterior) > 2 * _LEAST_DRAWS * len(points):
            self._fit()

    def _fit(self) -> None:
        size, done = len(self._points), len(self._rounds)
        power, caution = _CLOSE if self.is_close else (_POWERS[min(done, len(_POWERS)) - 1], 1.0)
        log_ratios = power * self._log_posterior - self._log_proposals
        while _effective_draws(weights := _capped(_weights(log_ratios))) < _LEAST_DRAWS * size:
            log_ratios = log_ratios * 0.7
        most = min(max(done - len(_POWERS), 1), _MOST_PARTS)
        parts = int(np.clip(_effective_draws(weights) // (_DRAWS_PER_PART * size), 1, most))
        # Draws of no weight would only cost time, and the farthest could overflow.
        used = weights > 1e-3 / len(weights)
        points = self._target.gathered(self.proposal, self._points[:, used])
        # On a spike of the likelihood the draws have no spread. The checks will tell of that.
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            fitted = Proposal.fitted(points, weights[used] / weights[used].sum(), parts, caution)
            if np.isfinite(fitted.parts.roots).all():
                self.proposal = fitted


def largest_ratio(log_ratios: np.ndarray) -> float:
    """As a multiple of their mean."""
    if not log_ratios.max() > -np.inf:
        return np.inf
    return float(_weights(log_ratios).max() * len(log_ratios))


def _weights(log_ratios: np.ndarray) -> np.ndarray:
    weights = np.exp(log_ratios - log_ratios.max())
    return weights / weights.sum()


def _capped(weights: np.ndarray) -> np.ndarray:
    """Ionides's (2008) truncation."""
    weights = np.minimum(weights, len(weights) ** -0.5)
    return weights / weights.sum()


def _effective_draws(weights: np.ndarray) -> float:
    return float(1 / (weights @ weights))
