"""Pareto smoothing of importance ratios (Vehtari, Simpson, Gelman, Yao and Gabry 2024).

It works on many rows of ratios at once. Tests hold it to ArviZ, which takes them one by one.
"""

import math

import numpy as np
from scipy.special import boxcox1p

MOST_PARETO_K = 0.7
# The weak prior that draws k towards 0.5 counts as this many ratios.
_PRIOR_SIZE = 10


def most_pareto_k(draws: int) -> float:
    return min(MOST_PARETO_K, 1 - 1 / math.log10(max(draws, 11)))


def tail_size(draws: int) -> int:
    return int(min(draws / 5, 3 * math.sqrt(draws)))


def largest(ratios: np.ndarray) -> np.ndarray:
    """On the last axis and in order: the threshold, and the tail above it."""
    count = tail_size(ratios.shape[-1]) + 1
    return np.sort(np.partition(ratios, -count)[..., -count:])


@np.errstate(all="ignore")
def smoothed_tail(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What replaces the tail that ``largest`` gives, and Pareto's k.

    Where no distribution can be fitted, as to equal ratios, k is infinite and the tail stays.
    """
    threshold, tail = ordered[..., :1], ordered[..., 1:]
    size = tail.shape[-1]
    shape, scale = _generalised_pareto(tail - threshold)
    shape = (size * shape + _PRIOR_SIZE / 2) / (size + _PRIOR_SIZE)
    quantiles = threshold - scale * boxcox1p(-(np.arange(size) + 0.5) / size, -shape)
    is_fitted = np.isfinite(shape) & (scale > 0)
    smoothed = np.where(is_fitted, np.minimum(quantiles, tail[..., -1:]), tail)
    return smoothed, np.where(is_fitted, shape, np.inf)[..., 0]


def pareto_k(log_ratios: np.ndarray) -> float:
    if not log_ratios.max() > -np.inf:
        return math.inf
    return float(smoothed_tail(np.exp(largest(log_ratios) - log_ratios.max()))[1])


def _generalised_pareto(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Zhang and Stephens's (2009) shape and scale, through a posterior mean of their ratio."""
    size = excess.shape[-1]
    count, quartile = 30 + math.isqrt(size), excess[..., [int(size / 4 + 0.5) - 1]]
    grid = (np.sqrt(count / (np.arange(count) + 0.5)) - 1) / (3 * quartile) - 1 / excess[..., -1:]
    shapes = _mean_log(1 + grid[..., None] * excess[..., None, :])
    profile = size * (np.log(grid / shapes) - shapes)
    weights = np.exp(profile - profile.max(axis=-1, keepdims=True))
    ratio = (grid * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
    shape = np.log1p(ratio * excess).mean(axis=-1, keepdims=True)
    return shape, shape / ratio


def _mean_log(factors: np.ndarray) -> np.ndarray:
    """Over the last axis. Four factors share a logarithm, which is most of the cost."""
    size = factors.shape[-1]
    a, b, c, d, rest = np.split(factors, size // 4 * np.arange(1, 5), axis=-1)
    return (np.log(a * b * c * d).sum(axis=-1) + np.log(rest).sum(axis=-1)) / size
