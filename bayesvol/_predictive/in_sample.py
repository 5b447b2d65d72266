"""Each fitted return against its distribution given those before it: residuals and quantiles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesvol._components.innovations.normal import Normal
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.marginal import Marginal, marginals
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import Standardised

# The gap between 1 and the float below it.
_RESOLUTION = 2.0**-53
_MOST_DRAWS = 100
_TOLERANCE = 1e-6
# Dates are solved together while their draws are no more than this, which fits the cache.
_BLOCK_SIZE = 100_000


@dataclass(frozen=True, eq=False)
class Residuals:
    """One series on the scored dates. Those of a posterior are means over its draws.

    Attributes
    ----------
    z
        The residual over the volatility. Under regimes or stochastic volatility that ratio has
        another distribution on each date, so ``z`` is then the normal scores.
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
    series, outputs = marginals(estimate.engine), estimate.scored_blocks
    blocks: dict[int, list[list[np.ndarray]]] = {}
    for column, y, own, mixture in _one_step(estimate, series, outputs, _MOST_DRAWS):
        e, s = y - own["mean"], own["volatility"]
        means = [x.mean(axis=0) for x in (e, s, e / s)]
        blocks.setdefault(column, []).append([*means, mixture.cdf(y)])

    found = []
    for marginal, returns, parts in zip(
        series, estimate.sample.columns, blocks.values(), strict=True
    ):
        e, s, z, pit = np.concatenate(parts, axis=1)
        scores = ndtri(pit.clip(_RESOLUTION, 1 - _RESOLUTION))
        if marginal.is_mixed:
            z = scores
        elif isinstance(marginal.branches[0].law.innovation, Normal):
            scores = z
        found.append(Residuals(returns.iloc[estimate.scored], e, s, z, pit, scores))
    return found


def past_figures(
    estimate: Estimate,
    series: list[Marginal],
    read: Callable[[Mixture], np.ndarray],
    draws: int = _MOST_DRAWS,
    shocks: Standardised | None = None,
) -> np.ndarray:
    """Shape (dates, series, ...): what ``read`` makes of each one-step distribution."""
    found: list[list[np.ndarray]] = [[] for _ in series]
    for column, *_, mixture in _one_step(estimate, series, estimate.blocks, draws, shocks):
        found[column].append(read(mixture))
    return np.stack([np.concatenate(x) for x in found], axis=1)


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
    estimate: Estimate,
    series: list[Marginal],
    blocks: Callable[..., Iterator[tuple[Any, Outputs]]],
    draws: int,
    shocks: Standardised | None = None,
) -> Iterator[tuple[int, np.ndarray, Outputs, Mixture]]:
    """Each series' place, returns, outputs and mixture, for each run of dates in ``blocks``."""
    affordable = estimate.engine.affordable(series[0].outputs, len(estimate.sample))
    rows = estimate.spread_rows(min(draws, affordable))
    chosen = shocks and shocks.take(rows)
    length = max(_BLOCK_SIZE // series[0].components(len(rows)), 1)
    innovations = [marginal.innovations(estimate.params[rows], chosen) for marginal in series]
    for dates, found in blocks(series[0].outputs, rows=rows):
        values = estimate.sample.values[dates]
        for first in range(0, len(values), length):
            part = {name: x[:, first : first + length] for name, x in found.items()}
            returns = values[first : first + length]
            for column, (marginal, z) in enumerate(zip(series, innovations, strict=True)):
                y, own = marginal.select(returns), marginal.read(part)
                yield column, y, own, marginal.mixture(z, own, tolerance=_TOLERANCE)
