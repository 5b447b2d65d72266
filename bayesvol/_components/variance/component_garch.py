"""The model with a long-run and a transitory component."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.now import Now
from bayesvol._components.priors import Prior, beta_prior, lognormal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance


@dataclass(frozen=True)
class ComponentGARCH(Variance):
    """Engle and Lee's (1999) model, in which h reverts to a moving long-run variance m.

    ::

        m[t] = omega + rho (m[t-1] - omega) + phi (e[t-1]^2 - h[t-1])
        h[t] = m[t] + (alpha + gamma [e[t-1] < 0]) (e[t-1]^2 - m[t-1]) + beta (h[t-1] - m[t-1])

    gamma is there only if ``asymmetric``. ``fit.path("long_run_variance")`` gives m.

    Examples
    --------
    >>> bv.Model(bv.ComponentGARCH()).name
    'componentgarch-normal'
    """

    asymmetric: bool = False

    def declare(self, space: Space, law: Law) -> Parameters:
        most = space._ceiling()
        if (stated := space._persistence(0, space.fixed("rho"))) is not None:
            rho = space.derived("rho", stated)
        elif space.stationary:
            rho = space.between("rho", 0, most, prior=beta_prior(15, 1), starts=(0.95, 0.99, 0.998))
        else:
            rho = space.above("rho", prior=Prior("Gamma", alpha=400, beta=415), starts=(0.95, 0.99))
        # The default priors keep to Engle and Lee's conditions for a positive variance.
        floor = 0 if space.has_default_prior("alpha[1]") else -1
        starts = [(x - floor) / (1 - floor) for x in (0.02, 0.1)]
        alpha = space.between("alpha[1]", floor, rho, prior=beta_prior(1.5, 8), starts=starts)
        gamma, room, asymmetry = [], rho - alpha, 0.0
        if self.asymmetric:
            losses = law.half_moments(2)[0]
            # Those conditions must hold after a loss and after a gain, not just on average.
            is_safe = all(map(space.has_default_prior, ("gamma[1]", "beta[1]")))
            gamma = [
                space.between(
                    "gamma[1]",
                    -alpha if space.has_default_prior("gamma[1]") else -1,
                    room if is_safe else room / losses,
                    prior=beta_prior(1, 4 if is_safe else 8),
                    starts=(0.05, 0.35, 0.42),
                )
            ]
            asymmetry = gamma[0] * losses
            room = room - (pt.maximum(gamma[0], 0) if is_safe else asymmetry)
        beta = space.between(
            "beta[1]", 0, room, prior=beta_prior(3, 2), starts=(0.3, 0.7, 0.9), closed=True
        )
        if space.has_default_prior("phi"):
            phi = space.between(
                "phi",
                0,
                beta,
                prior=beta_prior(1.5, 10),
                starts=(0.02, 0.08),
                about="phi / beta[1]",
            )
        else:
            phi = space.above("phi", starts=(0.015, 0.05), closed=True)
        transitory = alpha + asymmetry + beta
        omega = space._with_intercept("omega", 1 / (1 - transitory)).above(
            "omega",
            unit=space.scale**2,
            prior=lognormal_prior(1, 0.7),
            about="its ratio to the data's variance",
        )
        return Parameters(omega=omega, rho=rho, phi=phi, alpha=[alpha], gamma=gamma, beta=[beta])

    def step(self, par: Parameters, now: Now) -> Expr:
        e, h = now.e, now.h
        m = now.path(
            "long_run_variance",
            lambda m: par.omega + par.rho * (now.lag(m) - par.omega) + par.phi * now.lag(e**2 - h),
        )
        news = now.lags(par.alpha, e**2 - m) + now.lags(par.gamma, (e < 0) * (e**2 - m))
        return m + news + now.lags(par.beta, h - m)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return par.rho

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        transitory = par.alpha[0] + sum(par.gamma) * law.half_moments(2)[0] + par.beta[0]
        return par.omega + shift / (1 - transitory)

    @property
    def linearity(self) -> str | None:
        return None if self.asymmetric else "variance"

    @property
    def searches(self) -> int:
        return 8

    def _absorbs_shift(self) -> bool:
        # omega moves m, which must be positive, and which starts where h does whatever omega is.
        return False

    def _jumps(self) -> bool:
        return self.asymmetric
