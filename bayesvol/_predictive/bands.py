"""Posterior paths reduced to a mean, a median and a band, a block of dates at a time."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bayesvol._data.calendar import annualising_factor
from bayesvol._data.limits import check_probability
from bayesvol._errors import unknown
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.marginal import Marginal

COLUMNS = ["mean", "median", "lower", "upper"]


def summarise(draws: np.ndarray, prob: float) -> np.ndarray:
    """The ``COLUMNS``, on a new last axis, of draws along the first. The band has equal tails."""
    tail = (1 - check_probability("prob", prob)) / 2
    # Sorting contiguous rows is several times quicker than numpy.quantile's partitions.
    ordered = np.array(np.moveaxis(draws, 0, -1), order="C")
    ordered.sort()
    places = np.array([0.5, tail, 1 - tail]) * (len(draws) - 1)
    below, above = (
        ordered[..., np.floor(places).astype(int)],
        ordered[..., np.ceil(places).astype(int)],
    )
    with np.errstate(invalid="ignore", over="ignore"):
        quantiles = np.where(below == above, below, below + places % 1 * (above - below))
        return np.concatenate([ordered.mean(axis=-1, keepdims=True), quantiles], axis=-1)


def path_bands(
    estimate: Estimate,
    keep: Sequence[str],
    prob: float,
    derive: Callable[[Outputs], np.ndarray],
    rows: np.ndarray | slice = slice(None),
) -> np.ndarray:
    """Shape (dates, ..., ``COLUMNS``), of what ``derive`` makes of the outputs in ``keep``."""
    check_probability("prob", prob)
    blocks = estimate.blocks(keep, rows=rows)
    return np.concatenate([summarise(derive(found), prob) for _, found in blocks])


def band_frame(bands: np.ndarray, index: pd.Index, labels: pd.Index | None = None) -> pd.DataFrame:
    """Bands by date. With ``labels``, each has its own four columns under a first level."""
    if labels is None:
        return pd.DataFrame(bands, index=index, columns=COLUMNS)
    pairs = [(*(x if isinstance(x, tuple) else (x,)), column) for x in labels for column in COLUMNS]
    columns = pd.MultiIndex.from_tuples(pairs, names=[*labels.names, None])
    return pd.DataFrame(bands.reshape(len(index), -1), index=index, columns=columns)


def path_table(estimate: Estimate, name: str, prob: float) -> pd.DataFrame:
    """The bands of an output that is a number or a vector."""
    outputs = {k: x for k, x in estimate.engine.trace.step.outputs.items() if x.ndim < 2}
    if name not in outputs:
        raise unknown("path", name, outputs)
    axes = [pd.Index(labels, name=axis) for axis, labels in estimate.engine.spec.dimensions.items()]
    bands = path_bands(estimate, [name], prob, lambda found: found[name])
    return band_frame(bands, estimate.sample.index, *axes[: outputs[name].ndim])


def volatility_table(
    estimate: Estimate, prob: float, annualize: bool | float, of: Marginal | None = None
) -> pd.DataFrame:
    """That of one marginal, or of every series."""
    index = estimate.sample.index
    if of is None:
        return path_table(estimate, "volatility", prob) * annualising_factor(index, annualize)
    bands = path_bands(estimate, of.outputs, prob, lambda found: of.read(found)["volatility"])
    return band_frame(bands, index) * annualising_factor(index, annualize)
