"""The source of a kernel that makes several runs at once, one in each lane of a vector.

Its inputs, outputs and work area hold vectors where a plain kernel's hold numbers, and so do its
series if they differ by run. Its paths go straight to their places, which ``keep`` describes.
"""

from collections.abc import Sequence

from bayesvol._kernel.nodes import LOG_TOTALS, TOTALS, Node
from bayesvol._kernel.printer import Printer
from bayesvol._kernel.schedule import LaneSchedule, Loop

# So many factors share one logarithm. If a product leaves its range, the loop is run again with an
# eighth as many, down to one.
_FACTORS = 32


class LanePrinter(Printer):
    _schedule_type = LaneSchedule
    _compiler = "LANE_COMPILER"

    def __init__(self, outputs: Sequence[Node], paths: Sequence[Node], own_series: bool) -> None:
        self._pointers = ["inputs", "outputs", "work"] + ["series"] * own_series
        super().__init__(outputs, paths)

    def _prologue(self) -> None:
        for name in self._pointers:
            self._emit(f"{name} = vectors_at(address_of({name}))")

    def _loop(self, loop: Loop) -> None:
        products = {self._id[task]: task.op for task in loop.tasks if task.op in LOG_TOTALS}
        if not products:
            super()._loop(loop)
            return
        self._emit(f"factors = max(min(n, {_FACTORS}), 1)")
        with self._block("while True:"):
            for task in loop.tasks:
                self._begin(task)
            with self._block("for first in range(0, n, factors):"):
                for k, op in products.items():
                    self._emit(f"m{k} = low{k} = in_each_lane({float(op == 'log_total')})")
                self._iterate(loop, "first, min(first + factors, n)")
                for k, op in products.items():
                    extra = ", factors" * (op == "log1p_total")
                    self._emit(f"v{k} += {op.removesuffix('total')}of_product(m{k}, low{k}{extra})")
            totals = " + ".join(f"v{k}" for k in products)
            with self._block(f"if factors == 1 or not has_nan({totals}):"):
                self._emit("break")
            self._emit("factors = (factors + 7) // 8")

    def _begin(self, task: Node) -> None:
        """Values that will become vectors start as such, which spares Numba typing them twice."""
        if task.op == "lag" and not task.size:
            self._emit(f"d{self._id[task]} = in_each_lane({self._value(task.args[0])})")
        elif task.op in TOTALS and not task.size:
            self._emit(f"v{self._id[task]} = in_each_lane(0.0)")
        else:
            super()._begin(task)

    def _advance(self, task: Node) -> None:
        node, k = task.args[0], self._id[task]
        if task.op in LOG_TOTALS:
            x = self._value(node)
            self._emit(f"m{k} = m{k} * " + (x if task.op == "log_total" else f"(1.0 + {x}) + {x}"))
            self._emit(f"low{k} = least(low{k}, m{k})")
        elif task.op == "path" and node.size:
            self._each(node.size, f"keep(paths, {task.data} + j, t, {self._value(node)})")
        elif task.op == "path":
            self._emit(f"keep(paths, {task.data}, t, {self._value(node)})")
        else:
            super()._advance(task)
