"""Saved fits, read back. Importing the models enters them in the table of classes."""

import os
from typing import cast

from bayesvol._api import correlated, markov_switching, model  # noqa: F401
from bayesvol._api.definition import ModelDefinition
from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that ``fit.save`` wrote. No code from the file is run.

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
    from bayesvol._storage import fit_file

    loaded, estimate = fit_file.load(path, ModelDefinition._classes)
    return cast(Estimator[Fit], loaded)._fit_type(loaded, estimate)
