"""Equations for the correlations of several assets' standardised residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder

# The output that holds R under a copula, where it is not the correlation of the returns.
COPULA = "copula_correlation"


@dataclass(frozen=True)
class Correlation:
    """Bollerslev's (1990) constant or Engle's (2002) dynamic correlations.

    The asymmetry is that of Cappiello, Engle and Sheppard (2006). With n = min(z, 0)::

        Q[t] = (1 - a - b) Qbar - g Nbar + a z[t-1] z[t-1]' + g n[t-1] n[t-1]' + b Q[t-1]
    """

    dynamic: bool
    asymmetric: bool = False

    def declare(self, space: Space) -> Parameters:
        if not self.dynamic:
            return Parameters()
        # g's true weight depends on the residuals, and ``step`` checks it. This one only shapes the
        # coordinates, so that the sampler stays clear of that limit.
        weight = 0.0 if space.fixed("g") is not None else space._statistic("loss_weight")
        budget = Budget(space, {"a": 1.0, **({"g": weight} if self.asymmetric else {}), "b": 1.0})
        a = budget.share("a", beta_prior(1, 15), (0.005, 0.03))
        g = budget.share("g", beta_prior(1, 25), (0.003,)) if self.asymmetric else 0.0
        return Parameters(a=a, b=budget.share("b", beta_prior(4, 1), (0.85, 0.97, 0.995)), g=g)

    def step(
        self, par: Parameters, tape: Tape, z: Expr, q_bar: Expr, n_bar: Expr
    ) -> tuple[Expr, Expr]:
        """Today's Q, and whether the parameters keep every Q positive definite."""
        if not self.dynamic:
            return q_bar, np.True_
        tomorrow = placeholder(q_bar.type.shape)
        q = tape.lag(tomorrow, q_bar)
        intercept, is_valid = self.intercept(par, q_bar, n_bar), np.True_
        if self.asymmetric:
            # The factor exists just when a + b + g * (largest eigenvalue of Qbar^-1 Nbar) < 1.
            is_valid = pt.diagonal(pt.linalg.cholesky(intercept)).sum() > 0
        tape.define(tomorrow, self.following(par, intercept, q, outer(z), outer(losses(z))))
        return q, is_valid

    # These two work entry by entry, on expressions and on arrays alike.

    def intercept(self, par: Any, q_bar: Any, n_bar: Any) -> Any:
        level = (1 - par.a - par.b) * q_bar
        return level - par.g * n_bar if self.asymmetric else level

    def following(self, par: Any, intercept: Any, q: Any, product: Any, of_losses: Any) -> Any:
        """The next Q, from the ``product`` z z' and that ``of_losses``, n n'."""
        news = par.a * product + par.g * of_losses if self.asymmetric else par.a * product
        return intercept + news + par.b * q


def outer(x: Expr) -> Expr:
    return x[:, None] * x[None, :]


def losses(z: Expr) -> Expr:
    return pt.switch(z < 0, z, 0.0)


def sample_covariance(tape: Tape, x: Expr) -> Expr:
    count = tape.constant("count")
    return (tape.average(outer(x)) - outer(tape.average(x))) * (count / (count - 1))


def targets_of(z: np.ndarray, is_shrunk: bool) -> tuple[np.ndarray, np.ndarray]:
    """Qbar and Nbar for residuals of shape (dates, assets)."""
    q_bar, n_bar = np.cov(z.T), np.cov(np.minimum(z, 0).T)
    if not is_shrunk:
        return q_bar, n_bar
    share = shrinkage(z, q_bar)
    return shrunk(q_bar, share), shrunk(n_bar, share)


def shrinkage(z: np.ndarray, covariance: np.ndarray) -> float:
    """The share of the correlations' spread that is noise (Ledoit and Wolf 2004).

    Each one's noise is the variance of its influence, x y - r (x^2 + y^2) / 2.
    """
    s = np.sqrt(covariance.diagonal())
    x, r = (z - z.mean(axis=0)) / s, covariance / np.outer(s, s)
    squares, is_pair = x * x, ~np.eye(len(r), dtype=bool)
    both, skewed = squares.T @ squares, (squares * x).T @ x
    fourth = both.diagonal()
    noise = both - r * (skewed + skewed.T) + r**2 * (fourth + fourth[:, None] + 2 * both) / 4
    noise, spread = noise[is_pair].mean() / len(z) ** 2, r[is_pair].var()
    return float(noise / spread) if noise < spread else 1.0


def shrunk(covariance: np.ndarray, share: float) -> np.ndarray:
    """With each correlation moved by this share of the way to their average."""
    variances, count = covariance.diagonal(), len(covariance)
    scales = np.sqrt(np.outer(variances, variances))
    correlations = np.divide(covariance, scales, out=np.eye(count), where=scales > 0)
    average = (correlations.sum() - count) / (count * (count - 1))
    return (1 - share) * covariance + share * (
        average * scales + np.diag((1 - average) * variances)
    )


def loss_weight(q_bar: np.ndarray, n_bar: np.ndarray) -> float:
    """The largest eigenvalue of Qbar^-1 Nbar."""
    return float(np.linalg.eigvals(np.linalg.lstsq(q_bar, n_bar)[0]).real.max())


def joint_losses(correlation: np.ndarray) -> np.ndarray:
    """``E[n n']`` under any elliptical distribution with this correlation matrix."""
    r = np.clip(correlation, -1, 1)
    return (r * (np.pi - np.arccos(r)) + np.sqrt(1 - r**2)) / (2 * np.pi)
