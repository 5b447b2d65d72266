"""The dates and assets of a forecast, under which its arrays become tables."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named
from bayesvol._data.labels import label
from bayesvol._errors import SpecError
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.outcome import Outcome
from bayesvol._habits.hints import Helpful
from bayesvol._predictive.residual_shocks import described

# A Series, or for several assets a DataFrame with a column for each.
BySeries: TypeAlias = pd.Series | pd.DataFrame


class Labelled(Helpful):
    def __init__(self, series: Sequence[Moments], assets: Sequence[str] = ()) -> None:
        self._series, self._simulation = series, series[0].outcome.simulation
        self._assets = pd.Index(assets, name="asset") if assets else None
        self._origin, self._seed = self._simulation.origin, self._simulation.seed
        self._name = self._origin.estimate.name

    @property
    def index(self) -> pd.Index:
        """The dates forecast, or the steps from 1."""
        return self._origin.index

    @property
    def origin(self) -> Hashable:
        """The label of the last return that is known."""
        return self._origin.estimate.sample.index[self._origin.count - 1]

    @property
    def seed(self) -> int:
        """The seed that reproduces the paths."""
        return self._seed

    @property
    def _title(self) -> str:
        paths = f"{self._simulation.count:,} paths, seed {self.seed}"
        return f"Forecast by {self._name} after {label(self.origin)}; {paths}"

    @property
    def _remarks(self) -> list[str]:
        """What sets this forecast apart from the model's own."""
        scenario = self._origin.scenario
        return list(
            filter(
                None, [described(self._origin.shocks), str(scenario or ""), self._origin.assumption]
            )
        )

    def _by_series(self, name: str, given: Any, check: Callable[[Any], float]) -> dict[Any, float]:
        """An amount for each series' outcome, from one number or from one for each asset."""
        amounts = [given] * len(self._series)
        if self._assets is not None and isinstance(given, Mapping | pd.Series):
            named = {asset_named(key, list(self._assets)): x for key, x in given.items()}
            if missing := [asset for asset in self._assets if asset not in named]:
                raise SpecError(f"{name} lacks {', '.join(missing)}. Give one for each asset.")
            amounts = [named[asset] for asset in self._assets]
        pairs = zip(self._series, amounts, strict=True)
        return {x.outcome: check(amount) for x, amount in pairs}

    def _each(self, compute: Callable[[Outcome, Moments], np.ndarray], names: Any) -> BySeries:
        """One result for each series under labels: a name, or a list of them for columns."""
        # Adding 0 takes the sign off a negative zero.
        values = np.stack([compute(x.outcome, x) for x in self._series], axis=1) + 0.0
        if isinstance(names, str):
            if self._assets is None:
                return pd.Series(values[:, 0], self.index, name=names)
            return pd.DataFrame(values, self.index, self._assets)
        if self._assets is not None:
            names = pd.MultiIndex.from_product([self._assets, names])
        return pd.DataFrame(values.reshape(len(values), -1), self.index, names)
