"""The compiled likelihood inside a user's own PyMC model, at parameters that are expressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorConstant

from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.scan import Unrolled
from bayesvol._graph.specification import keys_for
from bayesvol._inference.values import check_names, coordinates_at
from bayesvol._kernel.engine import Engine
from bayesvol._pymc.likelihood_op import terms_of, total_of


def log_likelihood(
    engine: Engine, sample: Sample, params: Mapping[str, Any], pointwise: bool
) -> Expr:
    """The log-likelihood, or its term for each scored date."""
    inputs, series = kernel_inputs(engine, params, engine.statistics), tensor(engine.series(sample))
    total = total_of(engine, inputs, series)
    return terms_of(engine, inputs, series, total) if pointwise else total


def kernel_inputs(engine: Engine, params: Mapping[str, Any], statistics: Mapping[str, Any]) -> Expr:
    constants = [tensor(statistics[name]) for name in engine.trace.constants]
    return pt.stack([*_complete(engine, params), *constants])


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
