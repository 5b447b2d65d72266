"""Assets that the user chose by name from those of a fit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named, check_weights
from bayesvol._errors import SpecError, unknown


def is_one_name(choice: Any, assets: Sequence[str]) -> bool:
    """A tuple is one name if it is that of a column with several levels."""
    is_several = isinstance(choice, Iterable) and not isinstance(choice, str)
    return not is_several or (isinstance(choice, tuple) and str(choice) in assets)


def chosen_places(option: str, choice: Any, assets: list[str], least: int = 1) -> np.ndarray:
    """The places of one asset or of several, in the order given. None stands for all."""
    if choice is None:
        return np.arange(len(assets))
    is_weights = isinstance(choice, pd.Series) and choice.dtype.kind == "f"
    if is_weights or isinstance(choice, Mapping):
        raise SpecError(f"{option} takes names and no weights, as in {assets[:2]}.")
    names = [asset_named(x, assets) for x in ([choice] if is_one_name(choice, assets) else choice)]
    for name in names:
        if name not in assets:
            raise unknown("asset", name, assets)
    if len(set(names)) < max(len(names), least):
        many = "one asset" if least == 1 else f"{least} assets"
        raise SpecError(f"{option} must name at least {many}, and each only once, not {names}.")
    return np.array([assets.index(name) for name in names])


def weights_of(option: str, choice: Any, assets: list[str]) -> np.ndarray:
    """Those of a portfolio, or of one asset that is named alone."""
    if isinstance(choice, Mapping | pd.Series):
        return check_weights(choice, assets)
    if choice is None or not is_one_name(choice, assets):
        raise SpecError(
            f"{option} must be an asset's name, or a portfolio's weights by name, as in "
            f"{{{assets[0]!r}: 0.6, {assets[1]!r}: 0.4}}."
        )
    return check_weights({choice: 1.0}, assets)
