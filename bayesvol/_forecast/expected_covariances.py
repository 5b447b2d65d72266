"""The exact expected covariances of a model with one equation for the whole matrix."""

from itertools import chain

import numpy as np

from bayesvol._forecast.averages import average
from bayesvol._forecast.origin import Origin
from bayesvol._implied.covariance_recursion import CovarianceRecursion
from bayesvol._predictive.marginal import MATRIX_OUTPUTS, covariances


def expected_covariances(origin: Origin, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's variances (draws, steps, assets), and the mean matrix (steps, assets, assets)."""
    # No shock has reached the dates of a scenario, or the first after it.
    shocks = origin.zero_shocks(len(rows), len(origin.scenario) + 1)
    *given, first = covariances(origin.run(shocks, MATRIX_OUTPUTS, rows)[0]).swapaxes(0, 1)
    recursion = CovarianceRecursion(origin.engine, origin.estimate.params[rows])
    variances, means = [], []
    for h in chain(given, recursion.expected(first, origin.horizon - len(given))):
        variances.append(h.diagonal(0, 1, 2).copy())
        means.append(average(h))
    return np.stack(variances, axis=1), np.array(means)
