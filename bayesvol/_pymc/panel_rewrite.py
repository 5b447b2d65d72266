"""A rewrite that joins the likelihoods of a hierarchy's assets into one operation.

Each asset is a ``distribution`` of its own, and Numba would take a second to compile each one.
"""

from ctypes import CFUNCTYPE, c_int64, c_void_p
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Constant
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor.basic import MakeVector
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.rewriting.basic import register_stabilize
from pytensor.tensor.subtensor import Subtensor

from bayesvol._components.component import Expr
from bayesvol._components.tape import placeholder
from bayesvol._kernel.kernel import Kernel, address
from bayesvol._pymc.likelihood_op import KernelCall
from bayesvol._pymc.members_op import LoopOp, Parameters


class Totals(LoopOp):
    """The assets' parameters -> the sum of some calls of a likelihood, and its gradient."""

    def __init__(self, kernel: Kernel, calls: list[Apply]) -> None:
        self.kernel, self.slopes = kernel, calls[0].op.slope_count
        entries = [call.inputs[0].owner.inputs for call in calls]
        self.inputs = np.array([[getattr(x, "data", 0) for x in row] for row in entries], float)
        # The row and the column of the parameters from which each input comes; -1 if it is fixed.
        self.places = np.array([[_place(x) or (-1, -1) for x in row] for row in entries])
        self.series = [np.ascontiguousarray(call.inputs[1].data) for call in calls]

    def make_node(self, params: Expr) -> Apply:
        return Apply(self, [params], [placeholder(), params.type()])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False]]

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        return [cotangents[0] * outputs[1]]

    L_op = pullback  # PyTensor 2's name

    def function(self) -> Any:
        kernel, template, places, slopes = self.kernel, self.inputs, self.places, self.slopes
        call = CFUNCTYPE(None, *[c_void_p] * 5, c_int64)(kernel.address)
        series = np.array([address(x) for x in self.series], dtype=np.uintp)
        lengths = np.array([x.shape[1] for x in self.series])
        work_size, output_size = kernel.work_size(int(lengths.max())), kernel.output_size

        @numba.njit
        def totals(params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            row, work = np.empty(template.shape[1]), np.empty(work_size)
            results, gradient, total = np.empty(output_size), np.zeros(params.shape), 0.0
            for a in range(len(template)):
                for k in range(len(row)):
                    i, j = places[a, k, 0], places[a, k, 1]
                    row[k] = template[a, k] if i < 0 else params[i, j]
                call(row.ctypes, series[a], results.ctypes, work.ctypes, work.ctypes, lengths[a])
                total += results[0]
                for k in range(slopes):
                    if places[a, k, 0] >= 0 and results[0] > -np.inf:
                        gradient[places[a, k, 0], places[a, k, 1]] += results[1 + k]
            return np.array(total), gradient

        return totals


@register_stabilize
@node_rewriter([pt.add])
def _join_likelihoods(graph: Any, node: Apply) -> list[Expr] | None:
    groups: dict[tuple[Kernel, Expr], list[Apply]] = {}
    others = []
    for term in node.inputs:
        if (call := _call_behind(term)) and (params := _only_source(call)) is not None:
            groups.setdefault((call.op.kernel, params), []).append(call)
        else:
            others.append(term)
    if not groups:
        return None
    joined = [Totals(kernel, calls)(params)[0] for (kernel, params), calls in groups.items()]
    return [pt.add(*others, *joined)]


def _made_by(x: Expr, kind: type) -> bool:
    return x.owner is not None and isinstance(x.owner.op, kind)


def _call_behind(term: Expr) -> Apply | None:
    """The call whose log-likelihood this is."""
    if term.ndim or not _made_by(term, DimShuffle):
        return None
    values = term.owner.inputs[0]
    is_total = _made_by(values, KernelCall) and values.owner.op.slope_count and not values.index
    return values.owner if is_total else None


def _only_source(call: Apply) -> Expr | None:
    """A hierarchy's parameters, if all else that the call reads is constant."""
    inputs, series = call.inputs
    if not (_made_by(inputs, MakeVector) and isinstance(series, Constant)):
        return None
    moving = [x for x in inputs.owner.inputs if not isinstance(x, Constant)]
    sources = {x.owner.inputs[0] if _place(x) else None for x in moving}
    return sources.pop() if len(sources) == 1 else None


def _place(x: Expr) -> tuple[int, ...] | None:
    if not (_made_by(x, Subtensor) and _made_by(x.owner.inputs[0], Parameters)):
        return None
    indices = x.owner.inputs[1:]
    is_plain = len(indices) == 2 and all(isinstance(k, Constant) and k.data >= 0 for k in indices)
    return tuple(int(k.data) for k in indices) if is_plain else None
