"""Reverse-mode derivatives of nodes.

The adjoint of a lag is a lag in the other direction, and that of a sum is a constant. A gradient
is therefore just more nodes, and is scheduled like the rest. PyTensor's own gradient of the scan
stays independent of this, and tests compare the two.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from bayesvol._kernel.elementwise import DERIVATIVES, STEPWISE
from bayesvol._kernel.nodes import DELAYS, TOTALS, Node, UntranslatableError, in_order


def gradient(objective: Node, wrt: Sequence[Node]) -> list[Node]:
    graph, order = objective.graph, list(in_order([objective]))
    active = _depending_on(wrt, order)
    # Terms are kept by the axis along which they arise, and summed over it once.
    terms: dict[Node, dict[int | None, list[Node]]] = defaultdict(lambda: defaultdict(list))

    def contribute(node: Node, term: Node | None, axis: int | None) -> None:
        if term is not None and node in active and not term.holds(0):
            if term.size and not node.size:
                term = graph.combine("reduce", [term], 0)
            # A delay's term arrives first. Adding it last keeps the others out of the recursion.
            terms[node][axis].insert(0, term)

    def adjoint(node: Node) -> Node:
        sums = [(axis, reduce(add, parts)) for axis, parts in terms[node].items()]
        parts = [
            x if axis is None or axis == node.axis else graph.total(x, axis) for axis, x in sums
        ]
        return graph.spread(reduce(add, parts, graph.number(0)), node.size)

    mirrors = {}
    for node in order:
        if node.op in DELAYS and node in active:
            assert node.axis is not None
            assert node.source is not None
            zero = graph.spread(graph.number(0), node.args[0].size)
            mirrors[node] = graph.delay(node.op, [zero, *node.args[1:]], node.axis, node.size, -1)
            contribute(node.source, mirrors[node], node.axis)
    contribute(objective, graph.number(1), None)

    for node in reversed(order):
        if node not in active or node.op == "input":
            continue
        g = adjoint(node)
        if node.op in DELAYS:
            mirror = mirrors[node]
            mirror.source = g
            if node.op == "lag":
                contribute(node.args[0], graph.make("final", [mirror], size=node.size), None)
            else:
                weights, count = node.args[1].args[0], node.args[1].data
                contribute(weights, graph.make("correlation", [mirror, node], count), count)
        elif node.op != "column":
            axis = node.data if node.op in TOTALS else node.axis
            for arg, term in zip(node.args, _partials(node, g), strict=True):
                contribute(arg, term, axis)
    result = [adjoint(node) for node in wrt]
    _share_lags([mirror for mirror in mirrors.values() if mirror.op == "lag" and not mirror.size])
    return result


def _share_lags(mirrors: list[Node]) -> None:
    """Rewrite lag(c * x) as c * lag(x), in place.

    The adjoints of alpha's and beta's terms then share one lag, and a step of the backward
    recursion is one fused multiply-add.
    """
    shared: dict[Node, Node] = {}
    for mirror in mirrors:
        source, graph = mirror.source, mirror.graph
        assert source is not None
        assert mirror.axis is not None
        if source.op != "mul" or source.args[1].axis is not None or source.args[0].axis is None:
            continue
        value, factor = source.args
        lag = shared.setdefault(value, graph.delay("lag", mirror.args, mirror.axis, direction=-1))
        lag.source = value
        final = graph.make("final", [mirror])
        final.op, final.args = "mul", (graph.make("final", [lag]), factor)
        mirror.op, mirror.args, mirror.source = "mul", (lag, factor), None


def _partials(node: Node, g: Node) -> Sequence[Node | None]:
    graph, first = node.graph, node.args[0]
    match node.op:
        case "total" | "spread":
            return [g]
        case "log_total":
            return [g / first]
        case "reduce":
            return [graph.spread(g, first.size)]
        case "pack":
            return [graph.combine("item", [g], 0, position) for position in range(node.size)]
        case "item":
            return [
                graph.combine("scatter", [graph.spread(g, 1)], first.size, np.array([node.data]))
            ]
        case "gather":
            return [graph.combine("scatter", [g], first.size, node.data)]
        case "scatter":
            return [graph.gather(g, node.data)]
        case "move" if node.data == (0, False):
            law, width = node.args[2:5], node.args[3]
            plain, by_gap, by_square = (graph.move(g, first, law, k, True) for k in range(3))
            by_width = (by_square / (width * width) - plain) / width
            found = [plain, None, first * by_gap / (width * width), first * by_width]
            return [*found, *[None] * (len(node.args) - len(found))]
        case "persistence":
            # Only the first result is ever read, and its derivatives follow it.
            return [
                graph.combine("item", [g], 0, 0) * graph.gather(node, 1 + np.arange(first.size))
            ]
        case "cholesky":
            return [graph.combine("cholesky_adjoint", [node, g], node.size)]
        case "solve_lower":
            solved = graph.combine("solve_upper", [first, g], node.size)
            rows, columns = np.indices((node.size, node.size)).reshape(2, -1)
            return [-(graph.gather(solved, rows) * graph.gather(node, columns)), solved]
    if node.op not in DERIVATIVES:
        raise UntranslatableError(f"the derivative of {node.op}")
    return DERIVATIVES[node.op](g, node, *node.args)


def _depending_on(inputs: Sequence[Node], order: list[Node]) -> set[Node]:
    active, count = set(inputs), -1
    while len(active) > count:
        count = len(active)
        for node in order:
            args = node.args[1:] if node.op == "pick" else node.args
            if node.op not in STEPWISE and (node.source in active or not active.isdisjoint(args)):
                active.add(node)
    return active
