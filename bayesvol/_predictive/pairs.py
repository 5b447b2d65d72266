"""Tables with columns for each pair of assets."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.bands import band_frame, path_bands


class PairTable(pd.DataFrame):
    """A DataFrame that holds each pair once, and finds it by its assets in either order."""

    @property
    def _constructor(self) -> type["PairTable"]:
        return PairTable

    def __getitem__(self, key: Any) -> Any:
        is_pairs = list(self.columns.names[:2]) == ["asset", "other_asset"]
        if is_pairs and isinstance(key, tuple) and 2 <= len(key) <= self.columns.nlevels:
            pairs = {column[:2] for column in self.columns}
            assets = list({asset for pair in pairs for asset in pair})
            first, second = (asset_named(name, assets) for name in key[:2])
            if pair := {(first, second), (second, first)} & pairs:
                # Pandas' own look-up warns unless the assets are in alphabetical order.
                chosen = self.loc[:, [column[:2] in pair for column in self.columns]]
                bands = (
                    pd.DataFrame(chosen).droplevel([0, 1], axis=1)
                    if self.columns.nlevels > 2
                    else chosen.iloc[:, 0]
                )
                return bands[key[2]] if len(key) > 2 else bands
        return super().__getitem__(key)


def pair_table(bands: np.ndarray, index: pd.Index, assets: list[str], pairs: Any) -> PairTable:
    """``pairs`` holds the places of the first assets, and those of the second."""
    names = [pd.Index(assets)[places] for places in pairs]
    labels = pd.MultiIndex.from_arrays(names, names=["asset", "other_asset"])
    return PairTable(band_frame(bands, index, labels))


def pair_paths(
    estimate: Estimate, matrices: Callable[[Outputs], np.ndarray], offset: int, prob: float
) -> PairTable:
    """Bands by date of a matrix's upper triangle, from ``offset`` above the diagonal."""
    sample, keep = estimate.sample, ["correlation", "volatility"]
    pairs = np.triu_indices(len(sample.assets), offset)
    bands = path_bands(estimate, keep, prob, lambda found: matrices(found)[..., *pairs])
    return pair_table(bands, sample.index, sample.assets, pairs)
