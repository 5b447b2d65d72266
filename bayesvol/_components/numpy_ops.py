"""Operations that PyTensor lacks, which NumPy carries out for many draws at once."""

from collections.abc import Callable
from typing import Any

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


class RandomNumber(Op):
    """A random number from the method of ``numpy.random.Generator`` with this name."""

    def __init__(self, method: str) -> None:
        self.method = method

    def make_node(self, *settings: Expr) -> Apply:
        return Apply(self, [tensor(setting) for setting in settings], [placeholder()])

    def perform(self, *_: object) -> None:
        raise NotImplementedError("Draws are made by bayesvol, which holds the generator.")
