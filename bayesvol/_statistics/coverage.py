"""Tests of value at risk: how often it is breached, and whether breaches can be foreseen.

``breaches`` is 1 or True where the loss exceeded the VaR, in time order, and NaN where there was
no forecast. ``level`` is the probability of a breach, such as 0.01. The forecast periods must not
overlap: of returns cumulated over h steps, pass every h-th row.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, bdtrc, rel_entr

from bayesvol._data.limits import MAX_RETURNS, check_count, check_level
from bayesvol._errors import DataError
from bayesvol._statistics.statistic import Statistic, as_rows, small_tail_note

_NO_FORECASTS = "there are no forecasts"


@dataclass(frozen=True)
class TrafficLight(Statistic):
    """The statistic is the number of breaches, and the p-value the chance of as many or more.

    ``cumulative`` is the chance of as many or fewer, which sets the ``zone``.
    """

    zone: Literal["green", "yellow", "red"] | None = None
    cumulative: float = np.nan


def kupiec(breaches: ArrayLike, level: float) -> Statistic:
    """Kupiec's (1995) likelihood ratio test that the share of breaches is ``level``."""
    n, count = _counts(breaches, level)
    if not n:
        return Statistic.undefined(_NO_FORECASTS)
    ratio = 2 * rel_entr([count, n - count], [n * level, n * (1 - level)]).sum()
    return Statistic.chi_squared(ratio, 1, small_tail_note(n, level))


def independence(breaches: ArrayLike) -> Statistic:
    """Christoffersen's (1998) test that a breach does not change the chance of one next period."""
    moves = _transitions(_hits(breaches))
    if not moves.any():
        return Statistic.undefined("there are no two consecutive forecasts")
    if not (moves.sum(axis=0).all() and moves.sum(axis=1).all()):
        return Statistic.undefined("it needs periods both with and without a breach to compare")
    repeats = moves[1].sum() * moves[:, 1].sum() / moves.sum()
    note = "breaches are too rare for an accurate p-value" if repeats < 1 else ""
    return Statistic.chi_squared(_markov_ratio(moves), 1, note)


def conditional_coverage(breaches: ArrayLike, level: float) -> Statistic:
    """Christoffersen's joint test: the sum of the two ratios above."""
    share, moves = kupiec(breaches, level), _transitions(_hits(breaches))
    if not moves.any():
        return Statistic.undefined("there are no two consecutive forecasts")
    return Statistic.chi_squared(share.statistic + _markov_ratio(moves), 2, share.note)


def dynamic_quantile(
    breaches: ArrayLike, value_at_risk: ArrayLike, level: float, *, lags: int = 4
) -> Statistic:
    """Engle and Manganelli's (2004) test that neither past breaches nor the VaR predict a breach.

    The degrees of freedom are the rank of the regressors, so a constant VaR costs none.
    """
    check_level(level)
    check_count("lags", lags, 0, MAX_RETURNS)
    hits = _hits(breaches) - level
    risk = as_rows("value_at_risk", value_at_risk, length=len(hits))
    past = [hits[lags - lag : len(hits) - lag] for lag in range(1, lags + 1)]
    too_few = Statistic.undefined(f"there are too few forecasts for {lags} lags")
    if len(hits) <= lags:
        return too_few
    rows = np.column_stack([hits[lags:], np.ones(len(hits) - lags), risk[lags:], *past])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) <= lags + 2:
        return too_few
    if np.isinf(rows).any():
        return Statistic.undefined("a value at risk is infinite")
    # The rank must not depend on the units of the VaR.
    design = rows[:, 1:] / np.maximum(np.abs(rows[:, 1:]).max(axis=0), np.finfo(float).tiny)
    slopes, _, rank, _ = np.linalg.lstsq(design, rows[:, 0], rcond=1e-10)
    statistic = np.sum((design @ slopes) ** 2) / (level * (1 - level))
    note = small_tail_note(len(rows), level, enough=50)
    return Statistic.chi_squared(statistic, int(rank), note)


def traffic_light(breaches: ArrayLike, level: float = 0.01) -> TrafficLight:
    """The Basel Committee's zone: yellow from a cumulative probability of 95%, red from 99.99%.

    Every row given counts. Supervisors use the last 250 days at 1%.
    """
    n, count = _counts(breaches, level)
    if not n:
        return TrafficLight(np.nan, np.nan, note=_NO_FORECASTS)
    cumulative = float(bdtr(count, n, level))
    if not count:
        # In a very short run even no breach at all has a probability above 95%.
        return TrafficLight(0.0, 1.0, zone="green", cumulative=cumulative)
    return TrafficLight(
        float(count),
        float(bdtrc(count - 1, n, level)),
        zone="green" if cumulative < 0.95 else "yellow" if cumulative < 0.9999 else "red",
        cumulative=cumulative,
    )


def _hits(breaches: ArrayLike) -> np.ndarray:
    hits = as_rows("breaches", breaches)
    if (wrong := (hits != 0) & (hits != 1) & ~np.isnan(hits)).any():
        raise DataError(
            f"breaches must be 0, 1 or NaN, but row {wrong.argmax()} is {hits[wrong][0]}. "
            "Pass returns < -value_at_risk."
        )
    return hits


def _counts(breaches: ArrayLike, level: float) -> tuple[int, int]:
    check_level(level)
    hits = _hits(breaches)
    return int(np.isfinite(hits).sum()), int(np.nansum(hits))


def _transitions(hits: np.ndarray) -> np.ndarray:
    """Counts by this period's state (rows) and the next one's."""
    pairs = 2 * hits[:-1] + hits[1:]
    return np.bincount(pairs[~np.isnan(pairs)].astype(int), minlength=4).reshape(2, 2)


def _markov_ratio(moves: np.ndarray) -> float:
    expected = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / moves.sum()
    return float(2 * rel_entr(moves, expected).sum())
