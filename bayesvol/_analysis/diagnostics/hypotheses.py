"""The table of tests on the residuals of one series."""

import numpy as np
import pandas as pd
from scipy import stats

from .. import normality, serial
from ..findings import LEVEL, findings
from ..statistic import Statistic
from .asymmetry import later_leverage, sign_bias
from .estimation import Estimation
from .residuals import Residuals


def run_tests(
    residuals: Residuals, estimation: Estimation, lags: int, arma_terms: int, advice: dict[str, str]
) -> pd.DataFrame:
    z, scores = residuals.z, residuals.scores
    sign, negative, positive, joint = sign_bias(z, residuals.e)
    left, shape = "clustering remains", "the law does not fit"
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
            "Cross-correlation": (later_leverage(z, lags), "asymmetry remains"),
        },
        "law": {
            "Jarque-Bera": (normality.jarque_bera(scores), shape),
            "Shapiro-Wilk": (normality.shapiro_wilk(scores), shape),
            "PIT uniformity": (_uniformity(residuals.pit), shape),
        },
        "stability": {"Nyblom": (estimation.joint_stability(), "the parameters drift")},
    }
    table = pd.concat(
        findings(results).assign(suggestion=advice[topic]) for topic, results in topics.items()
    )
    # The same tests reject for causes that other tails would not mend.
    if stats.kurtosis(scores) < 0 and abs(stats.skew(scores)) < 2 * (6 / len(scores)) ** 0.5:
        table.loc[list(topics["law"]), "suggestion"] = advice["thin tails"]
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
