"""The fit of a model of several assets."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesvol._api.fit import Fit
from bayesvol._data.assets import check_weights
from bayesvol._predictive.bands import PairTable, pair_paths, volatility_table
from bayesvol._predictive.marginal import Weighted, correlations, covariances


class PortfolioFit(Fit[Any]):
    """A fitted model of several assets. The first levels of its columns name the assets."""

    def correlation(self, prob: float = 0.9) -> PairTable:
        """The correlation of each pair by date, as in ``fit.correlation()["DAX", "SMI"]``."""
        return pair_paths(self._estimate, correlations, 1, prob)

    def covariance(self, prob: float = 0.9) -> PairTable:
        """The covariance of each pair by date, each asset's own variance included."""
        return pair_paths(self._estimate, covariances, 0, prob)

    def portfolio_volatility(
        self,
        weights: Mapping[str, float] | pd.Series,
        prob: float = 0.9,
        *,
        annualize: bool | float = False,
    ) -> pd.DataFrame:
        """A portfolio's volatility by date. ``weights`` maps each asset's name to its weight."""
        estimate = self._estimate
        portfolio = Weighted(estimate.engine, check_weights(weights, estimate.sample.assets))
        return volatility_table(estimate, prob, annualize, portfolio)
