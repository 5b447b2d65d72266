"""The fit of a model of several assets."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesvol._api.fit import Fit
from bayesvol._data.assets import check_weights
from bayesvol._predictive.bands import PairTable, volatility_table
from bayesvol._predictive.by_date import pairs_by_date, ratio_table
from bayesvol._predictive.hedging import betas, hedge_ratios, minimum_variance
from bayesvol._predictive.marginal import Weighted, correlations, covariances


class PortfolioFit(Fit[Any]):
    """A fitted model of several assets. The first levels of its columns name the assets."""

    def correlation(self, prob: float = 0.9, *, assets: Any = None) -> PairTable:
        """The correlation of each pair by date, as in ``fit.correlation()["DAX", "SMI"]``.

        ``assets`` lists those whose pairs are wanted, by default all.
        """
        return pairs_by_date(self._estimate, correlations, 1, prob, assets)

    def covariance(self, prob: float = 0.9, *, assets: Any = None) -> PairTable:
        """The covariance of each pair by date, each asset's own variance included.

        ``assets`` is as in ``correlation``.
        """
        return pairs_by_date(self._estimate, covariances, 0, prob, assets)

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

    def hedge_ratio(self, position: Any, using: Any, prob: float = 0.9) -> pd.DataFrame:
        """How much to sell against a position, for the least variance on each date.

        A row is for that date's return, given the returns before it. Its columns are the mean,
        median, lower and upper, over the draws.

        Parameters
        ----------
        position
            What is held: an asset's name, or a portfolio's weights by name.
        using
            The name of the asset that is sold. Given a list, all are sold together, and each has
            its own columns. A ratio is a value sold for each unit of value held.
        prob
            The coverage of the interval.
        """
        ratios = hedge_ratios(self._estimate.sample.assets, position, using)
        return ratio_table(self._estimate, ratios, prob)

    def beta(self, on: Any, prob: float = 0.9, *, assets: Any = None) -> pd.DataFrame:
        """Each asset's conditional beta by date: its covariance with ``on``, over that variance.

        ``on`` is an asset's name, or a portfolio's weights by name. ``assets`` names those whose
        betas are wanted, by default all.
        """
        return ratio_table(self._estimate, betas(self._estimate.sample.assets, on, assets), prob)

    def minimum_variance_weights(
        self, prob: float = 0.9, *, long_only: bool = False, assets: Any = None
    ) -> pd.DataFrame:
        """The weights that sum to 1 and give each date's return the least conditional variance.

        With ``long_only``, none is negative. ``assets`` lists those that may be held, by default
        all. The means sum to 1 as every draw's weights do, and the medians need not.

        This is in sample, because the parameters were estimated from all the returns. To test the
        weights out of sample, use ``bayesvol.backtest`` with ``weights="minimum_variance"``.
        """
        ratios = minimum_variance(self._estimate.sample.assets, long_only, assets)
        return ratio_table(self._estimate, ratios, prob)

    def constant_correlation_test(self) -> pd.DataFrame:
        """Test whether the correlations of the standardised residuals are constant.

        A small ``p_value`` says that they move, as DCC lets them. The test reads only each asset's
        own residuals, so it asks the same of a fit with constant or with dynamic correlations.
        """
        from bayesvol._diagnostics.dependence import constancy_test

        return constancy_test(self._estimate)
