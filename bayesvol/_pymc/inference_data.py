"""A fit in the form that ArviZ works on, under the names and dimensions that PyMC uses too."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesvol._data.labels import as_coordinate
from bayesvol._data.limits import check_count
from bayesvol._data.roles import INPUT_ROLES
from bayesvol._graph.program import size_of
from bayesvol._graph.specification import Specification, group_of
from bayesvol._graph.trace import Trace
from bayesvol._inference.estimate import Estimate
from bayesvol._machine import physical_memory, spare_address_space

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


@dataclass(frozen=True)
class Group:
    """One variable, such as ``alpha`` over the lags 1 and 2. A scalar has no dimension."""

    name: str
    columns: list[int]
    dimension: str | None
    labels: list[Any]


def labelled_groups(names: list[str]) -> list[Group]:
    """Groups whose entries ArviZ prints under the parameters' own names, as in ``alpha[1]``."""
    members: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        members.setdefault(group_of(name), []).append(column)
    groups = []
    for group, columns in members.items():
        labels: list[Any] = [names[column][len(group) + 1 : -1] for column in columns]
        # NetCDF, and so PyMC, keeps the slash for paths.
        name, dimension = group.replace("/", "_"), None
        if group.endswith(INPUT_ROLES):
            dimension = f"{name}_column"
        elif names[columns[0]] != group:
            dimension = f"{name}_lag"
            labels = [int(label) if label.isdigit() else label for label in labels]
        groups.append(Group(name, columns, dimension, labels))
    return groups


def output_dimensions(
    spec: Specification, trace: Trace
) -> tuple[dict[str, tuple[str, ...]], dict[str, list[Any]]]:
    """The dimensions of each output apart from time, and their labels."""
    labels = spec.dimensions
    return {
        name: tuple(labels)[: output.ndim] for name, output in trace.step.outputs.items()
    }, labels
