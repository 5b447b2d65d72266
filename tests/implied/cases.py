"""Fits with chosen draws. Nothing is compiled unless a path is read from them."""

import numpy as np

import bayesvol as bv
from bayesvol._inference.estimate import Estimate

RETURNS = np.random.default_rng(0).standard_t(8, 400)
GARCH = {"omega": 0.02, "alpha[1]": 0.08, "beta[1]": 0.88}


def fit_at(model, values, y=RETURNS, **regressors):
    """A point fit, or a posterior if any value is an array."""
    model = bv.Model.from_spec(model) if isinstance(model, str) else model
    engine, sample = model._prepare(y, regressors)
    columns = np.broadcast_arrays(*(({"mu": 0.0} | values)[name] for name in engine.names))
    draws = np.stack(columns, axis=-1).reshape(1, -1, len(columns)).astype(float)
    return bv.Fit(model, Estimate(engine, sample, "mcmc" if columns[0].ndim else "fixed", draws))


def implied_at(model, values, **data):
    return fit_at(model, values, **data).implied()["estimate"]
