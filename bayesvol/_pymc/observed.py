"""Returns as an observed PyMC variable, with a term for each date and a way to be drawn."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pytensor.tensor as pt

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._kernel.engine import Engine
from bayesvol._pymc.random_op import generated

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
else:
    pm = _compat.pymc()

# (returns on the scored dates, the kernels' inputs, their series) -> a term for each such date
Terms = Callable[[Expr, Expr, Expr], Expr]


def observed_returns(
    name: str, engine: Engine, inputs: Expr, series: Expr, terms: Terms, observed: Any, dims: Any
) -> Expr:
    """``inputs`` and ``series`` are as the kernels read them, and hold the observed returns too."""
    count, is_joint = len(engine.trace.step.series), engine.trace.step.series[0].column is not None
    # A vector among the arguments tells PyMC how many assets one observation has.
    width = [np.zeros(count)] * is_joint

    def core(inputs: Expr, series: Expr) -> tuple[Expr, Expr]:
        """PyMC puts an axis for the dates before each argument's own."""
        return inputs[(0,) * (inputs.ndim - 1)], series[(0,) * (series.ndim - 2)]

    def draw(*arguments: Expr) -> Expr:
        return generated(
            partial(_fresh_path, engine), (None, *[count] * is_joint), core(*arguments[:2])
        )

    return pm.CustomDist(
        name,
        inputs,
        series,
        *width,
        logp=lambda value, *arguments: terms(value, *core(*arguments[:2])),
        dist=draw,
        signature="(p),(s,t),(k)->(k)" if is_joint else "(p),(s,t)->()",
        class_name="Returns",
        observed=observed,
        dims=dims,
    )


def scored_part(engine: Engine, series: Any, values: Any) -> Any:
    """The entries of ``values`` for the scored dates. Both may be arrays, or both tensors."""
    skip = engine.spec.unscored
    if not engine.spec.may_skip:
        return values[skip:]
    seen = series[list(engine.trace.tape.series).index("seen"), skip:]
    return values[skip:][(seen > 0).nonzero()[0]]


def with_returns(engine: Engine, series: Expr, returns: Expr) -> list[Expr]:
    """The rows of ``series``, with ``returns`` on the scored dates."""
    names, skip = list(engine.trace.tape.series), engine.spec.unscored
    rows = [series[row] for row in range(len(names))]
    if engine.spec.may_skip:
        row, dates = names.index("y"), scored_part(engine, series, pt.arange(series.shape[1]))
        rows[row] = pt.set_subtensor(rows[row][dates], returns)
        return rows
    for each in engine.trace.step.series:
        row, own = (
            names.index(each.name),
            returns if each.column is None else returns[:, each.column],
        )
        rows[row] = pt.concatenate([rows[row][:skip], own]) if skip else own
    return rows


def _fresh_path(
    engine: Engine, rng: np.random.Generator, inputs: np.ndarray, series: np.ndarray
) -> np.ndarray:
    """Returns that feed their own volatility, from the state that the observed ones start in.

    Every other series stays as it was observed, a realized measure included.
    """
    trace, skip = engine.trace, engine.spec.unscored
    params, constants = np.split(inputs[None], [len(engine.names)], axis=1)
    engine = Engine(engine.spec, dict(zip(trace.constants, constants[0], strict=True)))
    state = np.hsplit(engine.compiled.kernel("end_states").run(inputs[None], series)[0], 2)[0]
    if skip:
        resumed = np.hstack([inputs[None], state])
        state = engine.compiled.kernel("filter").run(resumed, series[:, :skip])[0]
    shocks = engine.draw_shocks(params, np.zeros(1, dtype=int), series.shape[1] - skip, rng)
    known, names = (
        dict(zip(trace.tape.series, series[:, skip:], strict=True)),
        trace.step.series_names,
    )
    paths = engine.simulate(params, state, shocks, known, names, skip)[0]
    found = np.stack([paths[name][0] for name in names], axis=-1)
    found = found[scored_part(engine, series, np.arange(series.shape[1])) - skip]
    return found[:, 0] if trace.step.series[0].column is None else found
