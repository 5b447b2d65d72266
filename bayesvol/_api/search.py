"""A grid of models, fitted and ranked."""

import inspect
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

from bayesvol._api.batch import fit_each, samples_of_each
from bayesvol._api.comparison import check_criterion, compare, model_names, warn_of_failed_checks
from bayesvol._api.fit import Fit
from bayesvol._api.model import Model, make_model
from bayesvol._compare.ranking import Comparison
from bayesvol._components.spec_text import SV, parse_component
from bayesvol._data import limits
from bayesvol._data.roles import Inputs, takes_inputs
from bayesvol._errors import DataError, DataWarning, SpecError, unknown, warn
from bayesvol._inference.recipe import USUAL_SAMPLER, Recipe
from bayesvol._parallel.tasks import Failure

_MOST_MODELS = 500
_OF_A_RECURSION = ("start", "stationary", "variance_targeting", "max_persistence")


@takes_inputs
def search(
    y: Any,
    *,
    variances: Any = ("garch", "gjr", "egarch"),
    innovations: Any = ("normal", "t", "skewt"),
    means: Any = ("constant",),
    orders: Iterable[tuple[int, int]] | None = None,
    options: Mapping[str, Any] | None = None,
    method: str = "mcmc",
    ic: str | None = None,
    initial: int | None = None,
    draws: int = 1000,
    chains: int = 4,
    sampler: str | None = None,
    seed: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **inputs: Unpack[Inputs],
) -> Comparison[Fit]:
    """Fit every combination of variance, innovation and mean, and rank them as ``compare`` does.

    Parameters
    ----------
    y
        Returns, oldest first.
    variances, innovations, means
        Components, or their names as in a spec, such as ``"gjr(2,1,1)"`` or ``"ar(1)"``. The
        variances may include ``"sv"`` and ``"sv(leverage=true)"``.
    orders
        Pairs ``(p, q)`` of lagged shocks and lagged variances, to try with every variance that has
        them. ARCH takes p alone.
    options
        Further arguments of every ``Model``, such as ``{"start": "backcast"}``. ``"sv"`` passes
        over those that concern a variance recursion.
    method, draws, chains, seed, x_mean, x_variance, executor, progress
        As in ``fit_many``. A model's draws depend on the seed and its name, not on the others.
    realized, x_long_run
        As in ``Model.sample``, for the models that read them. All score the same dates.
    sampler
        As in ``fit_many``. By default each model's own, and ``"auto"`` within ``"lfo"``.
    ic, initial
        As in ``compare``.

    Returns
    -------
    DataFrame
        The table of ``compare``. Its ``fits`` holds the fits by name, and ``failures`` says why a
        model is missing.

    Examples
    --------
    >>> y = bv.load_example("sp500")
    >>> table = bv.search(y, variances=["garch"], innovations=["normal", "t"], method="mle")
    >>> table.index[0]
    'garch(1,1)-t'
    """
    recipe = Recipe(method, draws, chains, sampler=USUAL_SAMPLER if sampler is None else sampler)
    seed = limits.check_seed(seed)
    if check_criterion(ic, initial) and (ic in ("aic", "bic")) == (method == "mcmc"):
        raise SpecError(
            f"ic={ic!r} does not go with method={method!r}: 'aic' and 'bic' are for 'mle' and "
            "'map', the others for 'mcmc'."
        )
    families = _components("variance", variances)
    if orders is not None:
        families = _with_orders(families, orders)
    grid = [families, _components("innovation", innovations), _components("mean", means)]
    models = _models(grid, dict(options or {}))
    samples, hold_back = samples_of_each(models, y, inputs)
    if hold_back:
        models = _models(grid, {**(options or {}), "hold_back": hold_back})
    tasks = {name: (model, samples[name]) for name, model in models.items()}
    found = fit_each(recipe, tasks, seed, executor=executor, progress=progress)
    fits = {name: x for name, x in found.items() if isinstance(x, Fit)}
    failures = {name: x.message for name, x in found.items() if isinstance(x, Failure)}
    reasons = [f"{name} could not be fitted: {message}" for name, message in failures.items()]
    if not fits:
        raise DataError(f"No model could be fitted. {reasons[0]}")
    if failures:
        warn(f"{len(failures)} of {len(models)} models are left out. {reasons[0]}", DataWarning)
    # compare() warns of the flawed ones.
    warn_of_failed_checks({name: fit for name, fit in fits.items() if not fit._estimate.flaws})
    table = compare(
        fits, ic, initial=initial, sampler=sampler or "auto", executor=executor, progress=progress
    )
    table.failures, table.notes = failures, reasons + table.notes
    return table


def _components(role: str, entries: Any) -> list[Any]:
    listed = (
        entries if isinstance(entries, Iterable) and not isinstance(entries, str) else [entries]
    )
    found = [parse_component(role, x) if isinstance(x, str) else x for x in listed]
    if not found:
        raise SpecError(f"{role}s is empty. Give at least one.")
    return found


def _with_orders(families: list[Any], orders: Iterable[tuple[int, int]]) -> list[Any]:
    try:
        pairs = [{"p": p, "q": q} for p, q in orders]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise SpecError(f"orders must be pairs (p, q) such as [(1, 1), (2, 1)], not {orders!r}.")
    found = []
    for family, pair in product(families, pairs):
        own = {k: v for k, v in pair.items() if k in getattr(family, "__dict__", ())}
        found.append(replace(family, **own) if own else family)
    return found


def _models(grid: list[list[Any]], options: dict[str, Any]) -> dict[Hashable, Model]:
    distinct = [[x for place, x in enumerate(axis) if x not in axis[:place]] for axis in grid]
    count = len(distinct[0]) * len(distinct[1]) * len(distinct[2])
    limits.check_count("The number of models", count, 1, _MOST_MODELS)
    roles = "variance", "innovation", "mean"
    valid = [x for x in inspect.signature(Model).parameters if x not in roles]
    if wrong := [key for key in options if key not in valid]:
        raise unknown("option", wrong[0], valid)
    shared = {k: x for k, x in options.items() if k not in _OF_A_RECURSION}
    models = [
        make_model(
            **dict(zip(roles, x, strict=True)), **(shared if isinstance(x[0], SV) else options)
        )
        for x in product(*distinct)
    ]
    return dict(zip(model_names(models), models, strict=True))
