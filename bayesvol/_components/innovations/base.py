"""What every distribution of the standardised residual provides."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayesvol._components.component import Component, Expr, Parameters, is_number
from bayesvol._components.innovations.quadrature import whole_line
from bayesvol._components.innovations.special import TINY
from bayesvol._components.space import Space
from bayesvol._components.tape import placeholder, tensor


class RandomNumber(Op):
    """A random number from the method of ``numpy.random.Generator`` with this name."""

    def __init__(self, method: str) -> None:
        self.method = method

    def make_node(self, *settings: Expr) -> Apply:
        return Apply(self, [tensor(setting) for setting in settings], [placeholder()])

    def perform(self, *_: object) -> None:
        raise NotImplementedError("Draws are made by bayesvol, which holds the generator.")


class Innovation(Component):
    """The distribution of z, which has mean 0 and variance 1.

    A subclass states its parameters and its functions as PyTensor expressions. Only
    ``log_density`` and the moments are differentiated.
    """

    def declare(self, space: Space) -> Parameters:
        """Declare the shape parameters."""
        return Parameters()

    @abstractmethod
    def log_density(self, par: Parameters, z: Expr) -> Expr:
        """The log-density at ``z``."""

    @abstractmethod
    def cdf(self, par: Parameters, z: Expr) -> Expr:
        """The probability of a value below ``z``."""

    @abstractmethod
    def quantile(self, par: Parameters, probability: Expr) -> Expr:
        """The inverse of ``cdf``."""

    @abstractmethod
    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        """The integral of x f(x) up to ``z``."""

    def draw(self, par: Parameters) -> Expr:
        """One random value."""
        return self.quantile(par, RandomNumber("random")())

    def half_moments(self, par: Parameters, order: Expr) -> tuple[Expr, Expr]:
        """The parts of ``E abs(z) ** order`` that come from negative and from positive z."""
        return self._half_moments_about(par, order, 0.0)

    def quadrature(self, par: Parameters, fineness: int = 1) -> tuple[Expr, Expr]:
        """Nodes and widths for the density times a function that is smooth away from 0."""
        kink, edges = self.kink(par), self.edges(par)
        low, high = pt.switch(kink < 0, kink, 0.0), pt.switch(kink < 0, 0.0, kink)
        if edges is None:
            return whole_line([low, high], fineness)
        left, right = pt.minimum(edges[0], low), pt.maximum(edges[1], high)
        return whole_line([left, low, high, right], 2 * fineness)

    def kink(self, par: Parameters) -> Expr:
        """The point, if not 0, at which the density is not smooth."""
        return tensor(0.0)

    def edges(self, par: Parameters) -> tuple[Expr, Expr] | None:
        """The points, if any, beyond which the density can fall to nothing almost at once."""
        return None

    def tail_index(self, par: Parameters) -> Expr | None:
        """The order from which moments are infinite; None if all are finite."""
        return None

    def has_heavy_tails(self, par: Parameters) -> Expr:
        """Whether the tails are heavier than exponential: ``E exp(c abs(z))`` is infinite."""
        return self.tail_index(par) is not None

    def _half_moments_about(self, par: Parameters, order: Expr, point: Expr) -> tuple[Expr, Expr]:
        """Those of z less ``point``, which is 0 or the kink, by quadrature."""
        z, widths = self.quadrature(par)
        mass = widths * pt.exp(order * pt.log(abs(z - point) + TINY) + self.log_density(par, z))
        return pt.switch(z < point, mass, 0.0).sum(), pt.switch(z < point, 0.0, mass).sum()


class Symmetric(Innovation):
    """A law that is the same on both sides of 0, so that one side describes it."""

    @abstractmethod
    def tail(self, par: Parameters, distance: Expr) -> Expr:
        """The probability of a value above ``distance``, which is not negative."""

    @abstractmethod
    def distance(self, par: Parameters, tail: Expr) -> Expr:
        """The inverse of ``tail``."""

    @abstractmethod
    def abs_moment(self, par: Parameters, order: Expr) -> Expr:
        """``E abs(z) ** order``."""

    def cdf(self, par: Parameters, z: Expr) -> Expr:
        tail = self.tail(par, abs(z))
        return pt.switch(z < 0, tail, 1 - tail)

    def quantile(self, par: Parameters, probability: Expr) -> Expr:
        tail = pt.minimum(probability, 1 - probability)
        return pt.sign(probability - 0.5) * self.distance(par, tail)

    def half_moments(self, par: Parameters, order: Expr) -> tuple[Expr, Expr]:
        half = self.abs_moment(par, tensor(order)) / 2
        return half, half


class Elliptical(Symmetric):
    """A normal law with a random scale, which extends to several assets."""

    @abstractmethod
    def joint_log_density(self, par: Parameters, square: Expr, size: int) -> Expr:
        """The log-density of ``size`` uncorrelated values whose squares sum to ``square``."""

    @abstractmethod
    def radius(self, par: Parameters) -> Expr:
        """One draw of the scale."""

    def log_density(self, par: Parameters, z: Expr) -> Expr:
        return self.joint_log_density(par, z**2, 1)

    def draw(self, par: Parameters) -> Expr:
        return RandomNumber("standard_normal")() * self.radius(par)


@dataclass(frozen=True, eq=False)
class Law:
    """An innovation together with its parameters, as a variance equation sees it."""

    innovation: Innovation
    par: Parameters

    def half_moments(self, order: Expr) -> tuple[Expr, Expr]:
        """The parts of ``E abs(z) ** order`` that come from negative and from positive z."""
        if not is_number(order, 2):
            return self.innovation.half_moments(self.par, order)
        if isinstance(self.innovation, Symmetric):
            return 0.5, 0.5
        # The variance is exactly 1, whatever the error of a quadrature.
        negative, positive = self.innovation.half_moments(self.par, 2.0)
        return negative / (negative + positive), positive / (negative + positive)

    @cached_property
    def abs_mean(self) -> Expr:
        """``E abs(z)``."""
        return sum(self.half_moments(1.0))

    @property
    def tail_index(self) -> Expr | None:
        """The order from which moments are infinite; None if all are finite."""
        return self.innovation.tail_index(self.par)

    def expect(self, function: Expr) -> Expr:
        """``E function(z)`` by quadrature, for a function that is smooth away from 0."""
        z, weights = self.innovation.quadrature(self.par)
        return (weights * pt.exp(self.innovation.log_density(self.par, z)) * function(z)).sum()
