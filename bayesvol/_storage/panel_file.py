"""Saving and loading a pooled fit: its population, and a record for each asset."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import fields
from typing import Any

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
    record = {
        "versions": fit_file.versions(),
        "model": codec.encode(model),
        "population": codec.encode_each({x.name: getattr(found, x.name) for x in fields(found)}),
        "assets": [
            {"name": codec.encode(name)}
            | ({"failure": x.message} if isinstance(x, Failure) else fit_file.record_of(*x, codec))
            for name, x in results.items()
        ],
    }
    estimates = {name: x[1] for name, x in results.items() if not isinstance(x, Failure)}
    groups = panel_datasets(found, estimates)
    write_atomically(path, netcdf.pack(record, codec.arrays, groups, netcdf.POOLED_FORMAT))


def is_panel(file: fit_file.Opened[Any]) -> bool:
    return "assets" in file.record


def load(file: fit_file.Opened[Stored]) -> tuple[Stored, Results[Stored], Hyperposterior]:
    record, codec = file.record, file.codec
    with file.reading():
        results: Results[Stored] = {
            codec.decode(x["name"]): Failure(x["failure"]) if "failure" in x else file.fit(x)
            for x in record["assets"]
        }
        found = Hyperposterior(**{k: codec.decode(x) for k, x in record["population"].items()})
        return codec.decode(record["model"]), results, found
