"""The point from which a forecast sets out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesvol._errors import ForecastWarning, warn
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.reweight import Weights
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._predictive.mixture import Report


def _warn(message: str) -> None:
    warn(message, ForecastWarning)


@dataclass(frozen=True, eq=False)
class Origin:
    """A fit in its ``state`` after ``count`` dates, and the ``inputs`` on the dates in ``index``.

    Attributes
    ----------
    residuals
        If any, they are resampled in place of the model's innovation.
    weights
        Of the draws, if they are not equal.
    filtered
        The outputs for the first date, if a filter has found them already.
    report
        It is told whatever qualifies a result.
    """

    estimate: Estimate
    count: int
    state: np.ndarray
    index: pd.Index
    inputs: dict[str, np.ndarray]
    residuals: np.ndarray | None = None
    weights: Weights | None = None
    filtered: Outputs | None = None
    report: Report = _warn

    @property
    def engine(self) -> Engine:
        return self.estimate.engine

    @property
    def horizon(self) -> int:
        return len(self.index)

    @cached_property
    def next(self) -> Outputs:
        """Each draw's outputs for the first date, which no shock has touched yet."""
        keep = list(self.engine.trace.simulated)
        return self.filtered or self.run(self.zero_shocks(len(self.state), 1), keep)[0]

    @cached_property
    def typical_volatility(self) -> np.ndarray:
        """The larger of the data's spread and the next volatility, to judge explosions by."""
        latest = np.nan_to_num(self.next["volatility"][:, 0], nan=0.0, posinf=0.0)
        return np.maximum(np.median(latest, axis=0), self.estimate.sample.values.std(axis=0))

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
        rows: np.ndarray | slice = slice(None),
        *,
        state: np.ndarray | None = None,
        step: int = 0,
    ) -> tuple[Outputs, np.ndarray]:
        """A path for each of ``rows``: from the origin, or from their ``state`` at a ``step``."""
        inputs = {name: x[step : step + shocks.shape[-1]] for name, x in self.inputs.items()}
        params, position = self.estimate.params, self.count + step
        if state is None and isinstance(rows, np.ndarray) and len(rows) >= len(params):
            # The kernel then looks up each path's draw, which spares copying them.
            return self.engine.simulate(params, self.state, shocks, inputs, keep, position, rows)
        start = self.state[rows] if state is None else state
        return self.engine.simulate(params[rows], start, shocks, inputs, keep, position)
