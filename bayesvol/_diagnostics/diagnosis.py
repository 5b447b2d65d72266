"""`diagnose`, and the tables that it returns."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from bayesvol._data.limits import check_seed
from bayesvol._diagnostics.dependence import dependence_tests
from bayesvol._diagnostics.estimation import Estimation
from bayesvol._diagnostics.mean_fit import MeanFit
from bayesvol._diagnostics.replication import predictive_table, replicate
from bayesvol._diagnostics.residual_tests import advice_for, run_tests
from bayesvol._display import Tables, as_text, title_of
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import optima_by_series
from bayesvol._predictive.in_sample import Residuals, residuals_of
from bayesvol._statistics import serial
from bayesvol._statistics.statistic import LEVEL

_MOST_ROOTS = 12
# More assets than this are printed as counts of their failures.
_MOST_ASSETS, _SELDOM = 10, 0.01
_BY_ASSET = ("tests", "predictive", "regression", "roots")
OVERVIEW = "How many assets fail each check at the 5% level"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Diagnostics(Tables):
    """What ``fit.diagnose()`` found. Every attribute but ``title`` is a DataFrame.

    For several assets, each table but ``criteria`` and ``dependence`` has the asset as the first
    level of its index. Over 10 assets, the checks are printed as counts of the assets that fail.

    Attributes
    ----------
    title
        The model and the data.
    tests
        Tests of the residuals, with a finding where one rejects, and what to try then.
    predictive
        Features of the data beside those of series simulated from a posterior. Empty for a
        point fit.
    dependence
        Whether the correlation of several assets is captured. Empty for one series.
    stability
        Nyblom's test of each parameter.
    correlogram
        ACF, PACF, Q and p-value of the standardised ``"residuals"``, their ``"squares"`` and their
        ``"absolute values"``.
    leverage
        The correlation of a standardised residual with the squared one ``lag`` periods later.
    regression
        R2, F and Durbin-Watson of the mean equation.
    roots
        The inverted AR and MA roots.
    criteria
        The log-likelihood and information criteria; for a posterior, by maximum likelihood.
        Empty for the posterior of several assets.

    Examples
    --------
    >>> checks = bv.Model().mle(bv.load_example("sp500")).diagnose()
    >>> checks.tests.loc["Joint sign bias", "finding"]
    'asymmetry remains'
    """

    tests: pd.DataFrame
    predictive: pd.DataFrame
    dependence: pd.DataFrame
    stability: pd.DataFrame
    correlogram: pd.DataFrame
    leverage: pd.DataFrame
    regression: pd.DataFrame
    roots: pd.DataFrame
    criteria: pd.DataFrame

    _captions: ClassVar = {
        "tests": "Tests of the standardised residuals (findings at the 5% level)",
        "dependence": "Correlation between the assets",
        "predictive": "The data beside series simulated from the posterior (95% intervals)",
        "regression": "Mean equation",
        "roots": "Inverted roots",
        "criteria": "Information criteria",
    }

    def failures(self) -> pd.DataFrame:
        """The p-value, finding and suggestion of each check that failed."""
        checks = self._checks()
        return checks[checks["finding"] != ""]

    def _checks(self) -> pd.DataFrame:
        """Every check that could be made."""
        tables = [table for table in (self.tests, self.predictive) if len(table)]
        if len(self.dependence):
            tables.append(pd.concat({"all": self.dependence}))
        checks = pd.concat(tables)[["p_value", "finding", "suggestion"]]
        return checks.dropna(subset="p_value").rename_axis(self.tests.index.names)

    def _overview(self) -> pd.DataFrame:
        """For each check of many assets, how many fail it. Empty if they are few."""
        if self.tests.index.nlevels < 2 or len(self.tests.index.unique(0)) <= _MOST_ASSETS:
            return pd.DataFrame()
        # A simulated feature fails at either end.
        sides = [self.predictive["p_value"]] if len(self.predictive) else []
        p_values = pd.concat([self.tests["p_value"], *(2 * np.minimum(p, 1 - p) for p in sides)])
        by_check = p_values.dropna().groupby(level=1, sort=False)
        tested, failed = by_check.size(), by_check.agg(lambda p: (p < LEVEL).sum()).astype(int)
        # Assets share their shocks, and so fail together more often than independent ones would.
        is_marked = bdtrc(failed - 1, tested, 2 * LEVEL) < _SELDOM
        columns = {
            "failed": failed,
            "by_chance": LEVEL * tested,
            "worst": by_check.idxmin().str[0],
            "finding": np.where(is_marked, "far more than by chance", ""),
        }
        return pd.DataFrame(columns).rename_axis("test")

    def _printed(self) -> dict[str, str]:
        """The captions of the tables that are printed in full."""
        is_wide = len(self._overview()) > 0
        return {k: x for k, x in self._captions.items() if not (is_wide and k in _BY_ASSET)}

    def _shown(self) -> dict[str, pd.DataFrame]:
        tables, overview = self.tables(), self._overview()
        shown = {OVERVIEW: as_text(overview)} if len(overview) else {}
        if len(self.roots) > _MOST_ROOTS:
            # A long lag has as many roots, of which the largest decide.
            tables["roots"] = self.roots.nlargest(_MOST_ROOTS, "modulus")
        return shown | {
            caption: as_text(tables[name].drop(columns="suggestion", errors="ignore"))
            for name, caption in self._printed().items()
            if name in tables
        }

    def _remarks(self) -> list[str]:
        printed = self._printed()
        return [*self._advice(), f"Also: {', '.join(x for x in self.tables() if x not in printed)}"]

    def _advice(self) -> list[str]:
        """Each suggestion that applies, after the checks that call for it."""
        failures, overview = self.failures(), self._overview()
        if len(overview):
            failures = failures.drop(
                overview.index[overview["finding"] == ""], level=1, errors="ignore"
            )
        failed = failures.groupby("suggestion", sort=False)
        return [
            f"{', '.join(rows.index.unique(level=-1))}: {suggestion}" for suggestion, rows in failed
        ]


def diagnose(estimate: Estimate, *, lags: int | None = None, seed: int | None = 0) -> Diagnostics:
    lags = serial.checked_lags(lags, len(estimate.scored_index), "diagnose")
    engine, sample, rng = estimate.engine, estimate.sample, np.random.default_rng(check_seed(seed))
    step, residuals, optima = engine.trace.step, residuals_of(estimate), optima_by_series(estimate)
    simulated = [] if estimate.is_point else replicate(estimate, rng)
    parts = []
    for place, (series, mean, own) in enumerate(
        zip(step.series, step.means, residuals, strict=True)
    ):
        advice, estimation = advice_for(engine, series), Estimation(optima[place])
        parts.append(_one_series(own, estimation, MeanFit.of(estimate, mean), lags, advice))
        if simulated:
            y = own.returns.to_numpy()
            parts[-1]["predictive"] = predictive_table(y, simulated[place], advice)

    tables = {name: pd.DataFrame() for name in ("predictive", "dependence", "criteria")} | parts[0]
    for name in parts[0] if sample.assets else ():
        tables[name] = pd.concat([x[name] for x in parts], keys=sample.assets, names=["asset"])
    if "correlation" in step.outputs:
        z = np.column_stack([own.z for own in residuals])
        tables["dependence"] = dependence_tests(estimate, z, lags, advice["correlation"])
    # The optimum of a lone series is that of the whole model.
    if estimate.is_point or len(optima) == 1:
        tables["criteria"] = _criteria(estimate if estimate.is_point else optima[0])
    return Diagnostics(title=f"{estimate.name} on {title_of(sample)}", **tables)


def _one_series(
    residuals: Residuals, estimation: Estimation, mean: MeanFit, lags: int, advice: dict[str, str]
) -> dict[str, pd.DataFrame]:
    z = residuals.z
    correlograms = {
        "residuals": serial.correlogram(z, lags, fitted=mean.arma_terms),
        "squares": serial.correlogram(z**2, lags),
        "absolute values": serial.correlogram(np.abs(z), lags),
    }
    return {
        "tests": run_tests(residuals, estimation, lags, mean.arma_terms, advice),
        "stability": estimation.stability(),
        "correlogram": pd.concat(correlograms, names=["series"]),
        "leverage": serial.leverage(z, lags),
        "regression": mean.regression(residuals.returns.to_numpy(), residuals.e),
        "roots": mean.inverted_roots(),
    }


def _criteria(point: Estimate) -> pd.DataFrame:
    n, fit = len(point.scored_index), float(point.log_likelihood[0])
    is_joint = point.engine.trace.step.returns_term != "log_likelihood"
    totals = pd.Series(
        {"log-likelihood" + ", with the measure" * is_joint: fit}
        | {name.upper(): value for name, value in point.information_criteria.items()}
        | {"Hannan-Quinn": 2 * (point.free_count * math.log(math.log(n)) - fit)}
    )
    return pd.DataFrame({"total": totals, "per_observation": totals / n}).rename_axis("criterion")
