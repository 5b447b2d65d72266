"""A fit's table of estimates with its facts and notes, and a model's priors, as text."""

import html
import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._components.priors import Prior
from bayesvol._data.labels import label
from bayesvol._diagnostics.sensitivity import prior_notes
from bayesvol._display import notebook_html
from bayesvol._graph.coordinates import population_of
from bayesvol._graph.specification import Specification
from bayesvol._implied import long_run
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import curvature_of
from bayesvol._kernel.engine import Compiled
from bayesvol._predictive.bands import summarise
from bayesvol._statistics.wald import wald_intervals, z_tests

METHODS = {
    "mcmc": "posterior by NUTS",
    "laplace": "Laplace approximation",
    "map": "posterior mode",
    "mle": "maximum likelihood",
    "fixed": "given parameters",
}


class Summary(pd.DataFrame):
    """A DataFrame with a row for each parameter, which prints with its context.

    Attributes
    ----------
    facts : dict
        The model, the data and the method, as text.
    implied : DataFrame
        Persistence, half-life and the other quantities that the parameters imply.
    notes : list of str
        Warnings and qualifications.
    """

    _metadata = ["facts", "implied", "notes"]  # noqa: RUF012
    facts: dict[str, str]
    implied: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        width = max(map(len, self.facts))
        parts = ["\n".join(f"{name:<{width}}  {text}" for name, text in self.facts.items())]
        parts += [formatted(table).to_string() for table in (self, self.implied) if len(table)]
        return "\n\n".join(parts + [textwrap.fill(note, 88) for note in self.notes])

    def _repr_html_(self) -> str:
        facts = "<br>".join(
            f"<b>{html.escape(k)}</b>: {html.escape(text)}" for k, text in self.facts.items()
        )
        tables = [formatted(table).to_html() for table in (self, self.implied) if len(table)]
        notes = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return notebook_html([f"<p>{facts}</p>", *tables, *notes])


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """A table's numbers as text of four significant digits, whatever their size."""
    special = {
        "ess_bulk": "{:.0f}",
        "ess_tail": "{:.0f}",
        "r_hat": "{:.3f}",
        "p_value": "{:.4f}",
        "z": "{:.2f}",
    }

    def show(value: Any, column: str) -> str:
        if not isinstance(value, float):
            return str(value)
        if value == 0 and column not in special:
            return "0"
        return "" if math.isnan(value) else special.get(column, "{:#.4g}").format(value).rstrip(".")

    return pd.DataFrame(
        {name: [show(x, name) for x in column] for name, column in table.items()}, index=table.index
    )


def summary(estimate: Estimate, prob: float, errors: str = "hessian") -> Summary:
    implied = long_run.implied(estimate, prob)
    spec = estimate.engine.spec
    notes = [*estimate.problems, *estimate.sample.notes, *estimate.notes]
    facts = {
        "Model": spec.name,
        **spec.facts,
        **spec.source.facts(estimate.sample),
        "Data": _describe_data(estimate),
        "Method": _describe_method(estimate),
    }
    if hidden := estimate.engine.trace.step.hidden:
        facts["Variance"] += f"; summed out on {hidden.size:,} points"
    if estimate.is_point:
        columns = {"estimate": estimate.params[0]}
        if estimate.is_optimum:
            curvature = curvature_of(estimate)
            values = np.where(curvature.at_zero, 0.0, estimate.params[0])
            spread = np.sqrt(curvature.covariance(errors).diagonal())
            columns = {"estimate": values, **z_tests(values, spread)}
            columns |= wald_intervals(values, spread, prob)
            facts["Method"] += f", {errors} standard errors; {prob * 100:g}% intervals"
            notes += _boundary_notes(curvature.boundary, implied, not spec.dimensions)
        criteria = ", ".join(
            f"{name.upper()} {value:.2f}" for name, value in estimate.information_criteria.items()
        )
        facts["Fit"] = f"log-likelihood {estimate.log_likelihood[0]:.3f}, {criteria}"
        if (own := estimate.engine.trace.step.returns_term) != "log_likelihood":
            facts["Fit"] += f"; the returns' part is {estimate.total(own)[0]:.3f}"
    else:
        mean, median, lower, upper = summarise(estimate.params, prob).T
        columns = {
            "mean": mean,
            # Averaging would put rounding error on a fixed value.
            "sd": (estimate.params - estimate.params[0]).std(axis=0),
            "lower": lower,
            "median": median,
            "upper": upper,
        }
        columns |= estimate.checks
        chains, draws, _ = estimate.draws.shape
        seed = "" if estimate.is_supplied else f", seed {estimate.seed}"
        facts["Method"] += f", {chains} x {draws:,} draws{seed}; {prob * 100:g}% intervals"
        if estimate.method == "mcmc":
            facts["Checks"] = _describe_checks(estimate)
    if estimate.method == "fixed" and not hidden:
        notes.append(
            "The filter starts afresh, by default from these returns' own variance. To carry an "
            "earlier fit on over new returns, as for a test set, use fit.update."
        )
    if fixed := [name for name in estimate.engine.names if spec.fixed_value(name) is not None]:
        notes.append(f"Fixed, not estimated: {', '.join(fixed)}.")
    if spec.targets and estimate.method != "fixed":
        notes.append(
            "The long-run variance is set to the data's and treated as known, so omega and the "
            "long-run level are less certain than they look."
        )
    notes += implied.attrs.get("notes", []) + prior_notes(estimate)
    table = Summary(columns, index=pd.Index(estimate.engine.names))
    table.facts, table.implied, table.notes = facts, implied, notes
    return table


