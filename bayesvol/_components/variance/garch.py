"""GARCH, and the models that restrict it."""

from dataclasses import dataclass
from typing import ClassVar

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import Order, by_lag, lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance
from bayesvol._errors import SpecError


class _Garch(Variance, listed=False):
    p: Order
    q: Order
    _chooses_lags = True
    _integrated: ClassVar[bool] = False

    def declare(self, space: Space, law: Law) -> Parameters:
        alphas, betas = lag_names("alpha", self.p), lag_names("beta", self.q)
        budget = Budget(space, dict.fromkeys(alphas + betas, 1.0), exhaust=self._integrated)
        # Without lagged variances, a few shocks must carry all the persistence.
        prior = None if self.q else beta_prior(1, len(alphas) + 1)
        alpha = by_lag(self.p, [budget.shock(name, prior=prior) for name in alphas])
        beta = by_lag(self.q, budget.memory(betas))
        return Parameters(omega=budget.intercept(), alpha=alpha, beta=beta)

    def step(self, par: Parameters, now: Now) -> Expr:
        return par.omega + now.lags(par.alpha, now.e**2) + now.lags(par.beta, now.h)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return sum(par.alpha) + sum(par.beta)

    @property
    def linearity(self) -> str:
        return "variance"


@dataclass(frozen=True)
class GARCH(_Garch):
    """Bollerslev's (1986) model, with ``p`` lagged shocks and ``q`` lagged variances.

    ::

        h[t] = omega + sum alpha[i] e[t-i]^2 + sum beta[j] h[t-j]

    An order may also be a list of chosen lags, as in ``p=[1, 24, 168]``.

    Examples
    --------
    >>> bv.Model(bv.GARCH(p=2, q=1)).name
    'garch(2,1)-normal'
    """

    p: Order = 1
    q: Order = 1


@dataclass(frozen=True)
class ARCH(_Garch):
    """Engle's (1982) model, with ``p`` lagged shocks, or a list of chosen lags.

    ::

        h[t] = omega + sum alpha[i] e[t-i]^2

    Examples
    --------
    >>> bv.Model(bv.ARCH(p=3)).name
    'arch(3)-normal'
    """

    p: Order = 1
    q = 0


@dataclass(frozen=True)
class IGARCH(_Garch):
    """Integrated GARCH (Engle and Bollerslev 1986), whose alphas and betas sum to 1.

    ``p`` and ``q`` are as in ``GARCH``. The last beta follows from the other coefficients.

    Examples
    --------
    >>> bv.Model(bv.IGARCH(p=1, q=1)).name
    'igarch(1,1)-normal'
    """

    p: Order = 1
    q: Order = 1
    _integrated = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.p:
            raise SpecError("IGARCH needs at least one lagged shock: p must be 1 or more.")

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return 1.0

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> None:
        return None
