"""Each draw's distribution of z, as nodes and weights."""

from functools import cached_property

import numpy as np

from bayesvol._components.innovations.quadrature import rest_of_tail
from bayesvol._implied.recursion import Recursion, Values


class Shocks:
    """A quadrature rule for each draw. ``known`` holds parameters of shape (draws, 1).

    Attributes
    ----------
    z, log_weights
        Shape (draws, nodes).
    """

    def __init__(self, recursion: Recursion, known: Values, draws: int) -> None:
        self._recursion, self._known, self._draws = recursion, known, draws
        z, widths, log_density = (
            np.reshape(x, (-1, x.shape[-1]))
            for x in recursion.evaluate(recursion.quadrature, known)
        )
        used = widths.any(axis=0)
        self.z = z[:, used]
        with np.errstate(divide="ignore"):
            log_weights = np.log(widths[:, used]) + log_density[:, used]
        self.log_weights = np.broadcast_to(log_weights, (draws, used.sum()))

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @cached_property
    def tail_index(self) -> np.ndarray:
        """The order from which moments are infinite."""
        index = self._recursion.equation.law.tail_index
        return self._for_each_draw(np.inf if index is None else index)

    @cached_property
    def has_heavy_tails(self) -> np.ndarray:
        law = self._recursion.equation.law
        return self._for_each_draw(law.innovation.has_heavy_tails(law.par)) > 0

    @cached_property
    def ends(self) -> list[int]:
        """The places of the lowest and the highest node."""
        return [int(self.z[0].argmin()), int(self.z[0].argmax())]

    @cached_property
    def kurtosis(self) -> np.ndarray:
        fourth = (self.weights_for(4) * (self.z**2) ** 2).sum(axis=1)
        return np.where(self.tail_index > 4, fourth, np.inf)

    def weights_for(self, order: float | np.ndarray) -> np.ndarray:
        """Weights for a function that grows like ``abs(z) ** order``, below the tail index.

        Close to that index much of the integral lies beyond the last nodes, where the integrand
        is a pure power. The last weights take that part on.
        """
        margin, weights = self.tail_index - order, self.weights.copy()
        close = (margin > 0) & (margin < 1)
        if close.any():
            rest = rest_of_tail(margin[close], self._recursion.fineness)
            for end in self.ends:
                weights[close, end] *= 1 + rest
        return weights

    def _for_each_draw(self, expression: object) -> np.ndarray:
        value = self._recursion.evaluate([expression], self._known)[0]
        return np.broadcast_to(value, (self._draws, 1))[:, 0]
