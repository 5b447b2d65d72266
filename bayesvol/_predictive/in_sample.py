"""Each fitted return against its distribution given those before it: residuals and quantiles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesvol._components.innovations.normal import Normal
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.marginal import Marginal, marginals
from bayesvol._predictive.mixture import Mixture

# The gap between 1 and the float below it.
_RESOLUTION = 2.0**-53
_MOST_DRAWS = 100
# For a line on a plot.
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Residuals:
    """One series on the scored dates. Those of a posterior are means over its draws.

    Attributes
    ----------
    z
        The residual over the volatility. Under several regimes that ratio has another distribution
        on each date, so ``z`` is then the normal scores.
    pit, scores
        The one-step cdf at the return, and the standard normal quantile of that.
    """

    returns: pd.Series
    e: np.ndarray
    volatility: np.ndarray
    z: np.ndarray
    pit: np.ndarray
    scores: np.ndarray


def residuals_of(estimate: Estimate) -> list[Residuals]:
    """One for each column of the returns."""
    series, first = marginals(estimate.engine), estimate.engine.spec.unscored
    blocks: dict[int, list[list[np.ndarray]]] = {}
    for column, y, own, mixture in _one_step(estimate, series):
        e, s = y - own["mean"], own["volatility"]
        means = [x.mean(axis=0) for x in (e, s, e / s)]
        blocks.setdefault(column, []).append([*means, mixture.cdf(y)])

    found = []
    for marginal, returns, parts in zip(
        series, estimate.sample.columns, blocks.values(), strict=True
    ):
        e, s, z, pit = np.concatenate(parts, axis=1)
        scores, (branch, *others) = ndtri(pit.clip(_RESOLUTION, 1 - _RESOLUTION)), marginal.branches
        if others:
            z = scores
        elif isinstance(branch.law.innovation, Normal):
            scores = z
        found.append(Residuals(returns.iloc[first:], e, s, z, pit, scores))
    return found


def past_quantiles(estimate: Estimate, level: float, column: int = 0) -> np.ndarray:
    """The one-step quantile of one series on each scored date."""
    blocks = _one_step(estimate, [Marginal(estimate.engine, column)])
    return np.concatenate([mixture.quantile(level) for *_, mixture in blocks])


def mean_residuals(
    estimate: Estimate, standardized: bool, rows: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """On every date, in the shape of the returns."""
    blocks = []
    for dates, found in estimate.blocks(["mean", "volatility"], rows=rows):
        e = estimate.sample.values[dates] - found["mean"]
        blocks.append((e / found["volatility"] if standardized else e).mean(axis=0))
    return np.concatenate(blocks)


def _one_step(
    estimate: Estimate, series: list[Marginal]
) -> Iterator[tuple[int, np.ndarray, Outputs, Mixture]]:
    """Each series' place, returns, outputs and mixture, for each run of scored dates."""
    rows, start = estimate.spread_rows(_MOST_DRAWS), estimate.engine.spec.unscored
    innovations = [marginal.innovations(estimate.params[rows]) for marginal in series]
    for dates, found in estimate.blocks(series[0].outputs, start=start, rows=rows):
        for column, (marginal, z) in enumerate(zip(series, innovations, strict=True)):
            y, own = marginal.select(estimate.sample.values[dates]), marginal.read(found)
            yield column, y, own, marginal.mixture(z, own, tolerance=_TOLERANCE)
