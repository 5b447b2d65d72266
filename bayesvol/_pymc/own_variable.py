"""A model as the distribution of returns in a user's own PyMC model, on data that may change."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, ancestors
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.type import RandomType

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor
from bayesvol._data.roles import MEASURE, series_by_name
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, SpecError
from bayesvol._kernel.engine import Engine
from bayesvol._pymc.likelihood_op import Terms, terms_of, total_of
from bayesvol._pymc.observed import observed_returns, with_returns
from bayesvol._pymc.own_model import kernel_inputs

_MISMATCH = "The returns and the regressors must keep their columns, and have the same rows."

Prepare = Callable[[Any, Mapping[str, Any]], tuple[Engine, Sample]]


def distribution(
    name: str, prepare: Prepare, params: Mapping[str, Any], data: Mapping[str, Any], dims: Any
) -> Expr:
    """``data`` holds the returns as ``observed``, and any inputs by role."""
    if _compat.pymc().Model.get_context(error_if_none=False) is None:
        raise SpecError(
            "distribution adds a variable to a PyMC model. Call it in `with pm.Model():`."
        )
    symbolic = {role: x for role, x in data.items() if isinstance(x, Variable)}
    values = {**data, **{role: _current(role, x) for role, x in symbolic.items()}}
    count = len(values["observed"]) if symbolic else None
    engine, sample = prepare(values.pop("observed"), values)
    if symbolic and (engine.spec.source.role or engine.spec.may_skip):
        raise SpecError(
            f"{engine.spec.name} works out its gaps and periods once, so it would not follow "
            "pm.set_data. Give plain data in place of pm.Data."
        )
    if count not in (None, len(sample)):
        raise DataError(
            "With pm.Data no row can be left out. Drop those with missing values first."
        )

    skip, series, statistics = (
        engine.spec.unscored,
        tensor(engine.series(sample)),
        engine.statistics,
    )
    if symbolic:
        columns = _columns(engine, sample, symbolic)
        length = CheckAndRaise(DataError, _MISMATCH)(
            (first := next(iter(columns.values()))).shape[0],
            first.shape[0] > skip,
            *(pt.eq(x.shape[0], first.shape[0]) for x in columns.values()),
        )
        columns["position"] = pt.arange(length).astype("float64")
        series = pt.stack([columns[x][:length] for x in engine.trace.tape.series])
        statistics = (
            statistics | _statistics(engine, sample, columns) | {"count": length.astype("float64")}
        )
    shape = series.type.shape

    own = engine.trace.step.returns_term

    def parts(returns: Expr, inputs: Expr, series: Expr) -> tuple[Expr, Expr]:
        """The returns' terms, whose sum has the whole gradient, and the rest of the likelihood."""
        rows = pt.specify_shape(pt.stack(with_returns(engine, series, returns)), shape)
        inputs = pt.specify_shape(inputs, len(engine.trace.inputs))
        total = total_of(engine, inputs, rows)
        terms = terms_of(engine, inputs, rows, total, own)
        if own == "log_likelihood":
            return Terms()(total, terms), None
        rest = pt.switch(total > -np.inf, total - terms.sum(), 0.0)
        # Terms pass no gradient. nutpie would rewrite disconnected_grad away before it takes one.
        rest = Terms()(tensor(0.0), rest[None])[0]
        return Terms()(total - rest, terms), rest

    observed = sample.values[engine.spec.scored(sample)]
    if "observed" in symbolic:
        observed = symbolic["observed"][skip:] if skip else symbolic["observed"]
    inputs = kernel_inputs(engine, params, statistics)
    y = observed_returns(name, engine, inputs, series, lambda *x: parts(*x)[0], observed, dims)
    if own != "log_likelihood":
        _compat.pymc().Potential(f"{name}_{MEASURE}", parts(y, inputs, series)[1])
    return y


def _current(role: str, x: Expr) -> np.ndarray:
    if any(isinstance(v.type, RandomType) for v in ancestors([x])):
        raise SpecError(
            f"{role} must be data, such as a Series or pm.Data, but it depends on a random "
            "variable. Only params can."
        )
    return x.eval(mode="FAST_COMPILE")


def _columns(engine: Engine, sample: Sample, symbolic: Mapping[str, Expr]) -> dict[str, Expr]:
    """Each series by its name on the tape."""
    columns = {name: tensor(x) for name, x in engine.spec.series(sample).items()}
    for role, given in symbolic.items():
        is_input = role in sample.inputs
        names = (
            series_by_name({role: sample.inputs[role]})
            if is_input
            else engine.trace.step.series_names
        )
        x = given.astype("float64") if given.ndim > 1 else given.astype("float64")[:, None]
        x = CheckAndRaise(DataError, _MISMATCH)(x, pt.eq(x.shape[1], len(names)))
        columns |= {name: x[:, j] for j, name in enumerate(names)}
    return columns


def _statistics(engine: Engine, sample: Sample, columns: Mapping[str, Expr]) -> dict[str, Expr]:
    """Those that the likelihood takes from the data, as expressions that follow ``pm.set_data``."""
    inputs = {role: 2 * x + 1 for role, x in sample.inputs.items()}
    other = engine.spec.statistics(Sample(2 * sample.returns + 1, inputs))
    used = {name for name, x in engine.trace.constants.items() if x in engine.trace.used}
    found = {}
    for name in used.intersection(k for k, x in other.items() if x != engine.statistics[k]):
        column = next((x for k, x in columns.items() if name.endswith(f"{k}:centre")), None)
        if column is not None:
            found[name] = column.mean()
        elif name.endswith(("scale", "centre")):
            y = columns[name.removesuffix("scale").removesuffix("centre") + "y"]
            found[name] = y.std() if name.endswith("scale") else y.mean()
        else:
            raise SpecError(
                "start='backcast' is worked out once, so it would not follow pm.set_data. Choose "
                "another start, or give plain data in place of pm.Data."
            )
    return found
