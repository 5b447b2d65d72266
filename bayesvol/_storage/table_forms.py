"""The stored forms of Series, DataFrames and their indexes."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._storage.codec import Form


def _attributes(name: str, kind: Any, *attributes: str, build: Any = None) -> Form:
    """A value that is made again by passing these attributes as keywords."""
    return Form(name, kind, lambda x: {key: getattr(x, key) for key in attributes}, build or kind)


def _levels_parts(index: pd.MultiIndex) -> dict[str, Any]:
    return {key: list(getattr(index, key)) for key in ("levels", "codes", "names")}


def _categories(codes: np.ndarray, categories: pd.Index, ordered: bool, name: Any) -> pd.Index:
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, ordered), name=name)


def _labels_parts(index: pd.Index) -> dict[str, Any]:
    is_numeric = isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf"
    labels = index.to_numpy() if is_numeric else index.tolist()
    return {"labels": labels, "dtype": str(index.dtype), "name": index.name}


def _labels(labels: Any, dtype: str, name: Any) -> pd.Index:
    return pd.Index(labels, dtype=dtype, name=name, tupleize_cols=False)


def _table_parts(table: pd.Series | pd.DataFrame) -> dict[str, Any]:
    labels = {"name": table.name} if table.ndim == 1 else {"columns": table.columns}
    # Other attrs are the user's own, and could be anything.
    attrs = {k: x for k, x in table.attrs.items() if isinstance(k, str) and isinstance(x, str)}
    return {"values": table.to_numpy(), "index": table.index, "attrs": attrs} | labels


def _table(values: np.ndarray, index: pd.Index, attrs: dict[str, str], **labels: Any) -> Any:
    table = (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index, **labels)
    table.attrs = attrs
    return table


FORMS = (
    Form("missing", type(pd.NA), lambda _: {}, lambda: pd.NA),
    _attributes("range_index", pd.RangeIndex, "start", "stop", "step", "name"),
    Form("multi_index", pd.MultiIndex, _levels_parts, pd.MultiIndex),
    _attributes(
        "categorical_index",
        pd.CategoricalIndex,
        *("codes", "categories", "ordered", "name"),
        build=_categories,
    ),
    _attributes(
        "interval_index",
        pd.IntervalIndex,
        *("left", "right", "closed", "name"),
        build=pd.IntervalIndex.from_arrays,
    ),
    Form("index", pd.Index, _labels_parts, _labels),
    Form("series", pd.Series, _table_parts, _table),
    Form("frame", pd.DataFrame, _table_parts, _table),
)
