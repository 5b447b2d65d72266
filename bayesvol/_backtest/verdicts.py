"""The tables that judge a run of forecasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._backtest.plan import level_column
from bayesvol._data.labels import comparable
from bayesvol._errors import DataError
from bayesvol._predictive.mixture import MEASURES, sign_of
from bayesvol._statistics import calibration, coverage
from bayesvol._statistics.statistic import Statistic

# What portfolios are ranked by, as in Engle and Colacito (2006).
SQUARED_RETURN = "squared_return"


def with_joint_losses(
    forecasts: pd.DataFrame, levels: tuple[float, ...], position: str
) -> pd.DataFrame:
    """They follow from other columns, so a checkpoint need not hold them."""
    loss, columns = -sign_of(position) * forecasts["outcome"], {}
    for level in levels:
        risk, shortfall = (forecasts[level_column(x, level)] for x in MEASURES)
        columns[level_column("fz_loss", level)] = coverage.fissler_ziegel(
            loss, risk, shortfall, level
        )
    return forecasts.assign(**columns)


def tests_table(
    forecasts: pd.DataFrame, levels: tuple[float, ...], horizon: int, position: str
) -> pd.DataFrame:
    apart = forecasts.iloc[::horizon]
    tail = apart["pit"] if position == "long" else 1 - apart["pit"]
    results: list[tuple[str, float, Statistic]] = []
    for level in levels:
        breaches, risk = (apart[level_column(x, level)] for x in ("breach", "value_at_risk"))
        found = {
            "kupiec": coverage.kupiec(breaches, level),
            "independence": coverage.independence(breaches),
            "conditional_coverage": coverage.conditional_coverage(breaches, level),
            "dynamic_quantile": coverage.dynamic_quantile(breaches, risk, level),
            "traffic_light": coverage.traffic_light(breaches, level),
            "shortfall": calibration.du_escanciano(tail, level),
            "conditional_shortfall": calibration.du_escanciano_conditional(tail, level),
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


def score_columns(levels: Sequence[float]) -> list[str]:
    losses = [level_column(name, x) for name in ("quantile_loss", "fz_loss") for x in levels]
    return ["log_score", "crps", "qlike", *losses]


def comparison_table(
    first: pd.DataFrame, second: pd.DataFrame, scores: Sequence[str], horizon: int
) -> pd.DataFrame:
    """Diebold-Mariano tests of each score, for two runs on the same dates."""
    from bayesvol._statistics.accuracy import diebold_mariano

    rows = {}
    for name in scores:
        sign = -1 if name == "log_score" else 1
        x = diebold_mariano(sign * first[name], sign * second[name], horizon=horizon)
        better = "first" if x.difference < 0 else "second" if x.difference > 0 else ""
        rows[name] = sign * x.difference, x.std_error, sign * x.statistic, x.p_value, better, x.note
    columns = ["difference", "std_error", "statistic", "p_value", "better", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="score"), columns)


def shared_dates(runs: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """The rows of each run on the dates that all of them forecast."""
    if not all(x.index.equals(runs[0].index) for x in runs):
        runs = [x.set_axis(comparable(x.index)) for x in runs]
        if not all(x.index.is_unique for x in runs):
            raise DataError("The backtests have repeated labels. Give the returns unique dates.")
        dates = runs[0].index[np.all([runs[0].index.isin(x.index) for x in runs], axis=0)]
        runs = [x.reindex(dates) for x in runs]
    if runs[0].empty:
        raise DataError("The backtests forecast no date in common. Run them on the same dates.")
    return runs


def differ(first: Any, second: Any) -> bool:
    """By more than rounding, where both have a value."""
    first, second = np.asarray(first), np.asarray(second)
    return bool((abs(second - first) > 1e-9 * np.nanmax(abs(first), initial=0.0)).any())


def _note(result: Statistic) -> str:
    if isinstance(result, coverage.TrafficLight) and result.zone:
        return f"{result.zone} zone"
    return result.note
