"""The generalised error distribution."""

import math
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.special import TINY
from bayesvol._components.innovations.symmetric import Symmetric
from bayesvol._components.numpy_ops import RandomNumber
from bayesvol._components.priors import lognormal_prior
from bayesvol._components.space import Space

# Below this exponent the density has its central value. With a large nu, that is most of the way
# to the edge, and the exponent underflows.
_FLAT = 1e-20
# The density has long been 0 here, and an overflow would spoil the gradient of a quadrature.
_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class GED(Symmetric):
    """The generalised error distribution with variance 1 (Nelson 1991).

    The density is proportional to ``exp(-abs(z / a) ^ nu)``, with ``nu > 0`` and
    ``a^2 = Gamma(1 / nu) / Gamma(3 / nu)``. It is normal at ``nu = 2`` and Laplace at 1.

    Examples
    --------
    >>> bv.Model(innovation=bv.GED()).name
    'garch(1,1)-ged'
    """

    def declare(self, space: Space) -> Parameters:
        nu = space.above(
            "nu", prior=lognormal_prior(1.5, 0.5), starts=(1.5,), keep_prior=True, ceiling=15
        )
        return Parameters(nu=nu)

    def log_density(self, par: Parameters, z: Expr) -> Expr:
        constant = -math.log(2) - _log_width(par) - pt.gammaln(1 + 1 / par.nu)
        return constant - _exponent(par, z)

    def tail(self, par: Parameters, distance: Expr) -> Expr:
        return 0.5 * _share_beyond(par, 1, distance)

    def distance(self, par: Parameters, tail: Expr) -> Expr:
        shape = 1 / par.nu
        exponent = pt.gammainccinv(shape, 2 * tail)
        flat = pt.log1p(-2 * tail) + pt.gammaln(1 + shape)
        return pt.exp(_log_width(par) + pt.switch(exponent < _FLAT, flat, shape * pt.log(exponent)))

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        return -0.5 * self.abs_moment(par, 1.0) * _share_beyond(par, 2, z)

    def abs_moment(self, par: Parameters, order: Expr) -> Expr:
        gammas = pt.gammaln((order + 1) / par.nu) - pt.gammaln(1 / par.nu)
        return pt.exp(order * _log_width(par) + gammas)

    def draw(self, par: Parameters) -> Expr:
        # As a mixture of uniforms, since a gamma variate of shape 1 / nu can underflow.
        log_reach = (
            _log_width(par) + pt.log(RandomNumber("standard_gamma")(1 + 1 / par.nu)) / par.nu
        )
        return pt.exp(log_reach) * (2 * RandomNumber("random")() - 1)

    def edges(self, par: Parameters) -> tuple[Expr, Expr]:
        width = pt.exp(_log_width(par))
        return -width, width

    def has_heavy_tails(self, par: Parameters) -> Expr:
        return par.nu < 1


def _log_width(par: Parameters) -> Expr:
    return (pt.gammaln(1 / par.nu) - pt.gammaln(3 / par.nu)) / 2


def _log_distance(par: Parameters, z: Expr) -> Expr:
    """``ln abs(z / a)``. The width a itself underflows when nu is small."""
    return pt.log(abs(z) + TINY) - _log_width(par)


def _exponent(par: Parameters, z: Expr) -> Expr:
    return (abs(z) > 0) * pt.exp(pt.minimum(par.nu * _log_distance(par, z), _LARGEST_LOG))


def _share_beyond(par: Parameters, k: int, z: Expr) -> Expr:
    """The share of ``E abs(z) ^ (k - 1)`` that comes from beyond ``abs(z)``."""
    shape, exponent = k / par.nu, _exponent(par, z)
    flat = 1 - (abs(z) > 0) * pt.exp(k * _log_distance(par, z) - pt.gammaln(1 + shape))
    return pt.switch(exponent < _FLAT, flat, pt.gammaincc(shape, exponent))
