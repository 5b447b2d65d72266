"""The slow series behind a long-run variance: one that is given, or the returns' own variance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.now import Now
from bayesvol._components.tape import Tape, placeholder
from bayesvol._data import periods
from bayesvol._data.cautions import MOST_LOST
from bayesvol._data.labels import DATED, label
from bayesvol._data.roles import SLOW
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, DataWarning, warn
from bayesvol._graph.long_run_rules import MEMORY
from bayesvol._graph.sources import Source, Tables

# Returns without dates are taken in runs of this many, a month of trading.
_RUN = 22
# Later than any month, and longer than any run.
_NEVER = 1e12
# A month without a move has no logarithm, so it counts as this share of one usual return's square.
_LEAST_SHARE = 0.01
# A sample that starts by this day has lost no more of its first month than a long weekend.
_FIRST_DAYS = 4
# With fewer, any level and slope fit the scored returns exactly.
_LEAST_PERIODS = 3


@dataclass(frozen=True)
class _Slow(Source, ABC):
    lags: int = 1
    publication_lag: int = 0
    role = SLOW
    implies = MEMORY
    caveat = "The persistence and the half-life are those of the short-run component."

    def periods(self, now: Now) -> tuple[list[Expr], Expr]:
        """The values that today may use, latest first, and whether there are any yet."""
        if self.is_steady:
            return [now._tape.constant(f"{SLOW}:centre")] * self.lags, 1
        return self._read(now)

    @abstractmethod
    def _read(self, now: Now) -> tuple[list[Expr], Expr]: ...

    def bound_to(self, sample: Sample) -> Source:
        kind = GivenSeries if SLOW in sample.inputs else OwnVariance
        return kind(lags=self.lags, publication_lag=self.publication_lag)._warmed_up(sample)

    @abstractmethod
    def _warmed_up(self, sample: Sample) -> Source: ...

    def check_identified(self, sample: Sample, fixed_value: Callable[[str], float | None]) -> None:
        if fixed_value("theta") is None and self._count_values(sample) < _LEAST_PERIODS:
            raise DataError(
                f"The slow series takes fewer than {_LEAST_PERIODS} values over the "
                f"{len(sample) - self.warm_up:,} scored returns, so its effect cannot be "
                "estimated. Give returns that span more of its periods, or lower lags."
            )

    @abstractmethod
    def _count_values(self, sample: Sample) -> int:
        """How many different pasts the scored dates have."""

    def dated(self, blank: Sample) -> Sample:
        """Weekdays, from the first on which every lag is known."""
        if SLOW not in blank.inputs or isinstance(blank.dates, DATED):
            return blank
        first = blank.inputs[SLOW].index[0] + self.lags + self.publication_lag
        dates = pd.bdate_range(first.start_time, periods=len(blank), name="date")
        regressors = {role: x.set_axis(dates) for role, x in blank.regressors.items()}
        return Sample(blank.returns.set_axis(dates), {**blank.inputs, **regressors})

    def _facts(self, what: str, noun: str) -> dict[str, str]:
        late = f", each {self.publication_lag} more after it has ended" * bool(self.publication_lag)
        return {"Long run": f"{what} in the last {self.lags} {noun}s{late}"}


@dataclass(frozen=True)
class OwnVariance(_Slow):
    """The log of each month's sum of squared returns. It is a state, so paths make their own."""

    feeds_back = True

    def _read(self, now: Now) -> tuple[list[Expr], Expr]:
        tape, count, total = now._tape, placeholder(), placeholder()
        month, square = tape.observe("month"), tape.observe("y") ** 2
        if tape.is_seen is not None:
            square = pt.switch(tape.is_seen, square, now.h)
        counted = tape.lag(count)
        summed = tape.lag(total, tape.constant(f"{SLOW}:missed") * now.scale**2)
        is_new = (month > tape.lag(month, _NEVER)) | (counted >= tape.constant(f"{SLOW}:longest"))
        tape.define(count, pt.switch(is_new, 0.0, counted) + 1)
        tape.define(total, pt.switch(is_new, 0.0, summed) + square)

        past, later = [], pt.log(pt.maximum(summed, _LEAST_SHARE * now.scale**2))
        for _ in range(self.publication_lag + self.lags):
            past.append(value := placeholder())
            held = tape.lag(value, tape.constant(f"{SLOW}:centre"))
            tape.define(value, pt.switch(is_new, later, held))
            later = held
        return past[self.publication_lag :], 1

    def _warmed_up(self, sample: Sample) -> Source:
        sizes, needed = _month_sizes(sample), self.lags + self.publication_lag
        further = max(needed - len(sizes), 0) * np.median(sizes)
        return replace(self, warm_up=int(sizes[:needed].sum() + further))

    def _count_values(self, sample: Sample) -> int:
        if isinstance(sample.dates, DATED):
            return len(_month_sizes(sample)) - self.lags - self.publication_lag
        return math.ceil((len(sample) - self.warm_up) / _RUN)

    def facts(self, sample: Sample) -> dict[str, str]:
        return self._facts("the log of the returns' own realized variance", self.period(sample))

    def period(self, sample: Sample) -> str:
        return "month" if isinstance(sample.dates, DATED) else f"{_RUN}-return run"

    def statistics(self, sample: Sample, scale: float, is_fixed: bool) -> dict[str, float]:
        sizes, is_dated = _month_sizes(sample), isinstance(sample.dates, DATED)
        usual, is_cut = float(np.median(sizes)), is_dated and sample.dates[0].day > _FIRST_DAYS
        found = {
            "centre": math.log(usual * scale**2),
            "spread": 1.0,
            "is_own": 1.0,
            "longest": _NEVER if is_dated else _RUN,
            # The part of the first month before the sample counts at the usual variance.
            "missed": max(usual - sizes[0], 0.0) * is_cut,
        }
        return {f"{SLOW}:{name}": float(x) for name, x in found.items()}

    def series(self, sample: Sample, is_simulated: bool = False) -> dict[str, np.ndarray]:
        is_dated = isinstance(sample.dates, DATED)
        return {"month": periods.ordinals(sample.dates, "M") if is_dated else np.zeros(len(sample))}

    def ahead(self, fitted: Tables, dates: pd.Index, given: Any = None) -> tuple[Tables, str]:
        note = "The realized variance of a month that ends meanwhile includes simulated returns."
        return {}, note * (len(dates) > 1)


