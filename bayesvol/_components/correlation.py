"""Equations for the correlations of several assets' standardised residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.priors import beta_prior
from bayesvol._components.shrunk_target import shrunk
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
    return x[..., :, None] * x[..., None, :]


def losses(z: Expr) -> Expr:
    return pt.switch(z < 0, z, 0.0)


def sample_covariance(tape: Tape, x: Expr) -> Expr:
    count = tape.constant("count")
    return (tape.average(outer(x)) - outer(tape.average(x))) * (count / (count - 1))


def target_of(x: np.ndarray, is_shrunk: bool) -> np.ndarray:
    """Qbar for residuals of shape (dates, assets), or Nbar for their negative parts."""
    return shrunk(x) if is_shrunk else np.cov(x.T)


def loss_weight(z: np.ndarray, is_shrunk: bool) -> float:
    """The largest eigenvalue of Qbar^-1 Nbar."""
    q_bar, n_bar = (target_of(x, is_shrunk) for x in (z, np.minimum(z, 0)))
    return float(np.linalg.eigvals(np.linalg.lstsq(q_bar, n_bar)[0]).real.max())


def joint_losses(correlation: np.ndarray) -> np.ndarray:
    """``E[n n']`` under any elliptical distribution with this correlation matrix."""
    r = np.clip(correlation, -1, 1)
    return (r * (np.pi - np.arccos(r)) + np.sqrt(1 - r**2)) / (2 * np.pi)
