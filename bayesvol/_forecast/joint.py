"""What ``forecast`` returns for several assets, and for a portfolio of them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import check_weights
from bayesvol._data.limits import check_count, check_level, check_position, check_probability
from bayesvol._errors import SpecError, unknown
from bayesvol._forecast.contributions import PortfolioOutcome
from bayesvol._forecast.copula_outcome import portfolio_outcome
from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.hedges import ratio_forecast
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.money import Valuation
from bayesvol._forecast.narrowing import narrowed
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import PairTable, pair_table
from bayesvol._predictive.by_date import chosen_assets, pair_places
from bayesvol._predictive.hedging import betas, hedge_ratios, minimum_variance
from bayesvol._predictive.marginal import correlations, covariances

_MEASURES = ("volatility", "value_at_risk", "expected_shortfall")


class JointForecast(Forecast):
    """The forecast of a model of several assets.

    What a ``Forecast`` gives as a Series has a column for each asset here, and a table has the
    assets as the first level of its columns.
    """

    def __init__(self, assets: Covariances) -> None:
        super().__init__(assets.moments, assets.names)
        self._joint = assets

    def correlation(self, prob: float = 0.9, *, assets: Any = None) -> PairTable:
        """The forecast correlation of each pair of assets: mean, median, lower and upper.

        Select a pair by name, as in ``forecast.correlation()["DAX", "SMI"]``. ``assets`` lists
        those whose pairs are wanted, by default all.
        """
        joint, pairs = self._chosen(assets, 1)
        return self._pairs(joint, correlations, joint.correlation[:, *pairs], pairs, prob)

    def covariance(self, prob: float = 0.9, *, assets: Any = None) -> PairTable:
        """The forecast covariances and variances, laid out as in ``correlation``."""
        joint, pairs = self._chosen(assets, 0)
        places = np.unique(pairs[0])
        first, second = places.searchsorted(pairs)
        return self._pairs(
            joint, covariances, joint.covariance(places)[:, first, second], pairs, prob
        )

    def covariance_matrix(self, step: int = 1) -> pd.DataFrame:
        """The expected conditional covariance matrix, ``step`` periods ahead."""
        step = check_count("step", step, 1, len(self.index))
        names = self._joint.names
        return pd.DataFrame(self._joint.covariance(np.arange(len(names)))[step - 1], names, names)

    def hedge_ratio(
        self, position: Any, using: Any, prob: float = 0.9, *, cumulative: bool = False
    ) -> pd.DataFrame:
        """How much of ``using`` to sell against ``position``, as in ``PortfolioFit.hedge_ratio``.

        ``optimal`` is the ratio to choose today. It comes from the expected covariance matrix, and
        so leaves the least expected variance. ``median``, ``lower`` and ``upper`` describe the
        ratio that will turn out to have been right, which depends on the parameters and on the
        returns in between. With ``cumulative``, a row is for a hedge that stays the same from the
        first date to its own.
        """
        ratios = hedge_ratios(self._joint.names, position, using)
        return ratio_forecast(self._joint, ratios, prob, cumulative)

    def beta(
        self, on: Any, prob: float = 0.9, *, assets: Any = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """Each asset's beta, as in ``PortfolioFit.beta``, with the columns of ``hedge_ratio``."""
        return ratio_forecast(self._joint, betas(self._joint.names, on, assets), prob, cumulative)

    def minimum_variance_weights(
        self,
        prob: float = 0.9,
        *,
        long_only: bool = False,
        assets: Any = None,
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """As ``PortfolioFit.minimum_variance_weights``, with the columns of ``hedge_ratio``.

        The ``optimal`` weights sum to 1, and are the ones to hold.
        """
        ratios = minimum_variance(self._joint.names, long_only, assets)
        return ratio_forecast(self._joint, ratios, prob, cumulative)

    def portfolio(self, weights: Mapping[str, float] | pd.Series) -> "PortfolioForecast":
        """The forecast of a portfolio's return. ``weights`` maps each asset's name to its weight.

        The weights are the same in every period. The sum is exact for simple returns. For log
        returns it is the first-order approximation, which overstates a long portfolio's losses.
        """
        held = check_weights(weights, self._joint.names)
        return PortfolioForecast(portfolio_outcome(self._joint, held))

    def _repeated(self, number: int) -> "JointForecast":
        return JointForecast(Covariances(self._simulation.repeated(number)))

    def _chosen(self, assets: Any, offset: int) -> tuple[Covariances, Any]:
        """What forecasts these assets, and the places of their pairs in it."""
        names = chosen_assets(self._joint.names, assets, offset, len(self.index))
        joint = narrowed(self._joint, names)
        return joint, pair_places(names, joint.names, offset)

    def _pairs(
        self,
        joint: Covariances,
        matrices: Callable[[Outputs], np.ndarray],
        means: np.ndarray,
        pairs: Any,
        prob: float,
    ) -> PairTable:
        quantiles = joint.quantiles(matrices, pairs, check_probability("prob", prob))
        bands = np.concatenate([means[..., None], quantiles], axis=-1)
        return pair_table(bands, self.index, joint.names, pairs)


class PortfolioForecast(Forecast):
    """The forecast of one weighted sum of returns, from ``JointForecast.portfolio``."""

    def __init__(self, portfolio: PortfolioOutcome) -> None:
        super().__init__([Moments(portfolio)])
        self._portfolio = portfolio

    @property
    def weights(self) -> pd.Series:
        """The weight of each asset."""
        return pd.Series(self._portfolio.holdings, self._portfolio.assets.names, copy=True)

    def contributions(
        self,
        to: str = "volatility",
        level: float | None = None,
        *,
        cumulative: bool = False,
        position: str = "long",
    ) -> pd.DataFrame:
        """Each asset's Euler contribution to a measure of risk. A row sums to that measure.

        ``to`` is ``"volatility"`` (the square root of ``variance``), ``"value_at_risk"`` or
        ``"expected_shortfall"``. The other arguments and their defaults are those of the last two.
        """
        if to not in _MEASURES:
            raise unknown("measure of risk", to, _MEASURES)
        check_position(position)
        if to != "volatility":
            in_tail = to == "expected_shortfall"
            level = (0.025 if in_tail else 0.01) if level is None else check_level(level)
            parts = self._portfolio.loss_parts(level, cumulative, in_tail, position)
        elif cumulative or level is not None:
            raise SpecError(
                "level and cumulative apply to 'value_at_risk' and 'expected_shortfall'."
            )
        else:
            parts = self._portfolio.volatility_parts()
        return pd.DataFrame(parts, self.index, pd.Index(self._portfolio.assets.names, name="asset"))

    def _repeated(self, number: int) -> "PortfolioForecast":
        return PortfolioForecast(self._portfolio.on(self._simulation.repeated(number)))

    def _valuation(self, kind: str | None, percent: bool | None) -> Valuation:
        valuation = super()._valuation(kind, percent)
        valuation.check_holdings(self._portfolio.holdings)
        return valuation

    @property
    def _title(self) -> str:
        held = ", ".join(f"{name} {weight:g}" for name, weight in self.weights.items() if weight)
        return f"{super()._title}; weights {held}"