def _month_sizes(sample: Sample) -> np.ndarray:
    if not isinstance(sample.dates, DATED):
        return np.array([_RUN])
    return np.unique(periods.ordinals(sample.dates, "M"), return_counts=True)[1]


@dataclass(frozen=True)
class GivenSeries(_Slow):
    """The user's series. Each date has its own copy of the lags, so any window stands alone."""

    def _read(self, now: Now) -> tuple[list[Expr], Expr]:
        past = [now._tape.observe(f"{SLOW}:{lag}") for lag in range(self.lags)]
        return past, now._tape.observe(f"{SLOW}:known") > 0

    def _warmed_up(self, sample: Sample) -> Source:
        table = sample.inputs[SLOW]
        count = int((self._latest(table, sample.dates) < self.lags - 1).sum())
        if count == len(sample):
            raise DataError(
                f"{SLOW} starts in {table.index[0]}, so no return up to {label(sample.dates[-1])} "
                f"has {self.lags} earlier values of it. Give a longer series, or lower lags."
            )
        return replace(self, warm_up=count, delay=count)

    def facts(self, sample: Sample) -> dict[str, str]:
        return self._facts(sample.inputs[SLOW].columns[0], self.period(sample))

    def period(self, sample: Sample) -> str:
        return periods.period_noun(sample.inputs[SLOW].index)

    def statistics(self, sample: Sample, scale: float, is_fixed: bool) -> dict[str, float]:
        centre, spread = self._moments(sample)
        found = {"centre": centre, "spread": spread or 1, "is_own": 0, "delay": self.delay}
        return {f"{SLOW}:{name}": float(x) for name, x in found.items()}

    def _count_values(self, sample: Sample) -> int:
        is_moving = bool(self._moments(sample)[1])
        return is_moving * np.unique(self._values(sample)[0][:, self.warm_up :], axis=1).shape[1]

    def caution(self, sample: Sample) -> None:
        periods.warn_of_trend(table := sample.inputs[SLOW])
        if self.warm_up > MOST_LOST * len(sample):
            warn(
                f"{SLOW} starts in {table.index[0]}, so the first {self.warm_up:,} of the "
                f"{len(sample):,} returns lack some of its {self.lags} lags, and are not scored. "
                "Give earlier values, or lower lags.",
                DataWarning,
            )

    def _moments(self, sample: Sample) -> tuple[float, float]:
        """The mean and the spread of its average, under weights that fall in a line."""
        weights = np.arange(self.lags, 0, -1)
        average = np.average(self._values(sample)[0][:, self.warm_up :], axis=0, weights=weights)
        return average.mean(), average.std() * (average.std() > 1e-10 * abs(average).max())

    def series(self, sample: Sample, is_simulated: bool = False) -> dict[str, np.ndarray]:
        values, is_known = self._values(sample)
        return {f"{SLOW}:{lag}": x for lag, x in enumerate(values)} | {f"{SLOW}:known": is_known}

    def first_date(self, tape: Tape) -> Expr:
        return tape.constant(f"{SLOW}:delay")

    def ahead(self, fitted: Tables, dates: pd.Index, given: Any = None) -> tuple[Tables, str]:
        table = fitted[SLOW]
        latest = self._latest(table, dates)
        known = whole = table.iloc[: max(latest[0], 0) + 1]
        if given is not None:
            whole = periods.continued(known, given, known.index.asi8[-1])
        if latest[-1] < len(known):
            return {SLOW: known}, f"The forecast needs no value of {SLOW} after {known.index[-1]}."
        if latest[-1] < len(whole):
            return {SLOW: whole}, f"After {known.index[-1]}, {SLOW} takes the values given."
        note = (
            f"After {whole.index[-1]}, {SLOW} is assumed to stay at {whole.iloc[-1, 0]:.4g}. That "
            f"matters from {label(dates[np.argmax(latest >= len(whole))])} on."
        )
        every = pd.period_range(whole.index[0], periods=latest[-1] + 1)
        return {SLOW: whole.reindex(every, method="ffill")}, note

    def following(self, past: Sample, given: Any) -> Any:
        table = past.inputs[SLOW]
        last_used = table.index.asi8[0] + self._latest(table, past.dates[-1:])[0]
        return table if given is None else periods.continued(table, given, last_used)

    def _latest(self, table: pd.DataFrame, dates: pd.Index) -> np.ndarray:
        """For each date, the row of the latest period that it may use."""
        rows = periods.ordinals(dates, table.index.freq) - table.index.asi8[0]
        return rows - 1 - self.publication_lag

    def _values(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """By lag and date, with the first value for periods before it; and which dates have any."""
        table = sample.inputs[SLOW]
        latest = self._latest(table, sample.dates)
        rows = (latest - np.arange(self.lags)[:, None]).clip(0)
        values = np.append(table.to_numpy(), np.nan)[rows.clip(max=len(table))]
        if (lacking := ~np.isfinite(values)).any():
            date = lacking.any(axis=0).argmax()
            row = rows[lacking[:, date], date].min()
            remedy = (
                "Fill it in."
                if row < len(table)
                else "Give later values, end the returns sooner, or give MIDAS a publication_lag, "
                "as in midas(publication_lag=1)."
            )
            raise DataError(
                f"{SLOW} has no value for {table.index[0] + int(row)}, which the return of "
                f"{label(sample.dates[date])} needs. {remedy}"
            )
        return values, latest >= 0
