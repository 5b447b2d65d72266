"""One block of a backtest: fit, forecast, see the return, and move on a date."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._data.labels import label
from ..._data.sample import Sample
from ..._errors import DataError
from ..._inference.estimate import Estimate
from ..._inference.windows import HELD
from .forecaster import Forecaster
from .plan import Plan
from .scores import score_names

Fitter = Callable[[Sample, int], Estimate]


def walk(plan: Plan, sample: Sample, block: range, fit: Fitter, seed: int) -> pd.DataFrame:
    """A row for each origin and horizon. ``fit`` is given a window, and the origin at its end."""
    rows: list[dict[str, Any]] = []
    forecaster = None
    for origin in block:
        try:
            is_due = forecaster is None or plan.is_scheduled(origin) or not forecaster.is_reliable
            if forecaster is None or is_due:
                forecaster = Forecaster(fit(_window(plan, sample, origin), origin), plan)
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
    if not np.ptp(known.values, axis=0).all():
        raise DataError(
            f"The returns are constant from {label(known.index[0])} to {label(known.index[-1])}. "
            "Use a longer window, or drop the dates without trading."
        )
    return known


def _forecast_rows(
    plan: Plan, sample: Sample, origin: int, forecaster: Forecaster, seed: int, is_refit: bool
) -> list[dict[str, Any]]:
    horizons, pareto_k = plan.horizons_from(origin), forecaster.pareto_k
    coming, rng = sample.rows(origin, origin + horizons[-1]), np.random.default_rng([seed, origin])
    predictions, problems = forecaster.step(coming, horizons, rng), forecaster.problems
    facts = {"refit": is_refit, "pareto_k": pareto_k, "converged": not problems}
    held = [note for note in forecaster.estimate.notes if note.startswith(HELD)]
    rows = []
    for horizon, (law, note) in zip(horizons, predictions, strict=True):
        outcome = _outcome(plan, sample, origin, horizon)
        scores = law.scores(outcome, plan.levels)
        if horizon > 1:
            scores |= forecaster.infinite_moments[horizon]
        remarks = " ".join([*problems, *note, *held])
        where = {"origin": origin, "horizon": horizon, "problem": remarks}
        rows.append({"outcome": outcome, **scores, **where, **facts})
    return rows


def _failed(plan: Plan, sample: Sample, origin: int, message: str) -> list[dict[str, Any]]:
    return [
        {"outcome": _outcome(plan, sample, origin, horizon)}
        | dict.fromkeys(score_names(plan.levels), np.nan)
        | {"origin": origin, "horizon": horizon, "problem": message}
        | {"refit": False, "pareto_k": np.nan, "converged": False}
        for horizon in plan.horizons_from(origin)
    ]


def _outcome(plan: Plan, sample: Sample, origin: int, horizon: int) -> float:
    total = sample.values[origin : origin + horizon].sum(axis=0)
    return float(total if plan.weights is None else np.sum(total * plan.weights))
