"""What every distribution of the standardised residual provides."""

from abc import abstractmethod
from functools import partial

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesvol._components.component import Component, Expr, Parameters, identity, is_number, is_ours
from bayesvol._components.innovations import features
from bayesvol._components.innovations.frozen import FrozenInnovation
from bayesvol._components.innovations.numeric import Density
from bayesvol._components.innovations.quadrature import whole_line
from bayesvol._components.innovations.special import TINY
from bayesvol._components.innovations.standard import Functions, check_standard
from bayesvol._components.numpy_ops import RandomNumber
from bayesvol._components.space import Space
from bayesvol._components.tape import placeholder, tensor

# A user's density may have narrow features anywhere, so its quadrature is this much finer.
_OWN_FINENESS = 4
# The density is 0 to rounding below this logarithm.
_VANISHED = -600.0


class Innovation(Component):
    """The base class of innovation distributions, your own included.

    An innovation is the distribution of the standardised residual z, with mean 0 and variance 1.
    Write ``log_density`` as a PyTensor expression, and ``declare`` if it has parameters. The other
    methods are found from the density numerically, so a closed form for one only saves time.
    """

    def declare(self, space: Space) -> Parameters:
        """Declare the shape parameters."""
        return Parameters()

    @abstractmethod
    def log_density(self, par: Parameters, z: Expr) -> Expr:
        """The log-density at ``z``, which may be a vector."""

    def cdf(self, par: Parameters, z: Expr) -> Expr:
        """The probability of a value below ``z``."""
        return self._density(par).function("cdf", z)

    def quantile(self, par: Parameters, probability: Expr) -> Expr:
        """The inverse of ``cdf``."""
        return self._density(par).function("quantile", probability)

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        """The integral of x f(x) up to ``z``."""
        return self._density(par).function("partial_mean", z)

    def draw(self, par: Parameters) -> Expr:
        """One random value."""
        return self.quantile(par, RandomNumber("random")())

    def half_moments(self, par: Parameters, order: Expr) -> tuple[Expr, Expr]:
        """The parts of ``E abs(z) ** order`` that come from negative and from positive z."""
        negative, positive = self._half_moments_about(par, order, 0.0)
        if self._is_built_in() or is_number(order, 1) or is_number(order, 2):
            return negative, positive
        left, right = features.tail_indexes(partial(self.log_density, par))
        return pt.switch(order < left, negative, np.inf), pt.switch(order < right, positive, np.inf)

    def quadrature(self, par: Parameters, fineness: int = 1) -> tuple[Expr, Expr]:
        """Nodes and widths for the density times a function that is smooth away from 0."""
        return self._nodes_about(par, 0.0, fineness)

    def _nodes_about(self, par: Parameters, point: Expr, fineness: int) -> tuple[Expr, Expr]:
        kink, edges = self.kink(par), self.edges(par)
        low, high = pt.switch(kink < point, kink, point), pt.switch(kink < point, point, kink)
        if edges is None:
            return whole_line([low, high], fineness)
        left, right = pt.minimum(edges[0], low), pt.maximum(edges[1], high)
        return whole_line([left, low, high, right], 2 * fineness)

    def kink(self, par: Parameters) -> Expr:
        """The point, if not 0, at which the density is not smooth."""
        return tensor(0.0 if self._is_built_in() else features.kink(partial(self.log_density, par)))

    def edges(self, par: Parameters) -> tuple[Expr, Expr] | None:
        """The points, if any, beyond which the density can fall to nothing almost at once."""
        return None

    def tail_index(self, par: Parameters) -> Expr | None:
        """The order from which moments are infinite; None or infinity if all are finite."""
        if self._is_built_in():
            return None
        return pt.minimum(*features.tail_indexes(partial(self.log_density, par)))

    def has_heavy_tails(self, par: Parameters) -> Expr:
        """Whether the tails are heavier than exponential: ``E exp(c abs(z))`` is infinite."""
        index = self.tail_index(par)
        if self._is_built_in():
            return index is not None
        is_heavy = features.is_heavy(partial(self.log_density, par))
        return is_heavy if index is None else is_heavy | (tensor(index) < np.inf)

    def freeze(self, **params: float) -> FrozenInnovation:
        """This distribution at given parameters, to be used alone like one of SciPy's.

        Examples
        --------
        >>> bv.StudentT().freeze(nu=5).ppf([0.01, 0.5]).round(3)
        array([-2.606,  0.   ])
        """
        self._check()
        return FrozenInnovation(repr(self), self.declare, self._functions, params)

    def _quick_quantile(self, par: Parameters, probability: Expr) -> Expr:
        """``quantile`` for simulated paths, to which five digits are enough."""
        return self.quantile(par, probability)

    def _is_built_in(self) -> bool:
        """Whether the density is the package's own."""
        return self._keeps("declare", "log_density")

    @property
    def _fineness(self) -> int:
        return 1 if self._is_built_in() else _OWN_FINENESS

    def _check(self) -> None:
        """Refuse a user's class that is not standardised, or whose closed forms are not its own."""
        if not (is_ours(type(self)) and self._is_built_in()):
            check_standard(identity(self), repr(self), self.declare, self._functions)

    def _density(self, par: Parameters) -> Density:
        return Density(identity(self), self.log_density, par)

    def _functions(self, par: Parameters) -> Functions:
        x, halves = placeholder(), [*self.half_moments(par, 1.0)]
        names = "log_density", "cdf", "quantile", "partial_mean"
        by_name = {name: tensor(getattr(self, name)(par, x)) for name in names}
        return Functions(self._density(par), x, by_name, self.draw(par), halves)

    def _rule(
        self, par: Parameters, fineness: int = 1, kink: Expr = None
    ) -> tuple[Expr, Expr, Expr]:
        """The nodes and widths of a quadrature, and the log-density there.

        ``kink`` is where the function to be integrated has one, if that is not at 0.
        """
        fineness = max(fineness, self._fineness)
        z, widths = (
            self.quadrature(par, fineness)
            if kink is None
            else self._nodes_about(par, kink, fineness)
        )
        if self._is_built_in():
            return z, widths, self.log_density(par, z)
        # Far out, a user's formula may overflow, and one NaN would spoil every gradient.
        has_mass = disconnected_grad(self.log_density(par, z)) > _VANISHED
        inside = self.log_density(par, pt.switch(has_mass, z, features.INSIDE))
        return z, widths, pt.switch(has_mass, inside, -np.inf)

    def _half_moments_about(
        self, par: Parameters, order: Expr, point: Expr, is_anywhere: bool = False
    ) -> tuple[Expr, Expr]:
        """Those of z less ``point`` by quadrature. The usual nodes serve for 0 and for the kink."""
        z, widths, log_density = self._rule(par, kink=point if is_anywhere else None)
        mass = widths * pt.exp(order * pt.log(abs(z - point) + TINY) + log_density)
        return pt.switch(z < point, mass, 0.0).sum(), pt.switch(z < point, 0.0, mass).sum()
