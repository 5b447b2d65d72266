"""The optimum of one series, for the tests that allow for estimation or examine it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._inference.curvature import Curvature
from ..._inference.estimate import Estimate
from ..._inference.optimise import optimise
from ..._inference.stages import margin_engines
from ..statistic import Statistic
from .portmanteau import li_mak
from .stability import nyblom


def point_fits(estimate: Estimate) -> list[Estimate]:
    """For each series, an optimum of its own; or the parameters, if they were given.

    A posterior is replaced by maximum likelihood, and so is each margin of a portfolio.
    """
    engine, sample = estimate.engine, estimate.sample.rows(0, estimate.fitted)
    if sample.returns.ndim == 1:
        found = estimate if estimate.is_point else optimise(engine, sample, "mle")
        return [replace(found, sample=estimate.sample)]
    if estimate.method == "fixed":
        return [estimate] * sample.returns.shape[1]
    return [optimise(*margin, "mle") for margin in margin_engines(engine, sample).values()]


class Estimation:
    """Derivatives at a point fit. Given parameters were not estimated, and so have none."""

    def __init__(self, point: Estimate) -> None:
        self._names = point.engine.names
        self._curvature = Curvature(point) if point.is_optimum else None
        self._converged = not point.problems

    def li_mak(self, z: np.ndarray, power: int, lags: int) -> Statistic:
        if self._curvature is None:
            return li_mak(z, power, lags, (np.empty((len(z), 0)),) * 2)
        (s, ds), (_, dm) = map(self._curvature.slopes, ("volatility", "mean"))
        # Dates that were added by update() had no part in the estimate.
        return li_mak(z[: len(s)], power, lags, ((dm / s).T, (ds / s).T))

    def joint_stability(self) -> Statistic:
        if self._curvature is None:
            return Statistic.undefined("no parameter was estimated")
        if not self._converged:
            return Statistic.undefined("the optimiser did not converge")
        return nyblom(self._curvature.scores())

    def stability(self) -> pd.DataFrame:
        """Nyblom's test of each parameter that varies."""
        rows = {}
        if self._curvature is not None and self._converged:
            jacobian, boundary = self._curvature.jacobian, self._curvature.boundary
            # Rows of one length keep the pseudo-inverse free of the data's units.
            lengths = np.linalg.norm(jacobian, axis=1)
            varies = np.flatnonzero(lengths)
            inverse = np.linalg.pinv(jacobian[varies] / lengths[varies, None])
            for place, scores in zip(varies, (self._curvature.scores() @ inverse).T, strict=True):
                if self._names[place] not in boundary:
                    found = nyblom(scores[:, None])
                    rows[self._names[place]] = found.statistic, found.p_value
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "p_value"])
        return table.rename_axis("parameter")
