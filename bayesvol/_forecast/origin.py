"""The point from which a forecast sets out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._forecast.scenario import NO_SCENARIO, Scenario
from bayesvol._graph.state_grid import STATE_LAW
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.reweight import Weights
from bayesvol._kernel.engine import Engine, Outputs, log_variance_at
from bayesvol._kernel.linked.linked_engine import LinkedEngine
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import Report, to_user
from bayesvol._predictive.standardised import Empirical

Rows = np.ndarray | slice


@dataclass(frozen=True, eq=False)
class Origin:
    """A fit in its ``state`` after ``count`` dates, and the ``inputs`` on the dates in ``index``.

    Attributes
    ----------
    shocks
        If given, they take the place of the model's innovation.
    scenario
        It fixes the first steps. Their expected return is then the return itself.
    weights
        Of the draws, if they are not equal.
    filtered
        The outputs for the first date, if a filter has found them already.
    report
        It is told whatever qualifies a result.
    assumption
        What the ``inputs`` take for granted, in a sentence.
    """

    estimate: Estimate
    count: int
    state: np.ndarray
    index: pd.Index
    inputs: dict[str, np.ndarray]
    shocks: Empirical | None = None
    scenario: Scenario = NO_SCENARIO
    weights: Weights | None = None
    filtered: Outputs | None = None
    report: Report = to_user
    assumption: str = ""

    @property
    def engine(self) -> Engine:
        return self.estimate.engine

    @property
    def horizon(self) -> int:
        return len(self.index)

    @property
    def is_random(self) -> np.ndarray:
        """For each step, whether it has a shock."""
        return np.arange(self.horizon) >= len(self.scenario)

    @property
    def is_standard(self) -> bool:
        """Whether the shocks have the mean 0 and the variance 1."""
        z = self.shocks
        return z is None or not (np.any(z.mean) or np.any(z.variance != 1))

    @cached_property
    def next(self) -> Outputs:
        """Each draw's outputs for the first date, which no shock has touched yet."""
        if self.filtered:
            return self.filtered
        if not self.engine.trace.step.hidden:
            return self.run(self.zero_shocks(len(self.state), 1), [*self.engine.trace.simulated])[0]
        # A path would draw the log variance, and the filter keeps its distribution.
        keep, given = Marginal(self.engine).outputs, self.scenario.values[:1]
        if len(given):
            return self._follow(given, keep, slice(None), None, 0)[0]
        params, inputs = self.estimate.params, self._inputs(0, 1)
        return self.engine.follow(params, self.state, np.zeros((1, 1)), inputs, keep, self.count)[0]

    @cached_property
    def typical_volatility(self) -> np.ndarray:
        """The larger of the data's spread and the next volatility, to judge explosions by."""
        latest = np.nan_to_num(self.next["volatility"][:, 0], nan=0.0, posinf=0.0)
        return np.maximum(np.median(latest, axis=0), self.estimate.sample.seen_values.std(axis=0))

    def of_margin(self, place: int) -> "Origin":
        """That of one asset of a portfolio in two stages, under its own model."""
        engine, whole, given = self.engine, self.estimate, self.scenario
        assert isinstance(engine, LinkedEngine)
        own, draws = engine.margins.engines[place], whole.draws[..., engine.margins.columns[place]]
        return replace(
            self,
            estimate=Estimate(
                own, whole.sample.column(whole.sample.assets[place]), whole.method, draws
            ),
            state=self.state[:, engine.margins.places[place]],
            scenario=Scenario(given.values[:, [place]]) if len(given) else given,
            filtered=None,
        )

    def rows(self, count: int) -> np.ndarray:
        """A draw for each of ``count`` equally likely paths. Equal draws take turns."""
        if self.weights:
            return self.weights.resample(np.random.default_rng(self.count), count)
        turns, rest = divmod(count, len(self.state))
        everyone = np.tile(np.arange(len(self.state)), turns)
        return np.concatenate([everyone, self.estimate.spread_rows(rest)])

    def zero_shocks(self, paths: int, steps: int) -> np.ndarray:
        return np.zeros((paths, len(self.engine.trace.step.shocks), steps))

    def run(
        self,
        shocks: np.ndarray,
        keep: Sequence[str],
        rows: Rows = slice(None),
        *,
        state: np.ndarray | None = None,
        step: int = 0,
    ) -> tuple[Outputs, np.ndarray]:
        """A path for each of ``rows``: from the origin, or from their ``state`` at a ``step``."""
        given = self.scenario.values[step : step + shocks.shape[-1]]
        if not len(given):
            return self._simulate(shocks, keep, rows, state, step)
        if self.engine.trace.step.hidden:
            found, state = self._follow(given, [*keep, *STATE_LAW], rows, state, step)
            law = [found.pop(name) for name in STATE_LAW]
            if "volatility" in keep:
                scores = shocks[:, -1, -1:].repeat(len(given), axis=1)
                found["volatility"] = np.exp(log_variance_at(law, scores) / 2)
        else:
            found, state = self._follow(given, keep, rows, state, step)
        if len(given) < shocks.shape[-1]:
            rest = shocks[..., len(given) :]
            later, state = self._simulate(rest, keep, rows, state, step + len(given))
            found = {name: np.concatenate([found[name], later[name]], axis=1) for name in keep}
        return found, state

    def _simulate(
        self, shocks: np.ndarray, keep: Sequence[str], rows: Rows, state: Any, step: int
    ) -> tuple[Outputs, np.ndarray]:
        inputs = self._inputs(step, shocks.shape[-1])
        params, position = self.estimate.params, self.count + step
        if state is None and isinstance(rows, np.ndarray) and len(rows) >= len(params):
            # The kernel then looks up each path's draw, which spares copying them.
            return self.engine.simulate(params, self.state, shocks, inputs, keep, position, rows)
        start = self.state[rows] if state is None else state
        return self.engine.simulate(params[rows], start, shocks, inputs, keep, position)

    def _follow(
        self, given: np.ndarray, keep: Sequence[str], rows: Rows, state: Any, step: int
    ) -> tuple[Outputs, np.ndarray]:
        params, names = self.estimate.params[rows], self.engine.trace.step.series_names
        wanted, start = list({*keep, *names, "mean"}), self.state[rows] if state is None else state
        if self.scenario.in_sd:
            shocks = self.zero_shocks(len(params), len(given))
            shocks[:, 0] = given[:, 0]
            found, last = self._simulate(shocks, wanted, rows, start, step)
        else:
            inputs = self._inputs(step, len(given))
            found, last = self.engine.follow(
                params, start, given, inputs, wanted, self.count + step
            )
        found["mean"] = np.stack([found[x] for x in names], axis=-1).reshape(found["mean"].shape)
        return {name: found[name] for name in keep}, last

    def _inputs(self, step: int, count: int) -> dict[str, np.ndarray]:
        return {name: x[step : step + count] for name, x in self.inputs.items()}
