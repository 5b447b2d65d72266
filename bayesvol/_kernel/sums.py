"""Sums over dates, rearranged so that they need almost no logarithms.

A log-likelihood is mostly a sum of logarithms, and these cost more than all the rest of it. Their
sum is the logarithm of a product, which takes one multiplication for each date.
"""

from bayesvol._kernel.nodes import TIME, Node

# Each term is a coefficient that is the same on all dates, and the argument of its logarithm.
_Terms = list[tuple[Node, Node]]


def sum_over_dates(value: Node) -> Node:
    graph = value.graph
    rest, terms = _split(value)
    total = graph.total(rest, TIME)
    for coefficient, argument in terms:
        total += coefficient * graph.make("log_total", [argument], data=TIME)
    return total


def _split(node: Node) -> tuple[Node, _Terms]:
    """``node`` as a remainder plus multiples of logarithms."""
    graph, args = node.graph, node.args
    if node.axis != TIME or node.size:
        return node, []
    if node.op == "log":
        return graph.number(0), [(graph.number(1), args[0])]
    if node.op == "add":
        (first, first_terms), (second, second_terms) = map(_split, args)
        return first + second, first_terms + second_terms
    if node.op == "neg" or (node.op == "mul" and None in (args[0].axis, args[1].axis)):
        factor, other = (
            (graph.number(-1), *args)
            if node.op == "neg"
            else sorted(args, key=lambda x: x.axis is not None)
        )
        rest, terms = _split(other)
        return (factor * rest, [(factor * c, x) for c, x in terms]) if terms else (node, [])
    if node.op == "pick" and args[2].holds(0):
        rest, terms = _split(args[1])
        return graph.apply("pick", args[0], rest, 0), [
            (c, graph.apply("pick", args[0], x, 1)) for c, x in terms
        ]
    return node, []
