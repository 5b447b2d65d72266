"""What ``Fit.update`` does: advance the draws, and make an estimate of the result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesvol._data.labels import label
from bayesvol._data.limits import check_seed
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, DataWarning, warn
from bayesvol._inference.advance import OFF_THE_GRID, Carried
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.nuts import sampler_settings
from bayesvol._inference.preparation import engine_for
from bayesvol._inference.refinement import regridded
from bayesvol._inference.usability import vetted, vetted_update
from bayesvol._update.new_returns import new_sample

_NOTE, _SAME_PARAMETERS = "Updated:", "were filtered on with the same parameters"
# These describe the sampler's target, which the new returns have changed.
_OUTDATED = ("lp", "energy")
# That of a measure five standard deviations off, and enough draws to judge it by.
_LEAST_LOG_DENSITY, _FEW = -13.0, 9


def update(
    estimate: Estimate, new_returns: Any, inputs: Mapping[str, Any], seed: int | None
) -> Estimate:
    seed = check_seed(estimate.seed if seed is None else seed)
    new = new_sample(estimate.engine.spec, estimate.sample, new_returns, inputs)
    _check_measure(estimate, new)
    carried, sample = Carried.of(estimate).advance(new), estimate.sample.followed_by(new)
    if carried.staleness and not estimate.is_point:
        return _sampled_again(estimate, sample, seed, carried.staleness)

    on_grid = regridded(replace(estimate, sample=sample), _FEW)
    is_changed = on_grid.engine is not estimate.engine or on_grid.problems != estimate.problems
    if is_changed and estimate.is_point:
        return vetted(replace(on_grid, notes=_notes(estimate, _SAME_PARAMETERS)))
    # So few draws cannot overrule the fit's own check, unless the new returns are the cause.
    if is_changed and regridded(estimate, _FEW) is estimate:
        return _sampled_again(estimate, sample, seed, OFF_THE_GRID)

    states = carried.source.states[0], carried.state
    if carried.reweights:
        source = replace(carried.source, sample=sample).with_cached(states=states)
        return vetted_update(estimate, _resampled(estimate, source, carried, seed))

    notes = _notes(estimate, _SAME_PARAMETERS)
    filtered = replace(estimate, sample=sample, notes=notes).with_cached(states=states)
    if len(failed := np.flatnonzero(carried.log_ratios)):
        terms = filtered.paths("log_likelihood", failed[:1])[0, len(estimate.sample) :]
        raise DataError(
            "The fitted parameters give no positive, finite variance at "
            f"{label(new.index[np.argmax(~np.isfinite(terms))])}. Check the new returns and any "
            "variance regressors, or fit the model again."
        )
    return vetted_update(estimate, filtered)


def _check_measure(estimate: Estimate, new: Sample) -> None:
    """In other units, even one value would throw the volatility. Later ones look less strange."""
    if (own := estimate.engine.trace.step.returns_term) == "log_likelihood":
        return
    rows, terms = estimate.spread_rows(_FEW), ["log_likelihood", own]
    params, state = estimate.params[rows], estimate.states[1][rows]
    found = estimate.engine.filter(params, state, new, terms, len(estimate.sample))[0]
    measure = np.median(found["log_likelihood"] - found[own], axis=0)
    if len(scored := np.flatnonzero(measure)) and measure[scored[0]] < _LEAST_LOG_DENSITY:
        warn(
            f"The new realized variance of {label(new.index[scored[0]])} is far from what the fit "
            "expects beside that return. Check that it is a variance for one date, in the fitted "
            "units (percent squared or decimals).",
            DataWarning,
        )


def _resampled(estimate: Estimate, source: Estimate, carried: Carried, seed: int) -> Estimate:
    """Equally weighted draws from those of ``source``, which are kept in the pool."""
    pool, weights = estimate.pool or _new_pool(estimate), carried.weights
    rows = weights.resample(np.random.default_rng([seed, len(source.sample)]))

    def part(prefix: str) -> dict[str, np.ndarray]:
        return {k.removeprefix(prefix): x for k, x in pool.items() if k.startswith(prefix)}

    updated = replace(
        estimate,
        sample=source.sample,
        draws=source.params[rows].reshape(source.draws.shape),
        seed=seed,
        notes=_notes(estimate, f"entered by reweighting ({weights})"),
        stats={k: x.ravel()[rows].reshape(x.shape) for k, x in part("stats.").items()},
        checks={
            k: x * weights.efficiency if k.startswith("ess") else x
            for k, x in part("checks.").items()
        },
        pool=pool | {"log_ratios": carried.log_ratios},
    )
    return updated.with_cached(states=tuple(x[rows] for x in source.states), unweighted=source)


def _new_pool(estimate: Estimate) -> dict[str, np.ndarray]:
    stats = {f"stats.{k}": x for k, x in estimate.stats.items() if k not in _OUTDATED}
    return (
        {"draws": estimate.draws} | stats | {f"checks.{k}": x for k, x in estimate.checks.items()}
    )


def _sampled_again(estimate: Estimate, sample: Sample, seed: int, reason: str) -> Estimate:
    estimate.require_own_prior(f"{reason}, so the posterior must be sampled again")
    spec, (chains, draws, _) = estimate.engine.spec, estimate.draws.shape
    if estimate.method == "laplace":
        # Independent draws were asked for, and a chain gives fewer.
        chains, draws = 4, max(draws // 2, 1000)
    sampler = "auto" if estimate.sampler == "independence" else spec.usual_sampler
    settings = sampler_settings(draws, chains, seed=seed, sampler=sampler)
    fresh = fitter_for(spec).sample(engine_for(spec, sample), sample, settings, True)
    note = f"{reason}, so the posterior was sampled again on all returns."
    return replace(fresh, notes=(*fresh.notes, note))


def _notes(estimate: Estimate, how: str) -> tuple[str, ...]:
    earlier = [note for note in estimate.notes if not note.startswith(_NOTE)]
    last = label(estimate.sample.index[estimate.fitted - 1])
    return *earlier, f"{_NOTE} the returns after {last} {how}."
