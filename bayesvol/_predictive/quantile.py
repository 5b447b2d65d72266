"""The quantile of a mixture, by Newton's method on the logarithm of its tail.

A cdf costs many densities, so over a short step it is carried on by integrating the density. A
quantile then usually takes one evaluation of the cdf, where SciPy's solvers need several.
docs/evidence/benchmarks.md has the comparison.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Bisection across the whole range of floats needs fewer.
_MOST_STEPS = 500
# Over a step of h standard deviations, Simpson's rule errs by less than h^5 times this.
_SIMPSON_ERROR = 1e-5
# A smooth density keeps the trapezium rule within h^2 times this of Simpson's. A kink does not.
_BEND = 0.09
# Far from 0, a quantile's error is measured against this share of its size.
_RELATIVE = 1e-4
# A sum of equal masses can miss the level that it should reach by rounding.
_ROUNDING = 1e-12


class Root(NamedTuple):
    """A quantile; the last point at which the cdf was evaluated; and the cdf's integral between."""

    quantile: np.ndarray
    anchor: np.ndarray
    gap: np.ndarray
    area: np.ndarray


@np.errstate(all="ignore")
def find_quantile(
    level: float,
    cdf_and_gap: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    density_at: Callable[[np.ndarray], np.ndarray],
    shape: tuple[np.ndarray, ...],
    tolerance: float,
) -> Root:
    """For each date on its own. ``shape`` is two bounds, a centre, a scale and a guess."""
    low, high, mean, width, guess = shape
    x = anchor = np.clip(np.where(np.isfinite(guess), guess, mean), low, high)
    (cdf, gap), density = cdf_and_gap(x), density_at(x)
    area, going = np.zeros(len(x)), np.isfinite(x)
    # Newton's method squares its error, so a step this small need not be checked.
    small, short = tolerance**0.5, (tolerance / _SIMPSON_ERROR) ** 0.2

    for _ in range(_MOST_STEPS):
        is_low = cdf < level * (1 - _ROUNDING)
        low, high = np.where(is_low, x, low), np.where(is_low, high, x)
        tail, target, sign = (cdf, level, 1) if level <= 0.5 else (1 - cdf, 1 - level, -1)
        miss, unit = np.log(target / tail), np.maximum(width, _RELATIVE * abs(x))
        step = sign * miss * tail / density
        is_near = (abs(miss) < small) & (abs(step) < small * unit)
        # Without a density, only bisection gets anywhere.
        is_last = going & (is_near | (high - low <= tolerance * unit))
        last = np.where(is_last, np.where(is_near, step, high - x), 0.0)
        x, area, going = x + last, area + last * (cdf + level) / 2, going & ~is_last
        if not going.any():
            break

        if not (is_inside := (low < x + step) & (x + step < high))[going].all():
            step = np.where(is_inside, step, _between(low, high, mean, width) - x)
        step = np.where(going, step, 0.0)
        x, before, density = x + step, density, density_at(x + step)
        if (is_carried := going & (abs(step) < short * width)).any():
            middle = density_at(x - step / 2)
            is_carried &= abs(before + density - 2 * middle) < _BEND * short**2 * middle
            area = np.where(
                is_carried, area + step * cdf + step**2 * (before + 2 * middle) / 6, area
            )
            cdf = np.where(is_carried, cdf + step * (before + 4 * middle + density) / 6, cdf)
        if (is_new := going & ~is_carried).any():
            anchor, area = np.where(is_new, x, anchor), np.where(is_new, 0.0, area)
            new_cdf, new_gap = cdf_and_gap(x)
            cdf, gap = np.where(is_new, new_cdf, cdf), np.where(is_new, new_gap, gap)
    return Root(x, anchor, gap, area)


def _between(
    low: np.ndarray, high: np.ndarray, centre: np.ndarray, width: np.ndarray
) -> np.ndarray:
    """The midpoint, on a scale that turns logarithmic far from the centre."""
    ends = np.arcsinh((low - centre) / width) + np.arcsinh((high - centre) / width)
    middle = centre + width * np.sinh(ends / 2)
    return np.where((low < middle) & (middle < high), middle, (low + high) / 2)
