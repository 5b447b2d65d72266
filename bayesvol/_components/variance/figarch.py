"""The long-memory model."""

from dataclasses import dataclass

import numpy as np

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior, lognormal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance
from bayesvol._data.limits import MAX_TRUNCATION, check_count


@dataclass(frozen=True)
class FIGARCH(Variance):
    """Baillie, Bollerslev and Mikkelsen's (1996) fractionally integrated (long-memory) GARCH.

    ::

        h[t] = omega / (1 - beta) + (1 - (1 - phi L) (1 - L)^d / (1 - beta L)) e[t]^2

    L is the lag operator, and the infinite sum is cut off after ``truncation`` lags. ``p`` and
    ``q`` are 0 or 1, and say whether phi and beta are included. As in the package arch,
    ``0 <= phi <= (1 - d) / 2`` and ``0 <= beta <= d + phi`` keep every weight non-negative.

    Examples
    --------
    >>> bv.Model(bv.FIGARCH(p=1, q=1)).name
    'figarch(1,1)-normal'
    """

    p: int = 1
    q: int = 1
    truncation: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("FIGARCH's p", self.p, 0, 1)
        check_count("FIGARCH's q", self.q, 0, 1)
        check_count("FIGARCH's truncation", self.truncation, 2, MAX_TRUNCATION)

    def declare(self, space: Space, law: Law) -> Parameters:
        d = space.between("d", 0, 1, prior=beta_prior(2, 2), starts=(0.25, 0.5, 0.9), closed=True)
        phi = beta = 0.0
        if self.p:
            phi = space.between(
                "phi", 0, (1 - d) / 2, starts=(0.2, 0.8), about="2 phi / (1 - d)", closed=True
            )
        if self.q:
            beta = space.between(
                "beta",
                0,
                d + phi,
                prior=beta_prior(2, 1),
                starts=(0.5, 0.9),
                about="beta / (d + phi)",
                closed=True,
            )
        omega = space._with_intercept("omega", 1 - beta).above(
            "omega",
            width=space.scale**2 * (1 - beta),
            unit=space.scale**2,
            prior=lognormal_prior(0.1, 1.5),
            starts=(0.03, 0.15),
            about="the ratio of omega / (1 - beta) to the data's variance",
        )
        return Parameters(omega=omega, phi=phi, d=d, beta=beta)

    def step(self, par: Parameters, now: Now) -> Expr:
        lag = np.arange(1.0, self.truncation + 1)
        first = (lag == 1).astype(float)
        # The coefficients of L^(lag - 1) and of L^lag in (1 - L)^d.
        earlier = now.recurrence((lag - 2 - par.d) / np.maximum(lag - 1, 1), first)
        current = earlier * (lag - 1 - par.d) / lag
        weights = now.recurrence(par.beta, par.phi * earlier - current - par.beta * first)
        return par.omega / (1 - par.beta) + now.long_lags(weights, now.e**2)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return 1.0

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> None:
        return None

    @property
    def linearity(self) -> str:
        return "variance"

    @property
    def searches(self) -> int:
        return 2
