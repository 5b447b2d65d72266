"""The compiled likelihood as a PyTensor expression, for a user's own PyMC model."""

from collections.abc import Mapping
from ctypes import CFUNCTYPE, c_int64, c_void_p
from functools import lru_cache
from typing import Any

import numba
import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorConstant

from bayesvol._components.component import Expr
from bayesvol._components.tape import placeholder, tensor
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.scan import Unrolled
from bayesvol._graph.specification import keys_for
from bayesvol._inference.values import check_names, coordinates_at
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.kernel import Kernel


def log_likelihood(
    engine: Engine, sample: Sample, params: Mapping[str, Any], pointwise: bool
) -> Expr:
    """The log-likelihood at symbolic parameters, or its term for each scored date."""
    inputs = pt.stack([*_complete(engine, params), *map(tensor, engine.constants)])
    series = pt.constant(engine.series(sample))
    total = KernelCall(engine, "likelihood")(inputs, series)[0][0]
    if not pointwise:
        return total
    states = KernelCall(engine, "end_states")(inputs, series)[0]
    resumed = pt.concatenate([inputs, states[: states.type.shape[0] // 2]])
    paths = KernelCall(engine, "filter")(resumed, series)[2]
    terms = paths[list(engine.trace.step.outputs).index("log_likelihood"), engine.spec.unscored :]
    return pt.switch(total > -np.inf, terms, -np.inf)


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
        results = self.caller(node).py_func(*inputs)
        for cell, result in zip(storage, results, strict=True):
            cell[0] = result

    def caller(self, node: Apply) -> Any:
        work_size = self.kernel.work_size(node.inputs[1].type.shape[1])
        return _caller(self.kernel, self.slope_count, work_size)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True] * 3, [False] * 3]

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        if self.slope_count and isinstance(cotangents[1].type, DisconnectedType):
            gradient = cotangents[0][0] * outputs[1]
        else:
            remedy = "Only the total has a gradient. For other derivatives use model.to_pymc."
            gradient = grad_not_implemented(self, 0, inputs[0], remedy)
        return [gradient, DisconnectedType()()]

    L_op = pullback  # PyTensor 2's name


@numba_funcify.register(KernelCall)
def _call_from_numba(op: KernelCall, node: Apply, **options: Any) -> Any:
    """The address holds for this process only, so this offers PyTensor no key to cache it under.

    Numba, for its part, refuses to cache any code that calls through ctypes.
    """
    return op.caller(node)


@lru_cache(maxsize=64)
def _caller(kernel: Kernel, slope_count: int, work_size: int) -> Any:
    """A Numba function that calls the kernel's C pointer. It also runs as plain Python."""
    call = CFUNCTYPE(None, *[c_void_p] * 5, c_int64)(kernel.address)
    output_size, path_count = kernel.output_size, kernel.path_count
    value_count = output_size - slope_count

    @numba.njit
    def kernel_call(inputs: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, ...]:
        # Each call has its own work area, since nutpie's chains are threads.
        n, work = series.shape[1], np.empty(work_size)
        results, paths = np.empty(output_size), np.empty((path_count, n))
        row, data = np.ascontiguousarray(inputs), np.ascontiguousarray(series)
        call(row.ctypes, data.ctypes, results.ctypes, paths.ctypes, work.ctypes, n)
        gradient = np.zeros(len(row))
        for i in range(slope_count):
            # An inadmissible point has no slope, and its NaN must not spread to other terms.
            gradient[i] = results[value_count + i] if results[0] > -np.inf else 0.0
        return results[:value_count], gradient, paths

    return kernel_call


def _complete(engine: Engine, params: Mapping[str, Any]) -> list[Expr]:
    """Every parameter in order: the user's, the model's fixed ones, and any derived."""
    spec, known = engine.spec, _scalars(params, engine.names)
    for name in engine.names:
        if (fixed := spec.fixed_value(name)) is not None:
            supplied = known.setdefault(name, tensor(fixed))
            if not (
                isinstance(supplied, TensorConstant) and np.isclose(supplied.data, fixed, 1e-12, 0)
            ):
                raise SpecError(
                    f"The model fixes {name} at {fixed:g}. Leave it out of params, or out of fixed."
                )
    if len(known) == len(engine.names):
        return [known[name] for name in engine.names]
    coordinates = coordinates_at(engine, known)
    values = engine.statistics | {f"value:{name}": x for name, x in known.items()}
    constants = {x: tensor(values[name]) for name, x in coordinates.tape.constants.items()}
    unrolled = Unrolled(coordinates.definitions, constants, {})
    return [unrolled.value(x) for x in coordinates.parameters]


def _scalars(params: Mapping[str, Any], names: list[str]) -> dict[str, Expr]:
    """A scalar by full name. A group's name takes one value for all its members, or one each."""
    if not isinstance(params, Mapping | pd.Series):
        raise SpecError(f"params must map names to variables or numbers, not {params!r}.")
    check_names(params.keys(), names)
    scalars = {}
    for name in names:
        key = next((key for key in keys_for(name) if key in params), None)
        if key is not None:
            members = [x for x in names if key in keys_for(x)]
            value = _expression(key, params[key], len(members))
            scalars[name] = value[members.index(name)] if value.ndim else value
    return scalars


def _expression(key: str, value: Any, count: int) -> Expr:
    if not hasattr(value, "owner"):
        if np.asarray(value).dtype.kind not in "iuf":
            raise SpecError(
                f"In params, {key} must be a number or a PyTensor variable, not {value!r}."
            )
        value = np.asarray(value, dtype=float)
    value = pt.as_tensor(value).astype("float64")
    if not value.ndim:
        return value
    wanted = "a scalar" if count == 1 else f"a scalar or a vector of {count}"
    message = f"In params, {key} must be {wanted}. For several series, index it for each one."
    if value.ndim > 1 or value.type.shape[0] not in (None, count):
        raise SpecError(message)
    # With dims, PyMC knows a length only when the model runs. The message is put into generated
    # code, so it leaves out the key, which may hold a column's name.
    check = CheckAndRaise(SpecError, message.replace(key, "each value", 1))
    return check(value, pt.eq(value.shape[0], count))
