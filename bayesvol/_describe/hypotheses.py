"""The tests of returns before a fit. ``e`` is the returns less their mean."""

import numpy as np
import pandas as pd

from bayesvol._statistics import distribution, serial
from bayesvol._statistics.statistic import Statistic, findings


def usual_tests(e: np.ndarray, lags: int) -> pd.DataFrame:
    lm, f = serial.engle_lm(e, lags)
    results = {
        "Jarque-Bera": (distribution.jarque_bera(e), "not normal"),
        "Shapiro-Wilk": (distribution.shapiro_wilk(e), "not normal"),
        "Ljung-Box": (serial.ljung_box(e, lags), "autocorrelation or ARCH"),
        "Ljung-Box, robust": (serial.robust_portmanteau(e, lags), "autocorrelation"),
        "McLeod-Li": (serial.ljung_box(e**2, lags), "ARCH effects"),
        "Ljung-Box, absolute": (serial.ljung_box(np.abs(e), lags), "ARCH effects"),
        "Engle LM": (lm, "ARCH effects"),
        "Engle F": (f, "ARCH effects"),
    }
    return findings(results | order_tests(e, 1, 1))


def order_tests(e: np.ndarray, p: int, q: int) -> dict[str, tuple[Statistic, str]]:
    return {
        "ARCH v GARCH": (serial.arch_against_garch(e, p, q), "see the weighted test"),
        "ARCH v GARCH, weighted": (
            serial.weighted_arch_against_garch(e, p, q),
            f"more than ARCH({p})",
        ),
    }
