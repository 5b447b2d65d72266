"""The options of a forecast, and its tables."""

from dataclasses import dataclass
from typing import Annotated, Any

from bayesvol._cli.flags import USUAL_LEVELS, Levels, Weights, changed_options, panel
from bayesvol._cli.reading import read_regressors, regressor_names
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import portfolio_weights
from bayesvol._data import limits
from bayesvol._errors import unknown

_SHOCKS = ("model", "residuals")


_option = panel("Forecast")


@dataclass(frozen=True)
class Forecasting:
    horizon: Annotated[int, _option("Steps to forecast.", "N", default=True)] = 10
    levels: Levels = None
    weights: Weights = None
    cumulative: Annotated[
        bool, _option("Each row sums the returns up to it.", None, "--cumulative")
    ] = False
    annualize: Annotated[bool, _option("Give volatility per year.", None, "--annualize")] = False
    future: Annotated[str | None, _option("The regressors on the dates forecast.", "FILE")] = None
    origin: Annotated[str | None, _option("Forecast from this earlier date.", "DATE")] = None
    calendar: Annotated[str | None, _option("An exchange, such as XNYS.", "NAME")] = None
    dates: Annotated[str | None, _option("The dates to forecast, with commas.", "DATES")] = None
    shocks: Annotated[
        str, _option("model, or residuals to resample those.", "WORD", default=True)
    ] = "model"
    paths: Annotated[int | None, _option("Paths to simulate.", "N")] = None

    def __post_init__(self) -> None:
        # The forecast would refuse these too, but only after the fit.
        limits.check_count("--horizon", self.horizon, 1, limits.MAX_HORIZON)
        if self.shocks not in _SHOCKS:
            raise unknown("kind of shocks", self.shocks, _SHOCKS)

    def if_possible(self, fit: Any, prob: float, seed: int | None) -> Result:
        """A forecast that was not asked for is left out where it would need future regressors."""
        if regressor_names(fit) and not changed_options(self):
            return Result({}, notes=["To forecast, give the future regressors with --future FILE."])
        return self.result(fit, prob, seed)

    def result(self, fit: Any, prob: float, seed: int | None) -> Result:
        from bayesvol._cli.estimates import band_headers, units
        from bayesvol._data.labels import label

        forecast, levels = self._forecast(fit, seed), self.levels or USUAL_LEVELS
        values = {"origin": forecast.origin, "forecast_seed": forecast.seed, "prob": prob}
        assets = forecast
        if weights := portfolio_weights(self.weights, fit.returns):
            forecast = assets.portfolio(weights)
            values["weights"] = weights

        def table(source: Any, cumulative: bool) -> Any:
            found = source.table(levels, prob=prob, cumulative=cumulative, annualize=self.annualize)
            return found.rename_axis("step" if source.index.dtype.kind == "i" else "date")

        headers: dict[str, str | None] = {"variance": None, "volatility": "vol"}
        headers |= {f"volatility_{end}": text for end, text in band_headers(prob).items()}
        for level in levels:
            headers[f"value_at_risk_{level:g}"] = f"VaR {100 * level:g}%"
            headers[f"expected_shortfall_{level:g}"] = f"ES {100 * level:g}%"
        heading = "Forecast of the portfolio" if weights else "Forecast"
        caption = f"{heading} after {label(values['origin'])}, {units(fit)}"
        caption += "; returns summed up to each row" * self.cumulative
        sections = {"forecast": Section(table(forecast, self.cumulative), caption, headers)}
        if len(forecast.index) > 1 and not self.cumulative:
            total = table(forecast, True).tail(1).filter(regex="^(?!volatility)")
            sections["total"] = Section(total, f"Sum of the {len(forecast.index)} returns", headers)
        if weights:
            sections["contributions"] = _contributions(forecast, weights, levels[0], headers)
            each = table(assets, self.cumulative).stack(0, future_stack=True)
            sections["assets"] = Section(each.rename_axis([each.index.names[0], "asset"]))
        legend = (
            f"vol is the median {'annualised ' * self.annualize}volatility, beside its "
            f"{100 * prob:g}% band. VaR and ES are losses."
        )
        values |= {"cumulative": self.cumulative, "annualized": self.annualize}
        return Result(sections, values=values, notes=[legend])

    def _forecast(self, fit: Any, seed: int | None) -> Any:
        dates = [date.strip() for date in self.dates.split(",")] if self.dates else None
        origin: Any = self.origin
        if origin and origin.isdecimal() and fit.returns.index.dtype.kind in "iu":
            origin = int(origin)
        # From an earlier date, the fit's own regressors may reach far enough.
        x = {} if self.origin and not self.future else read_regressors(self.future, fit)
        return fit.forecast(
            len(dates) if dates and "horizon" not in changed_options(self) else self.horizon,
            seed=fit.seed if seed is None else seed,
            paths=self.paths,
            origin=origin,
            shocks=self.shocks,
            calendar=self.calendar,
            dates=dates,
            **x,
        )


def _contributions(
    portfolio: Any, weights: dict[str, float], level: float, headers: Any
) -> Section:
    table = portfolio.contributions().iloc[0].to_frame("volatility")
    table.insert(0, "weight", list(weights.values()))
    for measure in ("value_at_risk", "expected_shortfall"):
        table[f"{measure}_{level:g}"] = portfolio.contributions(measure, level).iloc[0]
    return Section(table, "Each asset's contribution to the first step", headers)
