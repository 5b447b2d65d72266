"""A mean of your own: an autoregression whose slope differs after losses and after gains.

Use it as ``bv.Model(bv.GJR(), bv.StudentT(), ThresholdAR())``. Once it is imported, specs know it
as "thresholdar".
"""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

import bayesvol as bv


@dataclass(frozen=True)
class ThresholdAR(bv.Mean):
    """A threshold autoregression of order 1, with its threshold at 0.

    ::

        y[t] = mu + ar_loss min(y[t-1], 0) + ar_gain max(y[t-1], 0) + e[t]
    """

    def declare(self, space: bv.Space) -> bv.Parameters:
        prior = bv.Prior("Beta", alpha=2, beta=2)
        return bv.Parameters(
            mu=space.real("mu", centre=space.centre, unit=space.scale),
            ar_loss=space.between("ar_loss", -1, 1, prior=prior),
            ar_gain=space.between("ar_gain", -1, 1, prior=prior),
        )

    def step(self, par: bv.Parameters, now: bv.MeanNow) -> Any:
        last = now.lag(now.y)
        return par.mu + pt.switch(last < 0, par.ar_loss, par.ar_gain) * last
