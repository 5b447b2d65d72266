"""Model orders that Tsay and Tiao's (1984) extended autocorrelations, and the PACF, suggest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri
from statsmodels.tsa.tsatools import lagmat

from bayesvol._statistics.serial import standardised
from bayesvol._statistics.statistic import LEVEL

# A corner is checked twice along its row: for a few large values, and for many small ones.
_NEAR, _RUN = 4, 12
# The test that each kind of evidence must agree with, and the simplest model if that rejects.
_TESTS = {
    "extended ACF of returns": ("Ljung-Box, robust", "arma(1,0)"),
    "extended ACF of squares": ("McLeod-Li", "garch(1,1)"),
    "extended ACF of absolute values": ("Ljung-Box, absolute", "garch(1,1)"),
    "PACF of squares": ("McLeod-Li", "garch(1,1)"),
}


@dataclass(frozen=True)
class ExtendedAcf:
    """Arrays with a row per AR order and a column per MA order."""

    values: np.ndarray
    n: int
    # By AR order, MA order and step: the autocorrelations that vanish at the true order, over
    # standard errors that allow for the MA part and for changing variance.
    scores: np.ndarray

    def table(self) -> pd.DataFrame:
        rows, columns = (pd.RangeIndex(size) for size in self.values.shape)
        return pd.DataFrame(self.values, index=rows.rename("ar"), columns=columns.rename("ma"))

    def symbols(self) -> pd.DataFrame:
        """The textbook table: x beyond two standard errors of white noise, otherwise o."""
        ar, ma = np.indices(self.values.shape)
        marks = np.where(np.abs(self.values) > 2 / np.sqrt(self.n - ar - ma - 1), "x", "o")
        table = self.table()
        return pd.DataFrame(np.where(table.isna(), "", marks), table.index, table.columns)

    def corner(self, *, garch: bool = False) -> tuple[int, int] | None:
        """The smallest (AR, MA) order that leaves no autocorrelation, at the 1% level.

        The squares of a GARCH process never have more MA than AR terms; ``garch`` imposes that.
        """
        near, far = (np.sum(self.scores[..., :run] ** 2, axis=-1) for run in (_NEAR, _RUN))
        clean = (near < chdtri(_NEAR, 0.01)) & (far < chdtri(_RUN, 0.01))
        passing = [
            (ar + ma, near[ar, ma], ar, ma)
            for ar, ma in np.ndindex(near.shape)
            if clean[ar, ma] and not (garch and ma > ar)
        ]
        return min(passing)[2:] if passing else None


def extended_acf(x: np.ndarray, max_ar: int, max_ma: int) -> ExtendedAcf:
    """Entry (k, j) is the lag j + 1 autocorrelation of ``x`` filtered by an AR(k) polynomial,
    estimated so as to be consistent if the process is ARMA(k, j + 1) or has fewer MA terms.
    """
    x = standardised(x)
    values = np.full((max_ar + 1, max_ma + 1), np.nan)
    scores = np.full((*values.shape, _RUN), np.nan)
    if np.isnan(x[0]):
        return ExtendedAcf(values, len(x), scores)
    polynomials = [_least_squares(x, order) for order in range(max_ar + max_ma + 2)]
    # An exactly periodic series has singular regressions; its entries are left as NaN.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for ma in range(max_ma + 1):
            polynomials = list(map(_iterate, polynomials[:-1], polynomials[1:]))
            for ar in range(max_ar + 1):
                filtered = np.convolve(x, polynomials[ar], mode="valid")
                values[ar, ma], scores[ar, ma] = _beyond(filtered - filtered.mean(), ma)
    return ExtendedAcf(values, len(x), scores)


def _least_squares(x: np.ndarray, order: int) -> np.ndarray:
    if order == 0:
        return np.ones(1)
    past, now = lagmat(x, order, trim="both", original="sep")
    return np.append(1, -np.linalg.lstsq(past.T @ past, past.T @ now[:, 0])[0])


def _iterate(polynomial: np.ndarray, longer: np.ndarray) -> np.ndarray:
    """Take from ``longer`` the lagged multiple of ``polynomial`` that cancels its last term."""
    return longer[:-1] - np.append(0, polynomial[:-1]) * longer[-1] / polynomial[-1]


def _beyond(w: np.ndarray, ma: int) -> tuple[float, np.ndarray]:
    """The autocorrelation at lag ``ma + 1``, and the scores from that lag on."""
    rho = np.array([w[lag:] @ w[:-lag] for lag in range(1, ma + _RUN + 1)]) / (w @ w)
    squares = w * w
    spread = np.array([squares[lag:] @ squares[:-lag] for lag in range(ma + 1, ma + _RUN + 1)])
    bartlett = 1 + 2 * rho[:ma] @ rho[:ma]
    return rho[ma], rho[ma:] * (w @ w) / np.sqrt(spread * bartlett)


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
