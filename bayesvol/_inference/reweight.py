"""Draws of one posterior made to stand for a later one, by Pareto-smoothed importance sampling.

The method and its threshold are those of Vehtari, Simpson, Gelman, Yao and Gabry (2024).
"""

import math
from dataclasses import dataclass

import numpy as np

from bayesvol._statistics.importance import most_pareto_k, smoothed_tail, tail_size

# Below this share of effective draws a new sample is worth its cost, whatever k is.
_LEAST_EFFICIENCY = 0.3
# k describes the shape of the largest ratios and not their size, so it can be high for ratios
# that are all but equal. Those need no smoothing.
NEARLY_EQUAL = 0.99
LEAST_TO_SMOOTH = 30


@dataclass(frozen=True, eq=False)
class Weights:
    """Importance weights that sum to 1. ``pareto_k`` is 0 where they are all but equal."""

    values: np.ndarray
    pareto_k: float

    def __str__(self) -> str:
        return f"Pareto k {self.pareto_k:.2f}, {self.efficiency:.0%} of the effective draws kept"

    @property
    def efficiency(self) -> float:
        """The effective number of draws, as a share of all."""
        return _efficiency(self.values)

    @property
    def is_reliable(self) -> bool:
        limit = most_pareto_k(len(self.values))
        return self.pareto_k <= limit and self.efficiency >= _LEAST_EFFICIENCY

    def resample(self, rng: np.random.Generator, count: int | None = None) -> np.ndarray:
        """Rows that are equally weighted, in order. Systematic resampling adds the least noise."""
        count = count or len(self.values)
        edges = np.cumsum(self.values)
        return np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])


def importance_weights(log_ratios: np.ndarray) -> Weights:
    """Weights from each draw's log-likelihood of the returns that it was not fitted to.

    A draw whose ratio is NaN or minus infinity gets no weight.
    """
    alive = np.isfinite(log_ratios)
    if not alive.any():
        return Weights(np.full(len(alive), 1 / len(alive)), math.inf)
    values = np.zeros(len(alive))
    values[alive] = np.exp(log_ratios[alive] - log_ratios[alive].max())
    values /= values.sum()
    if _efficiency(values[alive]) > NEARLY_EQUAL:
        return Weights(values, 0.0)
    if alive.sum() < LEAST_TO_SMOOTH:
        return Weights(values, math.inf)
    places = np.flatnonzero(alive)[values[alive].argsort()[-tail_size(alive.sum()) - 1 :]]
    values[places[1:]], k = smoothed_tail(values[places])
    return Weights(values / values.sum(), float(k))


def _efficiency(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights) / len(weights))
