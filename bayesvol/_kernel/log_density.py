"""The log posterior, with its gradient, as the optimiser and the sampler call it."""

from typing import NamedTuple

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._graph.coordinates import Goal
from bayesvol._interrupts import check_interrupt, in_background
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.fallback import callback_address, constant_callback
from bayesvol._kernel.kernel import address, aligned_empty, driver
from bayesvol._kernel.schedule import padded

# Locks lie this many numbers apart, so that threads do not share a cache line.
_LOCK_SPACING = 16


class Evaluated(NamedTuple):
    """At rows of points: the log posterior or -inf, the parameters, and their stated log prior."""

    values: np.ndarray
    params: np.ndarray
    log_prior: np.ndarray


class LogDensity:
    """The coordinates' kernel and the likelihood's kernel, chained.

    A point ``u`` stands for the coordinates ``shift + matrix @ u``, which lets a sampler work where
    the posterior is close to a standard normal. Data, priors and this map are all run-time values.
    """

    def __init__(self, engine: Engine, sample: Sample, goal: Goal, *, threads: int = 1) -> None:
        self.engine, self.coordinates = engine, engine.coordinates(goal)
        self.size, count = len(self.coordinates.free), len(engine.names)
        self.shift, self.matrix = np.zeros(self.size), np.eye(self.size)
        self._map = engine.compiled.kernel(self.coordinates)
        likelihood = engine.compiled.kernel("likelihood")
        self.constants = self.coordinates.constants(engine.spec, engine.statistics)
        self._map_inputs = np.concatenate([np.zeros(self.size + count), [*self.constants.values()]])

        self._series, n = engine.series(sample), len(sample)
        work = max(self._map.work_size(0), likelihood.work_size(n))
        parts = [
            self._map.input_size,
            self._map.output_size,
            likelihood.input_size,
            likelihood.output_size,
            work,
        ]
        ends = np.cumsum([padded(size) for size in parts])
        self._slots = aligned_empty(threads * (ends[-1] + _LOCK_SPACING)).reshape(threads, -1)
        self._slots[:, : parts[0]] = self._map_inputs
        self._slots[:, ends[1] + count : ends[1] + parts[2]] = engine.constants
        self._locks = np.zeros((threads, _LOCK_SPACING), dtype=np.int64)
        self._job = np.array(
            [
                self._map.address, likelihood.address, self.size, count, n, address(self._series),
                address(self.shift), address(self.matrix), address(self._locks), threads,
                address(self._slots), self._slots.strides[0], *(8 * ends[:4]),
            ],
            dtype=np.int64,
        )  # fmt: skip
        self.job = address(self._job)
        self._evaluate_many = driver("evaluate_many", 4)
        self._is_scan = self._map.is_scan or likelihood.is_scan

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and gradients at rows of points. Where either is not finite, the value is -inf."""
        points = np.ascontiguousarray(points, dtype=float)
        assert points.shape[1:] == (self.size,)
        results = np.empty((len(points), self.size + 1))

        def evaluate() -> None:
            check_interrupt()
            self._evaluate_many(self.job, len(points), address(points), address(results))

        if self._is_scan:
            in_background(evaluate)
        else:
            evaluate()
        return results[:, 0], results[:, 1:]

    @np.errstate(all="ignore")
    def without_gradient(self, points: np.ndarray, cores: int = 0) -> Evaluated:
        """For thousands of points, in lanes, on so many cores or by default all that are spare."""
        lanes, count = self.engine.compiled.lanes(self.coordinates), len(self.engine.names)
        mapped = (lanes or self._map).run(self._inputs_at(points))[0]
        params = mapped[:, :count]
        values = mapped[:, count + 1] + self.engine.log_likelihood_alone(
            params, self._series, cores
        )
        return Evaluated(np.where(np.isfinite(values), values, -np.inf), params, mapped[:, count])

    def replace_data(self, sample: Sample) -> None:
        """Use other data of the same shape, with the same constants and work areas."""
        self._series[:] = self.engine.series(sample)

    def give_up(self) -> None:
        """Make the likelihood instant and meaningless, for chains that must finish their draws."""
        self._stand_in = constant_callback(1 + len(self.engine.names))
        self._job[1] = callback_address(self._stand_in)

    def whiten(self, shift: np.ndarray, matrix: np.ndarray) -> None:
        self.shift[:], self.matrix[:] = shift, matrix

    def parameters(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters at rows of points, and for the sampler their stated log prior."""
        outputs, _ = self._map.run(self._inputs_at(points))
        count = len(self.engine.names)
        return outputs[:, :count], outputs[:, count]

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """The derivatives of the parameters (rows) by the point (columns)."""
        count = len(self.engine.names)
        inputs = np.tile(self._map_inputs, (count + 1, 1))
        inputs[:, : self.size] = self.shift + self.matrix @ point
        inputs[1:, self.size : self.size + count] = np.eye(count)
        gradients = self._map.run(inputs)[0][:, count + 2 :]
        return (gradients[1:] - gradients[0]) @ self.matrix

    def _inputs_at(self, points: np.ndarray) -> np.ndarray:
        inputs = np.tile(self._map_inputs, (len(points), 1))
        inputs[:, : self.size] = self.shift + points @ self.matrix.T
        return inputs
