"""A backtest's blocks, each a task: fit, forecast, see the return, and move on a date."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._backtest.checkpoint import Checkpoint
from bayesvol._backtest.forecaster import Forecaster
from bayesvol._backtest.plan import Plan
from bayesvol._backtest.scoring import score_names, scores
from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._forecast.moments import Moments
from bayesvol._graph.specification import Specification
from bayesvol._inference.recipe import HELD, Recipe
from bayesvol._parallel.tasks import Failure, run_tasks, task_seed
from bayesvol._predictive.mixture import Mixture


def run_blocks(
    spec: Specification,
    recipe: Recipe,
    plan: Plan,
    sample: Sample,
    seed: int,
    store: Checkpoint | None,
    **running: Any,
) -> pd.DataFrame:
    """A row for each origin and horizon. ``running`` is for ``run_tasks``."""
    tables = {block: store.load(block) if store else None for block in plan.blocks}
    to_do = [block for block, table in tables.items() if table is None]

    def keep(position: int, result: pd.DataFrame | Failure) -> None:
        block = to_do[position]
        if isinstance(result, Failure):
            # The fault may lie with the machine, so a resumed run tries this block again.
            result = failed_rows(plan, sample, block, result.message)
        elif store:
            store.save(block, result)
        tables[block] = result

    run_tasks(
        partial(walk, spec, recipe, plan, sample, seed),
        to_do,
        description="Backtesting",
        on_result=keep,
        if_lost=f"The finished blocks are in {store.folder}. Repeat the run with that checkpoint "
        "to carry on from them."
        if store
        else "Nothing was kept. Give a checkpoint (checkpoint=FOLDER, or --checkpoint FOLDER in "
        "the command), so that a repeated run can carry on.",
        **running,
    )
    rows = pd.concat(tables.values(), ignore_index=True)
    if plan.weights:
        is_scored, reason = plan.weights.at(rows["origin"]).any(axis=1), "is of an empty portfolio"
    else:
        is_scored, reason = rows["outcome"].notna().to_numpy(), "includes a missing return"
    # A forecast that cannot be scored is no failure.
    unscored = rows.loc[~is_scored, "horizon"].value_counts().to_dict()
    rows = rows[is_scored].reset_index(drop=True)
    for horizon in set(plan.horizons) - set(rows["horizon"]):
        raise DataError(f"At the horizon {horizon}, every outcome {reason}.")
    if rows["pit"].isna().all():
        raise DataError(f"No forecast could be made. In the first window: {rows['problem'][0]}")
    rows.attrs = dict(sample.returns.attrs) | ({"unscored": unscored} if unscored else {})
    return rows


def walk(
    spec: Specification, recipe: Recipe, plan: Plan, sample: Sample, seed: int, block: range
) -> pd.DataFrame:
    """A row for each origin and horizon."""
    rows: list[dict[str, Any]] = []
    forecaster = None
    for origin in block:
        try:
            is_due = forecaster is None or plan.is_scheduled(origin) or not forecaster.is_reliable
            if forecaster is None or is_due:
                window, own_seed = _window(plan, sample, origin), task_seed(seed, "fit", origin)
                forecaster = Forecaster(recipe.estimate_window(spec, window, own_seed), plan)
            rows += _forecast_rows(plan, sample, origin, forecaster, seed, is_due)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            # Nothing is carried on from a failure, so the next date gets a fit of its own.
            forecaster = None
            rows += _failed(plan, sample, origin, str(error) or type(error).__name__)
    return pd.DataFrame(rows)


def failed_rows(plan: Plan, sample: Sample, block: range, message: str) -> pd.DataFrame:
    """The rows of a block in which nothing could be forecast."""
    return pd.DataFrame([row for origin in block for row in _failed(plan, sample, origin, message)])


def _window(plan: Plan, sample: Sample, origin: int) -> Sample:
    known = sample.rows(plan.window_start(origin), origin)
    if len(known.seen_values) and not np.ptp(known.seen_values, axis=0).all():
        raise DataError(
            f"The returns are constant from {label(known.index[0])} to {label(known.index[-1])}. "
            "Use a longer window, or drop the dates without trading."
        )
    return known


def _forecast_rows(
    plan: Plan, sample: Sample, origin: int, forecaster: Forecaster, seed: int, is_refit: bool
) -> list[dict[str, Any]]:
    horizons, pareto_k = plan.horizons_from(origin), forecaster.pareto_k
    # With one seed for all origins, the noise of the paths would not average out over them.
    coming = sample.rows(origin, origin + plan.horizons[-1])
    if (given := _given(plan, origin)) is not None and not given.any():
        forecaster.learn(coming)
        return _failed(plan, sample, origin, "Nothing is held.")
    moments = forecaster.step(coming, seed + origin - plan.initial, given)
    problems, weights = forecaster.problems, forecaster.weights
    facts = {"refit": is_refit, "pareto_k": pareto_k, "converged": not problems}
    if plan.weights and weights is not None:
        facts |= dict(zip(plan.weights.columns, weights, strict=False))
    held = [note for note in forecaster.estimate.notes if note.startswith(HELD)]
    rows = []
    for horizon, (forecast, lost) in zip(horizons, _of_sums(moments, horizons), strict=True):
        outcome = _outcome(sample, origin, horizon, weights)
        note = [f"{100 * lost:.2g}% of the draws give no positive, finite variance."] * bool(lost)
        where = {
            "origin": origin,
            "horizon": horizon,
            "problem": " ".join([*problems, *note, *held]),
        }
        found = dict.fromkeys(score_names(plan.levels), np.nan)
        if not np.isnan(outcome):
            found = scores(*forecast, outcome, plan.levels, plan.position)
        rows.append({"outcome": outcome, **found, **where, **facts})
    return rows


def _of_sums(
    moments: Moments, horizons: list[int]
) -> Iterator[tuple[tuple[Mixture, float, float, bool], float]]:
    """What ``scores`` needs of the sum up to each horizon, and the share of it that was lost."""
    outcome, first = moments.outcome, moments.outcome.first
    if horizons[0] == 1:
        yield (first, first.mean[0], first.variance[0], True), first.lost[0]
    if steps := [horizon - 1 for horizon in horizons if horizon > 1]:
        means, variances = moments.mean.cumsum(), moments.total_variance(True)
        lacks_mean = outcome.lacks_mean()
        lost = outcome.simulation.average(np.isnan(outcome.volatility))
        for k in steps:
            if lost[k] == 1:
                raise DataError("No path has a positive, finite variance on the date forecast.")
            mixture = outcome.simulated(slice(k, k + 1), True)[0]
            yield (mixture, means[k], variances[k], not lacks_mean[k]), lost[k]


def _failed(plan: Plan, sample: Sample, origin: int, message: str) -> list[dict[str, Any]]:
    return [
        {"outcome": _outcome(sample, origin, horizon, _given(plan, origin))}
        | dict.fromkeys(score_names(plan.levels), np.nan)
        | {"origin": origin, "horizon": horizon, "problem": message}
        | {"refit": False, "pareto_k": np.nan, "converged": False}
        for horizon in plan.horizons_from(origin)
    ]


def _given(plan: Plan, origin: int) -> np.ndarray | None:
    return plan.weights.at(origin) if plan.weights else None


def _outcome(sample: Sample, origin: int, horizon: int, weights: np.ndarray | None) -> float:
    total = sample.values[origin : origin + horizon].sum(axis=0)
    return float(total if weights is None else np.sum(total * weights))
