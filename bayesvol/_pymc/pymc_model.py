"""A model as a plain PyMC model, with its recursion in a scan."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor
from bayesvol._data.labels import as_coordinate
from bayesvol._data.roles import MEASURE
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import to_points
from bayesvol._graph.scan import Unrolled
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.geometry import find_modes
from bayesvol._inference.mcmc import require_free_parameters
from bayesvol._inference.prior_draws import draw_prior
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._pymc.named_priors import named_priors
from bayesvol._pymc.observed import observed_returns, with_returns
from bayesvol._pymc.random_op import generated
from bayesvol._pymc.variables import labelled_groups, output_dimensions

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
else:
    pm = _compat.pymc()


def build_model(engine: Engine, sample: Sample, named: bool) -> pm.Model:
    if caveat := fitter_for(engine.spec).caveats.get("pymc"):
        raise SpecError(caveat)
    require_free_parameters(engine)
    trace, scored, data = engine.trace, engine.spec.scored(sample), engine.series(sample)
    time = "scored_time" if len(sample.index[scored]) < len(sample) else "time"
    own = trace.step.outputs[trace.step.returns_term]
    dimensions, labels = output_dimensions(engine.spec, trace)
    dates = as_coordinate(sample.index)

    def unroll(returns: Expr, params: Sequence[Expr], output: Expr) -> Expr:
        """An output of the scan, started from the fitted data even for simulated returns."""
        known = dict(zip(trace.inputs, [*params, *map(tensor, engine.constants)], strict=True))
        ends, program = trace.end_states(), trace.filter()
        start = Unrolled(
            ends.definitions, known, dict(zip(ends.series, map(tensor, data), strict=True))
        )
        state = [start.value(x) for x in ends.outputs[: len(trace.state)]]
        known |= dict(zip(program.inputs[len(known) :], state, strict=True))
        series = dict(zip(program.series, with_returns(engine, tensor(data), returns), strict=True))
        return Unrolled(program.definitions, known, series).paths([output])[0]

    def terms(returns: Expr, inputs: Expr, _: Expr) -> Expr:
        params = [inputs[k] for k in range(len(engine.names))]
        return unroll(returns, params, trace.guard(own))[scored]

    with pm.Model(coords={"time": dates, time: dates[scored], **labels}) as model:
        params = _named(engine, named_priors(engine) if named else _joint_prior(engine, sample))
        inputs, dims = (
            pt.stack([*params, *map(tensor, engine.constants)]),
            (time, *dimensions["mean"]),
        )
        y = observed_returns("y", engine, inputs, tensor(data), terms, sample.values[scored], dims)
        if (joint := trace.step.outputs["log_likelihood"]) is not own:
            # As a potential, it stays out of the terms by which ArviZ compares models of returns.
            pm.Potential(MEASURE, unroll(y, params, trace.guard(joint - own))[scored].sum())
        for name in trace.step.reported:
            path = unroll(y, params, trace.step.outputs[name])
            pm.Deterministic(name, path, dims=("time", *dimensions[name]))
    return model


def _named(engine: Engine, values: list[Expr]) -> list[Expr]:
    """The parameters as they come out of their named variables, so that ``pm.do`` reaches them."""
    model, params = pm.modelcontext(None), list(values)
    for group in labelled_groups(engine.names):
        members = [values[column] for column in group.columns]
        if group.dimension:
            model.add_coord(group.dimension, group.labels)
            vector = pm.Deterministic(group.name, pt.stack(members), dims=group.dimension)
            members = [vector[k] for k in range(len(members))]
        elif members[0].name != group.name:
            members = [pm.Deterministic(group.name, members[0])]
        for column, member in zip(group.columns, members, strict=True):
            params[column] = member
    return params


def _joint_prior(engine: Engine, sample: Sample) -> list[Expr]:
    """Add one random vector of the sampler's coordinates, and return the parameters."""
    coordinates, model = engine.coordinates("mcmc"), pm.modelcontext(None)
    values = coordinates.constants(engine.spec, engine.statistics)
    constants = {coordinates.tape.constants[name]: tensor(value) for name, value in values.items()}

    def at(point: Expr) -> Unrolled:
        return Unrolled(
            coordinates.definitions,
            constants | {x: point[i] for i, x in enumerate(coordinates.point)},
            {},
        )

    def draw(rng: np.random.Generator, _: np.ndarray) -> np.ndarray:
        return to_points(coordinates.free, draw_prior(engine, 1, rng)[1])[0]

    mode = find_modes(LogDensity(engine, sample, "mcmc"))[0]
    model.add_coord("coordinate", [x.name for x in coordinates.free])
    point = pm.CustomDist(
        "coordinates",
        mode,
        logp=lambda point, _: at(point).value(coordinates.log_density),
        dist=lambda mode, size: generated(draw, (len(coordinates.free),), [mode], size),
        support_point=lambda rv, size, mode: mode,
        signature="(k)->(k)",
        dims="coordinate",
    )
    unrolled = at(point)
    return [unrolled.value(x) for x in coordinates.parameters]
