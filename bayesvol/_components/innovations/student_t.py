"""Student's t distribution."""

import math
from dataclasses import dataclass

import pytensor.tensor as pt
from scipy.special import betainccinv

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations import t_quantile
from bayesvol._components.innovations.special import log_gamma_ratio
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.innovations.t_tail import t_tail
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.priors import lognormal_prior
from bayesvol._components.space import Space

# From here on the distribution is normal to every digit.
_NORMAL_NU = 1e30


@dataclass(frozen=True)
class StudentT(Elliptical, name="t"):
    """Student's t with ``nu > 2`` degrees of freedom, scaled to variance 1 (Bollerslev 1987).

    The density is proportional to ``(1 + z^2 / (nu - 2)) ^ (-(nu + 1) / 2)``.

    Examples
    --------
    >>> bv.Model(innovation=bv.StudentT(), fixed={"nu": 5}).name  # Otherwise nu is estimated.
    'garch(1,1)-t'
    """

    def declare(self, space: Space) -> Parameters:
        nu = space.above(
            "nu",
            2,
            prior=lognormal_prior(6, 1),
            starts=(5,),
            about="nu - 2",
            keep_prior=True,
            ceiling=998,
        )
        return Parameters(nu=nu)

    def joint_log_density(self, par: Parameters, square: Expr, size: int) -> Expr:
        nu, half = par.nu, size / 2
        constant = log_gamma_ratio(nu / 2, half) + half * pt.log(nu / (nu - 2) / (2 * math.pi))
        return constant - (nu + size) / 2 * pt.log1p(square / (nu - 2))

    def tail(self, par: Parameters, distance: Expr) -> Expr:
        return Elementwise(t_tail)(par.nu, distance * pt.sqrt(par.nu / (par.nu - 2)))

    def distance(self, par: Parameters, tail: Expr) -> Expr:
        # These two sum to 1, but either can be too small to be found by subtracting the other.
        nu = pt.minimum(par.nu, _NORMAL_NU)
        share = Elementwise(betainccinv)(0.5, nu / 2, 2 * tail)
        return pt.sqrt((nu - 2) * share / pt.betaincinv(nu / 2, 0.5, 2 * tail))

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        return -(par.nu - 2 + z**2) / (par.nu - 1) * pt.exp(self.log_density(par, z))

    def abs_moment(self, par: Parameters, order: Expr) -> Expr:
        nu, half = par.nu, order / 2
        gammas = pt.gammaln(half + 0.5) - log_gamma_ratio((nu - order) / 2, half)
        moment = pt.exp(half * pt.log(2 * ((nu - 2) / (nu - order))) + gammas) / math.sqrt(math.pi)
        return pt.switch(order < nu, moment, math.inf)

    def radius(self, par: Parameters) -> Expr:
        return pt.sqrt((par.nu - 2) / RandomNumber("chisquare")(par.nu))

    def tail_index(self, par: Parameters) -> Expr:
        return par.nu

    def _radius_at(self, par: Parameters, probability: Expr) -> Expr:
        return pt.sqrt((par.nu / 2 - 1) / pt.gammaincinv(par.nu / 2, probability))

    def _quick_quantile(self, par: Parameters, probability: Expr) -> Expr:
        if not self._is_built_in():
            return self.quantile(par, probability)
        return Elementwise(t_quantile.at_probability)(par.nu, probability)
