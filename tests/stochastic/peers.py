"""The model worked out without the package: by particles, and on a dense grid with SciPy."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp


def law_of(params):
    nu = params.get("nu")
    return stats.t(nu, scale=(1 - 2 / nu) ** 0.5) if nu else stats.norm()


def particle_filter(e, params, count, rng):
    """The log-likelihood by a bootstrap filter with systematic resampling."""
    level, phi, sigma, rho = (params.get(k, 0.0) for k in ("level", "phi", "sigma", "rho"))
    state = level + sigma / np.sqrt(1 - phi**2) * rng.standard_normal(count)
    law, total = law_of(params), 0.0
    for value in e:
        z = value * np.exp(-state / 2)
        weights = law.pdf(z) * np.exp(-state / 2)
        total += np.log(weights.mean())
        order = state.argsort()
        shares = weights[order].cumsum() / weights.sum()
        kept = order[
            shares.searchsorted((np.arange(count) + rng.random()) / count).clip(max=count - 1)
        ]
        move = rho * z[kept] + np.sqrt(1 - rho**2) * rng.standard_normal(count)
        state = level + phi * (state[kept] - level) + sigma * move
    return total


class DenseFilter:
    """The forward and backward passes, with whole matrices on far more points than are needed."""

    def __init__(self, e, params, count=401, span=9.0, law=None):
        level, phi, sigma, rho = (params.get(k, 0.0) for k in ("level", "phi", "sigma", "rho"))
        spread, self.law = sigma / np.sqrt(1 - phi**2), law or law_of(params)
        self.points = x = level + spread * np.linspace(-span, span, count)
        self.volatilities, noise = np.exp(x / 2), sigma * np.sqrt(1 - rho**2)

        def transition(value):
            centres = level + phi * (x - level) + sigma * rho * value / self.volatilities
            gaps = (x - centres[:, None]) / noise
            return np.exp(-0.5 * gaps**2) * (x[1] - x[0]) / (noise * np.sqrt(2 * np.pi))

        matrix = transition(0.0)
        self.transition = transition if rho else lambda value: matrix
        self._e, self.terms, self.filtered = np.asarray(e), [], []
        self.predicted = [stats.norm.pdf(x, level, spread) * (x[1] - x[0])]
        for value, logs in zip(self._e, self.log_densities(self._e), strict=True):
            joint = logs + np.log(np.maximum(self.predicted[-1], 1e-300))
            self.terms.append(logsumexp(joint))
            self.filtered.append(np.exp(joint - self.terms[-1]))
            self.predicted.append(self.filtered[-1] @ self.transition(value))
        self.log_likelihood, self.next = sum(self.terms), self.predicted.pop()

    def log_densities(self, e):
        return self.law.logpdf(np.asarray(e)[..., None] / self.volatilities) - self.points / 2

    @property
    def smoothed(self):
        found = [self.filtered[-1]]
        for t in range(len(self._e) - 2, -1, -1):
            surprise = found[-1] / np.maximum(self.predicted[t + 1], 1e-300)
            found.append(self.filtered[t] * (self.transition(self._e[t]) @ surprise))
        return found[::-1]

    def next_cdf(self, e):
        return self.next @ self.law.cdf(e / self.volatilities)

    def cdf_of_volatility(self, masses, value):
        return np.interp(2 * np.log(value), self.points, masses.cumsum() - masses / 2)


def simulate(params, start, steps, rng):
    """Residuals and log variances of shape (paths, steps), from the first log variances."""
    level, phi, sigma, rho = (params.get(k, 0.0) for k in ("level", "phi", "sigma", "rho"))
    states, z = [start], law_of(params).rvs((steps, len(start)), rng)
    for shock in z[:-1]:
        move = rho * shock + np.sqrt(1 - rho**2) * rng.standard_normal(len(start))
        states.append(level + phi * (states[-1] - level) + sigma * move)
    return (np.exp(np.array(states) / 2) * z).T, np.transpose(states)
