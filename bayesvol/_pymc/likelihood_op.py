"""The compiled loops as PyTensor operations."""

from ctypes import CFUNCTYPE, c_int64, c_void_p
from functools import lru_cache
from itertools import takewhile
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from bayesvol._components.component import Expr
from bayesvol._components.tape import placeholder
from bayesvol._errors import SpecError
from bayesvol._graph.program import size_of
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.kernel import Kernel
from bayesvol._kernel.schedule import padded
from bayesvol._pymc.observed import scored_part

_REMEDY = "Only the total has a gradient. For other derivatives use model.to_pymc."


def total_of(engine: Engine, inputs: Expr, series: Expr) -> Expr:
    """The log-likelihood, from the inputs and the series as the kernels read them."""
    return KernelCall(engine, "likelihood")(inputs, series)[0][0]


def terms_of(
    engine: Engine, inputs: Expr, series: Expr, total: Expr, name: str = "log_likelihood"
) -> Expr:
    """Its term for each scored date, or the part of it with this name. They have no gradient."""
    states = KernelCall(engine, "end_states")(inputs, series)[0]
    resumed = pt.concatenate([inputs, states[: states.type.shape[0] // 2]])
    paths = KernelCall(engine, "filter")(resumed, series)[2]
    outputs = engine.trace.step.outputs
    row = sum(size_of(outputs[x]) for x in takewhile(name.__ne__, outputs))
    terms = scored_part(engine, series, paths[row])
    return pt.switch(total > -np.inf, terms, -np.inf)


class Terms(Op):
    """(total, terms) -> terms. Their sum is read as the total, which is fast and has a gradient."""

    __props__ = ()

    def make_node(self, total: Expr, terms: Expr) -> Apply:
        return Apply(self, [total, terms], [terms.type()])

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: list[list[Any]]) -> None:
        storage[0][0] = inputs[1].copy()

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][1]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False]]

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        (weights,), check = cotangents, CheckAndRaise(SpecError, _REMEDY)
        return [check(weights[0], pt.eq(weights, weights[0]).all()), DisconnectedType()()]

    L_op = pullback  # PyTensor 2's name


@register_canonicalize
@node_rewriter([Sum])
def _sum_of_terms(graph: Any, node: Apply) -> list[Expr] | None:
    source = node.inputs[0].owner
    is_whole = source and isinstance(source.op, Terms) and not node.outputs[0].ndim
    return [source.inputs[0].astype(node.outputs[0].dtype)] if is_whole else None


@numba_funcify.register(Terms)
def _copy_from_numba(op: Terms, node: Apply, **options: Any) -> Any:
    return numba.njit(lambda total, terms: terms.copy())


class KernelCall(Op):
    """One run of a kernel: (inputs, series) -> its values, their gradient, and its paths.

    The Op names its kernel and holds no address, so it can be pickled for another process.
    """

    def __init__(self, engine: Engine, program: str) -> None:
        self.engine, self.program = engine, program
        self.slope_count = len(engine.names) if program == "likelihood" else 0

    def __str__(self) -> str:
        return f"KernelCall{{{self.program}}}"

    @property
    def kernel(self) -> Kernel:
        return self.engine.compiled.kernel(self.program)

    def make_node(self, inputs: Expr, series: Expr) -> Apply:
        kernel = self.kernel
        # The kernel reads through raw pointers, so a wrong shape must stop here.
        assert inputs.type.shape == (kernel.input_size,)
        assert series.type.shape[0] == kernel.series_count
        shapes = [
            (kernel.output_size - self.slope_count,),
            (kernel.input_size,),
            (kernel.path_count, series.type.shape[1]),
        ]
        return Apply(self, [inputs, series], [placeholder(shape) for shape in shapes])

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: list[list[Any]]) -> None:
        results = _caller(self.kernel, self.slope_count).py_func(*inputs)
        for cell, result in zip(storage, results, strict=True):
            cell[0] = result

    def infer_shape(self, *arguments: Any) -> list[Any]:
        node, shapes = arguments[-2:]
        values, gradient, paths = (x.type.shape for x in node.outputs)
        return [values, gradient, (paths[0], shapes[1][1])]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True] * 3, [False] * 3]

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        if self.slope_count and isinstance(cotangents[1].type, DisconnectedType):
            gradient = cotangents[0][0] * outputs[1]
        else:
            gradient = grad_not_implemented(self, 0, inputs[0], _REMEDY)
        return [gradient, DisconnectedType()()]

    L_op = pullback  # PyTensor 2's name


@numba_funcify.register(KernelCall)
def _call_from_numba(op: KernelCall, node: Apply, **options: Any) -> Any:
    """The address holds for this process only, so this offers PyTensor no key to cache it under.

    Numba, for its part, refuses to cache any code that calls through ctypes.
    """
    return _caller(op.kernel, op.slope_count)


@lru_cache(maxsize=64)
def _caller(kernel: Kernel, slope_count: int) -> Any:
    """A Numba function that calls the kernel's C pointer. It also runs as plain Python."""
    call = CFUNCTYPE(None, *[c_void_p] * 5, c_int64)(kernel.address)
    output_size, path_count = kernel.output_size, kernel.path_count
    value_count, line = output_size - slope_count, padded(1)
    fixed_work, work_per_line = kernel.work_size(0), kernel.work_size(line) - kernel.work_size(0)

    @numba.njit
    def kernel_call(inputs: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, ...]:
        # Each call has its own work area, since nutpie's chains are threads.
        n = series.shape[1]
        work = np.empty(fixed_work + work_per_line * ((n + line - 1) // line))
        results, paths = np.empty(output_size), np.empty((path_count, n))
        row, data = np.ascontiguousarray(inputs), np.ascontiguousarray(series)
        call(row.ctypes, data.ctypes, results.ctypes, paths.ctypes, work.ctypes, n)
        gradient = np.zeros(len(row))
        for i in range(slope_count):
            # An inadmissible point has no slope, and its NaN must not spread to other terms.
            gradient[i] = results[value_count + i] if results[0] > -np.inf else 0.0
        return results[:value_count], gradient, paths

    return kernel_call
