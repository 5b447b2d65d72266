"""The order of a kernel's loops, and where its data lie."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesvol._kernel.nodes import BY_REFERENCE, DELAYS, TIME, TOTALS, Node, in_order

# Results that exist only once a whole loop has run.
_TASKS = (*DELAYS, *TOTALS, "column", "path")
_FREE = ("neg", "gather", "spread")
_CHEAP = ("add", "mul", "abs", "less", "at_most", "pick", "item")
# A value that takes more operations than this to compute again is stored instead.
_RECOMPUTE_LIMIT = 3


@dataclass(eq=False)
class Loop:
    """``direction`` is 1 or -1 for a recursion, and 0 where the iterations are independent."""

    axis: int
    direction: int
    tasks: list[Node] = field(default_factory=list)
    results: set[Node] = field(default_factory=set)
    # In order; True for a node that is computed here, False for one that is loaded.
    body: dict[Node, bool] = field(default_factory=dict)


class Schedule:
    """The loops that compute ``roots``, and the nodes whose history is kept between loops."""

    def __init__(self, roots: Sequence[Node]) -> None:
        self.order = list(in_order(roots))
        # Arrays over a grid are vectorised as they are, and too large to keep for every date.
        self._has_grid = any(node.op == "move" for node in self.order)
        self.loops: list[Loop] = []
        self.stored: dict[Node, None] = {}
        self.home: dict[Node, Loop] = {}
        self.waits_for: dict[Node, frozenset[Node]] = {}
        for node in self.order:
            self.waits_for[node] = (
                frozenset([node]) if node.op in (*_TASKS, "final") else self._needs(node)
            )
        self._plan()

    def _plan(self) -> None:
        pending, done = [node for node in self.order if node.op in _TASKS], set[Node]()
        while pending:
            loop = self._independent(pending, done) or self._sequential(pending, done)
            for task in loop.tasks:
                self._place(task.source or task.args[0], loop)
            self.loops.append(loop)
            finals = [x for x in self.order if x.op == "final" and x.args[0] in loop.tasks]
            loop.results = {*loop.tasks, *finals}
            done |= loop.results
            pending = [task for task in pending if task not in done]

    def _needs(self, node: Node) -> frozenset[Node]:
        return frozenset[Node]().union(*(self.waits_for[arg] for arg in node.args))

    def _independent(self, pending: list[Node], done: set[Node]) -> Loop | None:
        ready = [task for task in pending if task.op not in DELAYS and self._needs(task) <= done]
        if not ready:
            return None
        axis = _axis_of(ready[0])
        return Loop(axis, 0, [task for task in ready if _axis_of(task) == axis])

    def _sequential(self, pending: list[Node], done: set[Node]) -> Loop:
        """The largest set of delays that needs only itself and what is done."""
        startable = [task for task in pending if task.op in DELAYS and self._needs(task) <= done]
        for axis, direction in dict.fromkeys((task.axis, task.data) for task in startable):
            group = [task for task in startable if (task.axis, task.data) == (axis, direction)]
            group = self._without_latecomers(group)
            while group:
                known = done.union(group)
                closed = [task for task in group if self.waits_for[task.source] <= known]  # type: ignore[index]
                if closed == group:
                    return Loop(axis, direction, group)  # type: ignore[arg-type]
                group = closed
        raise AssertionError("A value depends on itself without a lag.")

    def _without_latecomers(self, group: list[Node]) -> list[Node]:
        """Leave for later the recursions that take logarithms or exponentials of others.

        Those functions can then be vectorised, between two loops.
        """
        reach = {task: self.waits_for[task.source].intersection(group) for task in group}  # type: ignore[index]
        for middle in group:
            reach = {
                task: far | reach[middle] if middle in far else far for task, far in reach.items()
            }
        late = set()
        for task in group:
            for node in in_order([task.source], through_delays=False):  # type: ignore[list-item]
                feeders = (
                    self.waits_for[node].intersection(group) if node.op in ("log", "exp") else ()
                )
                if feeders and not any(x is task or task in reach[x] for x in feeders):
                    late.add(task)
        return [task for task in group if task not in late]

    def _place(self, node: Node, loop: Loop) -> None:
        """Make ``node`` available in ``loop``."""
        if node.axis is None or node in loop.body:
            return
        if node.op in DELAYS and node not in loop.tasks and node not in self.home:
            self._place(node, next(x for x in self.loops if node in x.tasks))
        is_costly = self._cost(node) > _RECOMPUTE_LIMIT
        if (
            loop.direction
            and is_costly
            and not (node.size and self._has_grid)
            and node not in self.home
            and self.waits_for[node].isdisjoint(loop.tasks)
        ):
            self._place(node, self._feeder(node, loop.axis))
        if node in self.stored or (node in self.home and is_costly):
            self.stored[node] = None
            loop.body[node] = False
            return
        if node.op not in BY_REFERENCE:
            for arg in node.args:
                self._place(arg, loop)
        loop.body[node] = True
        self.home.setdefault(node, loop)

    def _feeder(self, node: Node, axis: int) -> Loop:
        """An independent loop, just before the recursion being planned, for ``node``."""
        last = self.loops[-1] if self.loops else None
        if (
            not last
            or last.direction
            or last.axis != axis
            or not self.waits_for[node].isdisjoint(last.tasks)
        ):
            self.loops.append(Loop(axis, 0))
        return self.loops[-1]

    def _cost(self, node: Node, allowance: float = _RECOMPUTE_LIMIT) -> float:
        """The operations needed to compute ``node`` from stored values, counted up to a limit."""
        if node.axis is None or node in self.stored or node.op in ("series", "table"):
            return 0
        own = 0 if node.op in _FREE else 1 if node.op in _CHEAP else allowance + 1
        if own > allowance:
            return own
        return own + sum(
            0 if arg.op in DELAYS else self._cost(arg, allowance - own) for arg in node.args
        )


class LaneSchedule(Schedule):
    """Lanes already fill the registers, so each loop does all that it can, and nothing is stored.

    A loop that needs an earlier one's recursions runs them again.
    """

    def _plan(self) -> None:
        pending = [x for x in self.order if x.op in (*_TASKS, "final") and x.op not in DELAYS]
        done: set[Node] = set()
        while pending:
            ready = [x for x in pending if self._waits_outside(x) <= done]
            # Loops over lags or nodes are short, and may let more join the loop over dates.
            axis = max(map(_axis_of, ready))
            results = [x for x in ready if _axis_of(x) == axis]
            body = _varying(results)
            # Delays move on last, as the results may read their arrays.
            tasks = [x for x in results if x.op != "final"] + [x for x in body if x.op in DELAYS]
            self.loops.append(Loop(axis, 1, tasks, set(results), dict.fromkeys(body, True)))
            done.update(results)
            pending = [x for x in pending if x not in done]

    def _waits_outside(self, result: Node) -> set[Node]:
        fixed = {x for node in (result, *_varying([result])) for x in (*node.args, node.source)}
        return set[Node]().union(*(self.waits_for[x] for x in fixed if x and x.axis is None))


def _varying(results: list[Node]) -> list[Node]:
    """What one iteration computes for these results, in order."""
    roots = [x.args[0] for x in results]
    return list(in_order(roots, within=lambda node: node.axis is not None))


def _axis_of(task: Node) -> int:
    return TIME if task.op in ("path", "final") else task.data


def padded(count: int) -> int:
    """Rounded up to whole cache lines, on which vector loads are quickest."""
    return (count + 7) & -8


class Layout:
    """Hands out names, and collects the lines of source that define them."""

    def __init__(self) -> None:
        self.fixed = self.per_date = 0
        self.offsets: dict[str, str] = {}
        self.tables: dict[str, str] = {}

    def area(self, name: str, fixed: int, per_date: int = 0) -> str:
        """The name of an offset in the work area, which is reserved on first use."""
        if name not in self.offsets:
            self.offsets[name] = (
                f"{self.fixed} + {self.per_date} * stride" if self.per_date else str(self.fixed)
            )
            self.fixed, self.per_date = self.fixed + padded(fixed), self.per_date + per_date
        return name

    def table(self, values: np.ndarray) -> str:
        dtype = "np.uint64" if values.dtype.kind == "i" else "np.float64"
        return self.tables.setdefault(
            f"np.array({values.tolist()}, dtype={dtype})", f"TABLE{len(self.tables)}"
        )
