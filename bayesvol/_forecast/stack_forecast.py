"""The forecast of a mixture of models. Doubt about the model counts as doubt about parameters."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from bayesvol._forecast.averages import average
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.outcome import Outcome
from bayesvol._predictive.mixture import Mixture


class _StackedOutcome(Outcome):
    """Each model has a share of the paths that is its weight."""

    def __init__(self, outcomes: Sequence[Outcome], weights: np.ndarray) -> None:
        super().__init__(outcomes[0].simulation, outcomes[0].marginal)
        self._outcomes, self._weights = outcomes, weights

    @cached_property
    def first(self) -> Mixture:
        return Mixture.pooled([x.first for x in self._outcomes], self._weights)

    def mixtures(self, cumulative: bool) -> list[Mixture]:
        if cumulative not in self._mixtures:
            blocks = zip(*(x.mixtures(cumulative) for x in self._outcomes), strict=True)
            self._mixtures[cumulative] = [Mixture.pooled(x, self._weights) for x in blocks]
        return self._mixtures[cumulative]

    @property
    def volatility(self) -> np.ndarray:
        return self._pooled([x.volatility for x in self._outcomes])

    @property
    def exploded(self) -> np.ndarray:
        return np.any([x.exploded for x in self._outcomes], axis=0)

    def returns(self, cumulative: bool = False) -> np.ndarray:
        return self._pooled([x.returns(cumulative) for x in self._outcomes])

    def lacks_mean(self) -> np.ndarray:
        return np.any([x.lacks_mean() for x in self._outcomes], axis=0)

    def infinite(self, what: str, order: int) -> np.ndarray:
        return np.any([x.infinite(what, order) for x in self._outcomes], axis=0)

    def _pooled(self, paths: Sequence[np.ndarray]) -> np.ndarray:
        ends = np.round(np.cumsum([0, *self._weights]) * self.simulation.count).astype(int)
        rows = [np.linspace(0, ends[-1] - 1, share).round().astype(int) for share in np.diff(ends)]
        return np.concatenate([own[chosen] for own, chosen in zip(paths, rows, strict=True)])


class _StackedMoments(Moments):
    def __init__(self, models: Sequence[Moments], weights: np.ndarray) -> None:
        super().__init__(_StackedOutcome([x.outcome for x in models], weights))
        self._models, self._weights = models, weights

    @property
    def mean(self) -> np.ndarray:
        return self._mix(lambda x: x.mean)

    @property
    def variance(self) -> np.ndarray:
        return self._mix(lambda x: x.variance)

    def from_shocks(self, cumulative: bool) -> np.ndarray:
        return self._mix(lambda x: x.from_shocks(cumulative))

    def from_parameters(self, cumulative: bool) -> np.ndarray:
        def spread(own: Moments) -> np.ndarray:
            gap = own.mean - self.mean
            return own.from_parameters(cumulative) + (gap.cumsum() if cumulative else gap) ** 2

        return self._mix(spread)

    def log_volatility_split(self) -> tuple[np.ndarray, np.ndarray]:
        parameters, shocks = self._mix(lambda x: np.array(x.log_volatility_split()))
        centre = self._mix(lambda x: average(np.log(x.outcome.volatility)))
        between = self._mix(lambda x: (average(np.log(x.outcome.volatility)) - centre) ** 2)
        return parameters + between, shocks

    def _mix(self, read: Callable[[Moments], np.ndarray]) -> np.ndarray:
        return np.tensordot(self._weights, [read(x) for x in self._models], 1)


def stacked_forecast(forecasts: Sequence[Forecast], weights: np.ndarray, seed: int) -> Forecast:
    """The weighted mixture of forecasts that have as many paths and steps."""
    by_series = zip(*(x._series for x in forecasts), strict=True)
    series = [_StackedMoments(models, weights) for models in by_series]
    stacked = Forecast(series, forecasts[0]._origin.estimate.sample.assets)
    stacked._name = f"a stack of {len(forecasts)} model{'s' * (len(forecasts) > 1)}"
    stacked._seed = seed
    return stacked
