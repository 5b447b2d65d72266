"""The tables that judge a run of forecasts."""

import numpy as np
import pandas as pd

from bayesvol._backtest.plan import level_column
from bayesvol._data.labels import comparable
from bayesvol._errors import DataError
from bayesvol._statistics import calibration, coverage
from bayesvol._statistics.statistic import Statistic


def tests_table(forecasts: pd.DataFrame, levels: tuple[float, ...], horizon: int) -> pd.DataFrame:
    apart = forecasts.iloc[::horizon]
    results: list[tuple[str, float, Statistic]] = []
    for level in levels:
        breaches, risk = (apart[level_column(x, level)] for x in ("breach", "value_at_risk"))
        found = {
            "kupiec": coverage.kupiec(breaches, level),
            "independence": coverage.independence(breaches),
            "conditional_coverage": coverage.conditional_coverage(breaches, level),
            "dynamic_quantile": coverage.dynamic_quantile(breaches, risk, level),
            "traffic_light": coverage.traffic_light(breaches, level),
            "shortfall": calibration.du_escanciano(apart["pit"], level),
            "conditional_shortfall": calibration.du_escanciano_conditional(apart["pit"], level),
        }
        results += [(name, level, result) for name, result in found.items()]
    results.append(("berkowitz", np.nan, calibration.berkowitz(apart["pit"])))
    return pd.DataFrame(
        [(name, level, x.statistic, x.p_value, _note(x)) for name, level, x in results],
        columns=["test", "level", "statistic", "p_value", "note"],
    )


def coverage_table(
    forecasts: pd.DataFrame, levels: tuple[float, ...], horizon: int
) -> pd.DataFrame:
    rows = []
    for level in levels:
        breaches = forecasts[level_column("breach", level)].iloc[::horizon]
        count, zone = breaches.count(), coverage.traffic_light(breaches, level).zone
        rows.append((count, count * level, int(breaches.sum()), breaches.mean(), zone))
    columns = ["forecasts", "expected", "breaches", "rate", "zone"]
    return pd.DataFrame(rows, pd.Index(levels, name="level"), columns)


def score_columns(forecasts: pd.DataFrame) -> list[str]:
    losses = [name for name in forecasts if name.startswith("quantile_loss_")]
    return ["log_score", "crps", "qlike", *losses]


def comparison_table(first: pd.DataFrame, second: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Diebold-Mariano tests of each score, on the dates that both runs forecast."""
    from bayesvol._statistics.accuracy import diebold_mariano

    first, second = _shared_dates(first, second)
    rows = {}
    for name in filter(second.__contains__, score_columns(first)):
        sign = -1 if name == "log_score" else 1
        x = diebold_mariano(sign * first[name], sign * second[name], horizon=horizon)
        better = "first" if x.difference < 0 else "second" if x.difference > 0 else ""
        rows[name] = sign * x.difference, x.std_error, sign * x.statistic, x.p_value, better, x.note
    columns = ["difference", "std_error", "statistic", "p_value", "better", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="score"), columns)


def _shared_dates(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not first.index.equals(second.index):
        first, second = (x.set_axis(comparable(x.index)) for x in (first, second))
        if not (first.index.is_unique and second.index.is_unique):
            raise DataError("The backtests have repeated labels. Give the returns unique dates.")
        first = first[first.index.isin(second.index)]
        second = second.reindex(first.index)
    if first.empty:
        raise DataError("The two backtests forecast no date in common. Run both on the same dates.")
    tolerance = 1e-9 * first["outcome"].abs().max()
    if ((first["outcome"] - second["outcome"]).abs() > tolerance).any():
        raise DataError(
            "The two backtests forecast different outcomes. Run both on the same returns, in the "
            "same units and with the same weights."
        )
    return first, second


def _note(result: Statistic) -> str:
    if isinstance(result, coverage.TrafficLight) and result.zone:
        return f"{result.zone} zone"
    return result.note
