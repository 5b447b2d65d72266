"""``backtest``: its options, its tasks and its checkpoints."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from .._analysis.backtest.checkpoint import Checkpoint, data_digest
from .._analysis.backtest.plan import Plan, make_plan
from .._analysis.backtest.walk import failed_rows, walk
from .._data import limits
from .._data.assets import check_weights
from .._data.sample import Sample
from .._errors import ConvergenceWarning, DataError, ForecastWarning, SpecError, warn
from .._inference.estimate import Estimate
from .backtest_result import Backtest
from .estimator import Estimator
from .executors import Failure, run_tasks, task_seed
from .recipe import Recipe, check_model

_POSTERIOR_REFIT_EVERY = 50


def backtest(
    model: Estimator[Any],
    y: Any,
    *,
    initial: int | None = None,
    levels: float | Sequence[float] = (0.01, 0.05),
    method: str = "mcmc",
    refit_every: int | None = None,
    window: int | None = None,
    horizon: int | Sequence[int] = 1,
    x_mean: Any = None,
    x_variance: Any = None,
    weights: Any = None,
    draws: int = 500,
    chains: int = 4,
    paths: int = 2000,
    seed: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast each date from the returns before it, and score the forecasts.

    Parameters
    ----------
    y
        Returns, oldest first.
    initial
        How many returns come before the first forecast. By default ``window``, or half of ``y``.
    levels
        Tail probabilities for the value at risk and the expected shortfall.
    method
        ``"mcmc"``, ``"map"`` or ``"mle"``.
    refit_every
        The periods between fits: by default 50 for ``"mcmc"``, and otherwise 1. In between, a point
        fit keeps its parameters. A posterior is reweighted by each new return, and is sampled
        again early if Pareto's k shows that the weights have become unreliable.
    window
        The length of a moving window; by default it expands. Old returns leave only at a refit.
    horizon
        One or several numbers of periods. Each forecast is of the return cumulated over them.
    x_mean, x_variance
        Regressors, a row for each return. A forecast uses the rows of the dates that it covers, so
        lag any that are not known in advance.
    weights
        For a model of several assets: the portfolio, as weights by column name.
    draws, chains
        As in ``Model.sample``.
    paths
        Simulated paths for each forecast beyond one step. One step needs none.
    seed
        The same seed gives the same forecasts, on any executor and after any interruption.
    executor
        By default the local cores. Otherwise a number of them, a ``concurrent.futures.Executor``,
        a Dask client, or the address of a Dask scheduler.
    checkpoint
        A folder that keeps finished blocks of dates. Repeat the call to carry on from them.
    progress
        Whether to show a progress bar. By default only a terminal gets one.

    Warns
    -----
    ForecastWarning
        If some forecasts could not be made. If none could, that is a ``DataError``.
    ConvergenceWarning
        Once, if any fit did not pass its checks. Its forecasts are kept, and marked.

    Examples
    --------
    >>> y = bv.load_example("sp500").iloc[-1100:]
    >>> bt = bv.backtest(bv.Model(), y, initial=1000, levels=0.05, method="mle")
    >>> bt.forecasts[["outcome", "value_at_risk_0.05"]].shape
    (100, 2)
    """
    check_model(model)
    recipe = Recipe(method, draws, chains)
    sample = y if isinstance(y, Sample) else model._make_sample(y, x_mean, x_variance)
    # A fault of the model itself should be one error, not a failure in every window.
    spec = model._prepare(sample, None, None)[0].spec
    if refit_every is None:
        refit_every = _POSTERIOR_REFIT_EVERY if method == "mcmc" else 1
    plan = make_plan(
        len(sample),
        initial=initial,
        window=window,
        refit_every=refit_every,
        horizon=horizon,
        levels=levels,
        paths=paths,
        weights=_portfolio(weights, sample),
        # The joint likelihood does not lead from one two-stage posterior to the next.
        reweights=method == "mcmc" and not getattr(spec, "is_staged", False),
    )
    store = None if checkpoint is None else Checkpoint(checkpoint)
    seed = limits.check_seed(store.seed if store and seed is None else seed)
    if store:
        store.claim(_settings(model, recipe, plan, sample, seed))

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
        partial(_run_block, model, recipe, plan, sample, seed),
        to_do,
        executor=executor,
        progress=progress,
        description="Backtesting",
        on_result=keep,
        if_lost=f"The finished blocks are in {checkpoint}. Repeat the run with that checkpoint to "
        "carry on from them."
        if store
        else "Nothing was kept. Give a checkpoint (checkpoint=FOLDER, or --checkpoint FOLDER in "
        "the command), so that a repeated run can carry on.",
    )
    rows = pd.concat(tables.values(), ignore_index=True)
    if rows["pit"].isna().all():
        raise DataError(f"No forecast could be made. In the first window: {rows['problem'][0]}")
    rows.attrs = dict(sample.returns.attrs)
    result = Backtest(model, method, seed, plan.horizons[0], plan, sample.index, rows)
    _announce(result)
    return result


def _run_block(
    model: Estimator[Any], recipe: Recipe, plan: Plan, sample: Sample, seed: int, block: range
) -> pd.DataFrame:
    def fit(known: Sample, origin: int) -> Estimate:
        return recipe.estimate_window(model, known, task_seed(seed, "fit", origin))

    return walk(plan, sample, block, fit, seed)


def _portfolio(weights: Any, sample: Sample) -> tuple[float, ...] | None:
    if sample.returns.ndim > 1:
        return tuple(check_weights(weights, list(sample.returns.columns)).tolist())
    if weights is not None:
        raise SpecError("weights are for CCC and DCC, and this model is of one series.")
    return None


def _announce(result: Backtest) -> None:
    found: dict[str, str] = {}
    for horizon in result.horizons:
        found = result.at(horizon)._problems() | found
    for kind, message in found.items():
        category = ConvergenceWarning if kind == "unconverged" else ForecastWarning
        warn(f"{result.model.name}: {message}", category)


def _settings(
    model: Estimator[Any], recipe: Recipe, plan: Plan, sample: Sample, seed: int
) -> dict[str, Any]:
    """Everything that the forecasts depend on."""
    fitting = asdict(recipe) if recipe.method == "mcmc" else {"method": recipe.method}
    data = data_digest(sample)
    return {"model": _described(model), "data": data, "seed": seed, **fitting, **asdict(plan)}


def _described(value: Any) -> Any:
    """A model as plain values. Defaults are left out, so a new option spoils no checkpoint."""
    if isinstance(value, Estimator):
        defaults = {k: x.default for k, x in inspect.signature(type(value)).parameters.items()}
        given = {k: x for k, x in value._arguments().items() if x not in ({}, defaults.get(k))}
        return {type(value).__name__: _described(given)}
    if isinstance(value, Mapping):
        return {str(key): _described(x) for key, x in value.items()}
    return [_described(x) for x in value] if isinstance(value, list | tuple) else repr(value)
