"""Changes of variable that bring a posterior closer to a standard normal. Points are columns.

``forward`` and ``backward`` each give the new points, and the logarithm of the forward Jacobian.
"""

from typing import NamedTuple, Self

import numpy as np

# A power of 0 or 2 would not reach the whole line.
_POWERS = np.linspace(0.1, 1.9, 5, dtype=np.float32)
# Predictors level off at this many standard deviations, so that no width runs away.
_REACH = 4.0
_SCORING_STEPS, _TAILS = 3, 8
# A coefficient is shrunk by this many standard errors.
_SHRINKAGE = 1.5


class Powers(NamedTuple):
    """Yeo and Johnson's (2000) power of each coordinate, once that is centred and scaled.

    A parameter near a boundary has an exponential tail in its logit, which these take in.
    """

    centre: np.ndarray
    spread: np.ndarray
    powers: np.ndarray

    @classmethod
    def fitted(cls, x: np.ndarray, weights: np.ndarray) -> Self:
        """The likeliest: the top of a parabola through the best of a grid."""
        centre = x @ weights[:, None]
        spread = np.sqrt((x - centre) ** 2 @ weights[:, None])
        z = (x - centre) / spread
        size, side = np.log(1 + abs(z)), np.sign(z)
        own = 1 + side * (_POWERS[:, None, None] - 1)
        u = (np.exp(own * size) - 1) / own * side
        heights = _POWERS[:, None] * (side * size @ weights)
        heights -= np.log(u**2 @ weights - (u @ weights) ** 2) / 2
        best = heights[1:-1].argmax(axis=0) + 1
        left, middle, right = heights[best + np.array([[-1], [0], [1]]), np.arange(len(z))]
        offsets = np.clip((right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9)), -1, 1)
        return cls(centre, spread, (_POWERS[best] + offsets * (_POWERS[1] - _POWERS[0]))[:, None])

    def forward(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = (x - self.centre) / self.spread
        own, size = 1 + np.sign(z) * (self.powers - 1), np.log(1 + abs(z))
        return np.copysign((np.exp(own * size) - 1) / own, z), self._log_slope(own, size)

    def backward(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = 1 + np.sign(u) * (self.powers - 1)
        size = np.log(1 + own * abs(u)) / own
        x = self.centre + self.spread * np.copysign(np.exp(size) - 1, u)
        return x, self._log_slope(own, size)

    def _log_slope(self, own: np.ndarray, size: np.ndarray) -> np.ndarray:
        return ((own - 1) * size).sum(axis=0) - np.log(self.spread).sum()


class Regressions(NamedTuple):
    """Each coordinate's residual, with a mean and a log width that depend on those before it.

    Data often tell a parameter only while another is moderate, as they tell the intercept only
    away from a unit root. Such a funnel has little mass and much room, so draws would seldom find
    it. It shows in the bulk as a width that grows, and this carries that on.
    """

    means: np.ndarray
    widths: np.ndarray

    @classmethod
    def fitted(cls, x: np.ndarray, weights: np.ndarray) -> Self:
        size, terms = len(x), _terms(x)
        gram = ((terms * weights) @ terms.T).astype(float) + 1e-4 * np.eye(len(terms))
        # In these terms, which are orthonormal in order, all the regressions are averages.
        basis = np.linalg.inv(np.linalg.cholesky(gram)).astype(x.dtype)
        terms, noise = basis @ terms, np.sqrt(weights @ weights)
        weighted = (terms * weights).T
        is_before = np.arange(len(terms)) <= 2 * np.arange(size)[:, None]
        means = _shrunk(x @ weighted * is_before, noise)
        squares = (x - means @ terms) ** 2
        widths = np.zeros_like(means)
        widths[:, 0] = np.log(squares @ weights) / 2
        for _ in range(_SCORING_STEPS):
            # Fisher's scoring for the scale of a t, which one far draw cannot rule.
            z2 = squares * np.exp(-2 * widths @ terms)
            scores = (_TAILS + 1) * z2 / (_TAILS - 2 + z2) - 1
            widths += scores @ weighted * is_before * ((_TAILS + 3) / (2 * _TAILS))
        return cls(means @ basis, _shrunk(widths, noise / 2**0.5) @ basis)

    def forward(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = _terms(x)
        log_widths = self.widths @ terms
        return (x - self.means @ terms) * np.exp(-log_widths), -log_widths.sum(axis=0)

    def backward(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, terms = np.empty_like(u), np.ones((2 * len(u) + 1, u.shape[1]), u.dtype)
        log_slope = np.zeros_like(u[0])
        for k, (means, widths) in enumerate(zip(*self, strict=True)):
            known = slice(2 * k + 1)
            log_width = widths[known] @ terms[known]
            x[k] = means[known] @ terms[known] + u[k] * np.exp(log_width)
            terms[2 * k + 1 : 2 * k + 3] = _terms(x[k : k + 1])[1:]
            log_slope -= log_width
        return x, log_slope


def _terms(x: np.ndarray) -> np.ndarray:
    """A constant, and then each coordinate and its square."""
    terms = np.empty((2 * len(x) + 1, x.shape[1]), x.dtype)
    terms[0], terms[1::2] = 1, x.clip(-_REACH, _REACH)
    terms[2::2] = terms[1::2] ** 2
    return terms


def _shrunk(coefficients: np.ndarray, error: float) -> np.ndarray:
    """All but the intercepts, by the garrotte, which leaves large ones almost as they are."""
    factors = np.maximum(1 - (_SHRINKAGE * error) ** 2 / (coefficients**2 + 1e-12), 0)
    factors[:, 0] = 1
    return coefficients * factors
