"""A fit that is carried forward date by date, and forecasts from wherever it has got to."""

import numpy as np
import pandas as pd

from bayesvol._backtest.plan import Plan
from bayesvol._data.sample import Sample
from bayesvol._forecast.copula_outcome import portfolio_outcome
from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.origin import Origin
from bayesvol._forecast.outcome import Outcome
from bayesvol._forecast.simulation import Simulation
from bayesvol._inference.advance import Carried
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.usability import LEAST_SHARE, MOST_MULTIPLE
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import to_nobody
from bayesvol._predictive.standardised import Empirical

_RECENT = 21
_BROKEN = "The volatility has become absurd beside the returns since the last fit."


class Forecaster:
    """It makes the forecasts that ``Fit.forecast`` would, and keeps their warnings to itself."""

    def __init__(self, estimate: Estimate, plan: Plan) -> None:
        self.estimate, self._plan, self._carried = estimate, plan, Carried.of(estimate)
        sizes = abs(estimate.sample.seen_values.reshape(-1, estimate.sample.values[0].size))
        self._recent, self._largest = sizes[-_RECENT:], sizes.max(axis=0)
        self._residuals = plan.source.residuals(estimate, len(estimate.sample))
        self._marginal = Marginal(estimate.engine)
        self._keep = [*self._marginal.outputs, *estimate.engine.trace.step.reported]
        self._laws = self._marginal.innovations(estimate.params)
        self.problems = estimate.problems
        self.weights: np.ndarray | None = None

    @property
    def is_reliable(self) -> bool:
        return not self._carried.staleness and self.problems == self.estimate.problems

    @property
    def pareto_k(self) -> float:
        return self._carried.weights.pareto_k if self._carried.reweights else np.nan

    def learn(self, coming: Sample) -> None:
        """Move on over the first return of ``coming``."""
        self._carried = self._carried.advance(coming.rows(0, 1), self._keep)
        self._check(self._carried.outputs["volatility"], coming)

    def step(self, coming: Sample, seed: int, given: np.ndarray | None = None) -> Moments:
        """Forecast the dates of ``coming``, and then learn the first of its returns.

        ``weights`` are then the portfolio's: those ``given``, unless the model chooses its own.
        """
        before, steps = self._carried, self._plan.horizons[-1]
        # Of the outputs that are read, none depends on the date's own return.
        self.learn(coming)

        ahead = self.estimate.engine.spec.series_ahead(coming, coming.dates, coming.regressors)[0]
        # Paths are as long near the end of the data, so that more data would change no forecast.
        inputs = {k: np.pad(x, (0, steps - len(x)), "edge") for k, x in ahead.items()}
        origin = Origin(
            self.estimate,
            before.count,
            before.state,
            pd.RangeIndex(steps),
            inputs,
            self._shocks(coming),
            weights=before.weights if before.log_ratios.any() else None,
            filtered=self._carried.outputs,
            report=to_nobody,
        )
        simulation = Simulation(origin, self._plan.paths, seed)
        laws = None if origin.shocks else self._laws
        if given is None or (holdings := self._plan.weights) is None:
            return Moments(Outcome(simulation, self._marginal, laws))
        self.weights = holdings.chosen_at(origin) if holdings.rule else given
        return Moments(portfolio_outcome(Covariances(simulation), self.weights, laws))

    def _shocks(self, coming: Sample) -> Empirical | None:
        """From the residuals so far, which the date's own then joins."""
        shocks = self._plan.source.made_from(self._residuals, self.estimate, to_nobody)
        if shocks and coming.rows(0, 1).is_seen is None:
            found = self._carried.outputs
            z = (coming.values[0] - found["mean"]) / found["volatility"]
            self._residuals = np.append(self._residuals, np.nanmean(z))
        return shocks

    def _check(self, volatility: np.ndarray, coming: Sample) -> None:
        """A fit that was sound can break down on new returns, and is then due to be replaced."""
        by_draw = np.fmax(volatility.reshape(len(volatility), -1), 0.0)
        least = LEAST_SHARE * np.median(self._recent, axis=0)
        is_absurd = (by_draw < least) | (by_draw > MOST_MULTIPLE * self._largest)
        if 2 * is_absurd.sum(axis=0).max() >= len(by_draw):
            self.problems = (*self.estimate.problems, _BROKEN)
        if np.isfinite(coming.values[0]).all():
            self._recent = np.vstack([self._recent[1:], abs(coming.values[0])])
            self._largest = np.maximum(self._largest, self._recent[-1])
