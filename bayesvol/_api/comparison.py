"""Fits of the same returns, ranked."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bayesvol._api.definition import ModelDefinition
from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit
from bayesvol._compare import agreement
from bayesvol._compare.criteria import Scores, leave_future_out
from bayesvol._compare.evidence import evidence
from bayesvol._compare.ranking import (
    IN_SAMPLE,
    Comparison,
    compare_estimates,
    doubts,
    rank,
    rank_by_evidence,
)
from bayesvol._data import limits
from bayesvol._data.sample import Sample
from bayesvol._errors import ConvergenceWarning, DataError, SpecError, unknown, warn
from bayesvol._graph.specification import Specification
from bayesvol._habits.hints import explains_keywords
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.nuts import check_sampler
from bayesvol._inference.recipe import Recipe
from bayesvol._parallel.tasks import Failure, run_tasks, task_seed

CRITERIA = (*IN_SAMPLE, "lfo", "evidence")


@explains_keywords
def compare(
    fits: Mapping[Any, Fit] | Iterable[Fit],
    ic: str | None = None,
    *,
    initial: int | None = None,
    sampler: str = "auto",
    seed: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Comparison[Fit]:
    """Rank fits of the same returns, the best first.

    Parameters
    ----------
    fits
        Fits by name, or a list of them, which are then named after their models.
    ic
        The criterion. Posteriors take ``"loo"`` (leave-one-out cross-validation, the default),
        ``"waic"``, ``"lfo"`` or ``"evidence"``. ``"lfo"`` (leave-future-out) predicts each return
        from the earlier ones alone, and has to sample again. ``"evidence"`` is the marginal
        likelihood, and needs proper priors. Point fits take ``"aic"`` (the default) or ``"bic"``.
    initial
        For ``"lfo"``, how many returns come before the first prediction. The default is half.
    sampler, seed, executor, progress
        For the sampling that ``"lfo"`` does, as in ``fit_many``. The seed also serves
        ``"evidence"``, and by default is each fit's own.

    Returns
    -------
    DataFrame
        A row for each fit. Posteriors have ``elpd`` (the expected log predictive density) with its
        ``se``, ``elpd_diff`` from the best with its ``diff_se``, and the stacking ``weight``. Point
        fits have the criterion, its ``diff`` from the best with ``diff_se``, and the ``weight``
        that it implies. The attributes ``pointwise``, ``pareto_k`` and ``unreliable`` are by date.

        With ``ic="evidence"`` the columns are ``log_evidence`` with its Monte Carlo ``se``, the
        ``bayes_factor`` against the best, ``log_bayes_factor`` with ``diff_se``, and ``weight``,
        which is the model's posterior probability under equal prior odds.

    Raises
    ------
    DataError
        If the fits differ in their returns, their units or the dates in their likelihoods.

    Warns
    -----
    ConvergenceWarning
        If a fit's volatility cannot be used, which puts it last with no weight; if Pareto's k is
        too high on some date or for the evidence; or if sampling for ``"lfo"`` failed its checks.

    Examples
    --------
    >>> y = bv.load_example("sp500")
    >>> fits = {"normal": bv.Model().mle(y), "t": bv.Model(bv.GARCH(), bv.StudentT()).mle(y)}
    >>> list(bv.compare(fits, ic="bic").index)
    ['t', 'normal']
    """
    named = named_fits(fits)
    check_sampler(sampler)
    # The table itself tells of lesser failures.
    warn_of_failed_checks({name: fit for name, fit in named.items() if fit._estimate.flaws})
    estimates = {name: fit._estimate for name, fit in named.items()}
    ic = agreement.choose_criterion(estimates, check_criterion(ic, initial))
    if ic == "lfo":
        agreement.require_same_returns(estimates)
        table = rank(
            estimates, _score_futures(named, initial, sampler, seed, executor, progress), ic
        )
    elif ic == "evidence":
        agreement.require_same_returns(estimates)
        agreement.require_same_scored_dates(estimates)
        agreement.require_same_measure(estimates, ic)
        seeds = {k: limits.check_seed(x.seed if seed is None else seed) for k, x in named.items()}
        found = {k: evidence(x, task_seed(seeds[k], ic, k)) for k, x in estimates.items()}
        table = rank_by_evidence(estimates, found)
    else:
        table = compare_estimates(estimates, ic)
    table.fits = {name: named[name] for name in table.index}
    if ic in ("loo", "evidence") and (sentences := doubts(table)):
        warn(" ".join(sentences), ConvergenceWarning)
    return table


def warn_of_failed_checks(fits: Mapping[Hashable, Fit]) -> None:
    if doubtful := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"These fits did not pass their checks: {', '.join(map(str, doubtful))}. The first: "
            f"{fits[doubtful[0]]._estimate.problems[0]}",
            ConvergenceWarning,
        )


def check_criterion(ic: str | None, initial: int | None) -> str | None:
    if ic is not None and ic not in CRITERIA:
        raise unknown("ic", ic, CRITERIA)
    if initial is not None and ic != "lfo":
        raise SpecError("initial is for ic='lfo'. The other criteria score every date.")
    return ic


def named_fits(fits: Mapping[Any, Fit] | Iterable[Fit]) -> dict[Hashable, Fit]:
    wanted = "Give fits by name, as in {'garch': a, 'gjr': b}, or in a list"
    if isinstance(fits, str) or not isinstance(fits, Iterable):
        raise SpecError(f"{wanted}, not one {type(fits).__name__}.")
    named: dict[Any, Fit] = dict(fits.items() if isinstance(fits, Mapping) else enumerate(fits))
    if not named:
        raise SpecError(f"There are no fits. {wanted}.")
    for name, fit in named.items():
        if not isinstance(fit, Fit):
            hint = "Fit it first, or use bayesvol.search" if isinstance(fit, Estimator) else wanted
            raise SpecError(f"Entry {name!r} is a {type(fit).__name__}, not a fit. {hint}.")
    if isinstance(fits, Mapping):
        return named
    return dict(zip(model_names(fit.model for fit in named.values()), named.values(), strict=True))


def model_names(models: Iterable[ModelDefinition]) -> list[Hashable]:
    """The models' own names, numbered from the second of each."""
    seen: Counter[str] = Counter()
    names: list[Hashable] = []
    for model in models:
        seen[model.name] += 1
        names.append(model.name + (f" ({seen[model.name]})" if seen[model.name] > 1 else ""))
    return names


