"""Checks of how several assets move together."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import MAX_ASSETS
from bayesvol._data.tables.table import spread
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.in_sample import mean_residuals
from bayesvol._statistics.constancy import constant_correlation, whitened
from bayesvol._statistics.serial import ljung_box
from bayesvol._statistics.statistic import findings

_MOST_DRAWS, _RESIDUAL_DRAWS = 20, 100


def constancy_test(estimate: Estimate) -> pd.DataFrame:
    z = mean_residuals(estimate, True, estimate.spread_rows(_RESIDUAL_DRAWS))
    return _constancy(z[estimate.scored]).drop(columns="df")


def dependence_tests(estimate: Estimate, z: np.ndarray, lags: int, suggestion: str) -> pd.DataFrame:
    """After Engle and Sheppard (2001): the products of whitened residuals are unpredictable.

    ``z`` has a column for each asset. The products are summed over the pairs. A model that holds
    the correlations still has that tested too.
    """
    first, products, firsts = estimate.engine.spec.unscored, [], []
    # Each date takes an eigendecomposition, so some assets stand for a wide portfolio.
    assets, rows = pd.Index(estimate.sample.assets), estimate.spread_rows(_MOST_DRAWS)
    part = estimate.among(list(assets[spread(len(assets), MAX_ASSETS)]))
    own = z[:, assets.get_indexer(part.sample.assets)]
    for dates, found in part.blocks(["correlation"], start=first, rows=rows):
        matrices = found["correlation"].mean(axis=0)
        e = whitened(own[dates.start - first : dates.stop - first], matrices)
        products.append(e.sum(axis=1) ** 2 - np.sum(e**2, axis=1))
        firsts.append(matrices[:, 0, 1].copy())
    result = ljung_box(np.concatenate(products), lags), "correlations move unexplained"
    tables = [findings({"Ljung-Box, products": result})]
    if np.ptp(np.concatenate(firsts)) < 1e-12:
        tables.append(_constancy(z))
    return pd.concat(tables).assign(suggestion=suggestion)


def _constancy(z: np.ndarray) -> pd.DataFrame:
    return findings({"Constant correlation": (constant_correlation(z), "the correlations move")})
