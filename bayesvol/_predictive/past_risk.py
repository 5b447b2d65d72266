"""The value at risk and the expected shortfall on each date of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data import limits
from bayesvol._data.assets import portfolio_of
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.copula_sum import weighted
from bayesvol._predictive.in_sample import past_figures
from bayesvol._predictive.marginal import Marginal, marginals
from bayesvol._predictive.mixture import MEASURES, Mixture, risk_names, to_user
from bayesvol._predictive.residual_shocks import ShockSource


class PastRisk:
    """Of each series, or of the one portfolio with these ``weights``."""

    def __init__(
        self,
        estimate: Estimate,
        position: str,
        weights: Any,
        source: ShockSource,
        draws: int | None = None,
    ) -> None:
        self._estimate, self._position = estimate, limits.check_position(position)
        self._draws = len(estimate.params)
        if draws is not None:
            self._draws = limits.check_count("draws", draws, 1, limits.MAX_DRAWS)
        self._series: list[Marginal] = marginals(estimate.engine)
        if weights is not None:
            held = np.array(portfolio_of(weights, estimate.sample))
            self._series = [weighted(estimate.engine, held)]
        self._shocks = source.of(estimate, len(estimate.sample), to_user)

    def figure(self, measure: str, level: float) -> pd.Series | pd.DataFrame:
        sample, found = self._estimate.sample, self._solved([measure], [limits.check_level(level)])
        if len(self._series) == 1:
            return pd.Series(found[:, 0, 0], sample.index, name=f"{measure}_{level:g}")
        return pd.DataFrame(found[..., 0], sample.index, pd.Index(sample.assets, name="asset"))

    def table(self, levels: Sequence[float]) -> pd.DataFrame:
        """Both measures at each level, of the first series."""
        found = self._solved(MEASURES, levels)[:, 0]
        return pd.DataFrame(found, self._estimate.sample.index, risk_names(levels))

    def _solved(self, measures: Sequence[str], levels: Sequence[float]) -> np.ndarray:
        def read(mixture: Mixture) -> np.ndarray:
            gain = mixture.held(self._position)
            return np.column_stack([getattr(gain, x)(p) for p in levels for x in measures])

        return past_figures(self._estimate, self._series, read, self._draws, self._shocks)
