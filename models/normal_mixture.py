"""An innovation of your own: a mixture of two normals, one for usual days and one for wild ones.

Use it as ``bv.Model(bv.GJR(), NormalMixture())``, or with skew as ``bv.Skewed(NormalMixture())``.
Once it is imported, specs know it as "normalmixture".
"""

import math
from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

import bayesvol as bv


@dataclass(frozen=True)
class NormalMixture(bv.Innovation):
    """With the probability ``weight``, z is ``ratio`` times as wide as it is otherwise."""

    def declare(self, space: bv.Space) -> bv.Parameters:
        # Either parameter is lost where the other leaves one normal, so flat priors will not do.
        rare, wide = bv.Prior("Beta", alpha=2, beta=4), bv.Prior("LogNormal", mu=0, sigma=0.5)
        return bv.Parameters(
            weight=space.between("weight", 0, 1, prior=rare, starts=(0.3,), keep_prior=True),
            ratio=space.above("ratio", 1, prior=wide, about="ratio - 1", keep_prior=True),
        )

    def log_density(self, par: bv.Parameters, z: Any) -> Any:
        # This variance of the usual days gives z a variance of 1.
        usual = 1 / (1 - par.weight + par.weight * par.ratio**2)
        calm = pt.log1p(-par.weight) + _log_normal(z, usual)
        wild = pt.log(par.weight) + _log_normal(z, usual * par.ratio**2)
        # This is log(exp(calm) + exp(wild)), in a form that a crash cannot round to log(0).
        return wild + pt.softplus(calm - wild)


def _log_normal(z: Any, variance: Any) -> Any:
    return -0.5 * (pt.log(2 * math.pi * variance) + z**2 / variance)
