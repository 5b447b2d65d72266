"""The normal distribution."""

import math
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.special import normal_cdf
from bayesvol._components.innovations.symmetric import Elliptical


@dataclass(frozen=True)
class Normal(Elliptical):
    """The standard normal distribution.

    Examples
    --------
    >>> bv.Model(innovation=bv.Normal()).name
    'garch(1,1)-normal'
    """

    def joint_log_density(self, par: Parameters, square: Expr, size: int) -> Expr:
        return -0.5 * square - size / 2 * math.log(2 * math.pi)

    def tail(self, par: Parameters, distance: Expr) -> Expr:
        return normal_cdf(-distance)

    def distance(self, par: Parameters, tail: Expr) -> Expr:
        return math.sqrt(2) * pt.erfcinv(2 * tail)

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        return -pt.exp(self.log_density(par, z))

    def abs_moment(self, par: Parameters, order: Expr) -> Expr:
        return pt.exp(order / 2 * math.log(2) + pt.gammaln((order + 1) / 2)) / math.sqrt(math.pi)

    def radius(self, par: Parameters) -> Expr:
        return 1.0
