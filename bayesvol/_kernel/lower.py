"""A program's PyTensor graph translated into nodes."""

from typing import Any

import numpy as np
from pytensor.graph import Constant

from bayesvol._components.component import Expr
from bayesvol._components.tape import (
    Alias,
    Convolution,
    Final,
    Lag,
    Move,
    Positions,
    Recurrence,
    Total,
    tensor,
)
from bayesvol._graph.program import Program, size_of
from bayesvol._kernel.elementwise import TRANSLATIONS
from bayesvol._kernel.nodes import TIME, Graph, Node, UntranslatableError
from bayesvol._kernel.squaring import results_size
from bayesvol._kernel.sums import sum_over_dates

_PASS_THROUGH = (
    "CheckParameterValue",
    "CheckAndRaise",
    "Assert",
    "DisconnectedGrad",
    "SpecifyShape",
    "ScalarFromTensor",
    "TensorFromScalar",
)
_REARRANGE = ("DimShuffle", "Subtensor", "ExtractDiag")


class Lowering:
    """Translates expressions on demand.

    A constant vector becomes a number that varies along an axis of its own, so quadrature is one
    vectorised loop. Anything stacked from scalars becomes an array.
    """

    def __init__(self, program: Program, in_lanes: bool = False) -> None:
        self.graph, self._definitions, self._in_lanes = Graph(), program.definitions, in_lanes
        self._nodes: dict[Expr, Node] = {}
        self._unfinished: list[tuple[Node, Expr]] = []
        offset = 0
        for variable in program.inputs:
            self._nodes[variable] = self.graph.make(
                "input", size=_array_size(variable), data=offset
            )
            offset += size_of(variable)
        for row, variable in enumerate(program.series):
            self._nodes[variable] = self.graph.make("series", axis=TIME, data=row)

    def __call__(self, expression: Expr) -> Node:
        node = self._node(tensor(expression))
        while self._unfinished:
            delay, source = self._unfinished.pop()
            delay.source = self.graph.spread(self._node(source), delay.size)
        return node

    def results(self, program: Program) -> tuple[list[Node], list[Node]]:
        """The outputs and the paths, each at its full size."""
        outputs, paths = (
            [self.graph.spread(self(x), _array_size(x)) for x in group]
            for group in (program.outputs, program.paths)
        )
        return outputs, paths

    def _node(self, variable: Expr) -> Node:
        if variable not in self._nodes:
            if isinstance(variable, Constant):
                node = self._constant(np.asarray(variable.data, dtype=float))
            elif variable.owner is None:
                node = self._placeholder(variable)
            else:
                node = self._operation(variable)
            self._nodes[variable] = node
        return self._nodes[variable]

    def _constant(self, values: np.ndarray) -> Node:
        if values.size == 1 or np.ptp(values) == 0:
            return self.graph.number(values.flat[0])
        if values.ndim > 1:
            raise UntranslatableError("a constant matrix")
        return self.graph.make("table", axis=len(values), data=values)

    def _placeholder(self, variable: Expr) -> Node:
        graph = self.graph
        match self._definitions.get(variable):
            case Positions():
                return graph.make("positions", size=size_of(variable))
            case Move(_, vector, centres, width, reach, is_backward):
                if self._in_lanes:
                    raise UntranslatableError("a band that differs from lane to lane")
                own, *law = map(self._node, (vector, centres, width, reach))
                masses = graph.spread(graph.number(1), own.size) if is_backward else own
                return graph.move(own, masses, law, 0, is_backward)
            case Alias(value):
                return self._node(value)
            case Total(value):
                return sum_over_dates(self._node(value), self._in_lanes)
            case Final(memory):
                return graph.make("final", [self._node(memory)], size=_array_size(variable))
            case Recurrence(factor, term):
                previous = graph.delay("lag", [graph.number(0)], size_of(variable))
                previous.source = self._node(factor) * previous + self._node(term)
                return previous.source
            case Lag(source, presample):
                size = _array_size(variable)
                delay = graph.delay("lag", [graph.spread(self._node(presample), size)], TIME, size)
            case Convolution(source, presample, weights):
                count = size_of(weights)
                column = graph.make("column", [self._node(weights)], data=count)
                delay = graph.delay(
                    "convolution", [graph.spread(self._node(presample), count), column], TIME
                )
            case _:
                raise UntranslatableError(f"the variable {variable}, which is not a parameter")
        self._unfinished.append((delay, source))
        return delay

    def _operation(self, variable: Expr) -> Node:
        op, inputs = variable.owner.op, variable.owner.inputs
        op = getattr(op, "core_op", op)
        name, graph = type(op).__name__, self.graph
        if name in _PASS_THROUGH or (name == "Alloc" and not variable.ndim):
            return self._node(inputs[0])
        if name == "Reshape" and self._node(inputs[0]).size:
            return self._node(inputs[0])
        if name == "Elemwise":
            return self._elementwise(variable, op.scalar_op)
        if name == "MakeVector":
            return graph.combine("pack", map(self._node, inputs), len(inputs))
        first = self._node(inputs[0]) if inputs else graph.number(0)
        if name == "DimShuffle" and not first.size:
            return first
        if name == "Sum" and not first.size and inputs[0].ndim == 1:
            return graph.total(first, size_of(inputs[0]))
        if name == "Sum" and not variable.ndim:
            return graph.combine("reduce", [first], 0)
        if name == "Sum":
            targets = np.expand_dims(_positions(variable), op.axis)
            targets = np.broadcast_to(targets, inputs[0].type.shape).ravel()
            return graph.combine("scatter", [first], size_of(variable), targets)
        if name in _REARRANGE and first.size and all(isinstance(x, Constant) for x in inputs[1:]):
            result: list[list[Any]] = [[None]]
            op.perform(
                variable.owner, [_positions(inputs[0]), *(x.data for x in inputs[1:])], result
            )
            if variable.ndim:
                return graph.gather(first, result[0][0].ravel())
            return graph.combine("item", [first], 0, int(result[0][0]))
        if name == "LargestPartial":
            return graph.make(
                "largest_partial", [graph.make("column", [first], data=size_of(inputs[0]))]
            )
        if name == "Persistence":
            if self._in_lanes:
                raise UntranslatableError("the persistence of matrices, which is not in lanes")
            entries = graph.combine("pack", map(self._node, inputs), len(inputs))
            found = graph.combine("persistence", [entries], results_size(len(inputs)))
            return graph.combine("item", [found], 0, 0)
        if name == "Cholesky" and op.lower:
            return graph.combine("cholesky", [first], first.size)
        if name == "SolveTriangular" and op.lower and not op.unit_diagonal and variable.ndim == 1:
            return graph.combine("solve_lower", [first, self._node(inputs[1])], size_of(inputs[1]))
        raise UntranslatableError(f"the operation {name}")

    def _elementwise(self, variable: Expr, op: Any) -> Node:
        name, args = type(op).__name__, []
        for x in variable.owner.inputs:
            node = self._node(x)
            if node.size:
                node = self.graph.gather(
                    node, np.broadcast_to(_positions(x), variable.type.shape).ravel()
                )
            args.append(node)
        if name == "Cast" and (
            variable.dtype == "float64" or variable.owner.inputs[0].dtype == "bool"
        ):
            return args[0]
        is_bitwise = name in ("AND", "OR", "Invert") and variable.dtype != "bool"
        if name not in TRANSLATIONS or is_bitwise:
            raise UntranslatableError(f"the operation {name}")
        return TRANSLATIONS[name](*args)


def _array_size(variable: Expr) -> int:
    return size_of(variable) if variable.ndim else 0


def _positions(variable: Expr) -> np.ndarray:
    return np.arange(size_of(variable)).reshape(variable.type.shape)
