"""A weighted sum of assets under a copula, whose distribution has no formula and is simulated.

Most of the sum's spread comes from one direction of the copula. A hedge's tails can come from a
second, in which both sides move together and the one with the heavier tail goes further.
Quasi-random points reach far out in those two, with weights that make up for it. Along a short
stretch of the first the sum is almost linear, so each point stands for a narrow normal
distribution. Their mixture has a density, and far less noise than plain draws would.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from bayesvol._components.correlation import COPULA
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._kernel.linked.linked_engine import LinkedEngine
from bayesvol._predictive.marginal import Weighted
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import CERTAIN, Standardised

# The points for a date that is forecast, and for each of a whole sample's dates.
POINTS, _POINTS_IN_SAMPLE = 32_768, 4096
# Points are this many times as spread out as a normal: along the sum, and in a hedge's other two.
_WIDTH, _HEDGE_WIDTH = 2.0, 1.7
# A point covers this share of the sum's spread.
_STRETCH = 0.15
_FARTHEST, _NOTHING = 7.0, 1e-7
_AT_ONCE = 1_000_000


def weighted(engine: Engine, weights: np.ndarray) -> Weighted:
    """The marginal of a portfolio, whatever joins its assets."""
    return (CopulaSum if engine.trace.step.has_copula else Weighted)(engine, weights)


class Noise(NamedTuple):
    """By row and point. ``scores`` are normal ones: for the two directions and for a t's radius."""

    scores: np.ndarray
    masses: np.ndarray
    normals: np.ndarray

    def of(self, rows: slice | np.ndarray) -> Self:
        return type(self)(*(x[rows] for x in self))


@lru_cache(maxsize=2)
def _noise(rows: int, each: int, assets: int, widths: tuple[float, ...], seed: int) -> Noise:
    from scipy.stats.qmc import Sobol

    sobol, count = Sobol(len(widths) + assets, rng=np.random.default_rng(seed)), rows * each
    points = sobol.random_base2((count - 1).bit_length())[:count] + 2.0 ** -(sobol.bits + 1)
    # Each row takes a run of the sequence, which is evenly spread itself.
    x, normals = np.split(ndtri(points).reshape(rows, each, -1), [len(widths)], axis=-1)
    masses = np.exp(-(x**2) @ (np.square(widths) - 1) / 2)
    return Noise((x * widths).clip(-_FARTHEST, _FARTHEST), masses, normals)


class Stretches(NamedTuple):
    """On each stretch an asset's return is ``centre + slope * e``, for one standard normal e."""

    centres: np.ndarray
    slopes: np.ndarray


