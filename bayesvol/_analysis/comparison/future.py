"""Leave-future-out scores (Bürkner, Gabry and Vehtari 2020)."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._data.labels import label
from ..._data.sample import Sample
from ..._errors import DataError
from ..._inference.estimate import Estimate
from ..._inference.reweight import importance_weights
from .agreement import is_cut
from .scores import Scores, log_mean_exp

_BLOCK = 64
# Draws that cannot be reweighted are kept until the sample has grown by this factor.
_MOST_GROWTH = 1.1


def leave_future_out(sample: Sample, initial: int, fit: Callable[[Sample], Estimate]) -> Scores:
    """The log density of each return after the first ``initial``, given those before it alone.

    A posterior is carried forward by reweighting until that is unreliable, and then fitted again.
    ``fit`` sees only the past, so the scale, the start and the priors cannot look ahead either.
    """
    elpd, pareto_k = np.full((2, len(sample) - initial), np.nan)
    date, fits, problems = initial, 0, []
    while date < len(sample):
        estimate, fits = fit(sample.rows(0, date)), fits + 1
        if estimate.problems:
            problems.append(f"Up to {label(sample.index[date - 1])}: {' '.join(estimate.problems)}")
        log_ratios = np.zeros(len(estimate.params))
        for terms in _later_terms(estimate, sample):
            weights = importance_weights(log_ratios)
            if date > len(estimate.sample):
                pareto_k[date - initial] = weights.pareto_k or np.nan
                is_stale = is_cut(estimate) and date > _MOST_GROWTH * len(estimate.sample)
                if is_stale or not weights.is_reliable:
                    break
            alive = (weights.values > 0) & np.isfinite(terms)
            if not alive.any():
                raise DataError(
                    f"No draw of {estimate.engine.spec.name} has a positive variance at "
                    f"{label(sample.index[date])}. Check the variance regressors on that date."
                )
            share = weights.values[alive]
            elpd[date - initial] = log_mean_exp(terms[alive], share) + np.log(share.sum())
            log_ratios += np.where(alive, 0.0, -np.inf) if is_cut(estimate) else terms
            date += 1
    return Scores(elpd, {"refits": fits - 1}, pareto_k, problems=tuple(problems))


def _later_terms(estimate: Estimate, sample: Sample) -> Iterator[np.ndarray]:
    """Each draw's log-likelihood, for one date after another beyond those that were fitted."""
    state = estimate.states[1]
    for first in range(len(estimate.sample), len(sample), _BLOCK):
        block = sample.rows(first, first + _BLOCK)
        found, state = estimate.engine.filter(
            estimate.params, state, block, ["log_likelihood"], first
        )
        yield from found["log_likelihood"].T
