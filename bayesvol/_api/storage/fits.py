"""Saving and loading a fit."""

import math
import os
import platform
from dataclasses import fields, replace
from importlib.metadata import version
from typing import Any

from ..._data.sample import Sample
from ..._errors import DataError, DataWarning, SpecError, warn
from ..._inference.estimate import Estimate
from ..._inference.usability import vetted
from ..._kernel.engine import FIRST_FORMAT, Engine
from ..fit import Fit
from . import models, netcdf, tables, times
from .atomic import write_atomically
from .codec import Codec

# The general index comes last, after the indexes of times.
_FORMS = (*times.FORMS, *tables.FORMS, *models.FORMS)
_LIBRARIES = (
    "bayesvol",
    "arviz",
    "numba",
    "numpy",
    "nutpie",
    "pandas",
    "pymc",
    "pytensor",
    "scipy",
)
_RESULTS = [field.name for field in fields(Estimate) if field.name not in ("engine", "sample")]


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    from ..._analysis.inference_data import datasets

    estimate, codec = fit._estimate, Codec(_FORMS)
    record = {
        "versions": {"python": platform.python_version()} | {x: version(x) for x in _LIBRARIES},
        "model": codec.encode(fit.model),
        "data": codec.encode_each(
            {"returns": estimate.sample.returns} | estimate.sample.regressors
        ),
        "statistics": codec.encode_each(estimate.engine.statistics),
        "parameters": list(estimate.engine.names),
        "results": codec.encode_each({name: getattr(estimate, name) for name in _RESULTS}),
        "first_log_likelihood": codec.encode(_first_log_likelihood(estimate)),
    }
    # A user's class that cannot be made again should fail now, while the fit still exists.
    codec.decode(record["model"])
    write_atomically(path, netcdf.pack(record, codec.arrays, datasets(estimate, paths=False)))


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that ``fit.save`` wrote. No code from the file is run.

    A fit of your own component loads once its class has been imported.

    Raises
    ------
    DataError
        If the file is damaged, is not a saved fit, or has a later format.
    SpecError
        If it needs a class that is not known, or whose parameters have changed.

    Warns
    -----
    DataWarning
        If the model no longer gives the log-likelihood that it gave when it was saved.

    Examples
    --------
    >>> import tempfile
    >>> fit = bv.Model().mle(bv.load_example("sp500"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     bv.load(f"{folder}/fit.nc").params.equals(fit.params)
    True
    """
    record, arrays = netcdf.unpack(path)
    codec = Codec(_FORMS, arrays)
    try:
        model = codec.decode(record["model"])
        estimate = _estimate(model, record, codec)
        then = float(codec.decode(record["first_log_likelihood"]))
    except (DataError, SpecError):
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise netcdf.damaged(path, error) from error
    now = _first_log_likelihood(estimate)
    if math.isfinite(then) and not math.isclose(now, then, rel_tol=1e-7, abs_tol=1e-6):
        warn(
            f"The equations of {model.name} have changed since this fit was saved: its first draw "
            f"had the log-likelihood {then:.6f}, and now has {now:.6f}. Fit the model again.",
            DataWarning,
        )
    if record["format"] == 1:
        estimate = _from_first_format(estimate)
    return model._fit_type(model, estimate)


def _from_first_format(estimate: Estimate) -> Estimate:
    """Its optimum belongs to earlier coordinates, and its volatility was never checked."""
    if estimate.is_optimum:
        engine = Engine(estimate.engine.spec, estimate.engine.statistics | {FIRST_FORMAT: 1})
        estimate = replace(estimate, engine=engine)
    return vetted(estimate)


def _estimate(model: Any, record: dict[str, Any], codec: Codec) -> Estimate:
    def section(name: str) -> dict[str, Any]:
        return {key: codec.decode(stored) for key, stored in record[name].items()}

    sample = Sample(**section("data"))
    engine = Engine(model._spec.bound_to(sample), section("statistics"))
    if list(engine.names) != record["parameters"]:
        raise SpecError(
            f"The fit was saved with the parameters {record['parameters']}, but {model.name} now "
            f"has {list(engine.names)}. Restore the class as it was, or fit the model again."
        )
    results = {name: value for name, value in section("results").items() if name in _RESULTS}
    estimate = Estimate(engine, sample, **results)
    # The compiled loops do not check their bounds.
    if estimate.draws.shape[2:] != (len(engine.names),) or not 0 < estimate.fitted <= len(sample):
        raise ValueError("its draws do not fit its model and data")
    return estimate


def _first_log_likelihood(estimate: Estimate) -> float:
    """A fingerprint of the model's equations, which the file does not hold."""
    first = replace(estimate, draws=estimate.draws[:1, :1])
    return float(first.paths("log_likelihood")[0, estimate.engine.spec.unscored :].sum())
