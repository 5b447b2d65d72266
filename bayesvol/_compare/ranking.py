"""The ranked table, and the weights under which a mixture of its models predicts best."""

import html
import math
import textwrap
from collections.abc import Hashable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayesvol._compare import agreement
from bayesvol._compare.criteria import Scores, leave_one_out, plug_in, widely_applicable
from bayesvol._compare.evidence import Evidence
from bayesvol._data.labels import label
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._statistics.importance import MOST_PARETO_K

IN_SAMPLE = {"loo": leave_one_out, "waic": widely_applicable, "aic": plug_in, "bic": plug_in}

_DOUBTS = {
    "loo": "Pareto k is too high on {dates}, so its LOO is too hopeful there. Heavier tails "
    "usually mend that, unless a realized measure is the outlier, and ic='lfo' avoids it.",
    "waic": "the log-likelihood varies too much between draws on {dates}, so its WAIC is "
    "unreliable there. Use ic='loo'.",
    "evidence": "Pareto k is too high, so part of the posterior may be missed. Its evidence may "
    "then be too low, by more than its error. Use ic='loo' or ic='lfo'.",
}
_PRIORS_MATTER = (
    "The evidence depends on the priors however long the sample is: a prior that is twice as wide "
    "can halve it. se is its Monte Carlo error alone."
)


FitType = TypeVar("FitType")


class Comparison(pd.DataFrame, Generic[FitType]):
    """A DataFrame with a row for each model, the best first, which prints with its notes.

    Attributes
    ----------
    ic : str
        The criterion.
    pointwise : DataFrame
        Each model's log predictive density by date; for point fits, its log-likelihood. The
        evidence has no rows here.
    pareto_k : DataFrame or None
        By date and model, for LOO and LFO. NaN where the weights needed no smoothing.
    unreliable : DataFrame
        The ``model``, ``date`` and ``pareto_k`` of each score that failed its check.
    notes : list of str
        Warnings and qualifications.
    fits, failures : dict
        By name, the fits in the order of the rows, and why ``search`` could not fit a model.
    """

    _metadata = ["ic", "pointwise", "pareto_k", "unreliable", "notes", "fits", "failures"]  # noqa: RUF012
    ic: str
    pointwise: pd.DataFrame
    pareto_k: pd.DataFrame | None
    unreliable: pd.DataFrame
    notes: list[str]
    fits: dict[Hashable, FitType]
    failures: dict[Hashable, str]

    def __repr__(self) -> str:
        table = self.to_string(**self._formats())
        return "\n\n".join([table, *(textwrap.fill(x, 88) for x in getattr(self, "notes", []))])

    def _repr_html_(self) -> str:
        notes = (f"<p>{html.escape(note)}</p>" for note in getattr(self, "notes", []))
        return self.to_html(**self._formats()) + "".join(notes)

    def _formats(self) -> dict[str, Any]:
        # The evidence's errors are thousandths, and its factors of any size.
        usual = "{:.3f}" if "log_evidence" in self else "{:.2f}"
        return {"float_format": usual.format, "formatters": {"bayes_factor": "{:.3g}".format}}


def compare_estimates(estimates: Mapping[Hashable, Estimate], ic: str | None = None) -> Comparison:
    """The table by any criterion that needs no refit."""
    ic = agreement.choose_criterion(estimates, ic)
    agreement.require_same_returns(estimates)
    agreement.require_same_scored_dates(estimates)
    if ic in ("aic", "bic"):
        agreement.require_same_measure(estimates, ic)
    return rank(estimates, {name: IN_SAMPLE[ic](x) for name, x in estimates.items()}, ic)


def rank(
    estimates: Mapping[Hashable, Estimate], scores: Mapping[Hashable, Scores], ic: str
) -> Comparison:
    is_point = ic in ("aic", "bic")
    losses = {
        name: estimates[name].information_criteria[ic] if is_point else -x.pointwise.sum()
        for name, x in scores.items()
    }
    names, sound = _in_order(estimates, losses)
    unweighted = (0, len(names) - sound)
    loss, ranked = np.array([losses[name] for name in names]), [scores[name] for name in names]
    terms = np.column_stack([x.pointwise for x in ranked])
    errors = math.sqrt(len(terms)) * (terms - terms[:, :1]).std(axis=0)
    if is_point:
        odds = np.pad(np.exp((loss[0] - loss[:sound]) / 2), unweighted)
        columns = {
            ic: loss,
            "diff": loss - loss[0],
            "diff_se": 2 * errors,
            "weight": odds / odds.sum(),
        }
    else:
        columns = {
            "elpd": -loss,
            "se": math.sqrt(len(terms)) * terms.std(axis=0),
            "elpd_diff": loss[0] - loss,
            "diff_se": errors,
            "weight": np.pad(stacking_weights(terms[:, :sound]), unweighted),
        }
    extras = {key: [x.columns[key] for x in ranked] for key in ranked[0].columns}
    converged = [not (estimates[name].problems or scores[name].problems) for name in names]
    table = _table(ic, names, columns | extras | {"converged": converged})

    sample = estimates[names[0]].sample
    models, dates = table.index, sample.index[sample.seen][-len(terms) :]
    table.pointwise = pd.DataFrame(terms, dates, models)
    shapes = [x.pareto_k for x in ranked if x.pareto_k is not None]
    table.pareto_k = pd.DataFrame(np.column_stack(shapes), dates, models) if shapes else None
    unreliable = [
        (name, dates[place], np.nan if x.pareto_k is None else x.pareto_k[place])
        for name, x in zip(names, ranked, strict=True)
        for place in ([] if x.unreliable is None else np.flatnonzero(x.unreliable))
    ]
    table.unreliable = pd.DataFrame(unreliable, columns=table.unreliable.columns)
    table.notes = doubts(table) + _notes(table, estimates, scores)
    return table


