"""Operations that PyTensor lacks, which NumPy carries out for many draws at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pytensor.graph import Apply, Op

from bayesvol._components.component import Expr
from bayesvol._components.tape import placeholder, tensor


class Elementwise(Op):
    """A function of arrays, such as one of ``scipy.special``. It has no gradient."""

    __props__ = ("function",)

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def make_node(self, *arguments: Expr) -> Apply:
        return Apply(self, [tensor(x) for x in arguments], [placeholder()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.function(*inputs)[...]


class LargestPartial(Elementwise):
    """From a vector of AR coefficients, the size of the largest partial autocorrelation.

    It is below 1 exactly if the roots lie outside the unit circle (Schur and Cohn's test).
    """

    def __init__(self) -> None:
        super().__init__(_largest_partial)


@np.errstate(all="ignore")
def _largest_partial(coefficients: np.ndarray) -> np.ndarray:
    rest = np.moveaxis(coefficients, -1, 0)
    largest = np.zeros(rest.shape[1:])
    while len(rest):
        rest, r = rest[:-1], rest[-1]
        largest, rest = np.fmax(largest, abs(r)), (rest + r * rest[::-1]) / (1 - r**2)
    return np.where(np.isnan(coefficients).any(axis=-1), np.nan, largest)


class RandomNumber(Op):
    """A random number from the method of ``numpy.random.Generator`` with this name."""

    def __init__(self, method: str) -> None:
        self.method = method

    def make_node(self, *settings: Expr) -> Apply:
        return Apply(self, [tensor(setting) for setting in settings], [placeholder()])

    def perform(self, *_: object) -> None:
        raise NotImplementedError("Draws are made by bayesvol, which holds the generator.")
