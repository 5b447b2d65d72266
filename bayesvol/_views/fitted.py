"""What the plots and the report know of a fit: its estimate, and the choice of one asset."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import pandas as pd

from bayesvol._data.assets import asset_named
from bayesvol._errors import SpecError, unknown
from bayesvol._habits.hints import Helpful
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.in_sample import Residuals, residuals_of


class Fitted(Helpful):
    """The base of ``Fit``, which lies above the views."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate


def by_name(fits: Any) -> dict[str, Fitted]:
    """Fits under their keys, or under the names of their models."""
    is_mapping = isinstance(fits, Mapping)
    listed = (
        list(fits.values()) if is_mapping else fits if isinstance(fits, list | tuple) else [fits]
    )
    if not listed or not all(isinstance(fit, Fitted) for fit in listed):
        raise SpecError("Give a fit, such as model.sample(y), or a dict of fits by name.")
    names = [str(key) for key in fits] if is_mapping else [fit._estimate.name for fit in listed]
    if len(set(names)) < len(names):
        raise SpecError("Two of the fits have the same name. Give a dict with a name for each.")
    return dict(zip(names, listed, strict=True))


def unit_of(*returns: Any) -> str:
    return "%" if all(x.attrs.get("unit") == "%" for x in returns) else "return units"


def titled(title: str, name: object) -> str:
    if name is None:
        return title
    # A first word with further capitals, such as QQ, keeps them all.
    is_plain = title.split()[0][1:].islower()
    return f"{name}: {title[0].lower() + title[1:] if is_plain else title}"


class Menu(Helpful):
    """What a ``plot`` attribute returns. Each public method is a plot."""

    def __repr__(self) -> str:
        return f"<Plots: {self._choices()}>"

    def __call__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError(f"Choose a plot by name: {self._choices()}.")

    def _choices(self) -> str:
        return ", ".join(f".plot.{name}()" for name in dir(self) if not name.startswith("_"))


class FitView(Menu):
    def __init__(self, fit: Fitted) -> None:
        self._fit, self._estimate = fit, fit._estimate
        self._returns, self._assets = self._estimate.sample.returns, self._estimate.sample.assets
        self._outputs, self._unit = self._estimate.engine.trace.step.outputs, unit_of(self._returns)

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
        return titled(title, self._own(self._returns, asset).name)
