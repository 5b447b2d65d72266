"""``backtest``, and what it returns."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Unpack

from bayesvol._api.estimator import Estimator, check_model
from bayesvol._backtest.checkpoint import Checkpoint, data_digest
from bayesvol._backtest.holdings import holdings_of
from bayesvol._backtest.plan import Plan, checked_plan
from bayesvol._backtest.record import Record
from bayesvol._backtest.walk import run_blocks
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._data.sample import Sample
from bayesvol._graph.coordinates import population_of
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.recipe import Recipe

if TYPE_CHECKING:
    from bayesvol._views.plots.accessors import BacktestPlots

ModelType = TypeVar("ModelType", bound=Estimator[Any])
_POSTERIOR_REFIT_EVERY = 50


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Record, Generic[ModelType]):
    """The result of ``backtest``. Its tables cover one horizon, and ``at`` selects another.

    It keeps the ``model`` and the ``method`` as they were passed.

    Attributes
    ----------
    seed
        The seed that reproduces the forecasts.
    horizon
        The number of periods over which each forecast return is cumulated.
    """

    model: ModelType

    @property
    def plot(self) -> "BacktestPlots":
        """The plots of this backtest, ``plot.breaches()`` and ``plot.pit()``."""
        from bayesvol._views.plots.accessors import BacktestPlots

        return BacktestPlots(self)


@takes_inputs
def backtest(
    model: ModelType,
    y: Any,
    *,
    initial: int | None = None,
    levels: float | Sequence[float] = (0.01, 0.05),
    method: str = "mcmc",
    refit_every: int | None = None,
    window: int | None = None,
    horizon: int | Sequence[int] = 1,
    weights: Any = None,
    position: str = "long",
    shocks: str = "model",
    tail_share: float = limits.TAIL_SHARE,
    draws: int = 500,
    chains: int = 4,
    sampler: str = "auto",
    paths: int = 2000,
    seed: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **inputs: Unpack[Inputs],
) -> Backtest[ModelType]:
    """Forecast each date from the returns before it, and score the forecasts.

    Parameters
    ----------
    model
        The model to fit, such as ``Model()``.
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
        The length of a rolling estimation window, which drops old returns only at a refit. By
        default the window expands.
    horizon
        One or several numbers of periods. Each forecast is of the return cumulated over them.
    x_mean, x_variance
        Regressors, a row for each return. A forecast uses the rows of the dates that it covers, so
        lag any that are not known in advance.
    realized, x_long_run
        As in ``Model.sample``. A forecast uses only the values that are known when it is made.
    weights
        For a model of several assets: the portfolio, as weights by column name. In a DataFrame of
        weights by date, a row is held over the return of its own date, so it must be known before
        that return. ``"minimum_variance"`` and ``"minimum_variance_long_only"`` hold the model's
        own, from each forecast. Over a longer horizon, the weights of the first date are kept.
    position
        ``"long"``, or ``"short"`` for the VaR, the ES and their tests in the upper tail.
    shocks, tail_share
        As in ``Fit.forecast``, from the residuals of the latest fit and of the dates since.
    draws, chains, sampler
        As in ``fit_many``. With ``"auto"``, a checkpoint that was begun with NUTS keeps to NUTS.
    paths
        The number of simulated paths for a forecast of several steps. One step needs none.
    seed
        The same seed gives the same forecasts, on any executor and after any interruption. The
        forecast made k dates after the first has the paths of ``Fit.forecast`` with ``seed + k``.
    executor
        Where the fits run: a number of local cores, a ``concurrent.futures.Executor``, a Dask
        client, or the address of a Dask scheduler. The default is the local cores.
    checkpoint
        A folder that keeps finished blocks of dates. Repeat the call to carry on from them.
    progress
        Whether to show a progress bar. By default it is shown only in a terminal.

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
    recipe = Recipe(method, draws, chains, sampler=sampler)
    # A fault of the model itself should be one error, not a failure in every window.
    engine, sample = model._prepare(y, inputs)
    spec = engine.spec
    if refit_every is None:
        refit_every = _POSTERIOR_REFIT_EVERY if method == "mcmc" else 1
    reweights = method == "mcmc" and fitter_for(spec).can_reweight
    asked: dict[str, Any] = {"initial": initial, "window": window, "horizons": horizon}
    asked |= {"refit_every": refit_every, "levels": levels, "paths": paths, "reweights": reweights}
    asked |= {"position": position, "shocks": shocks, "tail_share": tail_share}
    plan = checked_plan(Plan(len(sample), weights=None, **asked))
    plan = replace(plan, weights=holdings_of(weights, y, sample, plan.origins))
    plan.source.check(engine, plan.window or plan.initial)
    if method != "mle" and (population := population_of(spec)):
        population.warn_of_hindsight(sample.rows(0, plan.initial))
    store = None if checkpoint is None else Checkpoint(checkpoint)
    seed = limits.check_seed(store.seed if store and seed is None else seed)
    if store:
        if sampler == "auto" and store.sampler == "nutpie":
            recipe = replace(recipe, sampler="nutpie")
        store.claim(_settings(model, recipe, plan, sample, seed))

    rows = run_blocks(spec, recipe, plan, sample, seed, store, executor=executor, progress=progress)
    result = Backtest(model.name, method, seed, plan.horizons[0], plan, sample.index, rows, model)
    result._announce()
    return result


def _settings(
    model: Estimator[Any], recipe: Recipe, plan: Plan, sample: Sample, seed: int
) -> dict[str, Any]:
    """Everything that the forecasts depend on."""
    fitting = asdict(recipe) if recipe.method == "mcmc" else {"method": recipe.method}
    data = data_digest(sample, model._spec.bound_to(sample).source.series(sample))
    return {"model": _described(model), "data": data, "seed": seed, **fitting, **plan.settings}


def _described(value: Any) -> Any:
    """A model as plain values. Defaults are left out, so a new option spoils no checkpoint."""
    if isinstance(value, Estimator):
        defaults = {k: x.default for k, x in inspect.signature(type(value)).parameters.items()}
        chosen = {k: x for k, x in value._arguments().items() if x not in ({}, defaults.get(k))}
        return {type(value).__name__: _described(chosen)}
    if isinstance(value, Mapping):
        return {str(key): _described(x) for key, x in value.items()}
    return [_described(x) for x in value] if isinstance(value, list | tuple) else repr(value)
