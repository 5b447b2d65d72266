"""Saving and loading a fit."""

import math
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from importlib.metadata import version
from typing import Any, Generic, TypeVar

import numpy as np

from bayesvol._data.roles import INPUT_ROLES
from bayesvol._data.sample import Sample
from bayesvol._disk import write_atomically
from bayesvol._errors import DataError, DataWarning, SpecError, warn
from bayesvol._graph.coordinates import population_of
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.usability import vetted
from bayesvol._kernel.engine import FIRST_FORMAT, Engine
from bayesvol._storage import model_forms, netcdf, table_forms, time_forms
from bayesvol._storage.codec import Codec
from bayesvol._storage.model_forms import StoredModel, model_form

Stored = TypeVar("Stored", bound=StoredModel)

# The general index comes last, after the indexes of times.
_FORMS = (*time_forms.FORMS, *table_forms.FORMS, *model_forms.FORMS)
_LIBRARIES = ("arviz", "numba", "numpy", "nutpie", "pandas", "pymc", "pytensor", "scipy")
# The time to write grows with the square of the dimensions, of which each asset has its own.
_MOST_NAMED = 50
_RESULTS = [field.name for field in fields(Estimate) if field.name not in ("engine", "sample")]


def save(
    path: str | os.PathLike[str],
    classes: Mapping[str, type[Stored]],
    model: Stored,
    estimate: Estimate,
) -> None:
    from bayesvol._pymc.inference_data import datasets

    codec = codec_for(classes)
    record = {"versions": versions()} | record_of(model, estimate, codec)
    # Earlier releases read format 2, and must be told to upgrade only if they would lose a prior.
    number = netcdf.POOLED_FORMAT if population_of(model._spec) else netcdf.FORMAT
    groups = datasets(estimate, paths=False, as_one=len(estimate.sample.assets) > _MOST_NAMED)
    write_atomically(path, netcdf.pack(record, codec.arrays, groups, number))


def codec_for(
    classes: Mapping[str, type[Stored]], arrays: dict[str, np.ndarray] | None = None
) -> Codec:
    return Codec([*_FORMS, model_form(classes)], arrays)


def versions() -> dict[str, str]:
    found = {name: version(name) for name in ("bayesvol", *_LIBRARIES)}
    return {"python": platform.python_version()} | found


def record_of(model: StoredModel, estimate: Estimate, codec: Codec) -> dict[str, Any]:
    record = {
        "model": codec.encode(model),
        "data": codec.encode_each({"returns": estimate.sample.returns, **estimate.sample.inputs}),
        "statistics": codec.encode_each(estimate.engine.statistics),
        "parameters": list(estimate.engine.names),
        "results": codec.encode_each({name: getattr(estimate, name) for name in _RESULTS}),
        "first_log_likelihood": codec.encode(_first_log_likelihood(estimate)),
    }
    # A user's class that cannot be made again should fail now, while the fit still exists.
    codec.decode(record["model"])
    return record


class Opened(Generic[Stored]):
    """A file whose checksum is right, with its record still to be read."""

    def __init__(self, path: str | os.PathLike[str], classes: Mapping[str, type[Stored]]) -> None:
        self.record, arrays = netcdf.unpack(path)
        self.path, self.codec = path, codec_for(classes, arrays)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (DataError, SpecError):
            raise
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise netcdf.damaged(self.path, error) from error

    def fit(self, record: dict[str, Any]) -> tuple[Stored, Estimate]:
        """That of the whole record, or of one asset's part."""
        with self.reading():
            model = self.codec.decode(record["model"])
            estimate = _estimate(model, record, self.codec)
            then = float(self.codec.decode(record["first_log_likelihood"]))

        now = _first_log_likelihood(estimate)
        if math.isfinite(then) and not math.isclose(now, then, rel_tol=1e-7, abs_tol=1e-6):
            warn(
                f"The equations of {estimate.name} have changed since this fit was saved: its "
                f"first draw had the log-likelihood {then:.6f}, and now has {now:.6f}. Fit the "
                "model again.",
                DataWarning,
            )
        return model, _from_first_format(estimate) if self.record["format"] == 1 else estimate


def _from_first_format(estimate: Estimate) -> Estimate:
    """Its optimum belongs to earlier coordinates, and its volatility was never checked."""
    if estimate.is_optimum:
        engine = Engine(estimate.engine.spec, estimate.engine.statistics | {FIRST_FORMAT: 1})
        estimate = replace(estimate, engine=engine)
    return vetted(estimate)


def _estimate(model: StoredModel, record: dict[str, Any], codec: Codec) -> Estimate:
    def section(name: str) -> dict[str, Any]:
        return {key: codec.decode(stored) for key, stored in record[name].items()}

    inputs = section("data")
    sample = Sample(inputs.pop("returns"), inputs)
    engine = Engine(model._spec.bound_to(sample), section("statistics"))
    if list(engine.names) != record["parameters"]:
        raise SpecError(
            f"The fit was saved with the parameters {record['parameters']}, but {engine.spec.name} "
            f"now has {list(engine.names)}. Restore the class as it was, or fit the model again."
        )
    results = {name: value for name, value in section("results").items() if name in _RESULTS}
    estimate = Estimate(engine, sample, **results)
    if not set(sample.inputs) <= set(INPUT_ROLES):
        raise SpecError("This fit has a kind of input from a later version. Upgrade bayesvol.")
    # The compiled loops do not check their bounds.
    if estimate.draws.shape[2:] != (len(engine.names),) or not 0 < estimate.fitted <= len(sample):
        raise ValueError("its draws do not fit its model and data")
    return estimate


def _first_log_likelihood(estimate: Estimate) -> float:
    """A fingerprint of the model's equations, which the file does not hold."""
    first = replace(estimate, draws=estimate.draws[:1, :1])
    return float(first.paths("log_likelihood")[0, estimate.engine.spec.unscored :].sum())
