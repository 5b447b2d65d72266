"""The model that follows a realized measure of the variance."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import lag_names
from bayesvol._components.now import Now
from bayesvol._components.priors import Prior, lognormal_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance import logarithmic
from bayesvol._errors import SpecError

_LARGE = Prior("Gamma", alpha=3, beta=10)


@dataclass(frozen=True)
class RealizedGARCH(logarithmic.Logarithmic):
    """Hansen, Huang and Shek's (2012) joint model of returns and a realized variance x.

    ::

        ln h[t] = omega + sum alpha[i] ln x[t-i] + sum beta[j] ln h[t-j]
        ln x[t] = xi + phi ln h[t] + tau[1] z[t] + tau[2] (z[t]^2 - 1) + sigma_u u[t]

    u is standard normal, and ``p`` and ``q`` count the alphas and betas. Give x to the method that
    fits the model, as ``realized=``. ``bayesvol.realized_variance`` makes one from a day's range.

    Examples
    --------
    >>> bv.Model(bv.RealizedGARCH(p=1, q=1), bv.SkewT()).name
    'realizedgarch(1,1)-skewt'
    """

    p: int = 1
    q: int = 1
    _gives_way = _may_outgrow_tails = True
    _role = "realized"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.p and self.q):
            raise SpecError(
                "RealizedGARCH needs a lagged measure and variance: p and q start at 1."
            )

    def declare(self, space: Space, law: Law) -> Parameters:
        phi = space.above("phi", prior=lognormal_prior(1, 0.4), about="phi itself")
        (first, *alphas), betas = lag_names("alpha", self.p), lag_names("beta", self.q)
        alpha = [logarithmic.declare_response(space, first, _LARGE, (0.15, 0.4))]
        alpha += [space.real(name, prior=normal_prior(0.2)) for name in alphas]
        beta = [space.real(name, prior=normal_prior(0.2)) for name in betas[1:]]
        beta[:0] = logarithmic.declare_memory(space, betas[:1], [phi * sum(alpha) + sum(beta)])
        tau = [space.real(name, prior=normal_prior(0.2)) for name in lag_names("tau", 2)]
        centre = space._statistic("realized:centre") - phi * 2 * pt.log(space.scale)
        xi = space.real("xi", centre=centre, about="its distance from the measure's own level")
        sigma_u = space.above("sigma_u", prior=lognormal_prior(0.5, 0.7), starts=(0.6,))
        memory = phi * sum(alpha) + sum(beta)
        omega = logarithmic.declare_intercept(space, memory, sum(alpha), drift=xi * sum(alpha))
        par = Parameters(
            omega=omega, alpha=alpha, beta=beta, xi=xi, phi=phi, tau=tau, sigma_u=sigma_u
        )
        logarithmic.require_stable(space, self._autoregression(par), "ln h")
        return par

    def step(self, par: Parameters, now: Now) -> Expr:
        news = par.tau[0] * now.z + par.tau[1] * (now.z**2 - 1)
        log_x, average = now._source.measure(now, par.xi + par.phi * now.level, news, par.sigma_u)
        past = now.lags(par.alpha, log_x, presample=average)
        return par.omega + past + now.lags(par.beta, now.level)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return sum(self._autoregression(par))

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        return (par.omega + shift + par.xi * sum(par.alpha)) / (1 - self.persistence(par, law))

    def _autoregression(self, par: Parameters) -> list[Expr]:
        return logarithmic.added([par.phi * x for x in par.alpha], par.beta)

    def _is_asymmetric(self) -> bool:
        return True
