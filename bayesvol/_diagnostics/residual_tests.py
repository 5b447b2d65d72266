"""The tests on the residuals of one series, and what to try when one fails."""

import numpy as np
import pandas as pd
from scipy import stats

from bayesvol._components.innovations.symmetric import Symmetric
from bayesvol._diagnostics.estimation import Estimation
from bayesvol._graph.step import Observed
from bayesvol._kernel.engine import Engine
from bayesvol._predictive.in_sample import Residuals
from bayesvol._statistics import distribution, serial
from bayesvol._statistics.misspecification import lagged_leverage, sign_bias
from bayesvol._statistics.statistic import LEVEL, Statistic, findings


def run_tests(
    residuals: Residuals, estimation: Estimation, lags: int, arma_terms: int, advice: dict[str, str]
) -> pd.DataFrame:
    z, scores = residuals.z, residuals.scores
    sign, negative, positive, joint = sign_bias(z, residuals.e)
    left, shape = "clustering remains", "the distribution does not fit"
    topics = {
        "mean": {
            "Ljung-Box": (serial.ljung_box(z, lags, fitted=arma_terms), "autocorrelation remains")
        },
        "variance": {
            "Ljung-Box, squares": (serial.ljung_box(z**2, lags), left),
            "Li-Mak, squares": (estimation.li_mak(z, 2, lags), left),
            "Li-Mak, absolute": (estimation.li_mak(z, 1, lags), left),
            "Engle LM": (serial.engle_lm(z, lags)[0], left),
        },
        "asymmetry": {
            "Sign bias": (sign, "the sign of a shock matters"),
            "Negative size bias": (negative, "misjudges large losses"),
            "Positive size bias": (positive, "misjudges large gains"),
            "Joint sign bias": (joint, "asymmetry remains"),
            "Cross-correlation": (lagged_leverage(z, lags), "asymmetry remains"),
        },
        "shape": {
            "Jarque-Bera": (distribution.jarque_bera(scores), shape),
            "Shapiro-Wilk": (distribution.shapiro_wilk(scores), shape),
            "PIT uniformity": (_uniformity(residuals.pit), shape),
        },
        "stability": {"Nyblom": (estimation.joint_stability(), "the parameters drift")},
    }
    table = pd.concat(
        findings(results).assign(suggestion=advice[topic]) for topic, results in topics.items()
    )
    # The same tests reject for causes that other tails would not mend.
    if stats.kurtosis(scores) < 0 and abs(stats.skew(scores)) < 2 * (6 / len(scores)) ** 0.5:
        table.loc[list(topics["shape"]), "suggestion"] = advice["thin tails"]
    # Of them, only the PIT's sees where the residuals are centred.
    centred = _uniformity(stats.norm.cdf(scores - scores.mean()))
    if table.loc["PIT uniformity", "p_value"] < LEVEL and (
        centred.p_value >= LEVEL and stats.ttest_1samp(scores, 0).pvalue < LEVEL
    ):
        table.loc["PIT uniformity", ["finding", "suggestion"]] = (
            "the mean is off",
            advice["location"],
        )
    return table


def _uniformity(pit: np.ndarray) -> Statistic:
    found = stats.ks_1samp(pit, stats.uniform.cdf, method="asymp")
    return Statistic(float(found.statistic), float(found.pvalue))


def advice_for(engine: Engine, series: Observed) -> dict[str, str]:
    """A sentence for each kind of failure, given what the model of the series has already."""
    laws = [branch.law for branch in series.branches]
    advice = {
        "mean": "Add an AR or MA term, or a regressor, to the mean.",
        "variance": "Add a lag to the variance, or try ComponentGARCH or FIGARCH.",
        "asymmetry": "Let losses and gains have different effects: try GJR, EGARCH or APARCH.",
        "shape": "Try an innovation with heavier tails, or with skew: StudentT, GED or SkewT.",
        "location": "The residuals are not centred: give the model a free mean, with Constant().",
        "thin tails": "The model's tails are too heavy: try GED, which can have thin ones.",
        "stability": "Fit a shorter, later sample, or put a dummy for the break in x_variance.",
    }
    if all(x.equation and not getattr(x.equation.variance, "q", 1) for x in series.branches):
        advice["variance"] = "Give the variance a longer memory: try GARCH."
    if any(x.equation and x.equation.variance._is_asymmetric() for x in series.branches):
        advice["asymmetry"] = "Try another form of asymmetry: EGARCH, APARCH, TARCH or GJR."
    if not all(isinstance(law.innovation, Symmetric) for law in laws):
        advice["shape"] = "Try another of SkewT, SkewGED and JohnsonSU, and look for outliers."
    elif any(vars(law.par) for law in laws):
        advice["shape"] = (
            "Try a skewed innovation (SkewT, SkewGED, JohnsonSU), and see the QQ plot."
        )
    constant = series.mean and series.mean.constant_name
    if constant and engine.spec.fixed_value(constant) is None:
        advice["location"] = (
            "The residuals are not centred on zero: try skewed innovations, or in_mean."
        )
    return advice | engine.spec.advice
