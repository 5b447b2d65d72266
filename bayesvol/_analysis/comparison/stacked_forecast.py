"""The forecast of a mixture of models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..forecast.averages import average
from ..forecast.moments import Moments
from ..forecast.origin import Origin
from ..forecast.outcome import Outcome
from ..forecast.result import Forecast


@dataclass(frozen=True, eq=False)
class _Mixture:
    """Things of one kind, one from each model, with the models' weights."""

    parts: Sequence[Any]
    weights: np.ndarray

    def mix(self, read: Callable[[Any], Any]) -> Any:
        return sum(w * read(part) for w, part in zip(self.weights, self.parts, strict=True))


class _NextReturn(_Mixture):
    """The exact law of the first step."""

    def cdf(self, x: float) -> float:
        return self.mix(lambda law: law.cdf(x))

    def quantile(self, level: float) -> float:
        low, *_, high = sorted(2 * [law.quantile(level) for law in self.parts])
        # The mixture's quantile lies among the models' own, up to their rounding.
        if self.cdf(low) >= level or self.cdf(high) <= level:
            return low if self.cdf(low) >= level else high
        return brentq(lambda x: self.cdf(x) - level, low, high, xtol=1e-10 * (high - low))

    def expected_shortfall(self, level: float) -> float:
        quantile = self.quantile(level)

        def excess(law: Any) -> float:
            share = min(law.cdf(quantile), 1 - 1e-12)
            return share * (law.expected_shortfall(share) + quantile) if share > 1e-12 else 0.0

        return self.mix(excess) / level - quantile


@dataclass(frozen=True, eq=False)
class _Paths(_Mixture):
    """The models' simulations, each with a share of the paths that is its weight."""

    origin: Origin
    count: int
    seed: int

    @property
    def exploded(self) -> np.ndarray:
        return np.any([part.exploded for part in self.parts], axis=0)

    def pool(self, paths: Sequence[np.ndarray]) -> np.ndarray:
        ends = np.round(np.cumsum([0, *self.weights]) * self.count).astype(int)
        return np.concatenate(
            [
                own[np.linspace(0, len(own) - 1, share).round().astype(int)]
                for own, share in zip(paths, np.diff(ends), strict=True)
            ]
        )


class _StackedOutcome(Outcome):
    def __init__(self, outcomes: _Mixture, paths: Any) -> None:
        super().__init__(paths, [])
        self._outcomes, self._paths = outcomes, paths

    @cached_property
    def first(self) -> Any:
        return _NextReturn([x.first for x in self._outcomes.parts], self._outcomes.weights)

    @property
    def volatility(self) -> np.ndarray:
        return self._paths.pool([x.volatility for x in self._outcomes.parts])

    def returns(self, cumulative: bool = False) -> np.ndarray:
        return self._paths.pool([x.returns(cumulative) for x in self._outcomes.parts])

    def density(self, points: np.ndarray, cumulative: bool) -> np.ndarray:
        return self._outcomes.mix(lambda x: x.density(points, cumulative))

    def infinite_shortfall(self) -> np.ndarray:
        return np.any([x.infinite_shortfall() for x in self._outcomes.parts], axis=0)

    def infinite(self, what: str, order: int) -> np.ndarray:
        return np.any([x.infinite(what, order) for x in self._outcomes.parts], axis=0)


@dataclass(frozen=True, eq=False)
class _StackedMoments:
    """Doubt about the model counts as doubt about the parameters."""

    moments: _Mixture
    outcomes: _Mixture

    @property
    def mean(self) -> np.ndarray:
        return self.moments.mix(lambda x: x.mean)

    @property
    def variance(self) -> np.ndarray:
        return self.moments.mix(lambda x: x.variance)

    def from_shocks(self, cumulative: bool) -> np.ndarray:
        return self.moments.mix(lambda x: x.from_shocks(cumulative))

    def from_parameters(self, cumulative: bool) -> np.ndarray:
        def spread(own: Moments) -> np.ndarray:
            gap = own.mean - self.mean
            return own.from_parameters(cumulative) + (gap.cumsum() if cumulative else gap) ** 2

        return self.moments.mix(spread)

    def log_volatility_split(self) -> tuple[np.ndarray, np.ndarray]:
        parameters, shocks = self.moments.mix(lambda x: np.array(x.log_volatility_split()))
        centre = self.outcomes.mix(lambda x: average(np.log(x.volatility)))
        between = self.outcomes.mix(lambda x: (average(np.log(x.volatility)) - centre) ** 2)
        return parameters + between, shocks


class StackedForecast(Forecast):
    """A ``Forecast`` whose law is the weighted mixture of several models' predictive laws."""

    def __init__(self, forecasts: Sequence[Forecast], weights: np.ndarray, seed: int) -> None:
        simulations, self._origin = [x._simulation for x in forecasts], forecasts[0]._origin
        paths: Any = _Paths(simulations, weights, self._origin, simulations[0].count, seed)
        self._simulation = paths
        self._assets, self._count = forecasts[0]._assets, len(forecasts)
        parts: list[Any] = []
        for series in zip(*(x._parts for x in forecasts), strict=True):
            outcomes, moments = (_Mixture(x, weights) for x in zip(*series, strict=True))
            parts.append((_StackedOutcome(outcomes, paths), _StackedMoments(moments, outcomes)))
        self._parts = parts

    @property
    def _title(self) -> str:
        models = f"{self._count} model{'s' * (self._count > 1)}"
        return super()._title.replace(self._origin.engine.spec.name, f"a stack of {models}", 1)
