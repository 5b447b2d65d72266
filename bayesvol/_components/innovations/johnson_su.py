"""Johnson's unbounded distribution."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.special import normal_cdf
from bayesvol._components.numpy_ops import RandomNumber
from bayesvol._components.priors import lognormal_prior, normal_prior
from bayesvol._components.space import Space

_NORMAL = Normal()
# Below this 1 / nu, two terms of a series are more accurate than a difference of cdfs.
_SMALL = 1e-4


@dataclass(frozen=True)
class JohnsonSU(Innovation):
    """Johnson's (1949) SU distribution with mean 0 and variance 1, as in rugarch and tsgarch.

    z is ``sinh((r + skew) / nu)`` for a standard normal r, centred and scaled. ``skew = 0`` is
    symmetric, and the tails become normal as ``nu`` grows.

    Examples
    --------
    >>> bv.Model(innovation=bv.JohnsonSU()).name
    'garch(1,1)-johnsonsu'
    """

    def declare(self, space: Space) -> Parameters:
        return Parameters(
            skew=space.real("skew", prior=normal_prior(0.7), keep_prior=True),
            nu=space.above(
                "nu", prior=lognormal_prior(2, 0.5), starts=(2,), keep_prior=True, ceiling=100
            ),
        )

    def log_density(self, par: Parameters, z: Expr) -> Expr:
        mean, sd = _mean_and_sd(par)
        slope = pt.log(sd * par.nu) - 0.5 * pt.log1p((sd * z + mean) ** 2)
        return _NORMAL.log_density(par, _to_normal(par, z)) + slope

    def cdf(self, par: Parameters, z: Expr) -> Expr:
        return normal_cdf(_to_normal(par, z))

    def quantile(self, par: Parameters, probability: Expr) -> Expr:
        return _from_normal(par, _NORMAL.quantile(par, probability))

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        mean, sd = _mean_and_sd(par)
        r, b = _to_normal(par, z), 1 / par.nu
        # The mean is 0, so either side gives the integral, and the smaller does so accurately.
        side = pt.switch(r < 0, 1.0, -1.0)
        x, shift, inflation = side * r, side * par.skew * b, pt.exp(b**2 / 2)
        rising, falling = pt.exp(shift) * normal_cdf(x - b), pt.exp(-shift) * normal_cdf(x + b)
        direct = inflation * (rising - falling) / 2 - side * mean * normal_cdf(x)
        # For a small b those terms cancel, and the cdf is expanded around x instead.
        odd = pt.cosh(shift) * b * (1 + (x**2 - 1) * b**2 / 6)
        even = pt.sinh(shift) * x * b**2 / 2 * (1 + (x**2 - 3) * b**2 / 12)
        series = -inflation * (odd + even) * pt.exp(_NORMAL.log_density(par, x))
        return pt.switch(b < _SMALL, series, direct) / sd

    def quadrature(self, par: Parameters, fineness: int = 1) -> tuple[Expr, Expr]:
        # With a small nu the peak is a millionth as wide as the distribution.
        return super().quadrature(par, 2 * fineness)

    def draw(self, par: Parameters) -> Expr:
        return _from_normal(par, RandomNumber("standard_normal")())

    def kink(self, par: Parameters) -> Expr:
        # The density is smooth, but sharply peaked here when nu is small.
        mean, sd = _mean_and_sd(par)
        return -mean / sd

    def has_heavy_tails(self, par: Parameters) -> Expr:
        return True


def _mean_and_sd(par: Parameters) -> tuple[Expr, Expr]:
    excess, shift = pt.expm1(par.nu**-2), par.skew / par.nu
    w = 1 + excess
    return pt.sqrt(w) * pt.sinh(shift), pt.sqrt(excess * (w * pt.cosh(2 * shift) + 1) / 2)


def _to_normal(par: Parameters, z: Expr) -> Expr:
    mean, sd = _mean_and_sd(par)
    return par.nu * pt.arcsinh(sd * z + mean) - par.skew


def _from_normal(par: Parameters, r: Expr) -> Expr:
    mean, sd = _mean_and_sd(par)
    return (pt.sinh((r + par.skew) / par.nu) - mean) / sd
