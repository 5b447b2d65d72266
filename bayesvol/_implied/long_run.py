"""What the parameters imply for the long run, summarised by quantiles over the draws."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_probability
from bayesvol._graph.long_run_rules import WHOLE_LONG_RUN
from bayesvol._implied.covariance_recursion import covariance_quantities, unconditional_covariances
from bayesvol._implied.lognormal import Lognormal
from bayesvol._implied.quantities import half_life, quantities
from bayesvol._implied.recursion import Recursion, recursion_of
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import COLUMNS, quantile_band

_UNBOUNDED = {"half_life", "unconditional_variance"}


def implied(estimate: Estimate, prob: float) -> pd.DataFrame:
    """A row for each quantity that the model is known to have; ``attrs["notes"]`` qualifies them.

    A probability has no interval, and is given for posteriors only.
    """
    engine, columns = estimate.engine, ["estimate"] if estimate.is_point else COLUMNS[1:]
    check_probability("prob", prob)
    rows, notes = {}, []
    for prefix, expression in engine.trace.step.persistences.items():
        persistence = engine.evaluate([expression], estimate.params)[0]
        rows[f"{prefix}persistence"] = quantile_band(persistence, prob)
        rows[f"{prefix}half_life"] = quantile_band(half_life(persistence), prob)
    if engine.trace.step.hidden:
        found = Lognormal(engine, estimate.params).long_run()
        rows |= {name: quantile_band(x, prob) for name, x in found.items()}
        notes += _of_residuals(estimate)
    if engine.trace.step.matrices:
        rows |= {k: quantile_band(x, prob) for k, x in covariance_quantities(estimate).items()}
        notes += _of_residuals(estimate)
    for branch in (x for x in engine.trace.step.branches if x.equation):
        assert branch.equation
        recursion = recursion_of(branch.equation)
        found, remarks = quantities(recursion, estimate, branch.implies)
        if estimate.is_optimum and _is_at_unit_root(found):
            found |= {name: np.array([np.inf]) for name in found.keys() & _UNBOUNDED}
        rows |= {recursion.equation.prefix + k: quantile_band(x, prob) for k, x in found.items()}
        if not estimate.is_point and branch.implies == WHOLE_LONG_RUN:
            for name, holds in _events(found, recursion).items():
                rows[name] = np.array([holds.mean(), np.nan, np.nan])
        notes += [branch.caveat] * bool(branch.caveat) + remarks
        notes += _qualifications(found, recursion, estimate)
    table = pd.DataFrame(
        [x[: len(columns)] for x in rows.values()], list(rows), columns, dtype=float
    )
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def long_run_volatility(estimate: Estimate, place: int) -> float:
    """The root of a series' median unconditional variance; NaN if the model does not give one."""
    branch, *others = estimate.engine.trace.step.series[place].branches
    name = "unconditional_variance"
    if estimate.engine.trace.step.hidden:
        found = Lognormal(estimate.engine, estimate.params).long_run()
    elif estimate.engine.trace.step.matrices:
        found = {name: unconditional_covariances(estimate)[:, place, place]}
    elif others or not branch.equation or branch.law is not branch.equation.law:
        return np.nan
    else:
        wanted = [name] * (name in branch.equation.source.implies)
        found = quantities(recursion_of(branch.equation), estimate, wanted)[0]
    return float(np.sqrt(np.median(found.get(name, np.nan))))


def _is_at_unit_root(found: dict[str, np.ndarray]) -> bool:
    """The optimiser stops a hair below 1, and what is divided by that hair measures only it."""
    return 1 - 1e-8 < found.get("persistence", [0.0])[0] < 1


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


def _of_residuals(estimate: Estimate) -> list[str]:
    differ = any(mean.has_memory or mean.slopes for mean in estimate.engine.trace.step.means)
    return ["The implied variance and kurtosis are of the residuals, not the returns."] * differ


def _qualifications(
    found: dict[str, np.ndarray], recursion: Recursion, estimate: Estimate
) -> list[str]:
    notes = []
    if found.keys() & {"unconditional_variance", "typical_variance"}:
        notes += _of_residuals(estimate)
        if recursion.equation.slopes and not recursion.reads_regressors:
            notes.append("The implied moments hold the variance regressors at their sample means.")
    if found and recursion.reads_regressors:
        notes.append("The implied quantities hold the variance regressors at their sample means.")
    thinned: dict[int, list[str]] = {}
    for name, values in found.items():
        if len(values) < len(estimate.params) and np.isfinite(values).any():
            thinned.setdefault(len(values), []).append(name)
    for count, names in thinned.items():
        notes.append(f"From {count:,} evenly spaced draws: {', '.join(names)}.")
    return notes