class CopulaSum(Weighted):
    """Its mean and its volatility are exact, as those of any weighted sum are."""

    engine: LinkedEngine

    @property
    def outputs(self) -> list[str]:
        return [*super().outputs, COPULA]

    def read(self, found: Outputs) -> Outputs:
        """With the assets' own outputs too, under their name after "of "."""
        return super().read(found) | {f"of {k}": x for k, x in found.items() if k != "correlation"}

    def components(self, draws: int) -> int:
        return max(draws, _POINTS_IN_SAMPLE)

    def innovations(
        self, params: np.ndarray, shocks: Standardised | None = None
    ) -> list[Standardised]:
        return [shocks or _UnderDraws(params)]

    def mixture(
        self,
        z: Sequence[Standardised],
        own: Outputs,
        weights: np.ndarray | None = None,
        **options: Any,
    ) -> Mixture:
        if z[0] is CERTAIN:
            return super().mixture(z, own, weights, **options)
        assert isinstance(z[0], _UnderDraws)
        params, found = z[0].params, {k[3:]: x for k, x in own.items() if k.startswith("of ")}
        points = self.points_of(len(params), _POINTS_IN_SAMPLE, 0)
        parts = self.stretches(params, found, points, summed=True)
        return self.mixed(parts, points.masses, own, weights, **options)

    def points_of(self, rows: int, least: int, seed: int) -> Noise:
        """At least so many points, and as many for each row."""
        each = 1 << (-(-least // rows) - 1).bit_length()
        other = _HEDGE_WIDTH if self.weights.min() < 0 < self.weights.max() else 1.0
        has_radius = "nu" in self.engine.names
        return _noise(rows, each, len(self.weights), (_WIDTH, other, *[other] * has_radius), seed)

    def mixed(
        self,
        parts: Stretches,
        masses: np.ndarray,
        own: Outputs,
        weights: np.ndarray | None,
        **options: Any,
    ) -> Mixture:
        """From the sum's stretches, and its mean and volatility in ``own``, by row and date."""
        location, scale = (x.swapaxes(0, 1).reshape(x.shape[1], -1) for x in parts)
        shares = masses if weights is None else weights[..., None] * masses
        shares = shares.reshape(*shares.shape[:-2], -1)
        mixture = _Stretched.of([(_NORMAL, scale, 1.0)], location, shares, **options)
        normal = Mixture.of([(_NORMAL, own["volatility"].T, 1.0)], own["mean"].T, weights)
        return mixture.completed_by(normal)

    def stretches(
        self, params: np.ndarray, found: Outputs, points: Noise, summed: bool
    ) -> Stretches:
        """Shape (rows, dates, points), and then the assets unless their positions are ``summed``.

        Slopes are signed so that the sum's is positive.
        """
        copula, (rows, dates, size) = self.engine.copula, found["mean"].shape
        assert copula
        # The ends of a stretch, whose average and half difference are its centre and its slope.
        middle = np.sqrt(1 - _STRETCH**2) * points.scores[..., 0]
        ends = copula.at_scores(params, np.stack([middle + _STRETCH, middle - _STRETCH], axis=1))
        radii = np.ones(ends.shape)
        if (nu := copula.nu(params)) is not None:
            # Given one coordinate of a t, the others are a t with one more degree of freedom.
            squares = 2 * gammaincinv((nu[:, None] + 1) / 2, ndtr(points.scores[..., 2]))
            radii = np.sqrt((nu[:, None, None] - 2 + ends**2) / squares[:, None])

        parts, length = [], max(_AT_ONCE // (rows * size * max(size, 2 * ends.shape[-1])), 1)
        for first in range(0, dates, length):
            mean, s, r = (
                found[k][:, first : first + length] for k in ("mean", "volatility", COPULA)
            )
            along, across = _split(r, s * self.weights, points)
            w = along[:, :, None, None] * ends[:, None, ..., None]
            z = copula.residuals(params, w + across[:, :, None] * radii[:, None, ..., None])
            centres = mean[:, :, None] + s[:, :, None] * (z[:, :, 0] + z[:, :, 1]) / 2
            slopes = s[:, :, None] * (z[:, :, 0] - z[:, :, 1]) / 2
            total = slopes @ self.weights
            parts.append(
                (centres @ self.weights, abs(total))
                if summed
                else (centres, slopes * np.sign(total)[..., None])
            )
        return Stretches(*(np.concatenate(x, axis=1) for x in zip(*parts, strict=True)))


@np.errstate(all="ignore")
def _split(r: np.ndarray, exposure: np.ndarray, points: Noise) -> tuple[np.ndarray, np.ndarray]:
    """Each asset's loading on the standardised sum, and correlated normals without that part."""
    is_lost = ~(np.isfinite(r).all(axis=(-1, -2)) & np.isfinite(exposure).all(axis=-1))
    factor = np.linalg.cholesky(np.where(is_lost[..., None, None], np.eye(r.shape[-1]), r))
    exposure = np.where(is_lost[..., None], np.nan, exposure)

    def taken_out(weights: np.ndarray) -> np.ndarray:
        """The loadings on a sum of what is left in the factor, which then loses that sum."""
        direction = (weights[..., None, :] @ factor)[..., 0, :]
        length = np.linalg.norm(direction, axis=-1, keepdims=True)
        is_left = ~(length < _NOTHING * np.linalg.norm(weights, axis=-1, keepdims=True))
        direction = np.where(is_left, direction / length, 0.0)
        loadings = (factor @ direction[..., None])[..., 0]
        factor[...] -= loadings[..., :, None] * direction[..., None, :]
        return loadings

    along, common = taken_out(exposure), taken_out(abs(exposure))
    rest = points.normals[:, None] @ factor.swapaxes(-1, -2)
    return along, rest + common[:, :, None] * points.scores[:, None, :, 1:2]


class _Stretched(Mixture):
    """Its own moments would be noisy, and it ends at its last point. A normal one mends both."""

    def completed_by(self, normal: Mixture) -> Self:
        names = "mean", "conditional_variance", "shock_variance", "variance", "width", "_bulk"
        vars(self).update({name: getattr(normal, name) for name in names})
        self._normal = normal
        return self

    def density(self, x: np.ndarray | float) -> np.ndarray:
        return np.maximum(super().density(x), np.exp(self._log_floor(x)))

    def log_density(self, x: np.ndarray | float) -> np.ndarray:
        return np.maximum(super().log_density(x), self._log_floor(x))

    def _log_floor(self, x: np.ndarray | float) -> np.ndarray | float:
        """Only thin tails end where a real return can reach."""
        is_far = abs(x - self.mean) > (_FARTHEST - 1) * self.width
        return np.where(is_far, self._normal.log_density(x), -np.inf) if is_far.any() else -np.inf


class _Normal(Standardised):
    def __call__(self, name: str, x: Any) -> np.ndarray:
        if name in ("cdf", "quantile"):
            return (ndtr if name == "cdf" else ndtri)(x)
        log_density = -(x**2 + np.log(2 * np.pi)) / 2
        return log_density if name == "log_density" else -np.exp(log_density)

    def mirrored(self) -> Self:
        return self


class _UnderDraws(_Normal):
    """That of a stretch, with the parameters of the draws that the stretches are made under."""

    def __init__(self, params: np.ndarray) -> None:
        self.params = params


_NORMAL = _Normal()
