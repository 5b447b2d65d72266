"""A series that is slower than the returns, and the period of it in which each return lies."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.frames import named_floats
from bayesvol._data.labels import DATED, label
from bayesvol._data.order import in_order
from bayesvol._data.roles import SLOW
from bayesvol._data.tables.options import count
from bayesvol._errors import DataError, DataWarning, warn

# The usual days between dates, for each number of months in a period. 0 stands for a week.
_SPACINGS = {0: range(6, 9), 1: range(28, 33), 3: range(88, 95)}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# A date within this many days of a month's start or end stands for that month.
_NEAR = 7
# Returns that are further apart than a long weekend may span the end of a period.
_MOST_DAYS = 4
# Midnight anywhere to the east falls at this hour of the day before, or later.
_EAST = 10
# A revision of this share of the series' spread is more than rounding.
_REVISED = 0.1
# Fewer periods than this often rise in a line by chance.
_LEAST_TREND = 40
_REMEDY = "Give it a PeriodIndex, as with x.to_period('M')."


def by_period(x: Any, like: pd.PeriodIndex | None = None) -> pd.DataFrame:
    """One column with a row for every period from its first value to its last.

    ``like`` holds the fitted periods, since a few further dates do not show their own frequency.
    """
    frame = named_floats(SLOW, x)
    if frame.shape[1] > 1:
        raise DataError(f"{SLOW} has the columns {', '.join(frame.columns[:5])}. Choose one.")
    periods, moments = in_order(frame.index, SLOW)
    if moments is None:
        raise DataError(f"{SLOW} needs dates: the first day of each period, or a PeriodIndex.")
    if not isinstance(periods, pd.PeriodIndex):
        periods = _periods_of(moments.tz_localize(None), like)
    if like is not None and periods.freq != like.freq:
        raise DataError(
            f"{SLOW} has periods of {periods.freqstr}, and the fit's are {like.freqstr}."
        )
    if not periods.is_unique:
        raise DataError(
            f"{SLOW} has several rows in {periods[periods.duplicated()][0]}. Give one for each "
            "period, as with x.resample('MS').mean()."
        )
    known = frame.set_axis(periods).dropna()
    if not len(known):
        raise DataError(f"{SLOW} has no values.")
    return known.reindex(pd.period_range(known.index[0], known.index[-1]))


def _periods_of(dates: pd.DatetimeIndex, like: pd.PeriodIndex | None) -> pd.PeriodIndex:
    frequency = _frequency(dates) if like is None else like.freqstr
    if frequency.startswith("W"):
        # A holiday moves a label by a day or two, to either side of the week's first day.
        return (dates.round("D") + pd.Timedelta(days=2)).to_period(frequency)
    if (dates.is_month_end & (dates.hour >= _EAST) & (dates.minute != 59)).all():
        raise DataError(
            f"{SLOW} starts with the time {dates[0]}, which could be a month's end, or the next "
            f"month's start in another time zone. {_REMEDY}"
        )
    if not ((dates.day <= _NEAR).all() or (dates.days_in_month - dates.day < _NEAR).all()):
        raise DataError(
            f"The dates of {SLOW} are neither all at the start of a month nor all at its end, so "
            f"they do not say when its periods end. {_REMEDY}"
        )
    return dates.to_period(frequency)


def _frequency(dates: pd.DatetimeIndex) -> str:
    days = int(np.median((dates[1:] - dates[:-1]).days)) if len(dates) > 1 else 0
    months = next((length for length, usual in _SPACINGS.items() if days in usual), None)
    if months is None:
        raise DataError(
            f"{SLOW} must be weekly, monthly or quarterly, but its {len(dates):,} dates are "
            f"typically {count(days, 'day')} apart. Give one row for each period, as with "
            "x.resample('MS').mean()."
        )
    if not months:
        return f"W-{_WEEKDAYS[np.bincount(dates.day_of_week).argmax() - 1]}"
    last = (dates[0].month - 1 + 2 * (dates[0].day <= _NEAR)) % 3 + 10
    return "M" if months == 1 else f"Q-{('OCT', 'NOV', 'DEC')[last - 10]}"


def ordinals(dates: pd.Index, frequency: Any) -> np.ndarray:
    """The number of each date's period. A return over a longer period goes by its first day."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.asfreq(frequency, how="start").asi8
    return dates.tz_localize(None).to_period(frequency).asi8


def check_dates(dates: pd.Index) -> None:
    """Refuse returns that cannot be placed in the periods of a slow series."""
    if not isinstance(dates, DATED):
        raise DataError(f"{SLOW} is matched with the returns by date, and they have none.")
    is_stamped = isinstance(dates, pd.DatetimeIndex) and len(dates) > 10
    if is_stamped and np.median((dates[1:] - dates[:-1]).days) > _MOST_DAYS:
        raise DataError(
            f"The returns are not daily, so one may begin before a period of {SLOW} has ended. "
            "Label them by their own periods, as with y.to_period('W')."
        )


def warn_of_trend(table: pd.DataFrame) -> None:
    x = table.iloc[:, 0].dropna().to_numpy()
    if len(x) < _LEAST_TREND or x.min() <= 0 or not np.ptp(x):
        return
    if np.corrcoef(np.log(x), np.arange(len(x)))[0, 1] > 0.9:
        warn(
            f"{SLOW} looks like an index that grows, so theta would measure a trend. Give its "
            "growth rates, as with 100 * x.pct_change().",
            DataWarning,
        )


def continued(stored: pd.DataFrame, x: Any, last_used: int) -> pd.DataFrame:
    """``stored`` up to the period numbered ``last_used``, and any values of ``x`` after it."""
    old, new = stored.iloc[:, 0], by_period(x, stored.index).iloc[:, 0]
    used = old[old.index.asi8 <= last_used]
    if (is_revised := (new - used).abs() > _REVISED * used.std()).any():
        warn(
            f"{SLOW} differs from the fit's in {is_revised.sum():,} periods that it has used, "
            f"first in {label(is_revised.idxmax())}. The fit keeps its own. If the series was "
            "revised or its units have changed, fit the model again.",
            DataWarning,
        )
    whole = old.combine_first(new[new.index.asi8 > last_used])
    whole.update(new[new.index.asi8 > last_used])
    return whole.reindex(pd.period_range(old.index[0], whole.index[-1])).to_frame(old.name)


def period_noun(periods: pd.PeriodIndex) -> str:
    return {"W": "week", "M": "month", "Q": "quarter"}.get(periods.freqstr.split("-")[0], "period")
