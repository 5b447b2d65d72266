"""What the parameters imply for the long run, summarised by quantiles over the draws."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_probability
from bayesvol._graph.step import WHOLE_LONG_RUN
from bayesvol._implied.quantities import half_life, quantities
from bayesvol._implied.recursion import Recursion, recursion_of
from bayesvol._inference.estimate import Estimate


def implied(estimate: Estimate, prob: float) -> pd.DataFrame:
    """A row for each quantity that the model is known to have; ``attrs["notes"]`` qualifies them.

    A probability has no interval, and is given for posteriors only.
    """
    tail = (1 - check_probability("prob", prob)) / 2
    columns = {"estimate": 0.5}
    if not estimate.is_point:
        columns = {"median": 0.5, "lower": tail, "upper": 1 - tail}
    engine, levels = estimate.engine, list(columns.values())
    rows, notes = {}, []
    for prefix, expression in engine.trace.step.persistences.items():
        persistence = engine.evaluate([expression], estimate.params)[0]
        rows[f"{prefix}persistence"] = _quantiles(persistence, levels)
        rows[f"{prefix}half_life"] = _quantiles(half_life(persistence), levels)
    for branch in engine.trace.step.branches:
        assert branch.equation
        recursion = recursion_of(branch.equation)
        found, remarks = quantities(recursion, estimate, branch.implies)
        rows |= {recursion.equation.prefix + k: _quantiles(x, levels) for k, x in found.items()}
        if not estimate.is_point and branch.implies == WHOLE_LONG_RUN:
            for name, holds in _events(found, recursion).items():
                rows[name] = np.array([holds.mean(), np.nan, np.nan])
        notes += [branch.caveat] * bool(branch.caveat) + remarks
        notes += _qualifications(found, recursion, estimate)
    table = pd.DataFrame(list(rows.values()), list(rows), list(columns), dtype=float)
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _quantiles(values: np.ndarray, levels: list[float]) -> np.ndarray:
    """As ``numpy.quantile``, which gives NaN next to an infinite value."""
    lower, higher = (np.quantile(values, levels, method=x) for x in ("lower", "higher"))
    with np.errstate(invalid="ignore"):
        between = np.quantile(values, levels)
    return np.where(np.isinf(lower), lower, np.where(np.isfinite(between), between, higher))


def _events(found: dict[str, np.ndarray], recursion: Recursion) -> dict[str, np.ndarray]:
    events = {}
    if "unconditional_variance" in found:
        finite = np.isfinite(found["unconditional_variance"])
        # A persistence below 1 makes the variance finite only if the recursion is in h itself.
        is_imposed = recursion.equation.space.stationary and "typical_variance" not in found
        if not (is_imposed and finite.all()):
            events["prob_weakly_stationary"] = finite
    if "lyapunov" in found and found.keys() & {"unconditional_variance", "typical_variance"}:
        events["prob_strictly_stationary"] = found["lyapunov"] < 0
    if "kurtosis" in found:
        events["prob_finite_kurtosis"] = np.isfinite(found["kurtosis"])
    return events


def _qualifications(
    found: dict[str, np.ndarray], recursion: Recursion, estimate: Estimate
) -> list[str]:
    notes = []
    if found.keys() & {"unconditional_variance", "typical_variance"}:
        if any(mean.has_memory or mean.slopes for mean in estimate.engine.trace.step.means):
            notes.append("The implied variance and kurtosis are of the residuals, not the returns.")
        if recursion.equation.slopes:
            notes.append("The implied moments hold the variance regressors at their sample means.")
    thinned: dict[int, list[str]] = {}
    for name, values in found.items():
        if len(values) < len(estimate.params) and np.isfinite(values).any():
            thinned.setdefault(len(values), []).append(name)
    for count, names in thinned.items():
        notes.append(f"From {count:,} evenly spaced draws: {', '.join(names)}.")
    return notes
