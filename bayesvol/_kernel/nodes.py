"""The small dataflow language between a PyTensor graph and a loop.

A node is a number, or a flat array of ``size`` numbers. It is either the same throughout, or
varies along an axis: time, or a fixed count of quadrature nodes or lags.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TIME = -1
# Delays take their ``source`` from the iteration before, in the direction held in ``data``.
DELAYS = ("lag", "convolution")
LOG_TOTALS = ("log_total", "log1p_total")
TOTALS = ("total", *LOG_TOTALS)
# These read an argument's whole history, not its value in the same iteration.
BY_REFERENCE = ("final", "correlation", "convolution")


class UntranslatableError(Exception):
    """A graph holds an operation for which there is no generated code."""


@dataclass(eq=False, repr=False)
class Node:
    graph: "Graph"
    op: str
    args: tuple["Node", ...]
    axis: int | None
    size: int
    data: Any = None
    source: "Node | None" = field(default=None)

    def __add__(self, other: "Node | float") -> "Node":
        return self.graph.apply("add", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return self.graph.apply("mul", self, other)

    def __neg__(self) -> "Node":
        return self.graph.apply("neg", self)

    def __sub__(self, other: "Node | float") -> "Node":
        return self + -other

    def __rsub__(self, other: float) -> "Node":
        return -self + other

    def __truediv__(self, other: "Node") -> "Node":
        # One reciprocal serves every quotient and derivative with this denominator.
        return self * self.graph.apply("reciprocal", other)

    __radd__, __rmul__ = __add__, __mul__

    def holds(self, number: float) -> bool:
        return self.op == "number" and self.data == number


_FOLDS = {
    "add": np.add,
    "mul": np.multiply,
    "neg": np.negative,
    "reciprocal": np.reciprocal,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "less": np.less,
    "lgamma": math.lgamma,
}


class Graph:
    """Makes nodes, sharing equal ones and simplifying as it goes."""

    def __init__(self) -> None:
        self._shared: dict[Hashable, Node] = {}

    def make(
        self,
        op: str,
        args: Iterable[Node] = (),
        axis: int | None = None,
        size: int = 0,
        data: Any = None,
    ) -> Node:
        args = tuple(args)
        key = (op, args, axis, size, data.tobytes() if isinstance(data, np.ndarray) else repr(data))
        return self._shared.setdefault(key, Node(self, op, args, axis, size, data))

    def number(self, value: float) -> Node:
        return self.make("number", data=float(value))

    def delay(
        self, op: str, args: Iterable[Node], axis: int, size: int = 0, direction: int = 1
    ) -> Node:
        """A lag or convolution. Its ``source`` is set afterwards, as it may depend on it."""
        return Node(self, op, tuple(args), axis, size, direction)

    def total(self, value: Node, axis: int) -> Node:
        return value if value.holds(0) else self.make("total", [value], None, value.size, axis)

    def spread(self, value: Node, size: int) -> Node:
        """A number repeated to fill an array."""
        return value if value.size == size else self.make("spread", [value], value.axis, size)

    def gather(self, array: Node, positions: np.ndarray) -> Node:
        if array.op == "gather":
            array, positions = array.args[0], array.data[positions]
        if np.array_equal(positions, np.arange(array.size)):
            return array
        return self.make("gather", [array], array.axis, len(positions), positions)

    def combine(self, op: str, args: Iterable[Node], size: int, data: Any = None) -> Node:
        """A node that varies if any argument does."""
        args = tuple(args)
        axes = {arg.axis for arg in args} - {None}
        if len(axes) > 1:
            raise UntranslatableError("a vector that changes over time")
        return self.make(op, args, axes.pop() if axes else None, size, data)

    def move(
        self, vector: Node, masses: Node, law: Sequence[Node], power: int, is_backward: bool
    ) -> Node:
        """As in ``transitions.py``. ``law`` holds the centres, the width and the reach."""
        data = power, is_backward
        table = [self.make("weights", law, data=data)] * all(x.axis is None for x in law)
        return self.combine("move", [vector, masses, *law, *table], vector.size, data)

    def apply(self, op: str, *values: Node | float) -> Node:
        """An elementwise operation."""
        args = [x if isinstance(x, Node) else self.number(x) for x in values]
        if op in _FOLDS and all(x.op == "number" for x in args):
            with np.errstate(all="ignore"):
                return self.number(_FOLDS[op](*(x.data for x in args)))  # type: ignore[operator]
        return self._simplify(op, args) or self.combine(op, args, max(x.size for x in args))

    def _simplify(self, op: str, args: list[Node]) -> Node | None:
        first = args[0]
        if op in ("add", "mul"):
            for this, other in (args, args[::-1]):
                if this.holds(0):
                    return other if op == "add" else this
                if op == "mul" and this.holds(1):
                    return other
        if op == "pick" and first.op == "number":
            return args[1] if first.data else args[2]
        if op == "neg" and first.op == "neg":
            return first.args[0]
        if first.op == "sqrt" and op == "log":
            return 0.5 * self.apply("log", first.args[0])
        if op == "mul" and first is args[1]:
            return self._square(first)
        if first.op == "exp" and op == "log":
            return first.args[0]
        if first.op == "exp" and op in ("reciprocal", "sqrt"):
            return self.apply("exp", first.args[0] * (0.5 if op == "sqrt" else -1.0))
        return None

    def _square(self, x: Node) -> Node | None:
        """A square that undoes a root, so that z ** 2 becomes e ** 2 / h."""
        if x.op == "sqrt":
            return x.args[0]
        if x.op == "abs":
            return x.args[0] * x.args[0]
        if x.op == "reciprocal" and x.args[0].op == "sqrt":
            return self.apply("reciprocal", x.args[0].args[0])
        if x.op == "mul" and any(self._square(factor) for factor in x.args if factor.op != "abs"):
            return (x.args[0] * x.args[0]) * (x.args[1] * x.args[1])
        return None


def in_order(
    roots: Iterable[Node],
    through_delays: bool = True,
    within: Callable[[Node], bool] = lambda node: True,
) -> Iterator[Node]:
    """Every node that ``roots`` need, each after its arguments. Sources of delays come later."""
    seen: set[Node] = set()
    pending = list(roots)[::-1]
    while pending:
        stack = [(pending.pop(), False)]
        while stack:
            node, is_ready = stack.pop()
            if is_ready:
                yield node
                if through_delays and node.source is not None:
                    pending.append(node.source)
            elif node not in seen and within(node):
                seen.add(node)
                stack += [(node, True), *((arg, False) for arg in node.args[::-1])]
