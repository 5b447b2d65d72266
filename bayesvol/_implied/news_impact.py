"""The news impact curve of Engle and Ng (1993)."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._components.tape import Convolution
from bayesvol._components.variance.base import level_from_variance
from bayesvol._data.limits import check_probability
from bayesvol._errors import DataError
from bayesvol._graph.step import Branch
from bayesvol._implied.covariance_recursion import CovarianceRecursion
from bayesvol._implied.lognormal import NewsImpact
from bayesvol._implied.recursion import Recursion, Shocks, recursion_of
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import band_frame, bands_by_branch, summarise
from bayesvol._predictive.marginal import MATRIX_OUTPUTS, Marginal, marginals, path_of

_MOST_SHOCKS = 10_000
_BLOCK = 250
_USUAL_SHOCKS = np.arange(-50, 51) / 10


def news_impact(estimate: Estimate, shocks: Any, prob: float) -> pd.DataFrame:
    """Bands of the next variance after each residual.

    The variance has stood at its median over the dates, as have any further paths. Earlier shock
    terms take their expected values at that variance, and regressors their sample means.
    """
    check_probability("prob", prob)
    if estimate.engine.trace.step.hidden:
        impact = NewsImpact(estimate)
        index = _check_shocks(_USUAL_SHOCKS * impact.volatility if shocks is None else shocks)
        return band_frame(summarise(impact.curves(index.to_numpy()), prob), index)
    if estimate.engine.trace.step.matrices:
        return _of_matrices(estimate, shocks, prob)
    series = marginals(estimate.engine)
    equations = [(x, b, recursion_of(b.equation)) for x in series for b in x.branches if b.equation]
    medians = [_medians(estimate, *each) for each in equations]
    if shocks is None:
        shocks = _USUAL_SHOCKS * max(x[0] for x in medians)
    index = _check_shocks(shocks)
    bands = []
    for (*_, recursion), today in zip(equations, medians, strict=True):
        blocks = np.split(estimate.params, range(_BLOCK, len(estimate.params), _BLOCK))
        curves = [_curves(recursion, estimate, x, today, index.to_numpy()) for x in blocks]
        bands.append(summarise(np.concatenate(curves), prob))
    return bands_by_branch(estimate, bands, index)


def _of_matrices(estimate: Estimate, shocks: Any, prob: float) -> pd.DataFrame:
    """The other assets' residuals are 0, and the correlations at their mean over the dates."""
    s, r = [], []
    for _, found in estimate.blocks(MATRIX_OUTPUTS, rows=estimate.spread_rows(_BLOCK)):
        s.append(np.median(found["volatility"], axis=0))
        r.append(found["correlation"].mean(axis=0))
    usual = np.median(np.concatenate(s), axis=0)
    h = np.concatenate(r).mean(axis=0) * np.outer(usual, usual)
    index = _check_shocks(_USUAL_SHOCKS * usual.max() if shocks is None else shocks)
    recursion, squares = (
        CovarianceRecursion(estimate.engine, estimate.params),
        index.to_numpy() ** 2,
    )
    calm = recursion.after(np.zeros_like(h), h)
    bands = [
        summarise(calm[:, i, i, None] + recursion.a[:, i, i, None] ** 2 * squares, prob)
        for i in range(len(h))
    ]
    return band_frame(
        np.stack(bands, axis=1), index, pd.Index(estimate.sample.assets, name="asset")
    )


def _check_shocks(shocks: Any) -> pd.Index:
    wanted = f"shocks must be 1 to {_MOST_SHOCKS:,} finite residuals, in the units of the returns"
    try:
        values = np.atleast_1d(np.asarray(shocks, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"{wanted} ({error}).") from error
    if values.ndim != 1 or not 0 < len(values) <= _MOST_SHOCKS or not np.isfinite(values).all():
        raise DataError(f"{wanted}, such as [-2, 0, 2].")
    return pd.Index(values, name="shock")


def _medians(
    estimate: Estimate, marginal: Marginal, branch: Branch, recursion: Recursion
) -> list[float]:
    """The median over dates of the volatility, and of each further path."""
    own = [branch.volatility, *list(recursion.paths)[1:]]
    names = [name for name in own if name in estimate.engine.trace.step.outputs]
    by_date = []
    for _, found in estimate.blocks(names, rows=estimate.spread_rows(_BLOCK)):
        paths = {name: marginal.select(x) for name, x in found.items()}
        by_date.append([np.median(path_of(branch, paths, name), axis=0) for name in names])
    medians = np.median(np.concatenate(by_date, axis=1), axis=1).tolist()
    # A regime or an asset does not report its further paths, which are then put at its variance.
    return medians + [medians[0] ** 2] * (len(own) - len(names))


def _curves(
    recursion: Recursion, estimate: Estimate, params: np.ndarray, today: list[float], e: np.ndarray
) -> np.ndarray:
    """The next variance, of shape (draws, shocks)."""
    known = recursion.constants(estimate.engine, params[:, None, :])
    law, (volatility, *further) = Shocks(recursion, known, len(params)), today
    power = recursion.variance.power(recursion.equation.par)
    level = level_from_variance(np.float64(volatility**2), power)
    levels = [*recursion.evaluate([level], known), *further]
    weights = law.weights_for(np.ravel(recursion.evaluate([recursion.power], known)[0]))

    def expected(values: list[np.ndarray]) -> list[np.ndarray]:
        with np.errstate(invalid="ignore"):
            return [(x * weights).sum(axis=1, keepdims=True) for x in values]

    usual: list[Any] = [0.0] * len(recursion.memory)
    # Each pass fills in one more lag.
    for _ in range(0 if recursion.is_first_order else len(usual)):
        before, usual = usual, expected(recursion.advance(known, usual, levels, law.z))
        if all(np.array_equal(old, new) for old, new in zip(before, usual, strict=True)):
            break
    memory = recursion.advance(known, usual, levels, e[None] / volatility)
    for place, meaning in enumerate(recursion.memory.values()):
        if isinstance(meaning, Convolution):
            lags = recursion.evaluate([meaning.weights], known)[0]
            memory[place] = lags[..., 0] * memory[place] + lags[..., 1:].sum(-1) * usual[place]
    after = known | dict(zip(recursion.memory, memory, strict=True))
    result = recursion.evaluate([recursion.paths["volatility"]], after)[0]
    return np.broadcast_to(result**2, (len(params), len(e)))
