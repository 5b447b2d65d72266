"""A density that is cheap to draw from, and can be fitted to weighted draws of a posterior.

It is a mixture of t distributions (Hoogerheide, Kaashoek and van Dijk 2007), after changes of
variable that straighten the posterior. Points are columns, which is the quicker way round for
NumPy. Once standardised they are in single precision, whose logarithms NumPy vectorises. That puts
a few millionths of error on a ratio, far below what any number of draws could show.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from bayesvol._inference.straightening import Powers, Regressions

_SINGLE = np.float32
_CHANGES = (Powers, Regressions, Powers)
# The degrees of freedom of the parts that are fitted.
_TAILS = 15
# One more part keeps the ratios bounded, with this share, these tails and this much more width.
_SAFETY_SHARE, _SAFETY_TAILS, _SAFETY_WIDTH = 0.07, 4, 1.5
# Of expectation and maximisation, for each part after the first.
_ITERATIONS = 3
# A part's covariance is drawn towards that of all points, as if by this many for each coordinate.
_SHRINKAGE = 2


class Parts(NamedTuple):
    """Multivariate t distributions. Each field has an entry for each."""

    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    tails: np.ndarray

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        found, counts = [], rng.multinomial(count, self.shares)
        for own, mean, root, tails in zip(counts, *self[1:], strict=True):
            z = rng.standard_normal((len(mean), own), _SINGLE)
            z *= np.sqrt(tails / rng.chisquare(tails, own), dtype=_SINGLE)
            found.append(root.astype(_SINGLE) @ z + mean[:, None].astype(_SINGLE))
        return np.concatenate(found, axis=1).take(rng.permutation(count), axis=1)

    def log_densities(self, u: np.ndarray) -> np.ndarray:
        """Of each part, times its share."""
        size, tails = len(u), self.tails[:, None].astype(_SINGLE)
        gammas = [math.lgamma((x + size) / 2) - math.lgamma(x / 2) for x in self.tails]
        constants = np.log(self.shares) + gammas - size / 2 * np.log(math.pi * self.tails)
        constants -= np.linalg.slogdet(self.roots)[1]
        z = np.linalg.inv(self.roots).astype(_SINGLE) @ (u - self.means[..., None].astype(_SINGLE))
        squares = np.einsum("kin,kin->kn", z, z)
        return constants[:, None].astype(_SINGLE) - (tails + size) / 2 * np.log(1 + squares / tails)


class Proposal(NamedTuple):
    """``parts`` is the law of the points, once they are standardised and the changes are made."""

    centre: np.ndarray
    spread: np.ndarray
    changes: tuple[Powers | Regressions, ...]
    parts: Parts

    @classmethod
    def around(cls, centres: np.ndarray, root: np.ndarray, tails: float) -> Self:
        """An equal t at each row of ``centres``."""
        count, spread = len(centres), np.linalg.norm(root, axis=1, keepdims=True)
        means, roots = (centres - centres[0]) / spread.T, np.array([root / spread] * count)
        parts = Parts(np.full(count, 1 / count), means, roots, np.full(count, tails))
        return cls(centres[:1].T, spread, (), parts)

    @classmethod
    def fitted(
        cls, points: np.ndarray, weights: np.ndarray, count: int, caution: float = 1.0
    ) -> Self:
        """With ``count`` parts, and the safe one. The weights sum to 1.

        Less ``caution`` gives lighter tails, and the safe part a smaller share.
        """
        centre = points @ weights[:, None]
        spread = np.sqrt((points - centre) ** 2 @ weights[:, None])
        u, weights = ((points - centre) / spread).astype(_SINGLE), weights.astype(_SINGLE)
        changes = []
        for kind in _CHANGES:
            changes.append(kind.fitted(u, weights))
            u = changes[-1].forward(u)[0]
        return cls(centre, spread, tuple(changes), _mixture(u, weights, count, caution))

    @np.errstate(all="ignore")
    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the log-density at each."""
        u = self.parts.draw(rng, count)
        total = log_sum_exp(self.parts.log_densities(u))
        for change in self.changes[::-1]:
            u, log_slope = change.backward(u)
            total += log_slope
        return self.centre + self.spread * u, total - np.log(self.spread).sum()

    @np.errstate(all="ignore")
    def log_density(self, points: np.ndarray) -> np.ndarray:
        """It is minus infinity where a point is too far out to be worked with."""
        u = ((points - self.centre) / self.spread).astype(_SINGLE)
        total = np.zeros(u.shape[1], _SINGLE)
        for change in self.changes:
            u, log_slope = change.forward(u)
            total += log_slope
        total += log_sum_exp(self.parts.log_densities(u))
        return np.fmax(total, -np.inf) - np.log(self.spread).sum()


def log_sum_exp(terms: np.ndarray) -> np.ndarray:
    """Over the first axis."""
    if len(terms) == 1:
        return terms[0]
    top = np.maximum(terms.max(axis=0), np.finfo(terms.dtype).min)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def _mixture(u: np.ndarray, weights: np.ndarray, count: int, caution: float) -> Parts:
    """By expectation and maximisation, from slices along the direction of most skewness."""
    size, mean = len(u), u @ weights
    tails, safe_share = _TAILS / caution, _SAFETY_SHARE * caution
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
        roots = np.linalg.cholesky(covariances * (1 - 1 / tails))
        return Parts(shares / shares.sum(), means + mean, roots, np.full(count, tails))

    slices = np.zeros(len(weights), dtype=int)
    if count > 1:
        z = np.linalg.inv(root).astype(_SINGLE) @ centred
        along = (z @ (weights * (z * z).sum(axis=0))) @ z
        edges = np.linspace(-0.8, 1.6, count + 1)[1:-1] * np.sqrt(along**2 @ weights)
        slices = np.searchsorted(edges, along)
    parts = parts_of(slices == np.arange(count)[:, None])
    for _ in range(_ITERATIONS * (count - 1)):
        terms = parts.log_densities(u)
        members = np.exp(terms - terms.max(axis=0))
        parts = parts_of(members / members.sum(axis=0))
    safe = safe_share, mean, _SAFETY_WIDTH * root, _SAFETY_TAILS
    parts = parts._replace(shares=parts.shares * (1 - safe_share))
    return Parts(*(np.concatenate([own, [x]]) for own, x in zip(parts, safe, strict=True)))
