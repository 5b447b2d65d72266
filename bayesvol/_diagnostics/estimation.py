"""Checks that need an optimum: tests that allow for estimation, and the estimates' stability."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_count
from bayesvol._errors import DataError, SpecError
from bayesvol._implied.long_run import implied
from bayesvol._inference.curvature import Curvature
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.recipe import for_window
from bayesvol._kernel.engine import Engine
from bayesvol._statistics.misspecification import li_mak, nyblom
from bayesvol._statistics.statistic import Statistic

_SHORTEST = 100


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


def persistence_by_length(estimate: Estimate, steps: int) -> pd.DataFrame:
    """The persistence by maximum likelihood, as a prior would weigh more on short samples."""
    spec, n, rows = estimate.engine.spec, len(estimate.sample), {}
    steps, shortest = check_count("steps", steps, 2, 1000), _SHORTEST + spec.unscored
    if "persistence" not in implied(estimate, 0.9).index:
        raise SpecError(f"{spec.name} has no single persistence. Plot that of a bayesvol.Model.")
    if n < 2 * shortest:
        raise DataError(f"This needs at least {2 * shortest} returns, and the fit has {n}.")
    for length in np.unique(np.linspace(max(shortest, n / steps), n, steps).round().astype(int)):
        sample = estimate.sample.rows(0, length)
        engine = Engine.for_sample(for_window(spec, sample)[0], sample)
        found = fitter_for(engine.spec).optimise(engine, sample, "mle")
        rows[length] = implied(found, 0.9).loc["persistence"].iloc[0], not found.problems
    return pd.DataFrame.from_dict(rows, orient="index", columns=["persistence", "converged"])
