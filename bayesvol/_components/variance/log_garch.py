"""GARCH in logarithms."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import Prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.logarithmic import (
    Logarithmic,
    added,
    declare_intercept,
    declare_memory,
)
from bayesvol._errors import SpecError


@dataclass(frozen=True)
class LogGARCH(Logarithmic):
    """Geweke's (1986) and Pantula's (1986) GARCH in logarithms.

    ::

        ln h[t] = omega + sum alpha[i] ln(e[t-i]^2 + c) + sum beta[j] ln h[t-j]

    ``p`` and ``q`` count the alphas and betas. c is ``offset`` times the variance of the data, and
    keeps the logarithm finite when a residual is zero.

    Examples
    --------
    >>> bv.Model(bv.LogGARCH(p=1, q=1)).name
    'loggarch(1,1)-normal'
    """

    p: int = 1
    q: int = 1
    offset: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.offset, float) and 0 < self.offset < 1):
            raise SpecError(f"LogGARCH's offset must lie between 0 and 1, not {self.offset!r}.")

    def declare(self, space: Space, law: Law) -> Parameters:
        alphas, betas = lag_names("alpha", self.p), lag_names("beta", self.q)
        alpha = [self._declare_shock(space, name) for name in alphas[: self.q]]
        memory = declare_memory(space, betas + alphas[self.q :], offsets=alpha)
        alpha, beta = alpha + memory[self.q :], memory[: self.q]
        # E ln(z^2 + c) is close to -1.1 for the usual distributions and offsets.
        omega = declare_intercept(space, sum(alpha + beta), sum(alpha), drift=-1.1 * sum(alpha))
        return Parameters(omega=omega, alpha=alpha, beta=beta)

    def step(self, par: Parameters, now: Now) -> Expr:
        shock = pt.log(now.e**2 + self.offset * now.scale**2)
        return par.omega + now.lags(par.alpha, shock) + now.lags(par.beta, now.level)

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        """Approximate: it takes c to be ``offset`` times h, not times the data's variance."""
        drift = sum(par.alpha) * law.expect(lambda z: pt.log(z**2 + self.offset))
        return (par.omega + shift + drift) / (1 - sum(self._autoregression(par)))

    def _autoregression(self, par: Parameters) -> list[Expr]:
        return added(par.alpha, par.beta)

    def _declare_shock(self, space: Space, name: str) -> Expr:
        if name == "alpha[1]" and space.has_default_prior(name):
            # Below zero beta can exceed 1, and the filter then amplifies its own errors.
            return space.above(name, prior=Prior("Gamma", alpha=2, beta=20), starts=(0.02, 0.08))
        return space.real(name, prior=normal_prior(0.1), starts=(0.02, 0.08))
