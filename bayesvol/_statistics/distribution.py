"""The distribution of a series: moments, tails, normality, and how those change in sums."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from bayesvol._statistics.serial import standardised
from bayesvol._statistics.statistic import Statistic

_TAIL_SHARE = 0.025
_FEWEST_IN_TAIL = 10
_FEWEST_SUMS = 30
_UNTESTABLE = Statistic.undefined("the series is constant, or shorter than 3")


def moments(y: np.ndarray) -> pd.DataFrame:
    skewness, kurtosis = _skewness_and_kurtosis(y)
    values = {
        "observations": len(y),
        "mean": y.mean(),
        "sd": y.std(ddof=1),
        "skewness": skewness,
        "kurtosis": kurtosis,
        "minimum": y.min(),
        "median": np.median(y),
        "maximum": y.max(),
        "share of zeros": np.mean(y == 0),
    }
    return pd.Series(values, name="value").rename_axis("moment").to_frame()


def hill(y: np.ndarray) -> pd.DataFrame:
    """Hill's tail index of the distances from the median."""
    centred, count = y - np.median(y), max(round(_TAIL_SHARE * len(y)), _FEWEST_IN_TAIL)
    rows = {
        "losses": _hill(-centred, count),
        "gains": _hill(centred, count),
        "both": _hill(np.abs(centred), 2 * count),
    }
    columns = ["tail_index", "std_error", "threshold", "observations"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("tail")


def aggregation(y: np.ndarray) -> pd.DataFrame:
    """Sums over blocks that do not overlap, the last of which ends with the sample."""
    rows = {}
    for periods in (1, 2, 5, 10, 21, 63):
        if (count := len(y) // periods) >= _FEWEST_SUMS:
            sums = y[len(y) % periods :].reshape(count, periods).sum(axis=1)
            ratio = sums.var(ddof=1) / (periods * y.var(ddof=1))
            rows[periods] = count, ratio, *_skewness_and_kurtosis(sums), jarque_bera(sums).p_value
    columns = ["observations", "variance_ratio", "skewness", "kurtosis", "normal_p_value"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("periods")


def _skewness_and_kurtosis(y: np.ndarray) -> tuple[float, float]:
    z = standardised(y)
    return float(np.mean(z**3)), float(np.mean(z**4))


def _hill(sizes: np.ndarray, count: int) -> tuple[float, float, float, int]:
    largest = np.sort(sizes)[-count - 1 :]
    threshold = largest[0]
    # In a short sample the tail would reach into the body, where no power law holds.
    if 4 * count > len(sizes) or threshold <= 0 or np.isclose(largest[-1] / threshold, 1):
        return np.nan, np.nan, np.nan, count
    index = 1 / np.log(largest[1:] / threshold).mean()
    return index, index / np.sqrt(count), threshold, count


def jarque_bera(x: np.ndarray) -> Statistic:
    """Skewness 0 and kurtosis 3."""
    if len(x) < 3 or np.isnan(z := standardised(x)).any():
        return _UNTESTABLE
    return Statistic.chi_squared(stats.jarque_bera(z).statistic, 2)


def shapiro_wilk(x: np.ndarray) -> Statistic:
    """A straight normal QQ plot."""
    if len(x) < 3 or np.isnan(z := standardised(x)).any():
        return _UNTESTABLE
    with warnings.catch_warnings():
        # The note says the same, beside the number that it concerns.
        warnings.filterwarnings("ignore", message=".*N > 5000")
        result = stats.shapiro(z)
    note = "the p-value is approximate above 5,000 observations" if len(x) > 5000 else ""
    return Statistic(float(result.statistic), float(result.pvalue), note=note)
