"""Models in which losses have a coefficient of their own."""

from dataclasses import dataclass
from typing import ClassVar

import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import Order, by_lag, lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance


@dataclass(frozen=True)
class _Threshold(Variance, listed=False):
    p: Order = 1
    o: Order = 1
    q: Order = 1
    _chooses_lags = True
    _power: ClassVar[int]

    def declare(self, space: Space, law: Law) -> Parameters:
        alphas, gammas, betas = map(lag_names, ("alpha", "gamma", "beta"), (self.p, self.o, self.q))
        losses, gains = law.half_moments(self._power)
        weights, floors = dict.fromkeys(alphas, losses + gains), {}
        partners = {name: name.replace("gamma", "alpha") for name in gammas}
        for gamma_name, alpha_name in ((k, x) for k, x in partners.items() if x in alphas):
            if (fixed_value := space.fixed(gamma_name)) is None:
                # The shares then go to gains (alpha) and to losses (alpha + gamma).
                weights[alpha_name] = gains
            elif space.fixed(alpha_name) is None:
                floors[alpha_name] = pt.maximum(-fixed_value, 0.0)
        weights |= dict.fromkeys(gammas, losses) | dict.fromkeys(betas, 1.0)
        budget, prior = Budget(space, weights, floors=floors), beta_prior(1, 6 if self.o else 3)
        alpha = {name: budget.shock(name, prior=prior) for name in alphas}
        gamma = [
            budget.shock(name, floor=-alpha[x] if x in alpha else 0.0, prior=prior)
            for name, x in partners.items()
        ]
        beta = by_lag(self.q, budget.memory(betas))
        return Parameters(
            omega=budget.intercept(power=self._power),
            alpha=by_lag(self.p, list(alpha.values())),
            gamma=by_lag(self.o, gamma),
            beta=beta,
        )

    def step(self, par: Parameters, now: Now) -> Expr:
        size = abs(now.e) ** self._power
        return (
            par.omega
            + now.lags(par.alpha, size)
            + now.lags(par.gamma, size * (now.e < 0))
            + now.lags(par.beta, now.level)
        )

    def power(self, par: Parameters) -> int:
        return self._power

    def persistence(self, par: Parameters, law: Law) -> Expr:
        losses, gains = law.half_moments(self._power)
        return sum(par.alpha) * (losses + gains) + sum(par.gamma) * losses + sum(par.beta)

    def _backcast_power(self) -> float:
        return self._power


@dataclass(frozen=True)
class GJR(_Threshold):
    """Glosten, Jagannathan and Runkle's (1993) GARCH with a leverage effect.

    ::

        h[t] = omega + sum alpha[i] e[t-i]^2 + sum gamma[k] e[t-k]^2 [e[t-k] < 0]
                     + sum beta[j] h[t-j]

    ``p``, ``o`` and ``q`` count the alphas, gammas and betas, or list their lags. ``[e < 0]`` is 1
    after a negative shock and otherwise 0. gamma may be negative as long as ``alpha + gamma >= 0``.

    Examples
    --------
    >>> bv.Model(bv.GJR(p=1, o=1, q=2)).name
    'gjr(1,1,2)-normal'
    """

    _power = 2

    @property
    def linearity(self) -> str:
        return "variance"


@dataclass(frozen=True)
class TARCH(_Threshold):
    """Zakoian's (1994) threshold model of the volatility s. ``o=0`` gives Taylor and Schwert's.

    ::

        s[t] = omega + sum alpha[i] |e[t-i]| + sum gamma[k] |e[t-k]| [e[t-k] < 0]
                     + sum beta[j] s[t-j]

    Examples
    --------
    >>> bv.Model(bv.TARCH(p=1, o=1, q=1)).name  # The numbers of alphas, gammas and betas.
    'tarch(1,1,1)-normal'
    """

    _power = 1
