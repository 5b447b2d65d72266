"""A fit in the form that ArviZ works on, under the names and dimensions that PyMC uses too."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesvol._data.labels import as_coordinate
from bayesvol._data.limits import check_count
from bayesvol._errors import SpecError
from bayesvol._graph.program import size_of
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.pooling import Hyperposterior
from bayesvol._kernel.engine import Engine
from bayesvol._machine import physical_memory, spare_address_space
from bayesvol._pymc.variables import Group, free_values, labelled_groups, output_dimensions

_DRAWS = ("chain", "draw")
# About this many replicates are drawn at a time.
_BLOCK_SIZE = 500_000


def datasets(
    estimate: Estimate,
    *,
    thin: int = 1,
    paths: bool = True,
    predictive_seed: int | None = None,
    as_one: bool = False,
) -> dict[str, xr.Dataset]:
    """The groups of an ArviZ container. Without ``paths``, the posterior is the parameters alone.

    With a ``predictive_seed`` there are replicates of the returns. With ``as_one``, one variable
    holds all the parameters.
    """
    engine, (chains, count, _) = estimate.engine, estimate.draws.shape
    thin = check_count("thin", thin, 1, count)
    rows = np.arange(chains * count).reshape(chains, count)[:, ::thin]
    coords = {"chain": np.arange(chains), "draw": np.arange(rows.shape[1])}
    dimensions, labels = output_dimensions(engine.spec, engine.trace)
    time, scored = as_coordinate(estimate.sample.index), estimate.scored

    # Made at once, as xarray aligns all that a Dataset holds whenever it gains a variable.
    variables: dict[str, Any] = {}
    lags = {}
    whole_vector = Group("parameters", list(range(len(engine.names))), "parameter", engine.names)
    for group in [whole_vector] if as_one else labelled_groups(engine.names):
        values = estimate.draws[:, ::thin, group.columns]
        if group.dimension:
            lags[group.dimension] = group.labels
        variables[group.name] = (
            ((*_DRAWS, group.dimension), values) if group.dimension else (_DRAWS, values[..., 0])
        )
    posterior = xr.Dataset(variables, {**coords, **lags})
    observed = xr.Dataset(
        {"y": (("time", *dimensions["mean"]), estimate.sample.values[scored].copy())},
        {"time": time[scored]},
    )
    groups = {
        "posterior": posterior,
        "observed_data": observed.assign_coords({x: labels[x] for x in dimensions["mean"]}),
    }
    if estimate.stats:
        groups["sample_stats"] = xr.Dataset(
            {k: (_DRAWS, x[:, ::thin]) for k, x in estimate.stats.items()}, coords
        )
    if "log_prior" in estimate.stats:
        groups["log_prior"] = groups["sample_stats"][["log_prior"]].rename(log_prior="parameters")
    reported = engine.trace.step.reported
    per_date = paths * (1 + sum(size_of(engine.trace.step.outputs[name]) for name in reported))
    per_date += (predictive_seed is not None) * len(engine.trace.step.series)
    if per_date:
        _require_memory(8 * rows.size * len(time) * per_date, thin)
    if predictive_seed is not None:
        y = groups["observed_data"]["y"]
        values = _replicates(estimate, rows.ravel(), predictive_seed).reshape(*rows.shape, *y.shape)
        groups["posterior_predictive"] = xr.Dataset(
            {"y": ((*_DRAWS, *y.dims), values)}, {**coords, **y.coords}
        )
    if not paths:
        return groups
    _add_free_variables(posterior, engine, estimate.draws[:, ::thin])

    def whole(name: str) -> np.ndarray:
        values = estimate.paths(name, rows.ravel())
        return values.reshape(*rows.shape, *values.shape[1:])

    for name in reported:
        posterior.coords.update({"time": time} | {x: labels[x] for x in dimensions[name]})
        posterior[name] = (*_DRAWS, "time", *dimensions[name]), whole(name)
    terms = (*_DRAWS, "time"), whole(engine.trace.step.returns_term)[:, :, scored]
    return groups | {"log_likelihood": xr.Dataset({"y": terms}, coords | {"time": time[scored]})}


def panel_datasets(
    found: Hyperposterior, assets: Mapping[Hashable, Estimate]
) -> dict[str, xr.Dataset]:
    """The groups of a pooled fit, whose parameters have the further dimension ``asset``."""
    each = [datasets(x, paths=False)["posterior"] for x in assets.values()]
    posterior = xr.concat(each, "asset").transpose(*_DRAWS, "asset", ...)
    names, by_name = list(found.names), (*_DRAWS, "pooled")
    posterior.coords.update({"asset": [str(x) for x in assets], "pooled": names, "other": names})
    posterior["population_centre"] = by_name, found.centre.copy()
    posterior["population_spread"] = by_name, found.spread.copy()
    posterior["population_correlation"] = (*by_name, "other"), found.correlation
    stats = {name: (_DRAWS, x.copy()) for name, x in found.stats.items()}
    coords = {name: posterior.coords[name] for name in _DRAWS}
    return {"posterior": posterior, "sample_stats": xr.Dataset(stats, coords)}


def _add_free_variables(posterior: xr.Dataset, engine: Engine, draws: np.ndarray) -> None:
    """Those of both forms of ``to_pymc``. PyMC would draw any that are missing from their prior."""
    try:
        free = [] if "pymc" in fitter_for(engine.spec).caveats else engine.coordinates("mcmc").free
    except SpecError:
        # An optimum can have priors that cannot be sampled, and then there is no PyMC model.
        return
    if not free:
        return
    points, named = free_values(engine, draws.reshape(-1, draws.shape[-1]))
    for name in (name for name in named if name not in posterior):
        posterior[name] = _DRAWS, named[name].reshape(draws.shape[:2])
    posterior.coords["coordinate"] = [x.name for x in free]
    posterior["coordinates"] = (*_DRAWS, "coordinate"), points.reshape(*draws.shape[:2], -1)


def _replicates(estimate: Estimate, rows: np.ndarray, seed: int) -> np.ndarray:
    """Each return drawn again given the real ones before it, which is what its term scores."""
    engine, sample, rng = estimate.engine, estimate.sample, np.random.default_rng(seed)
    scored = estimate.scored
    found = np.empty((len(rows), len(estimate.scored_index), len(engine.trace.step.series)))
    length = max(_BLOCK_SIZE // sample.values.size, 1)
    for first in range(0, len(rows), length):
        block = rows[first : first + length]
        params, state = estimate.params[block], estimate.states[0][block]
        found[first : first + length] = engine.replicate(params, state, sample, rng)[:, scored]
    return found


def memory_allowance() -> int:
    """Half of the memory that this process may use."""
    return min(physical_memory(), spare_address_space()) // 2


def _require_memory(needed: int, thin: int) -> None:
    allowed = memory_allowance()
    if needed > allowed:
        # With a margin, as the spare address space shrinks while the process works.
        thin *= int(1.1 * needed / max(allowed, 1)) + 1
        raise MemoryError(
            f"Every draw on every date needs {needed / 1e9:.1f} GB, more than half of the memory. "
            f"Use fit.to_idata(thin={thin}), or "
            "fit.to_idata(paths=False) for the parameters alone. fit.volatility() and "
            "bayesvol.compare work in blocks, and need neither."
        )
