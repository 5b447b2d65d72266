"""Our posteriors and their stack, walked through one block of dates as a backtest would."""

from dataclasses import replace
from typing import Any

import numpy as np

import bayesvol as bv
from bayesvol._backtest.forecaster import Forecaster
from bayesvol._backtest.plan import Plan
from bayesvol._backtest.walk import _of_sums
from bayesvol._compare.criteria import leave_one_out
from bayesvol._compare.ranking import stacking_weights
from bayesvol._inference.recipe import Recipe
from bayesvol._predictive.mixture import Mixture
from benchmarks.forecasts import design

# NUTS behind it would take hours. A fit that fails its checks is kept, and counted.
_RECIPE = Recipe(draws=500, sampler="independence")
# Every forecast averages over the draws, and a quarter of them are ample for that.
_THIN, _TOLERANCE = 4, 1e-4
_PLAN = Plan(0, 0, None, design.OUR_REFIT, (1, design.LONG), (), 2000, None, True)

# The distribution of a sum, its mean and variance, and whether its tails have a mean.
Forecast = tuple[Mixture, float, float, bool]


class Walker:
    """One model on one series. It fits again when its weights become unreliable."""

    def __init__(self, series: str, name: str) -> None:
        spec, ranges = design.OURS[name]
        y, inputs = design.returns_of(series), {}
        for role, kind in ranges.items():
            x = bv.realized_variance(design.bars_of(series), kind)
            if role == "x_variance":
                x = x.fillna(y**2).fillna(0.0).shift(fill_value=0.0)
            inputs[role] = x
        engine, self._sample = bv.Model.from_spec(spec)._prepare(y, inputs)
        self._spec = engine.spec
        # A regressor's future values are not known, so its model forecasts only one day.
        self.horizons = [1] if "x_variance" in inputs else [1, design.LONG]
        self.forecaster: Forecaster

    def fit(self, origin: int) -> None:
        window = self._sample.rows(max(origin - design.LONGEST_WINDOW, 0), origin)
        estimate = _RECIPE.estimate_window(self._spec, window, origin)
        self.forecaster = Forecaster(replace(estimate, draws=estimate.draws[:, ::_THIN]), _PLAN)

    def forecasts(self, origin: int, horizons: list[int]) -> dict[int, Forecast]:
        if not self.forecaster.is_reliable:
            self.fit(origin)
        horizons = [h for h in horizons if h in self.horizons]
        moments = self.forecaster.step(self._sample.rows(origin, origin + horizons[-1]), origin)
        return {h: x for h, (x, _) in zip(horizons, _of_sums(moments, horizons), strict=True)}


def rows_of(series: str, block: range) -> list[dict[str, Any]]:
    y, rows = design.returns_of(series).to_numpy(), []
    walkers = {name: Walker(series, name) for name in design.OURS}
    for walker in walkers.values():
        walker.fit(block.start)
    weights = _stacking_weights(walkers)
    for origin in block:
        horizons, made = design.horizons_at(origin, len(y)), {}
        for name, walker in walkers.items():
            try:
                made[name] = walker.forecasts(origin, horizons)
            except (ArithmeticError, RuntimeError, ValueError):
                walker.fit(origin + 1)
        for h in horizons:
            outcome, found = (
                y[origin : origin + h].sum(),
                {k: x[h] for k, x in made.items() if h in x},
            )
            found[design.STACK] = _stacked(found, weights[h])
            for name, forecast in found.items():
                is_doubtful = name in walkers and bool(walkers[name].forecaster.problems)
                where = {"series": series, "model": name, "origin": origin, "horizon": h}
                facts = {"doubtful": is_doubtful, "weight": weights[h].get(name, np.nan)}
                rows.append(where | facts | _losses(*forecast, outcome))
    return rows


def _stacking_weights(walkers: dict[str, Walker]) -> dict[int, dict[str, float]]:
    """For each horizon, by LOO on the dates of the first window that every model scores."""
    terms = {k: leave_one_out(x.forecaster.estimate).pointwise for k, x in walkers.items()}
    shared, found = min(map(len, terms.values())), {}
    for horizon in (1, design.LONG):
        names = [name for name, walker in walkers.items() if horizon in walker.horizons]
        shares = stacking_weights(np.column_stack([terms[name][-shared:] for name in names]))
        found[horizon] = dict(zip(names, shares, strict=True))
    return found


def _stacked(forecasts: dict[str, Forecast], weights: dict[str, float]) -> Forecast:
    used = {name: w for name, w in weights.items() if w and name in forecasts}
    shares = np.array(list(used.values())) / sum(used.values())
    mixtures, means, variances, has_mean = zip(*(forecasts[name] for name in used), strict=True)
    mean = shares @ means
    variance = shares @ (np.array(variances) + (np.array(means) - mean) ** 2)
    return Mixture.pooled(mixtures, shares), mean, variance, all(has_mean)


def _losses(
    mixture: Mixture, mean: float, variance: float, has_mean: bool, y: float
) -> dict[str, float]:
    mixture.tolerance = _TOLERANCE
    var, inner = (mixture.value_at_risk(x)[0] for x in (design.VAR_LEVEL, design.ES_LEVEL))
    es = mixture.expected_shortfall(design.ES_LEVEL)[0] if has_mean else np.inf
    return design.losses(y, mixture.log_density(y)[0], mean, variance, var, (inner, es))
