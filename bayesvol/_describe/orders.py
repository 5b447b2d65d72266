"""Model orders that the autocorrelations suggest."""

import numpy as np
import pandas as pd

from bayesvol._describe.eacf import ExtendedAcf
from bayesvol._statistics.statistic import LEVEL

# The test that each kind of evidence must agree with, and the simplest model if that rejects.
_TESTS = {
    "extended ACF of returns": ("Ljung-Box, robust", "arma(1,0)"),
    "extended ACF of squares": ("McLeod-Li", "garch(1,1)"),
    "extended ACF of absolute values": ("Ljung-Box, absolute", "garch(1,1)"),
    "PACF of squares": ("McLeod-Li", "garch(1,1)"),
}


def suggested_orders(
    extended: dict[str, ExtendedAcf], pacf_of_squares: np.ndarray, n: int, p_values: pd.Series
) -> pd.DataFrame:
    """``p_values`` are those of the tests that the suggestions will stand beside."""
    mean = extended["returns"].corner()
    rows = {"extended ACF of returns": _row(mean, "arma({},{})", "constant mean")}
    for name in ("squares", "absolute values"):
        corner = extended[name].corner(garch=True)
        # The squares of GARCH(p, q) are ARMA(max(p, q), q), so p is known only as a bound.
        form = "garch({},{})" if corner and corner[1] else "arch({})"
        rows[f"extended ACF of {name}"] = _row(corner, form, "constant variance")
    order = _cut_off(pacf_of_squares, n)
    # A PACF that dies slowly, or outlasts the lags looked at, is the mark of lagged variances.
    slow = order and order[0] >= min(4, len(pacf_of_squares))
    form = "arch({}), or a garch" if slow else "arch({})"
    rows["PACF of squares"] = _row(order, form, "constant variance")
    for evidence, (test, simplest) in _TESTS.items():
        ar, ma, suggestion = rows[evidence]
        # These rules look at the first few lags, and the tests add up weak evidence from all.
        if p_values[test] < LEVEL and not ar + ma > 0:
            rows[evidence] = np.nan, np.nan, f"no clear order, but {test} rejects: try {simplest}"
        elif p_values[test] >= LEVEL and ar + ma > 0:
            rows[evidence] = ar, ma, f"{suggestion}, but {test} finds no need"
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["ar", "ma", "suggestion"])
    return table.astype({"ar": float, "ma": float}).rename_axis("evidence")


def _row(order: tuple[int, int] | None, form: str, nothing: str) -> tuple[float, float, str]:
    if order is None:
        return np.nan, np.nan, "no clear order"
    return *order, form.format(*order) if any(order) else nothing


def _cut_off(pacf: np.ndarray, n: int) -> tuple[int, int] | None:
    """The AR order of least BIC. Each lag multiplies the residual variance by 1 - pacf^2."""
    if np.isnan(pacf).any():
        return None
    steps = n * np.log1p(-(pacf**2)) + np.log(n)
    return int(np.append(0, steps.cumsum()).argmin()), 0
