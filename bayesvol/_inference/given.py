"""Parameters that the user gives: filtering data with them, and simulating from them."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import label
from .._data.sample import Sample
from .._errors import SpecError, unknown
from .._graph.evaluate import evaluate
from .._graph.specification import Specification, look_up, unused_keys
from .._kernel.engine import Engine
from .estimate import Estimate
from .usability import vetted


def check_values(values: Any, what: str) -> dict[str, float]:
    """A mapping from names to finite numbers."""
    if not isinstance(values, Mapping | pd.Series):
        raise SpecError(
            f"{what} must map names to numbers, as in {{'omega': 0.02}}, not {values!r}."
        )
    for name, value in values.items():
        if not isinstance(value, Real) or isinstance(value, bool) or not np.isfinite(float(value)):
            raise SpecError(f"In {what}, {name} must be a finite number, not {value!r}.")
    return {str(name): float(value) for name, value in values.items()}


def check_names(keys: Any, names: list[str]) -> None:
    for key in unused_keys(keys, names):
        raise unknown("parameter", key, names)


def complete(engine: Engine, values: Any) -> np.ndarray:
    """One admissible row of parameters: the given ones, the model's fixed ones, and any derived."""
    spec, given = engine.spec, check_values(values, "params")
    check_names(given, engine.names)
    known = {}
    for name in engine.names:
        value, fixed = look_up(given, name), spec.fixed_value(name)
        if None not in (value, fixed) and not np.isclose(value, fixed, rtol=1e-12, atol=0):  # type: ignore[arg-type]
            raise SpecError(f"{name} is given as {value:g}, but the model fixes it at {fixed:g}.")
        if value is not None or fixed is not None:
            known[name] = fixed if value is None else value
    if len(known) < len(engine.names):
        coordinates = engine.compiled.coordinates(replace(spec, fixed=known), "mle")  # type: ignore[type-var]
        if coordinates.free:
            missing = [name for name in engine.names if name not in known]
            raise SpecError(
                f"params lacks {', '.join(missing)}. The model has: {', '.join(engine.names)}."
            )
        constants = engine.statistics | {f"value:{name}": value for name, value in known.items()}
        inputs = {x: constants.get(name, np.nan) for name, x in coordinates.tape.constants.items()}
        known = dict(zip(engine.names, evaluate(coordinates.parameters, inputs), strict=True))
    row = np.array([known[name] for name in engine.names], dtype=float)
    engine.check_admissible(row)
    return row


def filter_with(engine: Engine, sample: Sample, values: Any) -> Estimate:
    estimate = Estimate(engine, sample, "fixed", complete(engine, values)[None, None])
    if not np.isfinite(estimate.log_likelihood[0]):
        first = np.argmax(~np.isfinite(estimate.paths("log_likelihood")[0]))
        raise SpecError(
            f"These parameters give no positive, finite variance at {label(sample.index[first])}. "
            "Check that they are in the units of the data, and the signs of any variance "
            "regressors."
        )
    return vetted(estimate)


def engine_without_data(spec: Specification, frame: Sample, scale: float) -> Engine:
    """An engine whose start and priors do not depend on returns. ``frame`` gives the regressors."""
    spec = replace(spec.started_at(scale**2), scale=scale)  # type: ignore[type-var]
    return Engine.for_sample(spec, frame)


def engine_for_values(spec: Specification, frame: Sample, values: Any) -> tuple[Engine, np.ndarray]:
    """The engine to simulate these parameters with, started at their long-run variance."""
    engine = engine_without_data(spec, frame, spec.scale or 1.0)
    row = complete(engine, values)
    typical = float(engine.evaluate([engine.spec.typical_variance(engine.trace.par)], row)[0])
    if spec.scale is None and 0 < typical < np.inf:
        engine = engine_without_data(spec, frame, typical**0.5)
    return engine, row


def simulate_paths(
    engine: Engine, frame: Sample, params: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """A path of every output for each row of parameters."""
    state = engine.settle(params, frame)[0]
    shocks = engine.draw_shocks(params, np.arange(len(params)), len(frame), rng)
    return engine.simulate(
        params, state, shocks, engine.spec.series(frame), list(engine.trace.simulated)
    )[0]
