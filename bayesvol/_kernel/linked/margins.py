"""The margins of a portfolio, each under its own model. Those of one structure share a kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from bayesvol._components.priors import Prior
from bayesvol._graph.portfolio import Portfolio
from bayesvol._graph.program import size_of
from bayesvol._graph.specification import Specification
from bayesvol._kernel.engine import FIRST_FORMAT, Compiled, Engine, Outputs

Inputs = Mapping[str, np.ndarray]


def stage_of(whole: Portfolio, part: Specification, prefix: str = "") -> Any:
    """The part with the priors and the fixed values that the whole has for it."""
    names = Compiled.of(part).trace.names
    priors = {name: whole.prior_for(prefix + name) for name in names}
    fixed = {name: x for name in names if (x := whole.fixed_value(prefix + name)) is not None}
    given = {name: x for name, x in priors.items() if isinstance(x, Prior)}
    return replace(part, priors="flat" if "flat" in priors.values() else given, fixed=fixed)  # type: ignore[type-var]


def shared_statistics(engine: Engine) -> dict[str, float]:
    return {
        k: engine.statistics[k]
        for k in ("count", "unscored", FIRST_FORMAT)
        if k in engine.statistics
    }


def engines_of(whole: Engine) -> list[Engine]:
    """Each margin as a model of its own. In a joint fit, the whole may lack its parameters."""
    spec = whole.spec
    assert isinstance(spec, Portfolio)
    statistics = {prefix: shared_statistics(whole) for prefix in spec.parts}
    for name, value in whole.statistics.items():
        if owner := spec.owner(name):
            statistics[name.removesuffix(owner[1])][owner[1]] = value
    unscored = spec.unscored
    return [
        Engine(replace(stage_of(spec, margin, prefix), hold_back=unscored), statistics[prefix])
        for prefix, margin in spec.parts.items()
    ]


class Margins:
    """Arrays have the assets on their last axis, and ``params`` are those of the whole model.

    Attributes
    ----------
    engines, columns, places
        For each asset: its own engine, and where its parameters and its state are in the whole's.
    """

    def __init__(self, whole: Engine) -> None:
        self.engines, column_of = engines_of(whole), {name: i for i, name in enumerate(whole.names)}
        own = zip(whole.spec.parts, self.engines, strict=True)  # type: ignore[attr-defined]
        self.columns = [[column_of[prefix + name] for name in x.names] for prefix, x in own]
        sizes = [sum(map(size_of, x.trace.state)) for x in self.engines]
        self.places = [
            np.arange(end - n, end) for n, end in zip(sizes, accumulate(sizes), strict=True)
        ]
        self.state_size = sum(sizes)
        alike: dict[Compiled, list[int]] = {}
        for asset, engine in enumerate(self.engines):
            alike.setdefault(engine.compiled, []).append(asset)
        self._groups = [_Alike(self, assets) for assets in alike.values()]

    def first_state(self, params: np.ndarray, returns: np.ndarray, inputs: Inputs) -> np.ndarray:
        state = np.empty((len(params), self.state_size))
        for group in self._groups:
            series = group.series(len(params), returns, inputs, 0, [*group.trace.tape.series])
            ends = group.compiled.run("end_states", group.inputs(group.rows(params)), series)[0]
            state[:, group.places] = np.hsplit(ends, 2)[0].reshape(len(params), *group.places.shape)
        return state

    def filter(
        self, params: np.ndarray, state: np.ndarray, returns: np.ndarray, *given: Any
    ) -> tuple[Outputs, np.ndarray]:
        """``given`` are the regressors, the position and the outputs to keep."""
        return self._run("filter", params, state, returns, *given)

    def simulate(
        self, params: np.ndarray, state: np.ndarray, z: np.ndarray, *given: Any
    ) -> tuple[Outputs, np.ndarray]:
        """As ``filter``, from each path's standardised residuals."""
        return self._run("simulate", params, state, z, *given)

    def _run(
        self,
        program: str,
        params: np.ndarray,
        state: np.ndarray,
        own: np.ndarray,
        inputs: Inputs,
        position: int,
        keep: Sequence[str],
    ) -> tuple[Outputs, np.ndarray]:
        count, last = len(params), np.empty((len(params), self.state_size))
        found = {name: np.empty((count, *own.shape[-2:])) for name in keep}
        for group in self._groups:
            trace, size = group.trace, len(group.assets)
            paths, names = trace.step.outputs, [*trace.tape.series]
            if program == "simulate":
                paths, names = trace.simulated, [*trace.exogenous, "y"]
            series = group.series(count, own, inputs, position, names)
            start = state[:, group.places].reshape(count * size, -1)
            outputs, end = group._run(program, paths, group.rows(params), start, series, None, keep)
            last[:, group.places] = end.reshape(count, *group.places.shape)
            for name, values in outputs.items():
                found[name][..., group.assets] = values.reshape(count, size, -1).swapaxes(1, 2)
        return found, last


class _Alike(Engine):
    """Margins with one structure. A kernel's runs are every asset under one draw, then the next."""

    def __init__(self, margins: Margins, assets: list[int]) -> None:
        first = margins.engines[assets[0]]
        super().__init__(first.spec, first.statistics)
        self.assets, self.places = assets, np.array([margins.places[i] for i in assets])
        self._columns = np.array([margins.columns[i] for i in assets], dtype=int)
        self._constants = np.array([margins.engines[i].constants for i in assets])

    def rows(self, params: np.ndarray) -> np.ndarray:
        return params[:, self._columns].reshape(len(params) * len(self.assets), -1)

    def inputs(self, params: np.ndarray, *state: np.ndarray) -> np.ndarray:
        constants = np.tile(self._constants, (len(params) // len(self.assets), 1))
        return np.concatenate([params, constants, *state], axis=1)

    def series(  # type: ignore[override]
        self, count: int, own: np.ndarray, inputs: Inputs, position: int, names: list[str]
    ) -> np.ndarray:
        """``own`` stands for "y". It has the shape (dates, assets), or that for each draw."""
        dates = own.shape[-2]
        columns = {**inputs, "position": np.arange(position, position + dates)}
        columns["y"] = own[..., self.assets].swapaxes(-1, -2)
        series = np.empty((count, len(self.assets), len(names), dates))
        for row, name in enumerate(names):
            series[:, :, row] = columns[name]
        return series.reshape(-1, len(names), dates)
