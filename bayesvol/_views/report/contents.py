"""Everything that the page says, computed once."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvol._compare.ranking import compare_estimates
from bayesvol._data import limits
from bayesvol._data.calendar import periods_per_year
from bayesvol._diagnostics.diagnosis import Diagnostics, diagnose
from bayesvol._display import number
from bayesvol._errors import DataError, ForecastWarning
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.joint import JointForecast
from bayesvol._forecast.request import make_forecast
from bayesvol._predictive.bands import volatility_table
from bayesvol._predictive.copula_sum import weighted
from bayesvol._views.fitted import Fitted, unit_of
from bayesvol._views.plots.accessors import Plots
from bayesvol._views.summary import summary

PROB, VAR_LEVEL, ES_LEVEL = 0.9, 0.01, 0.025

_PERIODS = {252: "day", 304: "day", 365: "day", 52: "week", 12: "month", 4: "quarter", 1: "year"}


@dataclass(frozen=True, eq=False)
class RiskTable:
    """A forecast, its table, and its warnings. The table of several assets is at equal weights."""

    forecast: Forecast
    table: pd.DataFrame
    notes: list[str]


class Contents:
    """The best of the fits, with its results. One that cannot be had is the reason, as text."""

    def __init__(self, fits: dict[str, Fitted], horizon: int, seed: int | None) -> None:
        self.horizon = limits.check_count("horizon", horizon, 1, limits.MAX_HORIZON)
        self.fits, self.seed = fits, limits.check_seed(seed)
        self.comparison, self.name = None, next(iter(fits))
        if len(fits) > 1:
            self.comparison = compare_estimates({k: fit._estimate for k, fit in fits.items()})
            self.name = str(self.comparison["converged"].idxmax())
        self.estimate = estimate = fits[self.name]._estimate
        self.plot, self.returns = Plots(fits[self.name]), estimate.sample.returns
        self.is_point, self.assets = estimate.is_point, estimate.sample.assets
        self.is_percent = unit_of(self.returns) == "%"
        try:
            self.per_year = periods_per_year(self.returns.index)
        except DataError:
            self.per_year = 0.0
        self.period = (
            _PERIODS.get(round(self.per_year), "period") if self.per_year >= 1 else "period"
        )
        self.summary = summary(estimate, PROB)
        self.weights = {name: 1 / len(self.assets) for name in self.assets}
        whole = (
            weighted(estimate.engine, np.array([*self.weights.values()])) if self.assets else None
        )
        self.volatility = volatility_table(estimate, PROB, False, whole)
        self.risk = self._risk_table()
        self.checks: Diagnostics | str
        try:
            self.checks = diagnose(estimate, seed=self.seed)
        except DataError as error:
            self.checks = f"The residuals were not checked: {error}"

    @property
    def title(self) -> str:
        if self.assets:
            few = len(self.assets) <= 4
            return ", ".join(map(str, self.assets)) if few else f"{len(self.assets)} assets"
        return "the returns" if self.returns.name is None else str(self.returns.name)

    def amount(self, value: float) -> str:
        """A quantity in the units of the returns, to three digits."""
        text = f"{value:#.3g}".rstrip(".") if abs(value) < 999.5 else number(value)
        return text + "%" * self.is_percent

    def _risk_table(self) -> RiskTable | str:
        if self.estimate.sample.regressors:
            return (
                "There is no forecast, as the model has regressors and their future values are not "
                "known here. Pass them to fit.forecast()."
            )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ForecastWarning)
            forecast = make_forecast(self.estimate, self.horizon, seed=self.seed)
            whole = forecast
            if isinstance(forecast, JointForecast):
                whole = forecast.portfolio(self.weights)
            table = whole._volatility_band(PROB).assign(
                expected=whole.expected_volatility,
                var=whole.value_at_risk(VAR_LEVEL),
                es=whole.expected_shortfall(ES_LEVEL),
                total_var=whole.value_at_risk(VAR_LEVEL, cumulative=True),
                total_es=whole.expected_shortfall(ES_LEVEL, cumulative=True),
            )
        notes = list(whole._remarks)
        for x in caught:
            if x.category is ForecastWarning:
                notes.append(str(x.message))
            else:
                warnings.warn_explicit(x.message, x.category, x.filename, x.lineno)
        return RiskTable(forecast, table, list(dict.fromkeys(notes)))
