"""Parameter values from the user: checked, completed, and used to filter data."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError, unknown
from bayesvol._graph.coordinates import Coordinates
from bayesvol._graph.evaluate import evaluate
from bayesvol._graph.specification import look_up, unused_keys
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.usability import vetted
from bayesvol._kernel.engine import Engine


def check_numbers(values: Any, what: str) -> dict[str, float]:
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
    """One admissible row of parameters: the user's, the model's fixed ones, and any derived."""
    spec, supplied = engine.spec, check_numbers(values, "params")
    check_names(supplied, engine.names)
    known = {}
    for name in engine.names:
        value, fixed = look_up(supplied, name), spec.fixed_value(name)
        if None not in (value, fixed) and not np.isclose(value, fixed, rtol=1e-12, atol=0):  # type: ignore[arg-type]
            raise SpecError(f"{name} is set to {value:g}, but the model fixes it at {fixed:g}.")
        if value is not None or fixed is not None:
            known[name] = fixed if value is None else value
    if len(known) < len(engine.names):
        coordinates = coordinates_at(engine, known)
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


def coordinates_at(engine: Engine, known: Mapping[str, Any]) -> Coordinates:
    """Those in which the ``known`` parameters are fixed, and all others must follow from them."""
    # Only the names of the fixed parameters shape the coordinates.
    pinned = replace(engine.spec, fixed=dict.fromkeys(known, 0.0))  # type: ignore[type-var]
    coordinates = engine.compiled.coordinates(pinned, "mle")
    if coordinates.free:
        free = {x.name for x in coordinates.free}
        missing = ", ".join(name for name in engine.names if name in free)
        raise SpecError(f"params lacks {missing}. The model has: {', '.join(engine.names)}.")
    return coordinates
