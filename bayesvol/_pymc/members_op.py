"""The parameters of every asset of a hierarchy, as one PyTensor operation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from ctypes import CFUNCTYPE, c_int64, c_void_p
from functools import cached_property, lru_cache
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from bayesvol._components.component import Expr
from bayesvol._components.tape import placeholder
from bayesvol._graph.coordinates import Coordinates
from bayesvol._graph.members import member_program
from bayesvol._inference.pooling import Geometry
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.kernel import Kernel


@lru_cache(maxsize=16)
def _kernel_of(coordinates: Coordinates) -> Kernel:
    return Kernel(member_program(coordinates))


class Members:
    """``member_program`` for each asset. The engines have a flat population."""

    def __init__(self, engines: Sequence[Engine], geometry: Geometry) -> None:
        self.coordinates = coordinates = engines[0].coordinates("mcmc")
        self.kernel, self.size = _kernel_of(coordinates), len(coordinates.free)
        self.parameters, count = len(engines[0].names), len(coordinates.pooled)
        self.shared = count * (count + 3) // 2
        constants = [list(coordinates.constants(x.spec, x.statistics).values()) for x in engines]
        blank = np.zeros((len(engines), self.shared + self.size + self.parameters))
        precision = geometry.precision.reshape(len(engines), -1)
        self.inputs = np.hstack([blank, constants, precision, geometry.information])

    def __call__(self, population: list[Expr], scores: Expr) -> tuple[Expr, Expr]:
        """The parameters, with a row for each asset, and the scores' total log-density."""
        return Parameters(self)(pt.concatenate(population), scores)

    def at(self, asset: int, populations: np.ndarray, scores: np.ndarray) -> list[np.ndarray]:
        """For rows of draws: one asset's parameters, its coordinates and its score's log prior."""
        inputs = np.tile(self.inputs[asset], (len(scores), 1))
        inputs[:, : self.shared + self.size] = np.hstack([populations, scores])
        ends = [self.parameters, self.parameters + self.size]
        params, points, rest = np.hsplit(self.kernel.run(inputs)[0], ends)
        return [params, points, rest[:, 0].copy()]

    @cached_property
    def run(self) -> Any:
        """(population, scores, weights) -> the kernel's outputs for each asset."""
        kernel = self.kernel
        call = CFUNCTYPE(None, *[c_void_p] * 5, c_int64)(kernel.address)
        template, shared, size = self.inputs, self.shared, self.size
        output_size, work_size = kernel.output_size, kernel.work_size(0) + 1

        @numba.njit
        def run(population: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
            rows, work = template.copy(), np.empty(work_size)
            results = np.empty((len(rows), output_size))
            for a in range(len(rows)):
                row = rows[a]
                for i in range(shared):
                    row[i] = population[i]
                for i in range(size):
                    row[shared + i] = scores[a * size + i]
                for i in range(weights.shape[1]):
                    row[shared + size + i] = weights[a, i]
                call(row.ctypes, work.ctypes, results[a].ctypes, work.ctypes, work.ctypes, 0)
            return results

        return run


class LoopOp(Op, ABC):
    """It holds addresses, and so serves only the process that made it."""

    @abstractmethod
    def function(self) -> Any:
        """The Numba function from the inputs to a tuple of the outputs."""

    def perform(self, node: Apply, inputs: list[np.ndarray], storage: list[list[Any]]) -> None:
        for cell, result in zip(storage, self.function().py_func(*inputs), strict=True):
            cell[0] = result

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [x.type.shape for x in arguments[-2].outputs]


class Parameters(LoopOp):
    def __init__(self, members: Members) -> None:
        self.members = members

    def make_node(self, population: Expr, scores: Expr) -> Apply:
        shape = len(self.members.inputs), self.members.parameters
        return Apply(self, [population, scores], [placeholder(shape), placeholder()])

    def function(self) -> Any:
        run, count, size = self.members.run, self.members.parameters, self.members.size
        assets = len(self.members.inputs)

        @numba.njit
        def parameters(population: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, ...]:
            results = run(population, scores, np.zeros((assets, count)))
            params, total = np.empty((assets, count)), 0.0
            for a in range(assets):
                total += results[a, count + size]
                for i in range(count):
                    params[a, i] = results[a, i]
            return params, np.array(total)

        return parameters

    def pullback(self, inputs: list[Expr], outputs: list[Expr], cotangents: list[Expr]) -> Any:
        weights = [
            pt.zeros_like(output) if isinstance(x.type, DisconnectedType) else x
            for x, output in zip(cotangents, outputs, strict=True)
        ]
        return _Gradient(self.members)(*inputs, *weights)

    L_op = pullback  # PyTensor 2's name


class _Gradient(LoopOp):
    def __init__(self, members: Members) -> None:
        self.members = members

    def make_node(self, *inputs: Expr) -> Apply:
        members = self.members
        shapes = (members.shared,), (len(members.inputs) * members.size,)
        return Apply(self, list(inputs), [placeholder(shape) for shape in shapes])

    def function(self) -> Any:
        run, shared, size = self.members.run, self.members.shared, self.members.size
        first = self.members.parameters + size + 1

        @numba.njit
        def gradient(
            population: np.ndarray, scores: np.ndarray, weights: np.ndarray, weight: np.ndarray
        ) -> tuple[np.ndarray, ...]:
            # The kernel gives the log-density a weight of 1, so any other needs a second run.
            whole, rest = run(population, scores, weights), weight.item() - 1
            own = run(population, scores, np.zeros(weights.shape)) if rest else whole
            of_population, of_scores = np.zeros(shared), np.empty(len(scores))
            for a in range(len(weights)):
                for i in range(shared + size):
                    slope = whole[a, first + i] + rest * own[a, first + i]
                    if i < shared:
                        of_population[i] += slope
                    else:
                        of_scores[a * size + i - shared] = slope
            return of_population, of_scores

        return gradient


@numba_funcify.register(LoopOp)
def _call_from_numba(op: LoopOp, node: Apply, **options: Any) -> Any:
    return op.function()
