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
        if is_pairs and isinstance(key, tuple) and len(key) >= 2:
            pairs = {column[:2] for column in self.columns}
            assets = list({asset for pair in pairs for asset in pair})
            first, second = (asset_named(name, assets) for name in key[:2])
            if pair := {(first, second), (second, first)} & pairs:
                key = (*pair.pop(), *key[2:])
        return super().__getitem__(key)