def rank_by_evidence(
    estimates: Mapping[Hashable, Estimate], found: Mapping[Hashable, Evidence]
) -> Comparison:
    names, sound = _in_order(estimates, {name: -x.log_evidence for name, x in found.items()})
    logs, errors, shapes = np.transpose([found[name] for name in names])
    with np.errstate(over="ignore"):
        factors = np.exp(logs - logs[0])
    columns = {
        "log_evidence": logs,
        "se": errors,
        "log_bayes_factor": logs - logs[0],
        "diff_se": np.pad(np.hypot(errors[0], errors[1:]), (1, 0)),
        "bayes_factor": factors,
        "weight": np.pad(factors[:sound] / factors[:sound].sum(), (0, len(names) - sound)),
        "pareto_k": shapes,
        "converged": [not estimates[name].problems for name in names] & (shapes <= MOST_PARETO_K),
    }
    table = _table("evidence", names, columns)
    table.notes = [*doubts(table), *_notes(table, estimates, {}), _PRIORS_MATTER]
    return table


def _in_order(
    estimates: Mapping[Hashable, Estimate], losses: Mapping[Hashable, float]
) -> tuple[list[Hashable], int]:
    """The names from the best to the worst, and how many of them may have a weight."""
    # A flawed fit may owe its score to the flaw, as on a spike of the likelihood.
    names = sorted(losses, key=lambda name: (bool(estimates[name].flaws), losses[name]))
    return names, sum(not estimates[name].flaws for name in names) or len(names)


def _table(ic: str, names: list[Hashable], columns: Mapping[str, object]) -> Comparison:
    """With nothing by date, as yet."""
    models = pd.Index(names, name="model", tupleize_cols=False)
    table: Comparison = Comparison({"rank": range(1, len(names) + 1), **columns}, models)
    table.ic, table.fits, table.failures = ic, {}, {}
    table.pointwise, table.pareto_k = pd.DataFrame(columns=models, dtype=float), None
    table.unreliable = pd.DataFrame(columns=["model", "date", "pareto_k"])
    return table


def doubts(table: Comparison) -> list[str]:
    """A sentence for each model that has unreliable scores, with their dates."""
    if table.ic == "evidence":
        high = table.index[~(table["pareto_k"] <= MOST_PARETO_K)]
        return [f"For {name}, {_DOUBTS['evidence']}" for name in high]
    sentences = []
    for name, rows in table.unreliable.groupby("model", sort=False):
        shown = [label(date) for date in rows["date"].iloc[:5]]
        dates = ", ".join(shown) + (f" and {len(rows) - 5:,} more dates" if len(rows) > 5 else "")
        sentences.append(f"For {name}, " + _DOUBTS[table.ic].format(dates=dates))
    return sentences


def _notes(
    table: Comparison, estimates: Mapping[Hashable, Estimate], scores: Mapping[Hashable, Scores]
) -> list[str]:
    notes = []
    for name, estimate in estimates.items():
        if estimate.problems:
            notes.append(f"{name} did not pass its checks: {' '.join(estimate.problems)}")
        if estimate.flaws and not all(x.flaws for x in estimates.values()):
            notes.append(f"So {name} is ranked behind the usable fits, and has no weight.")
        if problems := name in scores and scores[name].problems:
            notes.append(f"{len(problems)} fits of {name} failed their checks. {problems[0]}")
    cautions = {
        "map": "The likelihood is that of the posterior mode, a little below its maximum, for",
        "fixed": "Fixed parameters are counted as if they had been estimated, for",
        "laplace": "The draws are a Laplace approximation, for",
    }
    for method, caution in cautions.items() if table.ic in IN_SAMPLE else ():
        if names := [str(name) for name, x in estimates.items() if x.method == method]:
            notes.append(f"{caution} {', '.join(names)}.")
    if "elpd" in table:
        qualified: dict[str, list[str]] = {}
        for name, estimate in estimates.items():
            caveats = fitter_for(estimate.engine.spec).caveats
            if caveat := caveats.get("lfo" if table.ic == "lfo" else "loo"):
                qualified.setdefault(caveat, []).append(str(name))
        notes += [caveat.format(", ".join(names)) for caveat, names in qualified.items()]
        steps = {str(name): x.engine.trace.step for name, x in estimates.items()}
        if joint := [name for name, x in steps.items() if x.returns_term != "log_likelihood"]:
            notes.append(
                f"Only the returns are scored, and not the measure, for {', '.join(joint)}."
            )
        behind = table.iloc[1:].loc[[not estimates[name].flaws for name in table.index[1:]]]
        close = behind.index[-behind["elpd_diff"] <= np.maximum(2 * behind["diff_se"], 4)]
        if len(close):
            notes.append(
                f"The data do not clearly prefer {table.index[0]} to {', '.join(map(str, close))}: "
                "the difference is within two standard errors, or below 4."
            )
    return notes


def stacking_weights(pointwise: np.ndarray) -> np.ndarray:
    """Of log predictive densities by date and model (Yao, Vehtari, Simpson and Gelman 2018)."""
    densities = np.exp(pointwise - pointwise.max(axis=1, keepdims=True))
    count = densities.shape[1]

    # The sum takes the place of a constraint: this convex loss is least where it is exactly 1.
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixture = densities @ weights
        return weights.sum() - np.log(mixture).mean(), 1 - (1 / mixture) @ densities / len(mixture)

    weights = minimize(
        loss,
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, None)] * count,
        options={"ftol": 1e-15, "maxiter": 2000},
    ).x
    weights[weights < 1e-8] = 0
    return weights / weights.sum()
