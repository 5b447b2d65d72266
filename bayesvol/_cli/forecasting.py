"""The options of a forecast, and its tables."""

from dataclasses import dataclass
from typing import Annotated, Any

from bayesvol._cli.amounts import Amounts, by_step
from bayesvol._cli.flags import (
    USUAL_LEVELS,
    Levels,
    Position,
    Shocks,
    TailShare,
    Weights,
    changed_options,
    check_risk_options,
    panel,
    refuse,
)
from bayesvol._cli.reading import read_regressors, regressor_names
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import portfolio_weights, scenario_of
from bayesvol._data import limits

_FIRST = ("mean", "expected_volatility")
_option = panel("Forecast")


@dataclass(frozen=True)
class Forecasting(Amounts):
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
    position: Position = "long"
    shocks: Shocks = "model"
    tail_share: TailShare = limits.TAIL_SHARE
    scenario: Annotated[
        list[str] | None,
        _option("The first returns, as -10,-3. For assets, repeat NAME=-10,-3.", "LIST"),
    ] = None
    scenario_in: Annotated[str, _option("returns, or sd for shocks.", "WORD", default=True)] = (
        "returns"
    )
    monte_carlo_error: Annotated[
        bool, _option("Show each figure's simulation error.", None, "--monte-carlo-error")
    ] = False
    paths: Annotated[int | None, _option("Paths to simulate.", "N")] = None

    def __post_init__(self) -> None:
        # The forecast would refuse these too, but only after the fit.
        limits.check_count("--horizon", self.horizon, 1, limits.MAX_HORIZON)
        check_risk_options(self)
        super().__post_init__()
        if scenario_of(self.scenario) is None:
            refuse(changed_options(self).keys() & {"scenario_in"}, "without --scenario")

    def if_possible(
        self, fit: Any, prob: float, seed: int | None, has_past_risk: bool = False, **inputs: Any
    ) -> Result:
        """A forecast that was not asked for is left out where it would need future regressors."""
        shared = (
            {"levels", "weights", "position", "shocks", "tail_share"} if has_past_risk else set()
        )
        if regressor_names(fit) and not changed_options(self).keys() - shared:
            return Result({}, notes=["To forecast, give the future regressors with --future FILE."])
        return self.result(fit, prob, seed, **inputs)

    def result(self, fit: Any, prob: float, seed: int | None, **inputs: Any) -> Result:
        from bayesvol._cli.estimates import band_headers, units
        from bayesvol._data.labels import label

        forecast, levels = self._forecast(fit, seed, inputs), self.levels or USUAL_LEVELS
        values = {"origin": forecast.origin, "forecast_seed": forecast.seed, "prob": prob}
        assets = forecast
        if weights := portfolio_weights(self.weights, fit.returns):
            forecast = assets.portfolio(weights)
            values["weights"] = weights

        options = {"prob": prob, "annualize": self.annualize, "position": self.position}

        def table(source: Any, cumulative: bool) -> Any:
            return by_step(source.table(levels, cumulative=cumulative, **options))

        headers: dict[str, str | None] = {"variance": None, "volatility": "median"}
        headers |= {"expected_volatility": "vol", **band_headers(prob)}
        headers |= {f"volatility_{end}": text for end, text in band_headers(prob).items()}
        for level in levels:
            headers[f"value_at_risk_{level:g}"] = f"VaR {100 * level:g}%"
            headers[f"expected_shortfall_{level:g}"] = f"ES {100 * level:g}%"
        heading = "Forecast of the portfolio" if weights else "Forecast"
        caption = f"{heading} after {label(values['origin'])}, {units(fit)}"
        caption += "; returns summed up to each row" * self.cumulative
        sections = {"forecast": Section(table(forecast, self.cumulative), caption, headers, _FIRST)}
        if self.monte_carlo_error:
            errors = forecast.monte_carlo_error(
                "table", levels, cumulative=self.cumulative, **options
            )
            caption = "Its Monte Carlo error"
            sections["monte_carlo_error"] = Section(
                by_step(errors), caption, headers, _FIRST, is_beside=True
            )
        if len(forecast.index) > 1 and not self.cumulative:
            total = table(forecast, True).tail(1).filter(regex="^(?!.*volatility)")
            sections["total"] = Section(total, f"Sum of the {len(forecast.index)} returns", headers)
        if weights:
            sections["contributions"] = _contributions(
                forecast, weights, levels[0], self.position, headers
            )
            each = table(assets, self.cumulative).stack(0, future_stack=True)
            sections["assets"] = Section(each.rename_axis([each.index.names[0], "asset"]))
        sections |= self.sections(forecast, levels, self.position, prob, headers)
        legend = (
            f"vol is the root of the expected variance, beside the median volatility and its "
            f"{100 * prob:g}% band{', all annualised' * self.annualize}. VaR and ES are losses"
            f"{' of a short position' * (self.position == 'short')}."
        )
        values |= {"cumulative": self.cumulative, "annualized": self.annualize}
        values["position"] = self.position
        return Result(sections, values=values, notes=[legend, *forecast._remarks])

    def past_risk(self, fit: Any) -> Any:
        """VaR and ES on each fitted date, under these options."""
        from bayesvol._predictive.past_risk import PastRisk
        from bayesvol._predictive.residual_shocks import ShockSource

        weights = portfolio_weights(self.weights, fit.returns)
        source = ShockSource(self.shocks, self.tail_share)
        past = PastRisk(fit._estimate, self.position, weights, source)
        return past.table(limits.check_levels(self.levels or USUAL_LEVELS))

    def _forecast(self, fit: Any, seed: int | None, inputs: dict[str, Any]) -> Any:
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
            tail_share=self.tail_share,
            scenario=scenario_of(self.scenario),
            scenario_in=self.scenario_in,
            calendar=self.calendar,
            dates=dates,
            **x | inputs,
        )


def _contributions(
    portfolio: Any, weights: dict[str, float], level: float, position: str, headers: Any
) -> Section:
    table = portfolio.contributions().iloc[0].to_frame("volatility")
    table.insert(0, "weight", list(weights.values()))
    for measure in ("value_at_risk", "expected_shortfall"):
        parts = portfolio.contributions(measure, level, position=position)
        table[f"{measure}_{level:g}"] = parts.iloc[0]
    return Section(
        table, "Each asset's contribution to the first step", headers | {"volatility": "vol"}
    )
