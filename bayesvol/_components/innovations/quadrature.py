"""Nodes and weights for integrals over the real line, as differentiable expressions.

Double-exponential rules (Takahasi and Mori 1974) cope with a kink or cusp at the end of a piece,
and with tails that fall only like a power.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor

# The spacing of the nodes in t. A tail spans far more orders of magnitude than a piece does.
_TAIL_STEP, _PIECE_STEP = 1 / 14, 1 / 8
# In a tail these reach from 1e-10 to 1e18, whose fourth power is still far from overflowing.
_TAIL_RANGE = (-3.4, 4.0)
# In a piece these come within 1e-12 of both ends; any nearer, a node would round to an end.
_PIECE_RANGE = (-2.875, 2.9)
# By here the terms of a tail have vanished, even for a decay of 1e-7.
_FAR_END = 20


def unit_interval(fineness: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights between 0 and 1."""
    step = _PIECE_STEP / fineness
    t = np.arange(*_PIECE_RANGE, step)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    return nodes, step * np.pi * np.cosh(t) * nodes * (1 - nodes)


def _half_line(fineness: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights between 0 and infinity."""
    step = _TAIL_STEP / fineness
    t, first = np.arange(*_TAIL_RANGE, step), round(1 / step)
    t = np.concatenate([t[0] - step * np.arange(first, 0, -1), t])
    nodes = np.exp(np.pi / 2 * np.sinh(t))
    weights = step * np.pi / 2 * np.cosh(t) * nodes
    # The first node stands for those nearer to 0, where a sharp peak still has some mass.
    weights[first] += weights[:first].sum()
    return nodes[first:], weights[first:]


def rest_of_tail(decay: np.ndarray, fineness: int = 1) -> np.ndarray:
    """What the rule would add after its last node, as a multiple of that node's term.

    The integrand is taken to fall like ``z ** -(1 + decay)`` from there on.
    """
    step = _TAIL_STEP / fineness
    t = np.arange(np.arange(*_TAIL_RANGE, step)[-1], _FAR_END, step)
    distances = np.pi / 2 * (np.sinh(t[1:]) - np.sinh(t[0]))
    return np.exp(-decay[:, None] * distances) @ np.cosh(t[1:]) / np.cosh(t[0])


def whole_line(knots: Sequence[Expr], fineness: int = 1) -> tuple[Expr, Expr]:
    """Nodes and weights on the pieces between ``knots``, which are in order, and on both tails."""
    (tail, tail_weights), (piece, piece_weights) = _half_line(fineness), unit_interval(fineness)
    count = len(knots) - 1

    def spread(left: Expr, pieces: list[Expr], right: Expr) -> np.ndarray:
        parts = [np.broadcast_to(x, piece.shape) for x in pieces]
        ends = [np.broadcast_to(x, tail.shape) for x in (left, right)]
        return np.concatenate([ends[0], *parts, ends[1]])

    nodes = tensor(knots[0]) + spread(-tail, [0.0] * count, tail)
    weights = tensor(spread(tail_weights, [0.0] * count, tail_weights))
    for place, (low, high) in enumerate(pairwise(knots)):
        before, after = [0.0] * place, count - place - 1
        nodes = nodes + (high - low) * spread(0.0, [*before, piece, *[1.0] * after], 1.0)
        weights = weights + (high - low) * spread(0.0, [*before, piece_weights, *[0.0] * after], 0)
    return nodes, weights
