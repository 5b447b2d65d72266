"""Parameter values from the user: checked, completed, and used to filter data."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesvol._components.component import check_numbers
from bayesvol._components.evaluate import evaluate
from bayesvol._components.space import PERSISTENCE
from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError, unknown
from bayesvol._graph.coordinates import Coordinates
from bayesvol._graph.specification import look_up, unused_keys
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.refinement import regridded
from bayesvol._inference.usability import vetted
from bayesvol._kernel.engine import Engine


def check_names(keys: Any, names: list[str]) -> None:
    for key in unused_keys(keys, names):
        if str(key).endswith(PERSISTENCE):
            raise SpecError(
                f"{key} is no parameter here. It becomes one when a Model of one series, such as "
                f"a regime or a margin, has {PERSISTENCE!r} in its own priors or fixed."
            )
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
    row = with_derived(engine, known)
    engine.check_admissible(row)
    return row


def with_derived(engine: Engine, known: Mapping[str, Any]) -> np.ndarray:
    """Every parameter on a last axis, from numbers or draws of all that follow from no others."""
    if len(known) < len(engine.names):
        coordinates = coordinates_at(engine, known)
        constants = engine.statistics | {f"value:{name}": value for name, value in known.items()}
        inputs = {x: constants.get(name, np.nan) for name, x in coordinates.tape.constants.items()}
        found = evaluate(coordinates.parameters, inputs, coordinates.tape.definitions)
        known = dict(zip(engine.names, found, strict=True))
    return np.stack(
        np.broadcast_arrays(*(known[name] for name in engine.names)), axis=-1, dtype=float
    )


def filter_with(engine: Engine, sample: Sample, values: Any) -> Estimate:
    estimate = regridded(Estimate(engine, sample, "fixed", complete(engine, values)[None, None]))
    if not np.isfinite(estimate.log_likelihood[0]):
        first = np.argmax(~np.isfinite(estimate.paths("log_likelihood")[0]))
        raise SpecError(
            f"These parameters give no positive, finite variance at {label(sample.index[first])}. "
            "Check that they are in the units of the data, and the signs of any variance "
            "regressors."
        )
    return vetted(estimate)


def coordinates_at(engine: Engine, known: Iterable[str]) -> Coordinates:
    """Those in which the ``known`` parameters are fixed, and all others must follow from them."""
    if missing := missing_parameters(engine, known):
        raise SpecError(
            f"params lacks {', '.join(missing)}. The model has: {', '.join(engine.names)}."
        )
    return _pinned(engine, known)


def missing_parameters(engine: Engine, known: Iterable[str]) -> list[str]:
    free = {x.name for x in _pinned(engine, known).free}
    return [name for name in engine.names if name in free]


def _pinned(engine: Engine, known: Iterable[str]) -> Coordinates:
    # Only the names of the fixed parameters shape the coordinates.
    spec = replace(engine.spec, fixed=dict.fromkeys(known, 0.0))  # type: ignore[type-var]
    return engine.compiled.coordinates(spec, "mle")
