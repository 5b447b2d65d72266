"""The fit that is plotted, and the choice of one of its assets."""

from functools import cached_property
from typing import Any

import pandas as pd

from ..._analysis.diagnostics.residuals import Residuals, residuals_of
from ..._data.assets import asset_named
from ..._errors import SpecError, unknown
from ..._inference.estimate import Estimate
from .canvas import unit_of


class Subject:
    def __init__(self, fit: Any) -> None:
        self._fit = fit
        self._estimate: Estimate = fit._estimate
        self._returns = self._estimate.sample.returns
        self._assets = list(self._returns.columns) if self._returns.ndim > 1 else []
        self._unit = unit_of(self._returns)

    @cached_property
    def _residuals(self) -> list[Residuals]:
        return residuals_of(self._estimate)

    def _place(self, asset: Any) -> int:
        """The asset's column; by default the first."""
        if asset is None:
            return 0
        if not self._assets:
            raise SpecError(f"asset={asset!r} is for a fit of several assets. Leave it out.")
        if (asset := asset_named(asset, self._assets)) not in self._assets:
            raise unknown("asset", asset, map(str, self._assets))
        return self._assets.index(asset)

    def _own(self, table: Any, asset: Any) -> pd.DataFrame:
        """One asset's part of a table that has columns for each."""
        place = self._place(asset)
        return table[self._assets[place]] if self._assets else table

    def _titled(self, title: str, asset: Any) -> str:
        name = self._own(self._returns, asset).name
        return title if name is None else f"{name}: {title[0].lower()}{title[1:]}"
