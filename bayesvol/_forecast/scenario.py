"""What the user supposes of the first dates of a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named
from bayesvol._data.labels import DATED, label, moments_of
from bayesvol._errors import DataError, SpecError, unknown
from bayesvol._inference.estimate import Estimate

_UNITS = ("returns", "sd")
_MOST_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Scenario:
    """``values`` has the shape (steps, series). They are returns, or ``in_sd`` the shocks z."""

    values: np.ndarray
    in_sd: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def __str__(self) -> str:
        kind = "shock" if self.in_sd else "return"
        if self.values.size > _MOST_SHOWN or self.values.shape[1] > 1:
            return f"The scenario gives the {kind}s up to step {len(self)}."
        shown = ", ".join(f"{x:g}{' sd' * self.in_sd}" for x in self.values[:, 0])
        return f"The scenario gives the first {kind}{'s' * (len(self) > 1)}: {shown}."


NO_SCENARIO = Scenario(np.empty((0, 0)))


def checked_scenario(given: Any, units: str, estimate: Estimate, index: pd.Index) -> Scenario:
    """``index`` holds the dates forecast."""
    if units not in _UNITS:
        raise unknown("unit of a scenario", units, _UNITS)
    if given is None:
        if units != "returns":
            raise SpecError("scenario_in says what the scenario is. Give one, or leave it out.")
        return NO_SCENARIO
    if units == "sd" and not estimate.engine.trace.step.reveals_shock:
        raise SpecError(
            "scenario_in='sd' is for one series with one regime and no hidden state. Give returns."
        )
    assets = estimate.sample.assets
    columns = [_column(x, index) for x in (_by_asset(given, assets) if assets else [given])]
    if len(set(map(len, columns))) > 1:
        raise SpecError("The scenario must give every asset the same number of returns.")
    if len(columns[0]) >= len(index):
        raise SpecError(
            f"The scenario covers {len(columns[0])} of the {len(index)} steps, and leaves none to "
            "the model. Raise the horizon."
        )
    return Scenario(np.column_stack(columns), units == "sd")


def _by_asset(given: Any, assets: list[str]) -> list[Any]:
    is_named = isinstance(given, Mapping | pd.Series | pd.DataFrame)
    named = {asset_named(name, assets): x for name, x in given.items()} if is_named else {}
    for name in named.keys() - set(assets):
        raise unknown("asset", name, assets)
    if missing := [name for name in assets if name not in named]:
        raise SpecError(
            f"The scenario lacks {', '.join(missing)}. Give every asset's returns by name, as in "
            f"{{{assets[0]!r}: [-10], {assets[1]!r}: [-8]}}."
        )
    return [named[name] for name in assets]


def _column(given: Any, index: pd.Index) -> np.ndarray:
    try:
        values = np.atleast_1d(given)
    except ValueError:
        values = np.empty(0)
    if values.dtype.kind not in "fiu" or values.ndim > 1 or not len(values):
        raise SpecError(f"A scenario is a number, or a list with one for each step, not {given!r}.")
    if not np.isfinite(values).all():
        raise SpecError("A scenario's values must be finite. It covers the first steps, in order.")
    dates = moments_of(given.index) if isinstance(given, pd.Series) else None
    # The returns of a past crisis may be replayed, but dates to come must be the right ones.
    if dates is not None and isinstance(index, DATED):
        own, wanted = [label(x) for x in given.index], [label(x) for x in index[: len(given)]]
        if not dates.is_monotonic_increasing or (own[-1] >= wanted[0] and own != wanted):
            raise DataError(
                f"The scenario's dates run from {own[0]} to {own[-1]}, but it stands for the first "
                f"dates forecast, from {wanted[0]}. Give it those dates, or none."
            )
    return values.astype(float)
