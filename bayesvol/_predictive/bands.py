"""Posterior paths reduced to a mean, a median and a band, by date and by asset or pair."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named
from bayesvol._data.calendar import annualising_factor
from bayesvol._data.limits import check_probability
from bayesvol._errors import SpecError, unknown
from bayesvol._graph.state_grid import SPILL, STATE_LAW
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._kernel.ranks import neighbours
from bayesvol._parallel.slabs import by_slabs
from bayesvol._predictive.hidden import KINDS, volatility_bands
from bayesvol._predictive.marginal import Marginal

COLUMNS = ["mean", "median", "lower", "upper"]
# With fewer, a sort is as quick as the compiled selection, which need not be loaded.
_MANY_DRAWS, _MANY_VALUES = 200, 40_000


def quantile_band(draws: np.ndarray, prob: float, weights: np.ndarray | None = None) -> np.ndarray:
    """The median and the ends of a band with equal tails, on a new last axis.

    The draws are along the first axis. Any that are NaN are left out, and some may be infinite.
    """
    tail = (1 - check_probability("prob", prob)) / 2
    if weights is not None:
        return _weighted_quantiles(draws, weights, [0.5, tail, 1 - tail])
    rows, shares = draws.reshape(len(draws), -1).T, np.array([0.5, tail, 1 - tail])
    found = np.full((len(rows), len(shares)), np.nan)
    if len(draws) >= _MANY_DRAWS and draws.size >= _MANY_VALUES:
        places = shares * (len(draws) - 1)
        ranks = np.minimum(places.astype(int), len(draws) - 2)
        pairs = neighbours(rows, ranks.tolist())
        found = _between(pairs[..., 0], pairs[..., 1], places - ranks)
    if (left := np.isnan(found).any(axis=1)).any():
        found[left] = _by_sorting(rows[left], shares)
    return found.reshape(*draws.shape[1:], len(shares))


def _by_sorting(rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    # Contiguous rows are several times quicker to put in order than numpy.quantile's.
    ordered = np.sort(np.ascontiguousarray(rows))
    places = shares * np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
    below, above = (
        np.take_along_axis(ordered, f(places).astype(int), 1) for f in (np.floor, np.ceil)
    )
    return _between(below, above, places % 1)


@np.errstate(invalid="ignore", over="ignore")
def _between(below: np.ndarray, above: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(below), below, below + share * (above - below))


def _weighted_quantiles(draws: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    values, weights = (
        np.array(np.moveaxis(x, 0, -1), order="C") for x in np.broadcast_arrays(draws, weights)
    )
    order = values.argsort()
    reached = np.take_along_axis(np.where(np.isnan(values), 0.0, weights), order, -1).cumsum(-1)
    places = np.stack([(reached < x * reached[..., -1:]).sum(axis=-1) for x in levels], axis=-1)
    return np.take_along_axis(values, np.take_along_axis(order, places, -1), -1)


def summarise(draws: np.ndarray, prob: float) -> np.ndarray:
    """The ``COLUMNS``, on a new last axis. They are all NaN where any draw is."""
    with np.errstate(invalid="ignore", over="ignore"):
        mean = draws.mean(axis=0)[..., None]
    return np.concatenate(
        [mean, np.where(np.isnan(mean), mean, quantile_band(draws, prob))], axis=-1
    )


def path_bands(
    estimate: Estimate,
    keep: Sequence[str],
    prob: float,
    derive: Callable[[Outputs], np.ndarray],
    rows: np.ndarray | slice | None = None,
) -> np.ndarray:
    """Shape (dates, ..., ``COLUMNS``), of what ``derive`` makes of the outputs in ``keep``."""
    check_probability("prob", prob)
    rows = estimate.affordable_rows(keep) if rows is None else rows
    blocks, reduce = estimate.blocks(keep, rows=rows), partial(summarise, prob=prob)
    return np.concatenate([by_slabs(reduce, derive(found)) for _, found in blocks])


def band_frame(bands: np.ndarray, index: pd.Index, labels: pd.Index | None = None) -> pd.DataFrame:
    """Bands by date. With ``labels``, each has its own four columns under a first level."""
    if labels is None:
        return pd.DataFrame(bands, index=index, columns=COLUMNS)
    pairs = [(*(x if isinstance(x, tuple) else (x,)), column) for x in labels for column in COLUMNS]
    columns = pd.MultiIndex.from_tuples(pairs, names=[*labels.names, None])
    return pd.DataFrame(bands.reshape(len(index), -1), index=index, columns=columns)


def bands_by_branch(estimate: Estimate, bands: list[np.ndarray], index: pd.Index) -> pd.DataFrame:
    """The bands of each variance equation, under its regime or asset if there are several."""
    names = [x.label for x in estimate.engine.trace.step.branches if x.equation]
    if names == [None]:
        return band_frame(bands[0], index)
    labels = pd.Index(names, name=next(iter(estimate.engine.spec.dimensions)))
    return band_frame(np.stack(bands, axis=1), index, labels)


def path_table(estimate: Estimate, name: str, prob: float) -> pd.DataFrame:
    """The bands of an output that is a number or a vector."""
    every = estimate.engine.trace.step.outputs
    outputs = {k: x for k, x in every.items() if x.ndim < 2 and k not in (*STATE_LAW, SPILL)}
    if name not in outputs:
        raise unknown("path", name, outputs)
    axes = [pd.Index(labels, name=axis) for axis, labels in estimate.engine.spec.dimensions.items()]
    bands = path_bands(estimate, [name], prob, lambda found: found[name])
    return band_frame(bands, estimate.sample.index, *axes[: outputs[name].ndim])


def volatility_table(
    estimate: Estimate,
    prob: float,
    annualize: bool | float,
    of: Marginal | None = None,
    kind: str = "predicted",
) -> pd.DataFrame:
    """That of one marginal, or of every series."""
    index = estimate.sample.index
    if kind not in KINDS:
        raise unknown("kind of volatility", kind, KINDS)
    if estimate.engine.trace.step.hidden:
        factor = annualising_factor(index, annualize)
        return band_frame(volatility_bands(estimate, kind, prob), index) * factor
    if kind != "predicted":
        raise SpecError(
            f"{estimate.name} gives each date's volatility from the returns before it, so there is "
            f"no {kind} one. That is for StochasticVolatility."
        )
    if of is None:
        return path_table(estimate, "volatility", prob) * annualising_factor(index, annualize)
    bands = path_bands(estimate, of.outputs, prob, lambda found: of.read(found)["volatility"])
    return band_frame(bands, index) * annualising_factor(index, annualize)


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
