"""An estimate carried over later returns, without fitting it again."""

from dataclasses import replace

import numpy as np

from .._data.labels import label
from .._data.sample import Sample
from .._errors import DataError
from .estimate import Estimate
from .reweight import Weights, importance_weights

_NOTE = "Updated:"
# These describe the sampler's target, which the later returns have changed.
_OUTDATED = ("lp", "energy")
_BLOCK_SIZE = 2_000_000


def filtered_on(estimate: Estimate, later: Sample) -> Estimate:
    """The same parameters, start and scale, on a longer sample."""
    extended, log_likelihood = _advance(estimate, later)
    if len(failed := np.flatnonzero(~np.isfinite(log_likelihood))):
        terms = extended.paths("log_likelihood", failed[:1])[0, len(estimate.sample) :]
        raise DataError(
            "The fitted parameters give no positive, finite variance at "
            f"{label(later.index[np.argmax(~np.isfinite(terms))])}. Check the new returns and any "
            "variance regressors, or fit the model again."
        )
    notes = _notes(extended, "were filtered on with the same parameters")
    return replace(extended, notes=notes).knowing(states=extended.states)


def reweighted(estimate: Estimate, later: Sample, seed: int) -> tuple[Estimate, Weights]:
    """The posterior after ``later``, as equally weighted draws, and the weights behind them.

    Every update resamples the original draws by all the returns since, so noise does not build up.
    """
    pool = estimate.pool or _new_pool(estimate)
    source, log_ratios = _advance(estimate.unweighted if estimate.pool else estimate, later)
    pool = pool | {"log_ratios": pool["log_ratios"] + log_ratios}
    weights = importance_weights(pool["log_ratios"])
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
        pool=pool,
    )
    states = tuple(state[rows] for state in source.states)
    return updated.knowing(states=states, unweighted=source), weights


def _new_pool(estimate: Estimate) -> dict[str, np.ndarray]:
    stats = {f"stats.{k}": x for k, x in estimate.stats.items() if k not in _OUTDATED}
    checks = {f"checks.{k}": x for k, x in estimate.checks.items()}
    log_ratios = np.zeros(len(estimate.params))
    if estimate.fitted < len(estimate.sample):
        # Laplace draws around an updated optimum have not seen the returns that it was filtered on.
        for _, found in estimate.blocks(["log_likelihood"], start=estimate.fitted):
            log_ratios += found["log_likelihood"].sum(axis=1)
    return {"draws": estimate.draws, "log_ratios": log_ratios} | stats | checks


def _advance(estimate: Estimate, later: Sample) -> tuple[Estimate, np.ndarray]:
    """The same draws on the longer sample, and the log-likelihood that each gives ``later``."""
    params, (first, state) = estimate.params, estimate.states
    total, length = np.zeros(len(params)), max(_BLOCK_SIZE // len(params), 1)
    for start in range(0, len(later), length):
        part, position = later.rows(start, start + length), len(estimate.sample) + start
        found, state = estimate.engine.filter(params, state, part, ["log_likelihood"], position)
        total += found["log_likelihood"].sum(axis=1)
    extended = replace(estimate, sample=estimate.sample.followed_by(later))
    return extended.knowing(states=(first, state)), total


def _notes(estimate: Estimate, how: str) -> tuple[str, ...]:
    earlier = [note for note in estimate.notes if not note.startswith(_NOTE)]
    last = label(estimate.sample.index[estimate.fitted - 1])
    return *earlier, f"{_NOTE} the returns after {last} {how}."
