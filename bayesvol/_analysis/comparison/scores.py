"""How well one fit predicts each date, found a block of dates at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._data.labels import label
from ..._errors import DataError
from ..._inference.estimate import Estimate
from ..._inference.reweight import importance_weights

# Above this share of effective draws, smoothing the weights would change nothing that matters.
_NEARLY_EQUAL = 0.99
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
    blocks = [_leave_one_out(terms) for terms in _terms(estimate)]
    elpd, fitted, k = np.concatenate(blocks, axis=1)
    high = k > min(0.7, 1 - 1 / math.log10(max(len(estimate.params), 11)))
    return Scores(elpd, {"p_eff": (fitted - elpd).sum(), "high_k": high.sum()}, k, high)


def widely_applicable(estimate: Estimate) -> Scores:
    """Watanabe's criterion, on the scale of a log predictive density."""
    blocks = [(log_mean_exp(terms), terms.var(axis=0)) for terms in _terms(estimate)]
    fitted, variance = np.concatenate(blocks, axis=1)
    high = variance > _WAIC_LIMIT
    columns = {"p_eff": variance.sum(), "high_variance": high.sum()}
    return Scores(fitted - variance, columns, unreliable=high)


def plug_in(estimate: Estimate) -> Scores:
    """The log-likelihood of a point fit."""
    terms = np.concatenate([block[0] for block in _terms(estimate)])
    return Scores(terms, {"loglik": terms.sum(), "parameters": estimate.free_count})


def log_mean_exp(terms: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Over the first axis."""
    top = terms.max(axis=0)
    return top + np.log(np.average(np.exp(terms - top), axis=0, weights=weights))


def _leave_one_out(terms: np.ndarray) -> np.ndarray:
    draws, lowest = len(terms), terms.min(axis=0)
    ratios = np.exp(lowest - terms)
    total = ratios.sum(axis=0)
    elpd, k = lowest - np.log(total / draws), np.full(len(total), np.nan)
    efficiency = total**2 / np.einsum("ij,ij->j", ratios, ratios) / draws
    for date in np.flatnonzero(efficiency <= _NEARLY_EQUAL):
        weights = importance_weights(-terms[:, date])
        elpd[date], k[date] = log_mean_exp(terms[:, date], weights.values), weights.pareto_k
    return np.array([elpd, log_mean_exp(terms), k])


def _terms(estimate: Estimate) -> Iterator[np.ndarray]:
    """The log-likelihood of each draw on each scored date."""
    for dates, found in estimate.blocks(["log_likelihood"], start=estimate.engine.spec.unscored):
        terms = found["log_likelihood"]
        if not np.isfinite(terms.sum()):
            date = estimate.sample.index[dates][np.argmin(np.isfinite(terms).all(axis=0))]
            raise DataError(
                f"The likelihood of {estimate.engine.spec.name} is not finite at {label(date)} for "
                "some of its parameter values, so it cannot be ranked. Fit it with sample or mle."
            )
        yield terms
