"""The distribution of a return: a mixture over draws or paths, and over branches or models.

A ``Mixture`` holds one distribution for each of several dates, and answers for all at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from bayesvol._errors import DataError, ForecastWarning, warn
from bayesvol._predictive.quantile import Root, find_quantile
from bayesvol._predictive.standardised import Standardised

Report = Callable[[str], None]
# The square of a larger volatility could overflow.
_LARGEST_SCALE = 1e150
# The error left in a quantile, in standard deviations.
EXACT = 1e-10
MEASURES = ("value_at_risk", "expected_shortfall")


def to_user(message: str) -> None:
    warn(message, ForecastWarning)


def to_nobody(message: str) -> None:
    """The report of a forecast whose warnings are given elsewhere."""


def sign_of(position: str) -> int:
    """What a position gains on a return of 1."""
    return 1 if position == "long" else -1


def risk_names(levels: Sequence[float]) -> list[str]:
    return [f"{measure}_{level:g}" for level in levels for measure in MEASURES]


@dataclass(frozen=True, eq=False)
class Part:
    """``location + scale * z`` with the probability ``mass``. Shapes are (dates, components)."""

    z: Standardised
    location: np.ndarray
    scale: np.ndarray
    mass: np.ndarray

    @np.errstate(over="ignore")
    def at(self, name: str, x: np.ndarray | float) -> np.ndarray:
        """A function of z, where the return on each date is ``x``."""
        return self.z(name, (np.asarray(x)[..., None] - self.location) / self.scale)

    @property
    def mean(self) -> np.ndarray:
        return self.location + self.scale * self.z.mean

    def bounds(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """On each date, the least and the most that a component's quantile can be."""
        low, high = (self.location + self.scale * z for z in self.z.bounds(level))
        used = self.mass > 0
        return low.min(1, initial=np.inf, where=used), high.max(1, initial=-np.inf, where=used)