def _describe_method(estimate: Estimate) -> str:
    if estimate.is_supplied:
        return "posterior from supplied draws"
    if estimate.sampler == "independence":
        return "posterior by independence Metropolis"
    return METHODS[estimate.method]


def _describe_checks(estimate: Estimate) -> str:
    checks = ["R-hat", "effective sample size"]
    if "diverging" in estimate.stats:
        count = estimate.stats["diverging"].sum()
        checks.append(f"{count} divergence{'s' * int(count != 1)}")
    if own := estimate.proposal_checks:
        checks += [f"Pareto k {own['pareto_k']:.2f}", f"{own['acceptance']:.0%} accepted"]
    return f"{'FAILED some of' if estimate.problems else 'passed'}: {', '.join(checks)}, volatility"


def _describe_data(estimate: Estimate) -> str:
    returns, index = estimate.sample.returns, estimate.sample.dates
    skipped = estimate.engine.spec.unscored
    name = f"{returns.shape[1]} assets" if estimate.sample.assets else returns.name
    text = f"{len(estimate.sample.seen_values):,} returns" + ("" if name is None else f" of {name}")
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        text += f", {label(index[0])} to {label(index[-1])}"
    return text + (f"; the first {skipped} not scored" if skipped else "")


def _boundary_notes(names: list[str], implied: pd.DataFrame, can_lift: bool) -> list[str]:
    if not names:
        return []
    note = (
        f"The optimum is on the boundary of the admissible region in {', '.join(names)}. A "
        "parameter there has no standard error. The other errors treat the constraint as known, "
        "and z tests are not exact."
    )
    if "persistence" in implied.index and 1 - 1e-6 < implied.loc["persistence"].iloc[0] < 1:
        note += (
            f" The persistence is at its limit of 1{'; stationary=False lifts that' * can_lift}."
        )
    return [note]


def describe_priors(spec: Specification) -> dict[str, str]:
    """What is assumed of each parameter when the model is sampled."""
    compiled = Compiled.of(spec)
    free = {x.name: x for x in compiled.coordinates(spec, "mcmc").free}
    described, population = {}, population_of(spec)
    for name in compiled.trace.names:
        if (value := spec.fixed_value(name)) is not None:
            described[name] = f"fixed at {value:g}"
        elif name not in free:
            described[name] = "follows from the others"
        elif population and name in population.names:
            described[name] = "from the population, jointly with the others that are pooled"
        elif isinstance(free[name].choice, Prior):
            described[name] = f"{spec.prior_for(name)}, cut to the admissible region"
        elif free[name].choice == "flat":
            described[name] = "flat on the admissible region"
        else:
            described[name] = str(free[name].default) + (
                f" on {free[name].about}" if free[name].about else ""
            )
    return described


def describe_model(spec: Specification, heading: str) -> str:
    priors = describe_priors(spec)
    width = max(map(len, priors), default=0)
    facts = [f"  {name}: {text}" for name, text in spec.facts.items()]
    lines = [
        textwrap.fill(
            text, 88, initial_indent=f"    {name:<{width}}  ", subsequent_indent=" " * (width + 8)
        )
        for name, text in priors.items()
    ]
    return "\n".join([heading, *facts, "  Priors:", *lines])
