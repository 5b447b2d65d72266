"""Fits that read more than an unbroken series of returns, which the tests share."""

from functools import cache

import numpy as np

import bayesvol as bv
from tests.components.catalogue import daily_range, returns, weekly_range

Y = returns(900)
GAPPED = Y.mask(np.isin(np.arange(900), [*range(30, 900, 41), 500, 501, 899]))
# Each model, its returns and its inputs.
CASES = {
    "realized": (bv.Model(bv.RealizedGARCH()), Y, lambda: {"realized": daily_range()}),
    "given": (bv.Model(bv.MIDAS(lags=4)), Y, lambda: {"x_long_run": weekly_range()}),
    "own": (bv.Model(bv.MIDAS(lags=4)), Y, dict),
    "skip": (bv.Model(missing="skip"), GAPPED, dict),
}


@cache
def point(name, end=None):
    model, y, inputs = CASES[name]
    return model.mle(y[:end], **inputs())


@cache
def posterior(name):
    model, y, inputs = CASES[name]
    return model.sample(y, seed=1, sampler="auto", **inputs())
