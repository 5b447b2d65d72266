"""An innovation at its parameters."""

from dataclasses import dataclass
from functools import cached_property, partial

import pytensor
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from bayesvol._components.component import Expr, Parameters, is_number
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.symmetric import Symmetric
from bayesvol._components.tape import placeholder, tensor


@dataclass(frozen=True, eq=False)
class Law:
    """The innovation distribution with its parameters, as a variance equation receives it."""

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

    def _half_moments_about(self, order: Expr, point: Expr) -> tuple[Expr, Expr]:
        """Those of ``abs(z - point) ** order``, from below the point and from above it."""
        about = partial(self.innovation._half_moments_about, self.par, order)
        halves = about(point, is_anywhere=True)
        if self.tail_index is None:
            return halves
        # Near the tail index much of a moment lies beyond any node, as much as of that about 0.
        exact, found = self.half_moments(order), about(0.0)
        return halves[0] + exact[0] - found[0], halves[1] + exact[1] - found[1]

    @cached_property
    def abs_mean(self) -> Expr:
        """``E abs(z)``."""
        return sum(self.half_moments(1.0))

    @cached_property
    def _half_squares(self) -> tuple[Expr, Expr]:
        """Kept for forecasts, as with skew they take longer to write down than to evaluate."""
        return self.half_moments(2)

    @property
    def tail_index(self) -> Expr | None:
        """The order from which moments are infinite; None if all are finite."""
        return self.innovation.tail_index(self.par)

    def expect(self, function: Expr) -> Expr:
        """``E function(z)`` by quadrature, for a function that is smooth away from 0."""
        z, weights, log_density = self.innovation._rule(self.par)
        return (weights * pt.exp(log_density) * function(z)).sum()

    def score(self, z: Expr) -> Expr:
        """The derivative of the log-density in the log volatility, ``-z f'(z) / f(z) - 1``."""
        x = placeholder()
        slope = pytensor.grad(self.innovation.log_density(self.par, x), x)
        return vectorize_graph(-x * slope - 1, {x: tensor(z)})
