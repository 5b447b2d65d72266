"""The published cases, fitted from default starting values and set beside their sources."""

import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.numdiff import approx_hess3

import bayesvol as bv
from bayesvol._cli.specs import parse_model
from tests.components.by_hand import garch_log_likelihood
from tests.reference_data import read_table

MODELS = Path(__file__).parents[2] / "models"
# Decimals keep the digits as they were printed.
CASES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(), parse_float=Decimal)
DATA = {
    "cref": lambda: bv.to_returns(read_table("cref")["value"]),
    "djia": lambda: bv.to_returns(read_table("djia")["Close"], percent=False),
    "dmbp": lambda: read_table("dmbp")["ret"],
    "dmbp-750": lambda: read_table("dmbp")["ret"].iloc[:750],
    "dmbp-1500": lambda: read_table("dmbp")["ret"].iloc[:1500],
    "fedex": lambda: 100 * np.log1p(read_table("fedex")["simple_return"]),
    "gnp": lambda: bv.to_returns(read_table("gnp")["gnp"], percent=False),
    "intel": lambda: np.log1p(read_table("intel")["rtn"]),
    "nasdaq": lambda: read_table("nasdaq")["ret"],
    "nasdaq100": lambda: read_table("nasdaq100")["nasdaqret"],
    "nikkei": lambda: read_table("nikkei")["ret"],
    "posteriordb": lambda: read_table("posteriordb_garch11_data")["y"],
    "sp500ret": lambda: read_table("sp500ret")["ret"],
    "sp500-demeaned": lambda: _demeaned(bv.load_example("sp500").iloc[-2516:]),
    "spyreal": lambda: 100 * read_table("spyreal")["SPY_OC"].iloc[:1495],
    "spyrm": lambda: read_table("spyrm")["RV5"],
    "stocksbonds": lambda: read_table("stocksbonds"),
    "svpdx": lambda: _demeaned(read_table("svpdx")["pdx"]),
}
INPUTS = {"spyreal": lambda: {"realized": 100 * read_table("spyreal")["SPY_RK"]}}


class Figure(NamedTuple):
    """One published number. Without a tolerance it is a floor."""

    label: str
    published: Decimal
    reproduced: float
    tolerance: float | None

    @property
    def agrees(self):
        excess = self.reproduced - float(self.published)
        return excess >= 0 if self.tolerance is None else abs(excess) <= self.tolerance


def model_file(name):
    return MODELS / f"{CASES[name].get('model', name)}.toml"


def fit_of(name, sampler="nutpie"):
    return _fit(name, CASES[name].get("sampler", sampler))


@cache
def _fit(name, sampler):
    spec, y = CASES[name].get("spec"), DATA[CASES[name]["data"]]()
    model = parse_model(spec) if spec else bv.Model.from_spec(model_file(name))
    if CASES[name]["group"] == "posterior":
        return model.sample(y, CASES[name].get("draws", 2500), seed=1, sampler=sampler)
    return model.mle(y, **INPUTS.get(CASES[name]["data"], dict)())


def quantities(name):
    return [key for key, value in CASES[name].items() if isinstance(value, dict)]


def is_counted(name, quantity):
    """Whether the figures are a publication's, and it is the product that reproduces them."""
    return CASES[name][quantity].get("published", True) and quantity != "coarse-hessian"


def figures(name, quantity, *sampler):
    fit, entry = fit_of(name, *sampler), CASES[name][quantity]
    ours = _reproduce(fit, quantity)
    tolerances = np.broadcast_to(_tolerance(fit, quantity, entry), len(ours))
    rows = zip(ours.index, entry["values"], ours, tolerances, strict=True)
    return [Figure(*row) for row in rows if np.isfinite(float(row[1]))]


def errors_by_differences(fit, steps):
    """Hessian errors of a GARCH(1,1), from a separate likelihood that takes any parameters."""
    y = fit.returns.to_numpy()
    hessian = approx_hess3(fit.params, lambda x: garch_log_likelihood(y, *x), steps)
    return pd.Series(np.linalg.inv(-hessian).diagonal() ** 0.5, fit.params.index)


def _demeaned(y):
    return y - y.mean()


def _reproduce(fit, quantity):
    match quantity:
        case "with-modal-volatility":
            draws = fit.draws.assign(**{"exp(level / 2)": lambda x: np.exp(x["level"] / 2)})
            means = draws.drop(columns="level").mean()
            return means.add_prefix("mean of ") if len(draws) > 1 else means
        case "estimates":
            return fit.params
        case "means":
            return fit.params.add_prefix("mean of ")
        case "deviations":
            return fit.draws.std().add_prefix("sd of ")
        case "log-likelihood":
            return pd.Series({quantity: fit.loglik})
        case "in-more-digits":
            return pd.Series({"log-likelihood by a separate program": fit.loglik})
        case "returns-part":
            return pd.Series({"its part for the returns": _returns_part(fit)})
        case "noise-variance":
            return pd.Series({"square of sigma_u": fit.params["sigma_u"] ** 2})
        case "intercept":
            slopes = fit.params.filter(like="har[").sum()
            return pd.Series({"intercept": fit.params["mu"] * (1 - slopes)})
        case "next-volatility":
            return pd.Series({"volatility at step 1": fit.forecast(1).variance.iloc[0] ** 0.5})
        case "criteria":
            return pd.Series({"AIC per return": fit.aic, "BIC per return": fit.bic}) / fit.nobs
        case "long-run-variance":
            return pd.Series({"long-run variance": _long_run_variance(fit)[0]})
        case "coarse-hessian":
            return _coarse_errors(fit).add_prefix("coarse hessian error of ")
        case "forecast":
            variance = fit.forecast(5, seed=1).variance.to_numpy()
            return pd.Series(variance**0.5, [f"volatility at step {k}" for k in range(1, 6)])
    return fit.std_errors(quantity).add_prefix(f"{quantity} error of ")


def _tolerance(fit, quantity, entry):
    if entry.get("at_least"):
        return None
    if "absolute" in entry:
        return np.array(entry["absolute"], float)
    if "relative" in entry:
        return float(entry["relative"]) * np.abs(np.array(entry["values"], float))
    if "errors" not in entry:
        return [10.0 ** value.as_tuple().exponent for value in entry["values"]]
    if quantity == "means":
        summary = fit.summary()
        errors = np.hypot(np.array(entry["of"], float), summary["sd"] / summary["ess_bulk"] ** 0.5)
    else:
        errors = fit.std_errors() if quantity == "estimates" else _long_run_variance(fit)[1]
    return float(entry["errors"]) * errors


def _returns_part(fit):
    """Under normal innovations."""
    e, s = fit.residuals(standardized=False), fit.volatility()["mean"]
    return stats.norm.logpdf(e, scale=s)[-fit.nobs :].sum()


def _coarse_errors(fit):
    """Errors at our estimates from differences with steps of 0.001 on standardised returns."""
    y = fit.returns.to_numpy()
    steps = 1e-3 * np.array([{"mu": y.std(), "omega": y.var()}.get(k, 1) for k in fit.params.index])
    return errors_by_differences(fit, steps)


def _long_run_variance(fit):
    """That of a zero-mean GARCH(1,1), with its standard error by the delta method."""
    omega, alpha, beta = fit.params
    level = omega / (1 - alpha - beta)
    slopes = np.array([1, level, level]) / (1 - alpha - beta)
    return level, np.sqrt(slopes @ fit.covariance_of_estimates() @ slopes)
