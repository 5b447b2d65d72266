"""A schedule printed as the source of one Numba function.

The function takes pointers: to the inputs, the series, the outputs, the paths and a work area,
and the number of dates. Series and paths lie one after another. Names in the source are numbers,
so no text of the user's can reach it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bayesvol._kernel.nodes import TIME, TOTALS, Node, UntranslatableError
from bayesvol._kernel.schedule import Layout, Loop, Schedule

_OPERATORS = {"add": "{} + {}", "mul": "{} * {}", "neg": "-{}", "reciprocal": "1.0 / {}"}
_MATRIX_ROUTINES = ("cholesky", "cholesky_adjoint", "solve_lower", "solve_upper", "persistence")

_HEADER = """\
import numpy as np
from numba import cfunc

from bayesvol._kernel.runtime import *
from bayesvol._kernel.squaring import *
from bayesvol._kernel.transitions import *

{tables}


@cfunc(KERNEL, cache=CACHE, pipeline_class={compiler}, **OPTIONS)
def kernel(inputs, series, outputs, paths, work, n):
    stride = (n + 7) & -8
"""
# So many mantissas, each within a factor of sqrt(2) of 1, can be multiplied without overflow.
_PRODUCT_LENGTH = 1984


@dataclass(frozen=True)
class Source:
    """The text, and the size of its work area: ``fixed_work + work_per_date * padded(n)``.

    ``effort`` is how many dates of a plain recursion take about as long as one of its own.
    """

    text: str
    fixed_work: int
    work_per_date: int
    effort: int


class Printer:
    """Its ``source`` is that of a kernel for one run."""

    _schedule_type = Schedule
    _compiler = "PLAIN_COMPILER"

    def __init__(self, outputs: Sequence[Node], paths: Sequence[Node]) -> None:
        tasks, row = [], 0
        for path in paths:
            tasks.append(path.graph.make("path", [path], data=row))
            row += path.size or 1
        self._schedule = schedule = self._schedule_type([*outputs, *tasks])
        self._id = {node: number for number, node in enumerate(schedule.order)}
        self._uses = Counter(arg for node in schedule.order for arg in (*node.args, node.source))
        self._uses.update(outputs)
        # An array that is the same on all dates is worked out once, and not on each.
        self._uses.update(
            arg for x in schedule.order if x.axis for arg in x.args if arg.size and not arg.axis
        )
        self._lines: list[str] = []
        self._layout = layout = Layout()
        self._indent = 1
        # Where each array lies in the work area. Any other is computed where it is used.
        self._at: dict[Node, str] = {}
        self._prologue()

        invariants = [
            x for x in schedule.order if x.axis is None and x.op not in (*TOTALS, "column", "path")
        ]
        done: set[Node] = set()
        for loop in [*schedule.loops, None]:
            for node in invariants:
                if schedule.waits_for[node] <= done:
                    self._compute(node)
            invariants = [x for x in invariants if not schedule.waits_for[x] <= done]
            if loop:
                self._loop(loop)
                done |= loop.results
        offset = 0
        for node in outputs:
            self._write("outputs", str(offset), node)
            offset += node.size or 1
        header = _HEADER.format(
            tables="\n".join(f"{name} = {x}" for x, name in layout.tables.items()),
            compiler=self._compiler,
        )
        offsets = [f"    {name} = {x}" for name, x in layout.offsets.items()]
        text = header + "\n".join([*offsets, *self._lines, ""])
        effort = 1 + sum(x.size for x in schedule.order if x.op == "move")
        self.source = Source(text, layout.fixed, layout.per_date, effort)

    def _prologue(self) -> None:
        """The pointers are used as they come."""

    def _emit(self, line: str) -> None:
        self._lines.append("    " * self._indent + line)

    @contextmanager
    def _block(self, heading: str) -> Iterator[None]:
        self._emit(heading)
        self._indent += 1
        yield
        self._indent -= 1

    def _area(self, kind: str, node: Node, fixed: int, per_date: int = 0) -> str:
        return self._layout.area(f"{kind}{self._id[node]}", fixed, per_date)

    def _slot(self, node: Node) -> str:
        """Where this iteration's value of a stored node lies."""
        width = node.size or 1
        assert node.axis is not None
        column = self._area(
            "c", node, *((0, width) if node.axis == TIME else (width * node.axis, 0))
        )
        return f"{column} + t * {width}" if node.size else f"{column} + t"

    def _history(self, convolution: Node) -> str:
        """A convolution's source on all dates, with its presample at the end where it starts."""
        return self._area("h", convolution, convolution.args[1].data, 1)

    def _value(self, node: Node, position: str = "j") -> str:
        """A number, or the element of an array at ``position``."""
        if node.op == "number":
            return f"({node.data!r})"
        if not node.size:
            return f"v{self._id[node]}"
        if node in self._at:
            return f"work[{self._at[node]} + {position}]"
        return f"({self._formula(node, position)})"

    def _formula(self, node: Node, position: str = "j") -> str:
        op, args = node.op, node.args
        match op:
            case "input":
                return f"inputs[{node.data} + {position}]" if node.size else f"inputs[{node.data}]"
            case "series":
                return f"series[{node.data} * n + t]"
            case "table":
                return f"{self._layout.table(node.data)}[unsigned(t)]"
            case "spread":
                return self._value(args[0])
            case "gather":
                return self._value(
                    args[0], f"signed({self._layout.table(node.data)}[unsigned({position})])"
                )
            case "item":
                return self._value(args[0], str(node.data))
            case "lag":
                return f"d{self._id[node]}"
            case "final" if args[0].op == "convolution":
                return f"work[{self._history(args[0])} + n + {position}]"
            case "final":
                return self._value(args[0], position) if node.size else f"d{self._id[args[0]]}"
            case "convolution":
                count, history = args[1].data, self._history(node)
                weights = self._area("w", args[1], 2 * count)
                if node.data > 0:
                    return f"dot(work, {weights} + {count}, {history} + t, {count})"
                return f"dot(work, {weights}, {history} + t + 1, {count})"
            case "largest_partial":
                count = args[0].data
                areas = self._area("w", args[0], 2 * count), self._area("a", node, count)
                return f"largest_partial(work, {areas[0]}, {areas[1]}, {count})"
            case "correlation":
                adjoints, sources = map(self._history, args)
                return f"dot(work, {adjoints}, {sources} + {node.axis} - 1 - t, n)"
        values = [self._value(arg, position) for arg in args]
        return _OPERATORS[op].format(*values) if op in _OPERATORS else f"{op}_({', '.join(values)})"

    def _each(self, size: int, statement: str) -> None:
        self._emit(f"for j in range({size}):")
        self._emit(f"    {statement}")

    def _write(self, pointer: str, offset: str, node: Node) -> None:
        if node.size:
            self._each(node.size, f"{pointer}[{offset} + j] = {self._value(node)}")
        else:
            self._emit(f"{pointer}[{offset}] = {self._value(node)}")

    def _materialise(self, node: Node) -> str:
        if node not in self._at:
            area = self._area("a", node, node.size)
            self._write("work", area, node)
            self._at[node] = area
        return self._at[node]

    def _compute(self, node: Node) -> None:
        name = f"v{self._id[node]}"
        if node.op == "reduce":
            self._emit(f"{name} = 0.0")
            self._each(
                node.args[0].size, f"{name} = accumulate({name}, {self._value(node.args[0])})"
            )
        elif not node.size:
            if node.op != "number":
                self._emit(f"{name} = {self._formula(node)}")
        elif node.op in ("pack", "scatter", *_MATRIX_ROUTINES):
            self._build_array(node, self._area("a", node, node.size))
        elif node.op not in ("lag", "gather", "spread", "input", "final") and self._uses[node] > 1:
            self._materialise(node)

    def _build_array(self, node: Node, area: str) -> None:
        if node.op == "pack":
            for position, arg in enumerate(node.args):
                self._write("work", f"{area} + {position}", arg)
        elif node.op == "scatter":
            target = f"{area} + signed({self._layout.table(node.data)}[unsigned(j)])"
            self._each(node.size, f"work[{area} + j] = 0.0")
            self._each(len(node.data), f"work[{target}] += {self._value(node.args[0])}")
        else:
            operands = ", ".join([self._materialise(arg) for arg in node.args])
            order = math.isqrt(node.args[0].size // (2 if node.op == "persistence" else 1))
            self._emit(f"{node.op}(work, {operands}, {area}, {order})")
        self._at[node] = area

    def _loop(self, loop: Loop) -> None:
        for task in loop.tasks:
            self._begin(task)
        length = "n" if loop.axis == TIME else str(loop.axis)
        dates = f"{length} - 1, -1, -1" if loop.direction < 0 else length
        products = [self._id[task] for task in loop.tasks if task.op == "log_total"]
        if not products:
            self._iterate(loop, dates)
            return
        with self._block(f"for first in range(0, n, {_PRODUCT_LENGTH}):"):
            for number in products:
                self._emit(f"m{number}, e{number} = 1.0, 0.0")
            self._iterate(loop, f"first, min(first + {_PRODUCT_LENGTH}, n)")
            for number in products:
                self._emit(f"v{number} += log_(m{number}) + e{number} * {math.log(2)!r}")

    def _iterate(self, loop: Loop, dates: str) -> None:
        outside = dict(self._at)
        with self._block(f"for t in range({dates}):"):
            self._iteration(loop)
        self._at = outside

    def _iteration(self, loop: Loop) -> None:
        for node, is_computed in loop.body.items():
            if is_computed:
                self._compute(node)
                if node in self._schedule.stored and self._schedule.home[node] is loop:
                    self._write("work", self._slot(node), node)
            elif node.size:
                self._at[node] = self._slot(node)
            else:
                self._emit(f"v{self._id[node]} = work[{self._slot(node)}]")
        for task in loop.tasks:
            if task.op == "lag" and task.size:
                assert task.source is not None
                if task.source.op == "lag":
                    raise UntranslatableError("a second lag of an array")
                self._materialise(task.source)
        for task in loop.tasks:
            self._advance(task)

    def _begin(self, task: Node) -> None:
        if task.op == "convolution":
            end = "" if task.data > 0 else " + n"
            self._write("work", self._history(task) + end, task.args[0])
        elif task.op in ("lag", "total") and task.size:
            self._at[task] = area = self._area("a", task, task.size)
            start = self._value(task.args[0]) if task.op == "lag" else "0.0"
            self._each(task.size, f"work[{area} + j] = {start}")
        elif task.op == "lag":
            self._emit(f"d{self._id[task]} = {self._value(task.args[0])}")
        elif task.op in TOTALS:
            self._emit(f"v{self._id[task]} = 0.0")

    def _advance(self, task: Node) -> None:
        node, name = task.source or task.args[0], f"v{self._id[task]}"
        value = self._value(node)
        match task.op:
            case "lag" if task.size:
                self._write("work", self._at[task], node)
            case "lag":
                self._emit(f"d{self._id[task]} = {value}")
            case "convolution":
                self._write(
                    "work",
                    f"{self._history(task)} + t + {task.args[1].data * (task.data > 0)}",
                    node,
                )
            case "total" if task.size:
                self._each(task.size, f"work[{self._at[task]} + j] += {value}")
            case "total":
                self._emit(f"{name} = accumulate({name}, {value})")
            case "log_total":
                product, power = f"m{self._id[task]}", f"e{self._id[task]}"
                self._emit(f"{product} = multiply_in({product}, mantissa({value}))")
                self._emit(f"{power} = accumulate({power}, exponent({value}))")
            case "column":
                # Kept in both orders, so that every dot product runs forwards.
                area = self._area("w", task, 2 * task.data)
                self._emit(f"work[{area} + t] = work[{area} + {2 * task.data - 1} - t] = {value}")
            case "path" if node.size:
                self._each(node.size, f"paths[({task.data} + j) * n + t] = {value}")
            case "path":
                self._write("paths", f"{task.data} * n + t", node)
