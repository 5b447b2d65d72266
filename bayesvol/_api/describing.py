"""`describe`, and the tables that it returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bayesvol._data.limits import MAX_ORDER, check_count
from bayesvol._data.sample import Sample, make_sample
from bayesvol._describe import days
from bayesvol._describe.hypotheses import order_tests, usual_tests
from bayesvol._describe.orders import extended_acf, suggested_orders
from bayesvol._display import Tables, title_of
from bayesvol._errors import DataError
from bayesvol._habits.hints import explains_keywords
from bayesvol._statistics import distribution, serial
from bayesvol._statistics.statistic import findings

if TYPE_CHECKING:
    from bayesvol._views.plots.before_fit import DescriptionPlots


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Description(Tables):
    """The result of ``describe``. Each table is a DataFrame, and ``plot`` has the plots.

    Attributes
    ----------
    title
        The name, length and dates of the series.
    moments
        Mean, sd, skewness, kurtosis (3 for a normal distribution) and extremes.
    tests
        Normality, autocorrelation, ARCH effects, and ARCH(1) against GARCH(1,1).
    orders
        The orders that the extended ACFs and the PACF of squares suggest.
    correlogram
        ACF, PACF, Ljung-Box Q and p-value by series and lag. The series are ``"returns"``, and
        their ``"squares"`` and ``"absolute values"`` about the mean.
    mcleod_li
        The McLeod-Li test: Q of the squared returns and its p-value, up to each lag.
    eacf, eacf_symbols
        The extended ACF by series and AR order, with a column per MA order. The symbols are x for
        a significant value and o otherwise.
    leverage
        The correlation of a return with the squared return ``lag`` periods later.
    tails
        Hill's tail index.
    aggregation
        Kurtosis and other statistics of returns summed over several periods.
    weekdays, closures
        Variance by weekday and after a closed market. Empty unless the dates are daily.
    """

    moments: pd.DataFrame
    tests: pd.DataFrame
    orders: pd.DataFrame
    correlogram: pd.DataFrame
    mcleod_li: pd.DataFrame
    eacf: pd.DataFrame
    eacf_symbols: pd.DataFrame
    leverage: pd.DataFrame
    tails: pd.DataFrame
    aggregation: pd.DataFrame
    weekdays: pd.DataFrame
    closures: pd.DataFrame
    _returns: pd.Series

    _captions: ClassVar = {
        "moments": "Moments (a normal distribution has kurtosis 3)",
        "tests": "Tests (findings at the 5% level)",
        "orders": "Suggested orders",
        "tails": "Hill tail index (moments of that order and above are infinite)",
        "aggregation": "Returns summed over several periods",
        "weekdays": "Variance by weekday",
        "closures": "Variance after a closed market",
    }

    @property
    def plot(self) -> "DescriptionPlots":
        """The plots of the returns, as in ``description.plot.overview()``."""
        from bayesvol._views.plots.before_fit import DescriptionPlots

        return DescriptionPlots(self._returns)

    def arch_against_garch(self, p: int = 1, q: int = 1) -> pd.DataFrame:
        """Test ARCH(p) against GARCH(p, q), which adds ``q`` lagged variances.

        The squared returns are regressed on ``p + q`` of their lags, and an F test asks whether the
        last ``q`` are needed. Rely on the weighted row, because the plain test rejects too often
        when ARCH effects are strong.

        Examples
        --------
        >>> description = bv.describe(bv.load_example("sp500").loc["2015":])
        >>> description.arch_against_garch().loc["ARCH v GARCH, weighted", "finding"]
        'more than ARCH(1)'
        """
        p, q = check_count("p", p, 0, MAX_ORDER), check_count("q", q, 1, MAX_ORDER)
        return findings(order_tests(serial.standardised(self._returns.to_numpy()), p, q))


@explains_keywords
def describe(y: Any, *, lags: int | None = None) -> Description:
    """Describe returns before fitting: their distribution, autocorrelations and likely orders.

    Parameters
    ----------
    y : pandas.Series or array_like
        At least 30 returns, oldest first, in any units.
    lags : int, optional
        The lags in the tests and correlograms, up to a third of the sample. The default is 12,
        or a fifth of the sample if that is less.

    Returns
    -------
    Description
        DataFrames as attributes, and together from ``tables()``. Printing shows the main ones.

    Examples
    --------
    >>> import numpy as np
    >>> import bayesvol as bv
    >>> quiet_then_wild = np.random.default_rng(1).normal(size=600) * np.repeat([1, 3], 300)
    >>> bv.describe(quiet_then_wild).tests.loc["Engle LM", "finding"]
    'ARCH effects'
    """
    returns = make_sample(y, {}).returns
    lags = serial.checked_lags(lags, len(returns), "describe")
    values = returns.to_numpy(dtype=float)
    e = serial.standardised(values)
    if np.isnan(e[0]):
        raise DataError("The returns differ only by rounding. Check that this is the right column.")
    series = {"returns": e, "squares": e**2, "absolute values": np.abs(e)}
    correlograms = {name: serial.correlogram(x, lags) for name, x in series.items()}
    # The usual 8 by 14 table needs AR(21) regressions, so a short sample gets a smaller one.
    max_ar, max_ma = min(7, len(e) // 15), min(13, len(e) // 10)
    # These are thousands of small products. On a busy machine each would wait for BLAS's threads.
    with threadpool_limits(1, "blas"):
        extended = {name: extended_acf(x, max_ar, max_ma) for name, x in series.items()}

    def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, keys=list(series), names=["series"])

    tests, pacf = usual_tests(e, lags), correlograms["squares"]["pacf"].to_numpy()
    return Description(
        _returns=returns,
        title=title_of(Sample(returns)),
        moments=distribution.moments(values),
        tests=tests,
        orders=suggested_orders(extended, pacf, len(e), tests["p_value"]),
        correlogram=stacked(list(correlograms.values())),
        mcleod_li=correlograms["squares"][["q", "p_value"]],
        eacf=stacked([each.table() for each in extended.values()]),
        eacf_symbols=stacked([each.symbols() for each in extended.values()]),
        leverage=serial.leverage(e, lags).iloc[1:],
        tails=distribution.hill(values),
        aggregation=distribution.aggregation(values),
        weekdays=days.by_weekday(returns),
        closures=days.after_closure(returns),
    )
