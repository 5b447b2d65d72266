"""A fit as tables: its parameters, what they imply, and where the volatility stands now."""

from typing import Any

import pandas as pd

from .._analysis.bands import COLUMNS, summarise
from .._data.calendar import annualising_factor
from .._data.labels import label
from .._errors import DataError, SpecError
from .result import Result, Section


def identity(fit: Any) -> Result:
    """The values that head the JSON of any command that has one fit."""
    values = {"model": fit.model.name, "method": fit.method, "nobs": fit.nobs, "seed": fit.seed}
    return Result({}, values=values | {"converged": fit.converged})


def estimates(fit: Any, prob: float, errors: str = "hessian") -> Result:
    summary, is_point = fit.summary(prob, errors=errors), fit._estimate.is_point
    headers, values = band_headers(prob), {"loglik": fit.loglik, "prob": prob}
    sections = {
        "parameters": Section(
            pd.DataFrame(summary).rename_axis("parameter"),
            "Estimates" if is_point else "Posterior",
            # Without these two the table fits 80 columns. The checks cover the tails too.
            headers | {"median": None, "ess_tail": None},
        ),
        "implied": Section(summary.implied.rename_axis("quantity"), "Implied", headers),
    }
    if is_point:
        values |= {"aic": fit.aic, "bic": fit.bic, "errors": errors}
    return identity(fit) | Result(sections, summary.facts, values, summary.notes) | _now(fit, prob)


def band_headers(prob: float) -> dict[str, str]:
    return {"lower": f"{50 - 50 * prob:g}%", "upper": f"{50 + 50 * prob:g}%"}


def units(fit: Any) -> str:
    return "in percent" if fit.returns.attrs.get("unit") == "%" else "in the returns' units"


def _now(fit: Any, prob: float) -> Result:
    estimate, index = fit._estimate, fit._estimate.sample.index
    # The bands of one date take a fraction of the time of the whole path's.
    wanted = [x for x in ("volatility", "correlation") if x in estimate.engine.trace.step.outputs]
    ((_, last),) = estimate.blocks(wanted, start=len(index) - 1)
    bands = summarise(last["volatility"][:, 0], prob)
    when = label(index[-1])
    if bands.ndim > 1:
        assets = fit.returns.columns.rename("asset")
        table = pd.DataFrame(bands, assets, COLUMNS)
    else:
        table = pd.DataFrame([bands], pd.Index(["per step"], name="period"), COLUMNS)
        if factor := _yearly_factor(index):
            table.loc["annualised"] = bands * factor
    if estimate.is_point:
        table = table[["mean"]].rename(columns={"mean": "estimate"})
    headers = band_headers(prob)
    sections = {"volatility": Section(table, f"Volatility on {when}, {units(fit)}", headers)}
    if "correlation" in last:
        matrix = pd.DataFrame(last["correlation"][:, 0].mean(axis=0), assets, list(assets))
        sections["correlation"] = Section(matrix, f"Correlation on {when}")
    if hasattr(fit, "regime_probabilities"):
        sections["regimes"] = _regimes(fit, prob)
    return Result(sections, values={"last_date": index[-1]})


def _regimes(fit: Any, prob: float) -> Section:
    durations = fit.expected_durations(prob)
    table = pd.DataFrame(
        {
            "probability": fit.regime_probabilities("filtered").iloc[-1],
            "duration": durations["median"],
        }
    )
    if not fit._estimate.is_point:
        table = table.join(durations[["lower", "upper"]])
    return Section(table, "Regimes: probability now, and expected duration", band_headers(prob))


def _yearly_factor(index: pd.Index) -> float | None:
    try:
        return annualising_factor(index, True)
    except (DataError, SpecError):
        return None
