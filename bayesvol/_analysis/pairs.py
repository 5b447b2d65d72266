"""A table with columns for each pair of assets."""

from typing import Any

import pandas as pd

from .._data.assets import asset_named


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
