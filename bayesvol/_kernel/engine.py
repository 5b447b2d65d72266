"""A model's kernels, and what can be computed with them from rows of parameters."""

import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesvol._components.component import Expr
from bayesvol._components.evaluate import evaluate
from bayesvol._data.limits import MAX_DRAWS
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Coordinates, Goal
from bayesvol._graph.program import Program, size_of
from bayesvol._graph.specification import Specification
from bayesvol._graph.state_grid import STATE_LAW, Hidden
from bayesvol._graph.trace import Trace
from bayesvol._kernel.kernel import Kernel
from bayesvol._kernel.lanes import LaneKernel
from bayesvol._kernel.nodes import UntranslatableError
from bayesvol._statistics.lattice import quantile_places

# This statistic marks an optimum that was saved in format 1. See Coordinates.
FIRST_FORMAT = "first_format"

# Outputs of the step by name, each of shape (draws, dates, ...).
Outputs = dict[str, np.ndarray]
# Draws-by-dates arrays are made this many numbers, and at most this many dates, at a time.
_BLOCK_SIZE, _LONGEST_BLOCK = 2_000_000, 50_000
# With fewer runs, or fewer dates in all of them, lanes would not repay being compiled.
_LEAST_RUNS, _LEAST_DATES = 32, 64_000

_WITH_LAW = ("mean", *STATE_LAW)

_LOCK = threading.RLock()
_COMPILED: dict[Hashable, "Compiled"] = {}


class Compiled:
    """The trace and the kernels of every model with one structure, each made on first use."""

    def __init__(self, spec: Specification) -> None:
        self.trace = Trace(spec)
        self._kernels: dict[Hashable, Kernel] = {}
        self._lanes: dict[Hashable, LaneKernel | None] = {}
        self._coordinates: dict[Hashable, Coordinates] = {}

    @classmethod
    def of(cls, spec: Specification) -> "Compiled":
        with _LOCK:
            if spec.structure not in _COMPILED:
                _COMPILED[spec.structure] = cls(spec)
            return _COMPILED[spec.structure]

    def kernel(self, program: str | Coordinates) -> Kernel:
        """The kernel of some coordinates, or of the trace's program with this name."""
        with _LOCK:
            if program not in self._kernels:
                self._kernels[program] = Kernel(self._program(program))
            return self._kernels[program]

    def lanes(self, program: str | Coordinates, own_series: bool = False) -> LaneKernel | None:
        """The same with lanes, and without a gradient; None if it can only run as a scan."""
        with _LOCK:
            if (key := (program, own_series)) not in self._lanes:
                try:
                    self._lanes[key] = LaneKernel(self._program(program), own_series)
                except UntranslatableError:
                    self._lanes[key] = None
            return self._lanes[key]

    def run(
        self,
        program: str,
        inputs: np.ndarray,
        series: np.ndarray,
        rows: np.ndarray | None = None,
        keep: Sequence[int] = (),
    ) -> tuple[np.ndarray, np.ndarray]:
        """As ``Kernel.run``, in lanes if there is enough to do."""
        runs = len(inputs if rows is None else rows)
        # Long sums over lags fill the registers as they are, and in lanes outgrow the cache.
        is_quicker = _is_much(runs, series) and not self.trace.has_long_lags
        lanes = self.lanes(program, series.ndim == 3) if is_quicker else None
        return (lanes or self.kernel(program)).run(inputs, series, rows=rows, keep=keep)

    def _program(self, program: str | Coordinates) -> Program:
        return getattr(self.trace, program)() if isinstance(program, str) else program.program()

    def coordinates(
        self, spec: Specification, goal: Goal, is_first_format: bool = False
    ) -> Coordinates:
        with _LOCK:
            if (key := (spec.choices, goal, is_first_format)) not in self._coordinates:
                self._coordinates[key] = Coordinates(spec, self.trace.names, goal, is_first_format)
            return self._coordinates[key]


