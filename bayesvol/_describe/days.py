"""Variance by the day of the week, and after the market was closed."""

import numpy as np
import pandas as pd
from scipy import stats

from bayesvol._data.cautions import WEEKDAYS
from bayesvol._data.labels import dated
from bayesvol._data.spacing import weekday
from bayesvol._statistics.serial import standardised

_FEWEST = 5


def by_weekday(y: pd.Series) -> pd.DataFrame:
    days = _days(y.index)
    groups = {} if days is None else {n: weekday(days) == i for i, n in enumerate(WEEKDAYS)}
    return _variances(y.to_numpy(), groups).rename_axis("weekday")


def after_closure(y: pd.Series) -> pd.DataFrame:
    days, groups = _days(y.index), {}
    if days is not None:
        closed = np.diff(days).astype(np.int64) > 1
        groups = {"a trading day": ~closed, "a closed market": closed} if closed.any() else {}
    # What came before the first return is not known.
    return _variances(y.to_numpy()[1:], groups).rename_axis("after")


def _days(index: pd.Index) -> np.ndarray | None:
    """The dates of daily returns; None for any other kind."""
    index = dated(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return None
    days = index.tz_localize(None).to_numpy().astype("M8[D]")
    gaps = np.diff(days).astype(np.int64)
    return days if np.median(gaps) == 1 and gaps.min() > 0 else None


def _variances(y: np.ndarray, groups: dict[str, np.ndarray]) -> pd.DataFrame:
    squares = (y - y.mean()) ** 2
    rows = {
        name: (
            int(chosen.sum()),
            squares[chosen].mean(),
            squares[chosen].mean() / squares.mean() if squares.any() else np.nan,
            _equal_spread(y[chosen], y[~chosen]),
        )
        for name, chosen in groups.items()
        if chosen.any()
    }
    columns = ["observations", "variance", "ratio", "p_value"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _equal_spread(*samples: np.ndarray) -> float:
    """Brown and Forsythe's p-value. A ratio of variances would take heavy tails for an effect."""
    if min(map(len, samples)) < _FEWEST:
        return np.nan
    if all(np.isnan(standardised(np.abs(x - np.median(x)))[0]) for x in samples):
        return np.nan
    return float(stats.levene(*samples, center="median").pvalue)
