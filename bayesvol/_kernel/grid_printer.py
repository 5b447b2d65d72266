"""The source of a kernel whose state is a grid of probabilities."""

from collections.abc import Sequence

from bayesvol._kernel.nodes import Node, in_order
from bayesvol._kernel.printer import Printer
from bayesvol._kernel.schedule import Loop
from bayesvol._kernel.transitions import LEAST_DATES, table_size

# A grid of this size has mass nearly everywhere.
_SHORT = 48


class GridPrinter(Printer):
    """Up to its move, a date of a plain filter is worked out only where the grid has some mass.

    That is a small part of a long grid. A gradient and a pass backwards take every point.
    """

    def __init__(self, outputs: Sequence[Node], paths: Sequence[Node]) -> None:
        moves = [x for x in in_order([*outputs, *paths]) if x.op == "move"]
        is_plain = [x.data for x in moves] == [(0, False)]
        self._only_move = moves[0] if is_plain and moves[0].size > _SHORT else None
        self._is_narrowed = False
        super().__init__(outputs, paths)

    def _formula(self, node: Node, position: str = "j") -> str:
        if node.op == "positions":
            return f"1.0 * {position}"
        if node.op == "exp" and node.size and node.axis:
            return f"quick_exp_({self._value(node.args[0], position)})"
        return super()._formula(node, position)

    def _each(self, size: int, statement: str) -> None:
        # n >> 62 is 0. A loop of a known length would be unrolled, and then not vectorised.
        points = "low, high" if self._is_narrowed else f"{size} + (n >> 62)"
        self._emit(f"for j in range({points}):")
        self._emit(f"    {statement}")

    def _write(self, pointer: str, offset: str, node: Node) -> None:
        """The probabilities themselves are kept whole."""
        was_narrowed, self._is_narrowed = self._is_narrowed, self._is_narrowed and node.op != "lag"
        super()._write(pointer, offset, node)
        self._is_narrowed = was_narrowed

    def _iteration(self, loop: Loop) -> None:
        if (move := self._only_move) and loop.direction and loop.body.get(move):
            (masses,) = (self._at[x] for x in loop.tasks if x.op == "lag" and x.size)
            reach = self._value(move.args[4])
            self._emit(f"low, high = support(work, {masses}, {move.size}, {reach})")
            self._is_narrowed = True
        super()._iteration(loop)

    def _compute(self, node: Node) -> None:
        if node.op == "weights":
            self._tabulate(node)
        elif node.op == "move":
            self._move(node)
        else:
            super()._compute(node)

    def _tabulate(self, node: Node) -> None:
        centres, size = self._materialise(node.args[0]), node.args[0].size
        self._at[node] = table = self._area("a", node, table_size(size))
        settings = ", ".join(map(str, [*map(self._value, node.args[1:]), size, *node.data]))
        with self._block(f"if n >= {LEAST_DATES}:"):
            self._emit(f"tabulate(work, {centres}, {table}, {settings})")

    def _move(self, node: Node) -> None:
        vector, masses, centres = map(self._materialise, node.args[:3])
        if self._is_narrowed:
            self._emit(f"clear_outside(work, {vector}, {node.size}, low, high)")
        self._at[node] = result = self._area("a", node, 3 * node.size)
        settings = ", ".join(map(str, [*map(self._value, node.args[3:5]), node.size, *node.data]))
        call = f"move(work, {vector}, {masses}, {centres}, {result}, {settings})"
        if node.args[-1].op == "weights":
            rows = "low, high" if self._is_narrowed else f"0, {node.size}"
            arrays = f"{vector}, {self._at[node.args[-1]]}, {result}, {node.size}"
            call = f"move_by_table(work, {arrays}, {rows}) if n >= {LEAST_DATES} else {call}"
        self._emit(call)
        self._is_narrowed = False
