"""The asymmetric power model."""

from dataclasses import dataclass
from itertools import zip_longest

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.special import power
from bayesvol._components.lags import lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance
from bayesvol._errors import SpecError


@dataclass(frozen=True)
class APARCH(Variance):
    """Ding, Granger and Engle's (1993) asymmetric power ARCH. With ``o=0, q=0`` it is NARCH.

    ::

        s[t]^delta = omega + sum alpha[i] (|e[t-i]| - gamma[i] e[t-i])^delta
                           + sum beta[j] s[t-j]^delta

    s is the volatility, with ``q`` lags, and the power delta is estimated. The first ``o`` of the
    ``p`` lagged shocks have a gamma, which lies between -1 and 1.

    Examples
    --------
    >>> bv.Model(bv.APARCH(p=1, o=1, q=1)).name
    'aparch(1,1,1)-normal'
    """

    p: int = 1
    o: int = 1
    q: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.o > self.p:
            raise SpecError(
                f"APARCH's o ({self.o}) cannot exceed p ({self.p}): each gamma belongs to an alpha."
            )

    def declare(self, space: Space, law: Law) -> Parameters:
        delta = declare_power(space, law.tail_index)
        gamma = [
            space.between(name, -1, 1, prior=beta_prior(1.5, 1.5), starts=(0.5, 0.75))
            for name in lag_names("gamma", self.o)
        ]
        alphas, betas = lag_names("alpha", self.p), lag_names("beta", self.q)
        weights = dict(zip(alphas, self._shock_moments(gamma, delta, law), strict=True))
        budget = Budget(space, weights | dict.fromkeys(betas, 1.0))
        alpha = [budget.shock(name) for name in alphas]
        beta = budget.memory(betas)
        omega = budget.intercept(power=delta)
        return Parameters(omega=omega, alpha=alpha, gamma=gamma, beta=beta, delta=delta)

    def step(self, par: Parameters, now: Now) -> Expr:
        level = par.omega
        for lag, (alpha, gamma) in enumerate(zip_longest(par.alpha, par.gamma, fillvalue=0.0), 1):
            shock = power(abs(now.e) - gamma * now.e, par.delta)
            level += alpha * now.history(shock, lag, backcast=now.level)[-1]
        return level + now.lags(par.beta, now.level)

    def power(self, par: Parameters) -> Expr:
        return par.delta

    def persistence(self, par: Parameters, law: Law) -> Expr:
        moments = self._shock_moments(par.gamma, par.delta, law)
        return sum(a * m for a, m in zip(par.alpha, moments, strict=True)) + sum(par.beta)

    def _shock_moments(self, gamma: list[Expr], delta: Expr, law: Law) -> list[Expr]:
        """``E (|z| - gamma z)^delta`` at each lag."""
        losses, gains = law.half_moments(delta)
        tilted = [(1 + g) ** delta * losses + (1 - g) ** delta * gains for g in gamma]
        return tilted + [losses + gains] * (self.p - self.o)


def declare_power(space: Space, tail_index: Expr | None) -> Expr:
    if space.has_default_prior("delta", keep_prior=True):
        # A smooth minimum of 4 and nu, so that the sampler never meets the limit on delta.
        # Below 0.5 the cusp at each residual of zero is too sharp for it to pass.
        most = 4 if tail_index is None else (tail_index**-4 + 4**-4) ** -0.25
        about = "its place between 0.5 and 4" + " or nu" * (tail_index is not None)
        return space.between(
            "delta",
            0.5,
            most,
            prior=beta_prior(2.5, 4.5),
            starts=(0.17, 0.43),
            about=about,
            keep_prior=True,
        )
    delta = space.above("delta", starts=(1.0, 2.0), keep_prior=True, ceiling=10)
    if tail_index is not None:
        space.require(tail_index - delta, "delta must be below nu")
    return delta
