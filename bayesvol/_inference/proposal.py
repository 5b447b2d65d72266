"""A density that is cheap to draw from, and can be fitted to weighted draws of a posterior.

It is a mixture of t distributions (Hoogerheide, Kaashoek and van Dijk 2007), after a Yeo-Johnson
power of each coordinate. The powers matter because a parameter near a boundary has an exponential
tail in its logit. Points are columns here, which is the quicker way round for NumPy.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

# The degrees of freedom of the parts that are fitted.
_TAILS = 20
# One more part keeps the weights bounded, with this share, these tails and this much more width.
_SAFETY_SHARE, _SAFETY_TAILS, _SAFETY_WIDTH = 0.07, 4, 1.5
# A power of 0 or 2 would not reach the whole line.
_POWERS = np.linspace(0.1, 1.9, 7, dtype=np.float32)
_ITERATIONS = 4
# A part's covariance is drawn towards that of all points, as if by this many for each coordinate.
_SHRINKAGE = 2


class Parts(NamedTuple):
    """Multivariate t distributions. Each field has an entry for each."""

    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    tails: np.ndarray

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        found = []
        for own, (_, mean, root, tails) in zip(
            rng.multinomial(count, self.shares), zip(*self, strict=True), strict=True
        ):
            radii = np.sqrt(tails / rng.chisquare(tails, own))
            found.append(root @ (rng.standard_normal((len(mean), own)) * radii) + mean[:, None])
        return np.concatenate(found, axis=1).take(rng.permutation(count), axis=1)

    def log_densities(self, u: np.ndarray) -> np.ndarray:
        """Of each part, times its share, in the precision of ``u``."""
        size, tails = len(u), self.tails[:, None].astype(u.dtype)
        gammas = [math.lgamma((x + size) / 2) - math.lgamma(x / 2) for x in self.tails]
        constants = np.log(self.shares) + gammas - size / 2 * np.log(math.pi * self.tails)
        constants -= np.linalg.slogdet(self.roots)[1]
        z = np.linalg.inv(self.roots).astype(u.dtype) @ (u - self.means[..., None].astype(u.dtype))
        squares = np.einsum("kin,kin->kn", z, z)
        return constants[:, None].astype(u.dtype) - (tails + size) / 2 * np.log(1 + squares / tails)


@dataclass(frozen=True, eq=False)
class Proposal:
    """``parts`` is the law of each coordinate's power, once it is centred and scaled."""

    centre: np.ndarray
    spread: np.ndarray
    powers: np.ndarray
    parts: Parts

    @classmethod
    def around(cls, modes: np.ndarray, root: np.ndarray, tails: float) -> Self:
        """An equal t at each row of ``modes``."""
        count, size = modes.shape
        parts = Parts(
            np.full(count, 1 / count), modes, np.array([root] * count), np.full(count, tails)
        )
        return cls(np.zeros((size, 1)), np.ones((size, 1)), np.ones((size, 1)), parts)

    @classmethod
    def fitted(cls, points: np.ndarray, weights: np.ndarray, count: int) -> Self:
        """With ``count`` parts, and the safe one. The weights sum to 1."""
        centre = points @ weights[:, None]
        spread = np.sqrt((points - centre) ** 2 @ weights[:, None])
        # Any proposal gives exact draws, so single precision will do for choosing one.
        z, weights = ((points - centre) / spread).astype(np.float32), weights.astype(np.float32)
        powers = _likeliest_powers(z, weights)
        return cls(
            centre, spread, powers.astype(float), _mixture(_bent(z, powers)[0], weights, count)
        )

    @np.errstate(all="ignore")
    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the log-density at each."""
        u = self.parts.draw(rng, count)
        own = 1 + np.sign(u) * (self.powers - 1)
        size = np.log(1 + own * abs(u)) / own
        points = self.centre + self.spread * np.copysign(np.exp(size) - 1, u)
        return points, self._log_density(u, ((own - 1) * size).sum(axis=0))

    @np.errstate(all="ignore")
    def log_density(self, points: np.ndarray) -> np.ndarray:
        return self._log_density(*_bent((points - self.centre) / self.spread, self.powers))

    def _log_density(self, u: np.ndarray, log_slope: np.ndarray) -> np.ndarray:
        return log_sum_exp(self.parts.log_densities(u)) + log_slope - np.log(self.spread).sum()


def log_sum_exp(terms: np.ndarray) -> np.ndarray:
    """Over the first axis."""
    if len(terms) == 1:
        return terms[0]
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def _bent(z: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Yeo and Johnson's (2000) transformation, and the logarithm of its Jacobian."""
    own, size = 1 + np.sign(z) * (powers - 1), np.log(1 + abs(z))
    return np.copysign((np.exp(own * size) - 1) / own, z), ((own - 1) * size).sum(axis=-2)


def _likeliest_powers(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those that make each row most nearly normal: the top of a parabola through a grid's best."""
    u = _bent(z, _POWERS[:, None, None])[0]
    skews = np.copysign(np.log(1 + abs(z)), z) @ weights
    heights = _POWERS[:, None] * skews - np.log(u**2 @ weights - (u @ weights) ** 2) / 2
    best = heights[1:-1].argmax(axis=0) + 1
    left, middle, right = heights[best + np.array([[-1], [0], [1]]), np.arange(len(z))]
    offsets = np.clip((right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9)), -1, 1)
    return (_POWERS[best] + offsets * (_POWERS[1] - _POWERS[0]))[:, None]


def _mixture(u: np.ndarray, weights: np.ndarray, count: int) -> Parts:
    """By expectation and maximisation, from slices along the direction of most skewness."""
    size, mean = len(u), u @ weights
    centred = u - mean[:, None]
    whole = ((centred * weights) @ centred.T).astype(float) + 1e-6 * np.eye(size)
    root, prior = np.linalg.cholesky(whole), _SHRINKAGE * size * float(weights @ weights)

    def parts_of(members: np.ndarray) -> Parts:
        own = members * weights
        shares = own.sum(axis=1, dtype=float) + 1e-9
        means = own @ centred.T / shares[:, None]
        squares = (own[:, None] * centred) @ centred.T
        squares = squares - shares[:, None, None] * means[:, None] * means[..., None]
        covariances = (squares + prior * whole) / (shares + prior)[:, None, None]
        roots = np.linalg.cholesky(covariances * (1 - 1 / _TAILS))
        return Parts(shares / shares.sum(), means + mean, roots, np.full(count, _TAILS))

    z = np.linalg.inv(root).astype(u.dtype) @ centred
    along = (z @ (weights * (z * z).sum(axis=0))) @ z
    along /= np.sqrt(along**2 @ weights) + 1e-30
    slices = np.searchsorted(np.linspace(-0.8, 1.6, count + 1)[1:-1], along)
    parts = parts_of(slices == np.arange(count)[:, None])
    for _ in range(_ITERATIONS * (count - 1)):
        terms = parts.log_densities(u)
        members = np.exp(terms - terms.max(axis=0))
        parts = parts_of(members / members.sum(axis=0))
    safe = _SAFETY_SHARE, mean, _SAFETY_WIDTH * root, _SAFETY_TAILS
    parts = parts._replace(shares=parts.shares * (1 - _SAFETY_SHARE))
    return Parts(*(np.concatenate([own, [x]]) for own, x in zip(parts, safe, strict=True)))
