"""A fit in the form that ArviZ works on."""

from typing import Any

import numpy as np
import xarray as xr

from bayesvol import _compat
from bayesvol._data.labels import as_coordinate
from bayesvol._data.limits import check_count
from bayesvol._graph.program import size_of
from bayesvol._inference.estimate import Estimate
from bayesvol._machine import physical_memory, spare_address_space
from bayesvol._pymc.dimensions import labelled_groups, output_dimensions

_DRAWS = ("chain", "draw")


def datasets(estimate: Estimate, *, thin: int = 1, paths: bool = True) -> dict[str, xr.Dataset]:
    """The groups of an ArviZ container. Without ``paths``, nothing has both draws and dates."""
    engine, (chains, count, _) = estimate.engine, estimate.draws.shape
    thin = check_count("thin", thin, 1, count)
    rows = np.arange(chains * count).reshape(chains, count)[:, ::thin]
    coords = {"chain": np.arange(chains), "draw": np.arange(rows.shape[1])}
    dimensions, labels = output_dimensions(engine.spec, engine.trace)
    time, skip = as_coordinate(estimate.sample.index), engine.spec.unscored

    posterior = xr.Dataset(coords=coords)
    for group in labelled_groups(engine.names):
        values = estimate.draws[:, ::thin, group.columns]
        if group.dimension:
            posterior.coords[group.dimension] = group.labels
        posterior[group.name] = (
            ((*_DRAWS, group.dimension), values) if group.dimension else (_DRAWS, values[..., 0])
        )
    observed = xr.Dataset(
        {"y": (("time", *dimensions["mean"]), estimate.sample.values[skip:].copy())},
        {"time": time[skip:]},
    )
    groups = {
        "posterior": posterior,
        "observed_data": observed.assign_coords({x: labels[x] for x in dimensions["mean"]}),
    }
    if estimate.stats:
        groups["sample_stats"] = xr.Dataset(
            {k: (_DRAWS, x[:, ::thin]) for k, x in estimate.stats.items()}, coords
        )
    if not paths:
        return groups

    def whole(name: str) -> np.ndarray:
        values = estimate.paths(name, rows.ravel())
        return values.reshape(*rows.shape, *values.shape[1:])

    reported = engine.trace.step.reported
    per_date = 1 + sum(size_of(engine.trace.step.outputs[name]) for name in reported)
    _require_memory(8 * rows.size * len(time) * per_date, thin)
    for name in reported:
        posterior.coords.update({"time": time} | {x: labels[x] for x in dimensions[name]})
        posterior[name] = (*_DRAWS, "time", *dimensions[name]), whole(name)
    terms = (*_DRAWS, "time"), whole("log_likelihood")[:, :, skip:]
    return groups | {"log_likelihood": xr.Dataset({"y": terms}, coords | {"time": time[skip:]})}


def inference_data(estimate: Estimate, *, thin: int = 1, paths: bool = True) -> Any:
    return _compat.inference_data(datasets(estimate, thin=thin, paths=paths))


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
