"""A model as a plain PyMC model, and sampling it with PyMC's own NUTS."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pytensor.tensor as pt

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor
from bayesvol._data.labels import as_coordinate
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import to_points
from bayesvol._graph.scan import Unrolled
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.geometry import find_modes
from bayesvol._inference.mcmc import checked_estimate, require_free_parameters
from bayesvol._inference.nuts import STATISTICS, Run, Settings
from bayesvol._inference.prior_draws import draw_prior
from bayesvol._interrupts import insisting
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._pymc.inference_data import labelled_groups, output_dimensions
from bayesvol._pymc.random_op import generated

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
else:
    pm = _compat.pymc()


def build_model(engine: Engine, sample: Sample) -> pm.Model:
    if caveat := fitter_for(engine.spec).caveats.get("pymc"):
        raise SpecError(caveat)
    require_free_parameters(engine)
    trace, skip = engine.trace, engine.spec.unscored
    observed_names = trace.step.series_names
    data = dict(zip(trace.tape.series, engine.series(sample), strict=True))
    time = "scored_time" if skip else "time"
    dimensions, labels = output_dimensions(engine.spec, trace)
    dates = as_coordinate(sample.index)
    coords = {"time": dates, time: dates[skip:], **labels}
    dims = (time, *dimensions["mean"])

    def unroll(returns: Expr, params: Sequence[Expr], output: str) -> Expr:
        """An output of the scan, started from the fitted data even for simulated returns."""
        known = dict(zip(trace.inputs, [*params, *map(tensor, engine.constants)], strict=True))
        series = {trace.tape.series[name]: tensor(values) for name, values in data.items()}
        ends, program = trace.end_states(), trace.filter()
        start = Unrolled(ends.definitions, known, series)
        state = [start.value(x) for x in ends.outputs[: len(trace.state)]]
        known |= dict(zip(program.inputs[len(known) :], state, strict=True))
        for column, name in enumerate(observed_names):
            own = returns[:, column] if returns.ndim > 1 else returns
            series[trace.tape.series[name]] = (
                pt.concatenate([data[name][:skip], own]) if skip else own
            )
        unrolled = Unrolled(program.definitions, known, series)
        if output == "log_likelihood":
            return unrolled.paths([trace.guard(trace.step.outputs[output])])[0][skip:]
        return unrolled.paths([trace.step.outputs[output]])[0]

    def log_likelihood(returns: Expr, *params: Expr) -> Expr:
        return unroll(
            returns, [x.reshape(()) for x in params[: len(engine.names)]], "log_likelihood"
        )

    def simulate(row: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        params = row[None]
        state = engine.end_states(params, sample)[0]
        if skip:
            state = engine.filter(params, state, sample.rows(0, skip))[1]
        shocks = engine.draw_shocks(params, np.zeros(1, dtype=int), len(sample) - skip, rng)
        regressors = {name: values[skip:] for name, values in data.items()}
        paths = engine.simulate(params, state, shocks, regressors, observed_names, skip)[0]
        return np.stack([paths[name][0] for name in observed_names], axis=-1)

    def returns(*arguments: Expr) -> Expr:
        params = [x.reshape(()) for x in arguments[: len(engine.names)]]
        return generated(simulate, sample.values[skip:].shape, pt.stack(params))

    with pm.Model(coords=coords) as model:
        params = _parameters(engine, sample)
        # A vector among the arguments tells PyMC how many assets one observation has.
        width = [np.zeros(len(observed_names))] * (sample.values.ndim > 1)
        signature = ",".join(["()"] * len(params) + ["(k)"] * len(width)) + (
            "->(k)" if width else "->()"
        )
        y = pm.CustomDist(
            "y", *params, *width, logp=log_likelihood, dist=returns, signature=signature,
            observed=sample.values[skip:], dims=dims,
        )  # fmt: skip
        for name in trace.step.reported:
            pm.Deterministic(name, unroll(y, params, name), dims=("time", *dimensions[name]))
    return model


def sample_with_pymc(engine: Engine, sample: Sample, settings: Settings) -> Estimate:
    if _compat.is_jit_disabled():
        raise SpecError(
            "sampler='pymc' runs on PyTensor's Numba back end, which cannot work while "
            "NUMBA_DISABLE_JIT is set. Unset it, or use the default sampler."
        )
    model = build_model(engine, sample)
    # PyMC catches Ctrl-C, and returns the draws so far or complains that there are none.
    with insisting(), warnings.catch_warnings():
        # PyTensor 2 says this of its own code when a model is compiled twice in one process.
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        result = pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=settings.cores,
            random_seed=settings.seed,
            target_accept=settings.target_accept,
            progressbar=settings.progress,
            nuts_sampler="pymc",
            var_names=["coordinates"],
            compute_convergence_checks=False,
            # PyMC 5's default back end runs a scan some thirty times more slowly.
            compile_kwargs={"mode": "NUMBA"},
            model=model,
        )
    points = result["posterior"]["coordinates"].to_numpy()
    if points.shape[:2] != (settings.chains, settings.draws):
        raise KeyboardInterrupt
    stats = {name: result["sample_stats"][name].to_numpy() for name in STATISTICS.values()}
    return checked_estimate(
        LogDensity(engine, sample, "mcmc"), sample, Run(points, stats), settings
    )


def _parameters(engine: Engine, sample: Sample) -> list[Expr]:
    """Add the prior to the current model, and return the parameters.

    Constraints and priors tie the parameters together, so they are one random vector of
    unconstrained coordinates, and each named parameter is a Deterministic of it.
    """
    coordinates, model = engine.coordinates("mcmc"), pm.modelcontext(None)
    values = coordinates.constants(engine.spec, engine.statistics)
    constants = {coordinates.tape.constants[name]: tensor(value) for name, value in values.items()}

    def at(point: Expr) -> Unrolled:
        return Unrolled(
            coordinates.definitions,
            constants | {x: point[i] for i, x in enumerate(coordinates.point)},
            {},
        )

    def draw(_: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return to_points(coordinates.free, draw_prior(engine, 1, rng)[1])

    mode = find_modes(LogDensity(engine, sample, "mcmc"))[0]
    model.add_coord("coordinate", [x.name for x in coordinates.free])
    point = pm.CustomDist(
        "coordinates",
        mode,
        logp=lambda point, _: at(point).value(coordinates.log_density),
        dist=lambda mode, size: generated(draw, (len(coordinates.free),), mode, size),
        support_point=lambda rv, size, mode: mode,
        signature="(k)->(k)",
        dims="coordinate",
    )
    unrolled = at(point)
    params = [unrolled.value(x) for x in coordinates.parameters]
    for group in labelled_groups(engine.names):
        if group.dimension:
            model.add_coord(group.dimension, group.labels)
        members = [params[column] for column in group.columns]
        pm.Deterministic(
            group.name,
            pt.stack(members) if group.dimension else members[0].copy(),
            dims=group.dimension,
        )
    return params
