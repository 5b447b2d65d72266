"""A fit that is carried forward date by date, and forecasts from wherever it has got to."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..._data.sample import Sample
from ..._inference.estimate import Estimate
from ..._inference.reweight import importance_weights
from ..._inference.usability import LEAST_SHARE, MOST_MULTIPLE
from ..forecast.equations import equations_of
from ..forecast.origin import Origin
from ..forecast.tails import infinite_draws, return_order
from .plan import Plan, level_column
from .scores import ScoredPredictive

Found = dict[str, np.ndarray]
# A law, and anything that qualifies it.
Prediction = tuple[ScoredPredictive, list[str]]

# A volatility this many times the data's spread has exploded, and is on its way to overflowing.
_LOST = 1e30
_RECENT = 21
_BROKEN = "The volatility has become absurd beside the returns since the last fit."


class Forecaster:
    """The draws stay as fitted. Their states move on, and their weights follow the data."""

    def __init__(self, estimate: Estimate, plan: Plan) -> None:
        self.estimate, self._plan, self._engine = estimate, plan, estimate.engine
        self._state, self._position = estimate.states[1], len(estimate.sample)
        self._log_ratios = np.zeros(len(self._state))
        self._weights = importance_weights(self._log_ratios)
        self._outputs = ScoredPredictive.outputs(self._engine)
        self._outputs += [] if plan.weights is None else ["correlation"]
        self._largest_scale = _LOST * estimate.sample.values.std()
        sizes = abs(estimate.sample.values.reshape(len(estimate.sample), -1))
        self._recent, self._largest = sizes[-_RECENT:], sizes.max(axis=0)
        self.problems = estimate.problems

    @property
    def is_reliable(self) -> bool:
        return self._weights.is_reliable and self.problems == self.estimate.problems

    @property
    def pareto_k(self) -> float:
        return self._weights.pareto_k if self._plan.reweights else np.nan

    @cached_property
    def infinite_moments(self) -> dict[int, dict[str, float]]:
        """By horizon, the scores that do not exist, although simulation would give a number."""
        estimate, steps = self.estimate, self._plan.horizons[-1]
        latest = {k: np.full(steps, x[-1]) for k, x in estimate.sample.regressor_series.items()}
        origin = Origin(estimate, len(estimate.sample), pd.RangeIndex(steps), latest)
        pairs = zip(equations_of(origin), self._plan.weights or [1.0], strict=True)
        held = [x for x, weight in pairs if weight]
        no_mean, no_variance = (
            infinite_draws(origin, held, order * return_order(held)) for order in (1, 2)
        )
        shortfalls = [level_column("expected_shortfall", x) for x in self._plan.levels]
        without_mean = dict.fromkeys(["crps", *shortfalls], np.inf)
        if any(x.mean.in_mean in ("sd", "variance") for x in held):
            without_mean["mean"] = np.nan
        return {
            horizon: (without_mean if no_mean[horizon - 1] else {})
            | dict.fromkeys(["variance", "qlike"] if no_variance[horizon - 1] else [], np.inf)
            for horizon in self._plan.horizons
        }

    def step(
        self, coming: Sample, horizons: list[int], rng: np.random.Generator
    ) -> list[Prediction]:
        """Forecast the returns cumulated over each horizon, and then learn the first of them."""
        params, keep = (
            self.estimate.params,
            list(dict.fromkeys([*self._outputs, "volatility", "log_likelihood"])),
        )
        # Of the outputs, only the log-likelihood depends on the date's own return.
        found, state = self._engine.filter(
            params, self._state, coming.rows(0, 1), keep, self._position
        )
        self._check(found["volatility"], coming)
        laws = [self._law(params, found, 0, self._weights.values)] if 1 in horizons else []
        if later := [horizon for horizon in horizons if horizon > 1]:
            laws += self._simulate(coming, later, rng)
        self._state, self._position = state, self._position + 1
        if self._plan.reweights:
            self._log_ratios += found["log_likelihood"][:, 0]
            self._weights = importance_weights(self._log_ratios)
        return laws

    def _check(self, volatility: np.ndarray, coming: Sample) -> None:
        """A fit that was sound can break down on later returns, and is then due to be replaced."""
        typical = np.median(np.nan_to_num(volatility.reshape(len(volatility), -1)), axis=0)
        least = LEAST_SHARE * np.median(self._recent, axis=0)
        if ((typical < least) | (typical > MOST_MULTIPLE * self._largest)).any():
            self.problems = (*self.estimate.problems, _BROKEN)
        self._recent = np.vstack([self._recent[1:], abs(coming.values[0])])
        self._largest = np.maximum(self._largest, self._recent[-1])

    def _simulate(
        self, coming: Sample, horizons: list[int], rng: np.random.Generator
    ) -> list[Prediction]:
        """Given a path up to the last step, the sum's law is exact. The paths' laws are mixed."""
        engine, params = self._engine, self.estimate.params
        rows, names = self._weights.resample(rng, self._plan.paths), list(engine.trace.step.draws)
        # As many are drawn near the end of the data, so that more data would change no forecast.
        shocks = engine.draw_shocks(params, rows, self._plan.horizons[-1], rng)[..., : len(coming)]
        series = engine.spec.series(coming)
        regressors = {name: x for name, x in series.items() if name not in names}
        found, _ = engine.simulate(
            params, self._state, shocks, regressors, [*names, *self._outputs], self._position, rows
        )
        returns = np.stack([found[name] for name in names], axis=-1).reshape(found["mean"].shape)
        with np.errstate(invalid="ignore", over="ignore"):
            found["mean"][:, 1:] += returns[:, :-1].cumsum(axis=1)
        return [self._law(params[rows], found, h - 1, np.ones(len(rows))) for h in horizons]

    def _law(self, params: np.ndarray, found: Found, date: int, weights: np.ndarray) -> Prediction:
        today = {name: found[name][:, date : date + 1] for name in self._outputs}
        with np.errstate(invalid="ignore", over="ignore"):
            if self._plan.weights is not None:
                today = _of_portfolio(today, np.array(self._plan.weights))
            proper = np.isfinite(today["mean"][:, 0])
            for branch in self._engine.trace.step.branches:
                scale = today[branch.volatility].reshape(len(params), -1)
                proper &= ((scale > 0) & (scale < self._largest_scale)).all(axis=1)
        law = ScoredPredictive.from_outputs(self._engine, params, today, weights=weights * proper)
        assert isinstance(law, ScoredPredictive)
        lost = weights[~proper].sum() / weights.sum()
        note = f"{100 * lost:.2g}% of the draws give no positive, finite variance."
        return law, [note] if lost else []


def _of_portfolio(found: Found, weights: np.ndarray) -> Found:
    """The mean and the volatility of the weighted sum of the assets' returns."""
    exposure = found["volatility"] * weights
    variance = np.einsum("...i,...ij,...j", exposure, found["correlation"], exposure)
    return {"mean": (found["mean"] * weights).sum(axis=-1), "volatility": np.sqrt(variance)}
