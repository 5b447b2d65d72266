"""How well one fit predicts each date, by each criterion."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._inference.advance import Carried
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.reweight import LEAST_TO_SMOOTH, NEARLY_EQUAL
from bayesvol._kernel.exponentials import exponential_sums
from bayesvol._parallel.slabs import by_slabs
from bayesvol._statistics.importance import largest, most_pareto_k, smoothed_tail, tail_size

# Above this variance of a date's log-likelihood WAIC fails (Vehtari, Gelman and Gabry 2017).
_WAIC_LIMIT = 0.4


@dataclass(frozen=True, eq=False)
class Scores:
    """One model's log predictive densities, on the last dates of its sample.

    Attributes
    ----------
    columns
        What the criterion adds to the model's row of the table.
    pareto_k
        By date; NaN where the weights were all but equal, and needed no smoothing.
    unreliable
        By date, whether the criterion's own check failed.
    problems
        Why any refit did not pass its checks.
    """

    pointwise: np.ndarray
    columns: dict[str, float] = field(default_factory=dict)
    pareto_k: np.ndarray | None = None
    unreliable: np.ndarray | None = None
    problems: tuple[str, ...] = ()


def leave_one_out(estimate: Estimate) -> Scores:
    """By Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017)."""
    blocks = [
        _leave_one_out(joint) if own is joint else _leave_both_out(own, joint)
        for own, joint in _terms(estimate)
    ]
    elpd, fitted, k = np.concatenate(blocks, axis=1)
    high = k > most_pareto_k(len(estimate.params))
    return Scores(elpd, {"p_eff": (fitted - elpd).sum(), "high_k": high.sum()}, k, high)


def widely_applicable(estimate: Estimate) -> Scores:
    """Watanabe's criterion, on the scale of a log predictive density."""
    # Where a measure is left out with the return, the penalty is the covariance of the two terms.
    blocks = [
        (
            log_mean_exp(own),
            (own * (joint - joint.mean(axis=0))).mean(axis=0)
            if own is not joint
            else own.var(axis=0),
        )
        for own, joint in _terms(estimate)
    ]
    fitted, variance = np.concatenate(blocks, axis=1)
    high = variance > _WAIC_LIMIT
    columns = {"p_eff": variance.sum(), "high_variance": high.sum()}
    return Scores(fitted - variance, columns, unreliable=high)


def plug_in(estimate: Estimate) -> Scores:
    """The log-likelihood of a point fit."""
    terms = np.concatenate([joint[0] for _, joint in _terms(estimate)])
    return Scores(terms, {"loglik": terms.sum(), "parameters": estimate.free_count})


def log_mean_exp(terms: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Over the first axis."""
    top = terms.max(axis=0)
    return top + np.log(np.average(np.exp(terms - top), axis=0, weights=weights))


def _leave_one_out(terms: np.ndarray) -> np.ndarray:
    rows, draws = np.ascontiguousarray(terms.T), len(terms)
    lowest = rows.min(axis=1)
    total, squares, inverses = exponential_sums(rows, lowest)
    elpd, fitted = lowest - np.log(total / draws), lowest + np.log(inverses / draws)
    if (overflowed := np.isinf(fitted)).any():
        fitted[overflowed] = log_mean_exp(terms[:, overflowed])

    uneven = total**2 / squares / draws <= NEARLY_EQUAL
    k = np.where(uneven, np.inf, np.nan)
    if uneven.any() and draws >= LEAST_TO_SMOOTH:
        change, gain, k[uneven] = by_slabs(_smoothing, (lowest[uneven, None] - rows[uneven]).T).T
        elpd[uneven] = lowest[uneven] + np.log((draws + gain) / (total[uneven] + change))
    return np.array([elpd, fitted, k])


def _leave_both_out(own: np.ndarray, joint: np.ndarray) -> np.ndarray:
    """The density of the return alone, under weights that leave out its date's measure too."""
    ratios = np.ascontiguousarray(np.exp(joint.min(axis=0) - joint).T)
    draws = len(own)
    uneven = ratios.sum(axis=1) ** 2 / (ratios**2).sum(axis=1) / draws <= NEARLY_EQUAL
    k = np.where(uneven, np.inf, np.nan)
    if uneven.any() and draws >= LEAST_TO_SMOOTH:
        dates = np.flatnonzero(uneven)[:, None]
        places = ratios[uneven].argsort(axis=1)[:, -tail_size(draws) - 1 :]
        ratios[dates, places[:, 1:]], k[uneven] = smoothed_tail(ratios[dates, places])
    return np.array([log_mean_exp(own, ratios.T), log_mean_exp(own), k])


def _smoothing(log_ratios: np.ndarray) -> np.ndarray:
    """By date: what smoothing adds to the ratios' sum, and to that of ratio times density; and k.

    Without smoothing, each ratio times its density is 1.
    """
    ordered = np.exp(largest(log_ratios.T))
    (smoothed, k), raw = smoothed_tail(ordered), ordered[:, 1:]
    gains = np.divide(smoothed - raw, raw, out=np.zeros(raw.shape), where=raw > 0)
    return np.column_stack([(smoothed - raw).sum(axis=1), gains.sum(axis=1), k])


def _terms(estimate: Estimate) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each draw and scored date: the returns' log-density, and the whole log-likelihood."""
    own = estimate.engine.trace.step.returns_term
    for dates, found in estimate.scored_blocks([*dict.fromkeys([own, "log_likelihood"])]):
        terms = found["log_likelihood"]
        if not np.isfinite(terms.sum()):
            date = estimate.sample.index[dates][np.argmin(np.isfinite(terms).all(axis=0))]
            raise DataError(
                f"The likelihood of {estimate.name} is not finite at {label(date)} for "
                "some of its parameter values, so it cannot be ranked. Fit it with sample or mle."
            )
        yield found[own], terms


def leave_future_out(sample: Sample, initial: int, fit: Callable[[Sample], Estimate]) -> Scores:
    """The log density of each return after the first ``initial``, given those before it alone.

    This is the leave-future-out score of Bürkner, Gabry and Vehtari (2020).
    ``fit`` sees only the past, so the scale, the start and the priors cannot look ahead either.
    """
    elpd, pareto_k = np.full((2, len(sample) - initial), np.nan)
    date, fits, problems = initial, 0, []
    while date < len(sample):
        estimate, fits = fit(sample.rows(0, date)), fits + 1
        if estimate.problems:
            problems.append(f"Up to {label(sample.index[date - 1])}: {' '.join(estimate.problems)}")

        for carried, terms in Carried.of(estimate).scores(sample.rows(date, None)):
            if date > len(estimate.sample):
                pareto_k[date - initial] = carried.weights.pareto_k or np.nan
                if carried.staleness:
                    break
            alive = (carried.weights.values > 0) & np.isfinite(terms)
            if not alive.any():
                raise DataError(
                    f"No draw of {estimate.name} has a positive variance at "
                    f"{label(sample.index[date])}. Check the variance regressors on that date."
                )
            share = carried.weights.values[alive]
            elpd[date - initial] = log_mean_exp(terms[alive], share) + np.log(share.sum())
            date += 1
    seen = sample.rows(initial, None).seen
    return Scores(elpd[seen], {"refits": fits - 1}, pareto_k[seen], problems=tuple(problems))
