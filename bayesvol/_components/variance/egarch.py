"""The exponential model."""

from dataclasses import dataclass

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import Prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.logarithmic import (
    Logarithmic,
    declare_intercept,
    declare_memory,
    declare_response,
)
from bayesvol._errors import SpecError


@dataclass(frozen=True)
class EGARCH(Logarithmic):
    """Nelson's (1991) exponential GARCH, a model of the log variance.

    ::

        ln h[t] = omega + sum alpha[i] (|z[t-i]| - E|z|) + sum gamma[k] z[t-k]
                        + sum beta[j] ln h[t-j]

    ``p``, ``o`` and ``q`` count the alphas, gammas and betas. z is the standardised residual, and
    ``E|z|`` is its mean absolute value under the model's innovation. With ``shared_asymmetry``,
    ``gamma[i] / alpha[i]`` is the same at every lag, which is Nelson's own ARMA form.

    Examples
    --------
    >>> bv.Model(bv.EGARCH(p=1, o=1, q=1)).name
    'egarch(1,1,1)-normal'
    """

    p: int = 1
    o: int = 1
    q: int = 1
    shared_asymmetry: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shared_asymmetry and self.p != self.o:
            raise SpecError(f"shared_asymmetry needs p = o, not p = {self.p} and o = {self.o}.")

    def declare(self, space: Space, law: Law) -> Parameters:
        alpha = [self._declare_size(space, name) for name in lag_names("alpha", self.p)]
        gamma: list[Expr] = []
        for lag, name in enumerate(lag_names("gamma", self.o)):
            if self.shared_asymmetry and lag:
                gamma.append(space.derived(name, gamma[0] * alpha[lag] / alpha[0]))
            else:
                gamma.append(space.real(name, prior=normal_prior(0.15), starts=(0.0, -0.08)))
        beta = declare_memory(space, lag_names("beta", self.q))
        omega = declare_intercept(space, sum(beta), sum(alpha))
        return Parameters(omega=omega, alpha=alpha, gamma=gamma, beta=beta)

    def step(self, par: Parameters, now: Now) -> Expr:
        return (
            par.omega
            + now.lags(par.alpha, abs(now.z) - now.law.abs_mean, presample=0.0)
            + now.lags(par.gamma, now.z, presample=0.0)
            + now.lags(par.beta, now.level)
        )

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        return (par.omega + shift) / (1 - sum(par.beta))

    @property
    def linearity(self) -> str:
        return "log"

    def _autoregression(self, par: Parameters) -> list[Expr]:
        return par.beta

    def _declare_size(self, space: Space, name: str) -> Expr:
        if name != "alpha[1]":
            return space.real(name, prior=normal_prior(0.2))
        return declare_response(space, name, Prior("Gamma", alpha=3, beta=13), (0.08, 0.25))