def _score_futures(
    fits: dict[Hashable, Fit],
    initial: int | None,
    sampler: str,
    seed: int | None,
    executor: Any,
    progress: bool | None,
) -> dict[Hashable, Scores]:
    count = len(next(iter(fits.values()))._estimate.sample)
    initial = limits.check_count(
        "initial", count // 2 if initial is None else initial, 1, count - 2
    )
    tasks = []
    for fit in fits.values():
        fit._estimate.require_own_prior("ic='lfo' fits each model again as its sample grows")
        chains, draws, _ = fit._estimate.draws.shape
        recipe = Recipe(draws=draws, chains=chains) if fit.method == "mcmc" else Recipe()
        recipe = replace(recipe, sampler=sampler)
        own_seed = limits.check_seed(fit.seed if seed is None else seed)
        tasks.append((fit._estimate.engine.spec, fit._estimate.sample, recipe, own_seed))
    score = partial(_score_future, initial)
    found = run_tasks(score, tasks, executor=executor, progress=progress, description="Scoring")
    scores = {}
    for name, result in zip(fits, found, strict=True):
        if isinstance(result, Failure):
            raise DataError(
                f"{name!r} could not be scored with initial={initial}: {result.message}"
            )
        if result.problems:
            warn(f"{name}: {result.problems[0]}", ConvergenceWarning)
        scores[name] = result
    return scores


def _score_future(initial: int, task: tuple[Specification, Sample, Recipe, int]) -> Scores:
    spec, sample, recipe, seed = task

    def fit(past: Sample) -> Estimate:
        return recipe.estimate_window(spec, past, task_seed(seed, len(past)))

    return leave_future_out(sample, initial, fit)