class Mixture:
    """Results have an entry for each date, which is NaN if no component is left there.

    ``lost`` is the share of the mass that was left out, for want of a positive, finite variance.
    """

    def __init__(self, parts: Sequence[Part], tolerance: float = EXACT, lost: Any = 0.0) -> None:
        self.parts, self.tolerance, self.lost = parts, tolerance, lost
        self._roots: dict[float, Root] = {}

    @classmethod
    def of(
        cls,
        branches: Sequence[tuple[Standardised, np.ndarray, np.ndarray | float]],
        location: np.ndarray,
        weights: np.ndarray | None = None,
        *,
        tolerance: float = EXACT,
        report: Report | None = None,
    ) -> Self:
        """From each branch's z, scale and probability. ``weights`` need not sum to 1.

        With ``report``, components that are left out are told to it, and at least one must stay.
        """
        weights = np.ones(location.shape) if weights is None else weights + np.zeros(location.shape)
        usable = np.isfinite(location) & (weights > 0)
        for _, scale, probability in branches:
            usable &= (scale > 0) & (scale < _LARGEST_SCALE) & np.isfinite(probability)
        if report:
            _report_losses(int(usable.sum()), int((weights > 0).sum()), report)

        def kept(values: Any, otherwise: float) -> Any:
            return values if usable.all() else np.where(usable, values, otherwise)

        total = kept(weights, 0.0).sum(axis=1)
        with np.errstate(invalid="ignore"):
            mass, lost = kept(weights, 0.0) / total[:, None], 1 - total / weights.sum(axis=1)
        parts = [
            Part(z, kept(location, 0.0), kept(scale, 1.0), mass * kept(probability, 0.0))
            for z, scale, probability in branches
        ]
        return cls(parts, tolerance, lost)

    @classmethod
    def pooled(cls, mixtures: Sequence["Mixture"], weights: np.ndarray) -> Self:
        pairs = zip(mixtures, weights, strict=True)
        parts = [replace(part, mass=part.mass * w) for x, w in pairs for part in x.parts]
        return cls(parts, mixtures[0].tolerance)

    def average(self, term: Callable[[Part], np.ndarray]) -> np.ndarray:
        return reduce(np.add, [np.vecdot(part.mass, term(part)) for part in self.parts])

    def held(self, position: str) -> "Mixture":
        """The distribution of what a long or a short position gains."""
        return self if position == "long" else self._mirrored

    @cached_property
    def _mirrored(self) -> "Mixture":
        parts = [replace(x, z=x.z.mirrored(), location=-x.location) for x in self.parts]
        return Mixture(parts, self.tolerance, self.lost)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.average(lambda part: part.mean)

    @cached_property
    def conditional_variance(self) -> np.ndarray:
        """The expected conditional variance."""
        return self.average(lambda part: part.scale**2)

    @cached_property
    def shock_variance(self) -> np.ndarray:
        """The same, times the variance of z where that is not 1."""
        return self.average(lambda part: part.scale**2 * part.z.variance)

    @cached_property
    def variance(self) -> np.ndarray:
        """The variance of the mixture, which includes the spread of the means."""
        with np.errstate(invalid="ignore"):
            spread = self.average(lambda part: (part.mean - self.mean[:, None]) ** 2)
        return self.shock_variance + np.where(np.isinf(self.shock_variance), 0.0, spread)

    def cdf(self, x: np.ndarray | float) -> np.ndarray:
        return np.minimum(self.average(lambda part: part.at("cdf", x)), 1.0)

    def density(self, x: np.ndarray | float) -> np.ndarray:
        return self.average(lambda part: np.exp(part.at("log_density", x)) / part.scale)

    def log_density(self, x: np.ndarray | float) -> np.ndarray:
        """It stays finite far out, where the density rounds to 0."""
        with np.errstate(divide="ignore"):
            terms = np.hstack(
                [p.at("log_density", x) + np.log(p.mass / p.scale) for p in self.parts]
            )
            top = terms.max(axis=1)
            top[~np.isfinite(top)] = 0.0
            return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))

    def cdf_and_gap(self, x: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The cdf, and the mean of ``x - location`` on the event that the return is below x."""
        cdf = gap = np.zeros(())
        for part in self.parts:
            below = part.mass * part.at("cdf", x)
            cdf = cdf + below.sum(axis=1)
            gap = gap + np.vecdot(below, np.asarray(x)[..., None] - part.location)
        return cdf, gap

    def mean_excess(self, x: np.ndarray | float, gap: np.ndarray) -> np.ndarray:
        """``E max(x - y, 0)``, the integral of the cdf up to x. ``gap`` is the one at x."""
        return gap - self.average(lambda part: part.scale * part.at("partial_mean", x))

    def quantile(self, level: float) -> np.ndarray:
        """The least return at which the cdf reaches ``level``."""
        return self._root(level).quantile

    def value_at_risk(self, level: float) -> np.ndarray:
        return -self.quantile(level)

    def expected_shortfall(self, level: float) -> np.ndarray:
        """The mean loss beyond the quantile. A loss is positive."""
        root = self._root(level)
        return (self.mean_excess(root.anchor, root.gap) + root.area) / level - root.quantile

    @cached_property
    def width(self) -> np.ndarray:
        """A typical scale. A few wild draws can make the variance far larger than the bulk."""
        return np.exp(self.average(lambda part: np.log(part.scale)))

    @cached_property
    def _bulk(self) -> tuple[np.ndarray, np.ndarray]:
        """A centre and a spread for a first guess. They exist even if z has no moments."""
        centre = self.average(lambda part: part.location)
        gaps = self.average(lambda part: abs(part.location - centre[:, None]))
        spread = self.average(lambda part: (part.location - centre[:, None]) ** 2)
        sd = np.sqrt(self.conditional_variance + spread)
        return centre, np.minimum(sd, 2 * np.hypot(self.width, gaps))

    def _root(self, level: float) -> Root:
        if level not in self._roots:
            z = self.average(lambda part: np.full(part.mass.shape, part.z.typical_quantile(level)))
            centre, guess = self._bulk[0], self._bulk[0] + self._bulk[1] * z
            lows, highs = zip(*(part.bounds(level) for part in self.parts), strict=True)
            shape = np.min(lows, axis=0), np.max(highs, axis=0), centre, self.width, guess
            root = find_quantile(level, self.cdf_and_gap, self.density, shape, self.tolerance)
            self._roots[level] = root
        return self._roots[level]


def _report_losses(usable: int, wanted: int, report: Report) -> None:
    if not usable:
        raise DataError(
            "No draw gives a positive, finite variance for the date forecast. Check the latest "
            "returns, and the values of any variance regressors."
        )
    if usable < wanted:
        report(
            f"{wanted - usable:,} of {wanted:,} draws give no positive, finite variance for the "
            "date forecast, and are left out."
        )
