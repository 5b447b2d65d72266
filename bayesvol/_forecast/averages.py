"""Statistics by step of paths, or of draws, some of which may have been lost and are NaN."""

import numpy as np

# A distribution function is expensive, so one path stands for each stratum of similar ones. At this
# size that adds at most about a tenth to the noise of the paths.
_PATHS_PER_STRATUM, _LEAST_STRATA = 24, 250


def average(values: np.ndarray) -> np.ndarray:
    """The mean along the first axis of what is left; NaN where nothing is."""
    with np.errstate(all="ignore"):
        plain = values.mean(axis=0)
        if not np.isnan(plain).any():
            return plain
        return np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0)


def spread(values: np.ndarray) -> np.ndarray:
    """The variance along the first axis of what is left."""
    with np.errstate(all="ignore"):
        return average((values - average(values)) ** 2)


def spread_within(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The pooled, unbiased variance inside the groups, for each column."""

    def pooled(column: np.ndarray) -> float:
        own, x = groups[~np.isnan(column)], column[~np.isnan(column)]
        sizes = np.bincount(own)
        freedom = len(x) - np.count_nonzero(sizes)
        if not freedom:
            return np.nan
        return float(((x - np.bincount(own, x)[own] / sizes[own]) ** 2).sum() / freedom)

    return np.array([pooled(column) for column in values.T])


def strata(location: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each step, the paths that stand for all, and for how many. Shape (steps, strata).

    Paths are ordered by location or by scale, whichever varies more. Those at the ends decide the
    tails, so there each is a stratum of its own, and strata widen towards the middle.
    """
    paths = len(location)
    spreads = [
        average(abs(x - average(x))) for x in (location[:_LEAST_STRATA], scale[:_LEAST_STRATA])
    ]
    keys = np.array(
        [x if a > b else y for x, y, a, b in zip(location.T, scale.T, *spreads, strict=True)]
    )
    count, edges = max(paths // _PATHS_PER_STRATUM, _LEAST_STRATA), np.arange(paths + 1)
    if count < paths:
        edges = np.unique(np.round(paths * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2))
    # Lost paths are NaN, which sorts last.
    left = paths - np.isnan(keys).sum(axis=1, keepdims=True)
    edges = np.round(edges * left / paths).astype(int)
    # A stratum of an even size has two middles, which take turns.
    middles = (edges[:, :-1] + edges[:, 1:] - np.arange(edges.shape[1] - 1) % 2) // 2
    return np.take_along_axis(keys.argsort(), middles.clip(0, paths - 1), 1), np.diff(edges)
