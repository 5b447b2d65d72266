"""Forecasts of hedge ratios, betas and minimum-variance weights."""

import math

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_probability
from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.narrowing import narrowed
from bayesvol._predictive.bands import COLUMNS, quantile_band
from bayesvol._predictive.hedging import Ratios
from bayesvol._predictive.marginal import MATRIX_OUTPUTS, covariances

_COLUMNS = ["optimal", *COLUMNS[1:]]
# Bands are taken from as many paths as have this many numbers in their matrices.
_BAND_SIZE = 200_000_000


def ratio_forecast(
    joint: Covariances, ratios: Ratios, prob: float, cumulative: bool
) -> pd.DataFrame:
    """A holding's expected variance is that under the expected covariance matrix.

    So the ratios of that matrix are the best choice today, and the mean of the paths' is not.
    """
    joint = narrowed(joint, ratios.assets)
    origin, places = joint.simulation.origin, ratios.places(joint.names)
    bands = _bands(joint, ratios, check_probability("prob", prob), cumulative)
    expected = joint.covariance(places)
    if cumulative:
        expected = _summed(expected, origin.is_random)
        means = [x.mean for place in places for x in joint.moments[place].outcome.dynamics]
        if origin.horizon > 1 and any(x.has_memory for x in means):
            origin.report(
                "The cumulative ratios add up the covariances of each period's shocks. They leave "
                "out what a shock does to later returns through the mean, which here has a memory."
            )
    table = np.concatenate([ratios.of_covariance(expected)[..., None], bands], axis=-1)
    columns = _COLUMNS
    if ratios.labels is not None:
        columns = pd.MultiIndex.from_product([ratios.labels, _COLUMNS])
    return pd.DataFrame(table.reshape(origin.horizon, -1), origin.index, columns)


def _bands(joint: Covariances, ratios: Ratios, prob: float, cumulative: bool) -> np.ndarray:
    """Shape (steps, figures, 3), of the ratios that will turn out to have been right."""
    simulation, origin = joint.simulation, joint.simulation.origin

    def of_paths(found: dict[str, np.ndarray], rows: slice) -> np.ndarray:
        own = ratios.own({name: found[name][rows] for name in MATRIX_OUTPUTS}, joint.names)
        if not cumulative:
            return ratios.of(own)
        matrices = covariances(own)
        return ratios.of_covariance(_summed(matrices, origin.is_random[: matrices.shape[1]]))

    first = quantile_band(of_paths(origin.next, slice(None)), prob)
    if origin.horizon == 1:
        return first
    stride = math.ceil(simulation.count * origin.horizon * len(ratios.assets) ** 2 / _BAND_SIZE)
    rest = [
        of_paths(found, slice(-paths.start % stride, None, stride))[:, 1:]
        for paths, found in simulation.blocks(MATRIX_OUTPUTS)
    ]
    weights = simulation.paths.weights[::stride, 1:, None]
    return np.concatenate([first, quantile_band(np.concatenate(rest), prob, weights)])


@np.errstate(invalid="ignore", over="ignore")
def _summed(matrices: np.ndarray, is_random: np.ndarray) -> np.ndarray:
    """Up to each step. A return that a scenario has fixed adds no risk."""
    return np.where(is_random[:, None, None], matrices, 0.0).cumsum(axis=-3)
