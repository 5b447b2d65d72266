"""A fit as tables: its parameters, what they imply, and where the volatility stands now."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._cli.result import Result, Section
from bayesvol._data.calendar import annualising_factor
from bayesvol._data.labels import label
from bayesvol._errors import DataError, SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import COLUMNS, summarise
from bayesvol._predictive.hidden import volatility_bands
from bayesvol._predictive.smoothing import expected_durations

# The text of a larger correlation matrix would run to many screens.
_WIDEST_MATRIX = 20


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
    step, when = estimate.engine.trace.step, label(index[-1])
    if step.hidden:
        bands, last = volatility_bands(estimate, "predicted", prob)[-1], {}
    else:
        # The bands of one date take a fraction of the time of the whole path's.
        ((_, last),) = estimate.blocks(step.reported, start=len(index) - 1)
        bands = summarise(last["volatility"][:, 0], prob)
    if assets := estimate.sample.assets:
        table = pd.DataFrame(bands, pd.Index(assets, name="asset"), COLUMNS)
    else:
        table = pd.DataFrame([bands], pd.Index(["per step"], name="period"), COLUMNS)
        if factor := _yearly_factor(index):
            table.loc["annualised"] = bands * factor
    if estimate.is_point and not step.hidden:
        table = table[["mean"]].rename(columns={"mean": "estimate"})

    headers = band_headers(prob)
    sections = {"volatility": Section(table, f"Volatility on {when}, {units(fit)}", headers)}
    if "long_run_variance" in last:
        band = summarise(last["long_run_variance"][:, 0] ** 0.5, prob)[: table.shape[1]]
        table.loc["long-run part"] = band
    if "correlation" in last:
        matrix = pd.DataFrame(last["correlation"][:, 0].mean(axis=0), table.index, assets)
        is_wide = len(assets) > _WIDEST_MATRIX
        sections["correlation"] = Section(matrix, None if is_wide else f"Correlation on {when}")
        if is_wide:
            others = matrix.mask(np.eye(len(assets), dtype=bool))
            spans = others.agg(["mean", "min", "max"], axis=1)
            caption = f"Correlation with the other assets on {when}; --json has the matrix"
            sections["correlation_range"] = Section(spans, caption)
    if "filtered_probability" in last:
        sections["regimes"] = _regimes(estimate, last["filtered_probability"][:, 0], prob)
    return Result(sections, values={"last_date": index[-1]})


def _regimes(estimate: Estimate, probabilities: np.ndarray, prob: float) -> Section:
    durations = expected_durations(estimate, prob)
    table = pd.DataFrame(
        {"probability": probabilities.mean(axis=0), "duration": durations["median"]}
    )
    if not estimate.is_point:
        table = table.join(durations[["lower", "upper"]])
    return Section(table, "Regimes: probability now, and expected duration", band_headers(prob))


def _yearly_factor(index: pd.Index) -> float | None:
    try:
        return annualising_factor(index, True)
    except (DataError, SpecError):
        return None
