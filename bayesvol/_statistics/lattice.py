"""Smooth distributions that are known by their masses at evenly spaced points.

A place counts steps from the first point. Both methods are exact, or nearly so, for a normal
distribution, however few points it covers.
"""

import numpy as np
from scipy.special import ndtr, ndtri

_TINY = 1e-300


def quantile_places(masses: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The quantiles at some normal scores (..., scores) of masses (..., points)."""
    padded = np.pad(masses, [(0, 0)] * (masses.ndim - 1) + [(1, 1)])
    # The cdf halfway between points. The second term is Euler and Maclaurin's correction.
    below = padded[..., :-1].cumsum(axis=-1) + np.diff(padded) / 24
    below = (below / masses.sum(axis=-1, keepdims=True)).clip(_TINY, 1 - 2.0**-53)
    cells = (below[..., None, 1:-1] < ndtr(scores)[..., None]).sum(axis=-1)
    low, high = (ndtri(np.take_along_axis(below, cells + k, -1)) for k in (0, 1))
    return cells - 0.5 + ((scores - low) / np.maximum(high - low, _TINY)).clip(0, 1)


def cubic_weights(places: np.ndarray, size: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The first of four points around each place, and the weights that interpolate from them."""
    first = (np.floor(places) - 1).clip(0, size - 4).astype(int)
    x = places - first
    a, b, c = x - 1, x - 2, x - 3
    return first, [-a * b * c / 6, x * b * c / 2, -x * a * c / 2, x * a * b / 6]


def log_of(masses: np.ndarray) -> np.ndarray:
    """Finite, so that it can be interpolated."""
    return np.log(np.maximum(masses, _TINY))
