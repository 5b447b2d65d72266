"""Statistics by step of paths, or of draws, some of which may have been lost and are NaN."""

import math
from itertools import pairwise

import numpy as np

# A distribution function is expensive, so one path stands for each stratum of similar ones. At this
# size that adds at most about a tenth to the noise of the paths.
_PATHS_PER_STRATUM, _LEAST_STRATA = 24, 250
# Strata in two directions are this many times as numerous.
_FINER = 3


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


def strata(location: np.ndarray, scale: np.ndarray, by_both: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each step, the paths that stand for all, and for how many. Shape (steps, strata).

    Paths are ordered by location or by scale, whichever varies more. With ``by_both``, fewer such
    strata are each divided by the other, as an ARMA mean makes both matter to a single step.
    """
    paths, first = len(location), slice(_LEAST_STRATA)
    count = max(paths // _PATHS_PER_STRATUM, _LEAST_STRATA)
    by_both = by_both and count < paths
    count = round(math.sqrt(_FINER * count)) if by_both else count
    spreads = [average(abs(x[first] - average(x[first]))) for x in (location, scale)]
    pairs = zip(location.T, scale.T, spreads[0] > spreads[1], strict=True)
    keys, others = zip(
        *((m, s) if by_location else (s, m) for m, s, by_location in pairs), strict=True
    )

    # Lost paths are NaN, which sorts last.
    order = np.argsort(keys)
    left = paths - np.isnan(keys).sum(axis=1, keepdims=True)
    edges = np.round(left * _shares(count, paths)).astype(int)
    if by_both:
        for row, other, ends in zip(order, others, edges, strict=True):
            for start, stop in pairwise(ends):
                row[start:stop] = row[start:stop][other[row[start:stop]].argsort()]
        inner = edges[:, :-1, None] + np.diff(edges)[..., None] * _shares(count, paths)[:-1]
        edges = np.hstack([np.round(inner).astype(int).reshape(len(edges), -1), left])
    # A stratum of an even size has two middles, which take turns.
    middles = (edges[:, :-1] + edges[:, 1:] - np.arange(edges.shape[1] - 1) % 2) // 2
    return np.take_along_axis(order, middles.clip(0, paths - 1), 1), np.diff(edges)


def _shares(count: int, paths: int) -> np.ndarray:
    """The edges of strata, from 0 to 1. They are narrowest at the ends, which decide the tails."""
    if count >= paths:
        return np.arange(paths + 1) / paths
    return np.unique(np.round(paths * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2)) / paths
