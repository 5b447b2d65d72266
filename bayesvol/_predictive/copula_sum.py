"""A weighted sum of assets under a copula, whose distribution has no formula and is simulated.

Most of the sum's spread comes from one direction of the copula. Points cover that direction evenly
and far out, with weights that make up for it, and quasi-random numbers fill in the other
directions. Along a short stretch of it the sum is almost linear, so each point stands for a narrow
normal distribution. Their mixture has a density, and far less noise than plain draws would.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from bayesvol._components.correlation import COPULA
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._kernel.linked.engine import LinkedEngine
from bayesvol._predictive.marginal import Weighted
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import CERTAIN, Standardised

# The points for a date that is forecast, and for each of a whole sample's dates.
POINTS, _POINTS_IN_SAMPLE = 16_384, 2048
# Points are this many times as spread out as a normal, and each covers this share of its spread.
_WIDTH, _STRETCH = 2.0, 0.15
_FARTHEST = 7.0
_AT_ONCE = 1_000_000


def weighted(engine: Engine, weights: np.ndarray) -> Weighted:
    """The marginal of a portfolio, whatever joins its assets."""
    return (CopulaSum if COPULA in engine.trace.step.outputs else Weighted)(engine, weights)


class Noise(NamedTuple):
    """By row and point: the normal score along the direction, the mass, and further uniforms."""

    scores: np.ndarray
    masses: np.ndarray
    uniforms: np.ndarray

    def of(self, rows: slice | np.ndarray) -> Self:
        return type(self)(*(x[rows] for x in self))


@lru_cache(maxsize=2)
def _noise(rows: int, each: int, assets: int, seed: int) -> Noise:
    from scipy.stats.qmc import Sobol

    sobol, count = Sobol(assets + 2, rng=np.random.default_rng(seed)), rows * each
    points = sobol.random_base2((count - 1).bit_length())[:count] + 2.0 ** -(sobol.bits + 1)
    # Each row takes a run of the sequence, which is evenly spread itself.
    points = points.reshape(rows, each, -1)
    x = ndtri(points[..., 0])
    masses = np.exp(-(_WIDTH**2 - 1) / 2 * x**2)
    return Noise((_WIDTH * x).clip(-_FARTHEST, _FARTHEST), masses, points[..., 1:])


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
        return _noise(rows, each, len(self.weights), seed)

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
        mixture = Mixture.of([(_NORMAL, scale, 1.0)], location, shares, **options)
        exact = Mixture.of([(_NORMAL, own["volatility"].T, 1.0)], own["mean"].T, weights)
        return mixture.with_moments_of(exact)

    def stretches(
        self, params: np.ndarray, found: Outputs, points: Noise, summed: bool
    ) -> Stretches:
        """Shape (rows, dates, points), and then the assets unless their positions are ``summed``.

        Slopes are signed so that the sum's is positive.
        """
        copula, (rows, dates, size) = self.engine.copula, found["mean"].shape
        assert copula
        # The ends of a stretch, whose average and half difference are its centre and its slope.
        middle = np.sqrt(1 - _STRETCH**2) * points.scores
        ends = copula.at_scores(params, np.stack([middle + _STRETCH, middle - _STRETCH], axis=1))
        normals, radii = ndtri(points.uniforms[..., :-1]), np.ones(ends.shape)
        if (nu := copula.nu(params)) is not None:
            # Given one coordinate of a t, the others are a t with one more degree of freedom.
            squares = 2 * gammaincinv((nu[:, None] + 1) / 2, points.uniforms[..., -1])
            radii = np.sqrt((nu[:, None, None] - 2 + ends**2) / squares[:, None])

        parts, length = [], max(_AT_ONCE // (rows * size * max(size, 2 * ends.shape[-1])), 1)
        for first in range(0, dates, length):
            mean, s, r = (
                found[k][:, first : first + length] for k in ("mean", "volatility", COPULA)
            )
            along, across = _split(r, s * self.weights, normals)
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


def _split(r: np.ndarray, exposure: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each asset's loading on the standardised sum, and correlated normals without that part."""
    is_lost = ~(np.isfinite(r).all(axis=(-1, -2)) & np.isfinite(exposure).all(axis=-1))
    r = np.where(is_lost[..., None, None], np.eye(r.shape[-1]), r)
    factor = np.linalg.cholesky(r)
    with np.errstate(all="ignore"):
        direction = (exposure[..., None, :] @ factor)[..., 0, :]
        direction /= np.where(is_lost, np.nan, np.linalg.norm(direction, axis=-1))[..., None]
    along = (factor @ direction[..., None])[..., 0]
    across = factor - along[..., :, None] * direction[..., None, :]
    return along, normals[:, None] @ across.swapaxes(-1, -2)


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