class Engine:
    """A model together with the constants that were taken from its data.

    ``params`` is always an array of shape (draws, parameters), in the order of ``names``, and a
    state one of shape (draws, state size). ``position`` is the number of dates before the first
    one that a call covers.
    """

    _kinds: ClassVar[dict[str, type["Engine"]]] = {}

    def __init_subclass__(cls, kind: str = "") -> None:
        """An engine with a ``kind`` is made in place of this one, for models that name it."""
        Engine._kinds |= {kind: cls} if kind else {}

    def __new__(cls, spec: Specification, *arguments: Any) -> "Engine":
        is_other = cls is Engine and spec.engine_kind
        return super().__new__(cls._kinds[spec.engine_kind] if is_other else cls)

    def __init__(self, spec: Specification, statistics: dict[str, float]) -> None:
        self.spec, self.statistics = spec.given(statistics), statistics
        self.compiled = Compiled.of(self.spec)
        self.trace = self.compiled.trace
        self.names = self.trace.names

    @classmethod
    def for_sample(cls, spec: Specification, sample: Sample) -> "Engine":
        spec = spec.bound_to(sample)
        return cls(
            spec, spec.statistics(sample) | {"count": len(sample), "unscored": spec.unscored}
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.spec, self.statistics)

    @cached_property
    def constants(self) -> np.ndarray:
        return np.array([self.statistics[name] for name in self.trace.constants], dtype=float)

    @property
    def hidden(self) -> Hidden:
        """The hidden state, for callers that know the model to have one."""
        assert self.trace.step.hidden
        return self.trace.step.hidden

    @property
    def block_size(self) -> int:
        return _BLOCK_SIZE

    def enough_for(self, keep: Sequence[str]) -> "Engine":
        """A lighter engine that gives these outputs too, from a state of its own; or this one."""
        return self

    def affordable(self, keep: Sequence[str], dates: int) -> int:
        """For how many draws these outputs can be had on so many dates in a reasonable time."""
        return MAX_DRAWS

    def among(self, assets: Sequence[str]) -> "Subset | None":
        """The engine of just these assets, if they can be run without the others."""
        return None

    def coordinates(self, goal: Goal) -> Coordinates:
        return self.compiled.coordinates(self.spec, goal, FIRST_FORMAT in self.statistics)

    def series(self, sample: Sample, position: int = 0) -> np.ndarray:
        """The data as the kernels read it."""
        columns = self.spec.series(sample) | {
            "position": np.arange(position, position + len(sample))
        }
        return np.array([columns[name] for name in self.trace.tape.series], dtype=float)

    def log_likelihood(self, params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each row, and its gradient."""
        results, _ = self.compiled.kernel("likelihood").run(
            self.inputs(params), self.series(sample)
        )
        return results[:, 0], results[:, 1:]

    def log_likelihood_alone(
        self, params: np.ndarray, series: np.ndarray, cores: int = 0
    ) -> np.ndarray:
        """Without the gradient, on the data as ``series`` gives them."""
        program = "likelihood" if self.statistics["unscored"] else "likelihood_of_all"
        if self.trace.step.hidden:
            # A grid fills the registers as it is, and its gradient would be most of the work.
            kernel = self.compiled.kernel("likelihood_alone")
            return kernel.run(self.inputs(params), series, cores=cores)[0][:, 0]
        if _is_much(len(params), series) and (lanes := self.compiled.lanes(program)):
            return lanes.run(self.inputs(params), series, cores=cores)[0][:, 0]
        return self.compiled.kernel("likelihood").run(self.inputs(params), series)[0][:, 0]

    def end_states(self, params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The state before the first date of the fitted sample, and after its last."""
        states, _ = self.compiled.run("end_states", self.inputs(params), self.series(sample))
        first, last = np.hsplit(states, 2)
        return first, last

    def filter(
        self,
        params: np.ndarray,
        state: np.ndarray,
        sample: Sample,
        keep: Sequence[str] = (),
        position: int = 0,
    ) -> tuple[Outputs, np.ndarray]:
        """The outputs in ``keep``, each of shape (draws, dates, ...), and the last state."""
        series = self.series(sample, position)
        return self._run("filter", self.trace.step.outputs, params, state, series, None, keep)

    def outputs(self, params: np.ndarray, sample: Sample, keep: Sequence[str]) -> Outputs:
        """Those of the fitted sample, from its start."""
        return self.filter(params, self.end_states(params, sample)[0], sample, keep)[0]

    def filter_in_blocks(
        self,
        params: np.ndarray,
        state: np.ndarray,
        sample: Sample,
        keep: Sequence[str],
        position: int,
    ) -> Iterator[tuple[slice, Outputs, np.ndarray]]:
        """As ``filter``, for one run of dates after another, with its positions."""
        width = sum(size_of(self.trace.step.outputs[name]) for name in keep)
        length = min(max(self.block_size // (len(params) * width), 1), _LONGEST_BLOCK)
        for first in range(0, len(sample), length):
            block, start = sample.rows(first, first + length), position + first
            found, state = self.filter(params, state, block, keep, start)
            yield slice(start, start + len(block)), found, state

    def draw_shocks(
        self, params: np.ndarray, rows: np.ndarray, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Shocks of shape (paths, shocks, steps), each path under its row of parameters."""
        values = self.input_values(params[rows][:, None, :])
        shocks = evaluate(
            list(self.trace.step.shocks.values()), values, rng=rng, size=(len(rows), steps)
        )
        return np.stack([np.broadcast_to(x, (len(rows), steps)) for x in shocks], axis=1)

    def shocks_at(self, params: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """As ``draw_shocks``, from numbers of shape (paths, uniforms, steps) and a row for each."""
        step = self.trace.step
        known = dict(zip(step.uniforms, uniforms.swapaxes(0, 1), strict=True))
        shocks = evaluate(step.quantiles, self.input_values(params[:, None, :]) | known)
        return np.stack(np.broadcast_arrays(*shocks), axis=1)

    def simulate(
        self,
        params: np.ndarray,
        state: np.ndarray,
        shocks: np.ndarray,
        inputs: Mapping[str, np.ndarray],
        keep: Sequence[str] = (),
        position: int = 0,
        rows: np.ndarray | None = None,
    ) -> tuple[Outputs, np.ndarray]:
        """As ``filter``, with the returns ("y") made from shocks. ``rows`` has each path's draw.

        A hidden log variance starts at the normal score that is the last date's last shock, which
        would move only a later date. So its last state cannot be resumed.
        """
        paths, _, steps = shocks.shape
        if self.trace.step.hidden:
            params, state = (x if rows is None else x[rows] for x in (params, state))
            state, rows = self._with_drawn_start(params, state, shocks[:, -1, -1], position), None
        columns = {**inputs, "position": np.arange(position, position + steps)}
        known = np.array([columns[name] for name in self.trace.exogenous], dtype=float)
        series = np.concatenate([np.broadcast_to(known, (paths, *known.shape)), shocks], axis=1)
        return self._run("simulate", self.trace.simulated, params, state, series, rows, keep)

    def follow(
        self,
        params: np.ndarray,
        state: np.ndarray,
        returns: np.ndarray,
        inputs: Mapping[str, np.ndarray],
        keep: Sequence[str],
        position: int,
    ) -> tuple[Outputs, np.ndarray]:
        """As ``simulate``, through the given returns, of shape (steps, series)."""
        step, count = self.trace.step, len(returns)
        given = dict(zip(step.series_names, returns.T, strict=True))
        columns = {**inputs, **given, "position": np.arange(position, position + count)}
        series = np.array([columns[name] for name in self.trace.tape.series], dtype=float)
        outputs = [name for name in keep if name not in given]
        found, last = self._run("filter", step.outputs, params, state, series, None, outputs)
        return found | {k: np.tile(x, (len(params), 1)) for k, x in given.items()}, last

    def replicate(
        self, params: np.ndarray, state: np.ndarray, sample: Sample, rng: np.random.Generator
    ) -> np.ndarray:
        """For each row and date, a return drawn given the real ones before it. Series come last."""
        if self.trace.step.hidden:
            return self._replicate_hidden(params, state, sample, rng)
        shocks, known = (
            self.draw_shocks(params, np.arange(len(params)), len(sample), rng),
            self.series(sample),
        )
        series = np.concatenate([np.broadcast_to(known, (len(params), *known.shape)), shocks], 1)
        every = range(len(self.trace.step.series))
        paths = self.compiled.run("replicate", self.inputs(params, state), series, keep=every)[1]
        return np.moveaxis(paths, 0, -1)

    def look_back(
        self, params: np.ndarray, later: np.ndarray, residuals: np.ndarray, keep: Sequence[str]
    ) -> tuple[Outputs, np.ndarray]:
        """As ``filter``, for a hidden log variance from the last of each row's residuals back."""
        assert self.trace.step.hidden
        paths, series = self.trace.step.hidden.looking_back, residuals[:, None, ::-1]
        found, earlier = self._run("hindsight", paths, params, later, series, None, keep)
        return {name: x[:, ::-1] for name, x in found.items()}, earlier

    def predicted_in(self, state: np.ndarray) -> np.ndarray:
        """The probabilities on a hidden log variance's grid, which end the state."""
        assert self.trace.state[-1] is self.hidden.predicted
        return state[:, -self.hidden.size :]

    def _with_drawn_start(
        self, params: np.ndarray, state: np.ndarray, scores: np.ndarray, position: int
    ) -> np.ndarray:
        hidden = self.hidden
        if position:
            lowest, spacing = self.evaluate([hidden.lowest, hidden.spacing], params)
            start = log_variance_at([self.predicted_in(state), lowest, spacing], scores)
        else:
            # No data have chosen the grid of a simulation, so it may not span the stationary law.
            level, spread = self.evaluate([hidden.level, hidden.spread], params)
            start = level + spread * scores
        return np.column_stack([state[:, : -hidden.size], start])

    def _replicate_hidden(
        self, params: np.ndarray, state: np.ndarray, sample: Sample, rng: np.random.Generator
    ) -> np.ndarray:
        shocks = self.draw_shocks(params, np.arange(len(params)), len(sample), rng)
        z, scores = shocks.swapaxes(0, 1)
        for dates, found, _ in self.filter_in_blocks(params, state, sample, _WITH_LAW, 0):
            log_variance = log_variance_at([found[name] for name in STATE_LAW], scores[:, dates])
            z[:, dates] = found["mean"] + np.exp(log_variance / 2) * z[:, dates]
        return z[..., None]

    @cached_property
    def stepwise(self) -> list[str]:
        """The free parameters in which the likelihood is a staircase, such as a threshold."""
        return [name for name in self.trace.stepwise if self.spec.fixed_value(name) is None]

    def input_values(self, params: np.ndarray) -> dict[Expr, Any]:
        """The values of the trace's inputs, for ``evaluate``. Parameters are on the last axis."""
        constants = {
            x: self.statistics.get(name, np.nan) for name, x in self.trace.constants.items()
        }
        return dict(zip(self.trace.parameters, np.moveaxis(params, -1, 0), strict=True)) | constants

    def evaluate(self, expressions: Sequence[Expr], params: np.ndarray) -> list[np.ndarray]:
        """Functions of the parameters, such as the persistence, with one value for each row."""
        values = evaluate(expressions, self.input_values(params), self.trace.tape.definitions)
        return [np.broadcast_to(value, params.shape[:-1]) for value in values]

    def is_admissible(self, params: np.ndarray) -> np.ndarray:
        return self.evaluate([self.trace.admissible], params)[0] > 0

    def check_admissible(self, values: np.ndarray) -> None:
        """Raise a SpecError for a broken condition. A NaN stands for any value."""
        requirements = self.trace.requirements
        margins = self.evaluate([x.margin for x in requirements], values)
        broken = [x.message for x, margin in zip(requirements, margins, strict=True) if margin <= 0]
        if broken:
            shown = ", ".join(
                f"{k} = {v:g}" for k, v in zip(self.names, values, strict=True) if not np.isnan(v)
            )
            raise SpecError(f"Inadmissible values ({shown}): {'; '.join(broken)}.")

    def inputs(self, params: np.ndarray, *state: np.ndarray) -> np.ndarray:
        constants = np.broadcast_to(self.constants, (len(params), len(self.constants)))
        return np.concatenate([params, constants, *state], axis=1)

    def _run(
        self,
        program: str,
        paths: dict[str, Expr],
        params: np.ndarray,
        state: np.ndarray,
        series: np.ndarray,
        rows: np.ndarray | None,
        keep: Sequence[str],
    ) -> tuple[Outputs, np.ndarray]:
        ends = dict(
            zip(paths, np.cumsum([size_of(x) for x in paths.values()]).tolist(), strict=True)
        )
        wanted = [
            row for name in keep for row in range(ends[name] - size_of(paths[name]), ends[name])
        ]
        last, kept = self.compiled.run(program, self.inputs(params, state), series, rows, wanted)
        found = {}
        for name in keep:
            own, kept = kept[: size_of(paths[name])], kept[size_of(paths[name]) :]
            found[name] = np.moveaxis(own, 0, -1).reshape(*own.shape[1:], *paths[name].type.shape)
        return found, last


class Subset(NamedTuple):
    """An engine for some assets, and the places of its state in that of all."""

    engine: Engine
    state: np.ndarray


def log_variance_at(law: Sequence[np.ndarray], scores: np.ndarray) -> np.ndarray:
    """The quantile of each distribution at its own normal score. ``law`` is as ``STATE_LAW``."""
    predicted, lowest, spacing = law
    return lowest + spacing * quantile_places(predicted, scores[..., None])[..., 0]


def _is_much(runs: int, series: np.ndarray) -> bool:
    return runs >= _LEAST_RUNS and runs * series.shape[-1] >= _LEAST_DATES
