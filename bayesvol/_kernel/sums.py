"""Sums over dates, rearranged so that they need almost no logarithms.

A log-likelihood is mostly a sum of logarithms, and these cost more than all the rest of it. Their
sum is the logarithm of a product, which takes one multiplication for each date.
"""

from bayesvol._kernel.nodes import TIME, Node

# Each term is a coefficient that is the same on all dates, a kind of total, and its argument.
_Terms = list[tuple[Node, str, Node]]
# The argument that adds nothing.
_NEUTRAL = {"log_total": 1, "log1p_total": 0}


def sum_over_dates(value: Node, in_lanes: bool) -> Node:
    """Lanes take the dates in order, and so can carry a product of 1 + x as its excess over 1."""
    graph = value.graph
    rest, terms = _split(value, in_lanes)
    total = graph.total(rest, TIME)
    for coefficient, kind, argument in terms:
        total += coefficient * graph.make(kind, [argument], data=TIME)
    return total


def _split(node: Node, in_lanes: bool) -> tuple[Node, _Terms]:
    """``node`` as a remainder plus multiples of logarithms."""
    graph, args = node.graph, node.args
    if node.axis != TIME or node.size:
        return node, []
    if node.op == "log":
        return graph.number(0), [(graph.number(1), "log_total", args[0])]
    # This series is only ever added to the logarithm that is the rest of ln(1 + x).
    if node.op == "add" and in_lanes and args[0].op == "log1p_series":
        return graph.number(0), [(graph.number(1), "log1p_total", args[0].args[0])]
    if node.op == "add":
        (first, first_terms), (second, second_terms) = (_split(x, in_lanes) for x in args)
        return first + second, first_terms + second_terms
    if node.op == "neg" or (node.op == "mul" and None in (args[0].axis, args[1].axis)):
        factor, other = (
            (graph.number(-1), *args)
            if node.op == "neg"
            else sorted(args, key=lambda x: x.axis is not None)
        )
        rest, terms = _split(other, in_lanes)
        scaled = [(factor * c, kind, x) for c, kind, x in terms]
        return (factor * rest, scaled) if terms else (node, [])
    if node.op == "pick" and args[2].holds(0):
        rest, terms = _split(args[1], in_lanes)
        return graph.apply("pick", args[0], rest, 0), [
            (c, kind, graph.apply("pick", args[0], x, _NEUTRAL[kind])) for c, kind, x in terms
        ]
    return node, []
