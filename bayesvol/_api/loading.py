"""Saved fits, read back. Importing the models enters them in the table of classes."""

import os
from typing import cast

from bayesvol._api import bekk, copula_dcc, correlated, markov_switching, model  # noqa: F401
from bayesvol._api.definition import ModelDefinition
from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit
from bayesvol._api.pooled import PooledFit
from bayesvol._errors import DataError
from bayesvol._inference.estimate import Estimate
from bayesvol._parallel.tasks import Failure


def load(path: str | os.PathLike[str]) -> Fit | PooledFit:
    """Read a fit that ``fit.save`` wrote, or a whole ``PooledFit``. No code from the file is run.

    If the model has a component of your own, import its class before you load the fit.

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
    from bayesvol._storage import fit_file, panel_file

    file = fit_file.Opened(path, ModelDefinition._classes)
    if not panel_file.is_panel(file):
        return _fit(*file.fit(file.record))
    plain, results, found = panel_file.load(file)
    fits = {name: x if isinstance(x, Failure) else _fit(*x) for name, x in results.items()}
    return PooledFit(cast(model.Model, plain), fits, found)


def load_one(path: str | os.PathLike[str]) -> Fit:
    """For the command, which works on one fit at a time."""
    if isinstance(loaded := load(path), PooledFit):
        raise DataError(
            f"{os.fspath(path)!r} holds a pooled panel. Save one asset's fit from it in Python, as "
            f"in bv.load(path)[{next(iter(loaded))!r}].save('one.nc')."
        )
    return loaded


def _fit(loaded: ModelDefinition, estimate: Estimate) -> Fit:
    return cast(Estimator[Fit], loaded)._fit_type(loaded, estimate)
