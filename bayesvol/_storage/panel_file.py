"""Saving and loading a pooled fit: its population, and a record for each asset."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bayesvol._disk import write_atomically
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.pooling import Hyperposterior
from bayesvol._parallel.tasks import Failure
from bayesvol._storage import fit_file, netcdf
from bayesvol._storage.fit_file import Stored

Results = dict[Hashable, tuple[Stored, Estimate] | Failure]


def save(
    path: str | os.PathLike[str],
    classes: Mapping[str, type[Stored]],
    model: Stored,
    results: Results[Stored],
    found: Hyperposterior,
) -> None:
    from bayesvol._pymc.inference_data import panel_datasets

    codec = fit_file.codec_for(classes)

    def asset_record(own_model: Stored, estimate: Estimate) -> dict[str, Any]:
        stats = {name: x for name, x in estimate.stats.items() if name not in found.stats}
        return fit_file.record_of(own_model, replace(estimate, stats=stats), codec)

    record = {
        "versions": fit_file.versions(),
        "model": codec.encode(model),
        "population": codec.encode_each({x.name: getattr(found, x.name) for x in fields(found)}),
        "assets": [
            {"name": codec.encode(name)}
            | ({"failure": x.message} if isinstance(x, Failure) else asset_record(*x))
            for name, x in results.items()
        ],
    }
    estimates = {name: x[1] for name, x in results.items() if not isinstance(x, Failure)}
    groups = panel_datasets(found, estimates)
    arrays, record["arrays"] = _joined(codec.arrays)
    write_atomically(path, netcdf.pack(record, arrays, groups, netcdf.POOLED_FORMAT))


def _joined(arrays: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, list[Any]]]:
    """One array for each type, and where each lies in it. NetCDF is slow with thousands."""
    parts: dict[str, list[np.ndarray]] = {}
    places, ends = {}, dict[str, int]()
    for name, values in arrays.items():
        start = ends.get(kind := values.dtype.name, 0)
        ends[kind] = start + len(values)
        places[name] = [kind, start, ends[kind]]
        parts.setdefault(kind, []).append(values)
    return {kind: np.concatenate(x) for kind, x in parts.items()}, places


def is_panel(file: fit_file.Opened[Any]) -> bool:
    return "assets" in file.record


def load(file: fit_file.Opened[Stored]) -> tuple[Stored, Results[Stored], Hyperposterior]:
    record, codec = file.record, file.codec
    with file.reading():
        codec.arrays = {k: codec.arrays[x][a:b] for k, (x, a, b) in record["arrays"].items()}
        found = Hyperposterior(**{k: codec.decode(x) for k, x in record["population"].items()})
        results: Results[Stored] = {}
        for asset in record["assets"]:
            name = codec.decode(asset["name"])
            if "failure" in asset:
                results[name] = Failure(asset["failure"])
                continue
            own_model, estimate = file.fit(asset)
            results[name] = own_model, replace(estimate, stats=found.stats | estimate.stats)
        return codec.decode(record["model"]), results, found
