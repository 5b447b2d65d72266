"""Trading days of named exchanges, from exchange_calendars."""

from datetime import tzinfo
from functools import lru_cache

import numpy as np

from bayesvol._data.spacing import Roll, weekday
from bayesvol._errors import DataError, import_extra, unknown


def sessions_after(name: str, last: np.datetime64, count: int, week: np.ndarray) -> np.ndarray:
    """The next ``count`` days on which the exchange trades, among the weekdays in ``week``."""
    year = _year(last + np.timedelta64(1, "D"))
    ahead = np.empty(0, dtype="M8[D]")
    while len(ahead) < count:
        days = _calendar(name, year)[0]
        days = days[week[weekday(days)]]
        if not len(days):
            raise DataError(
                f"The calendar {name!r} is closed in {year} on the weekdays of these returns. "
                "Check its name, or pass the dates to forecast as dates=."
            )
        ahead, year = np.concatenate([ahead, days[days > last]]), year + 1
    return ahead[:count]


def roll_to_sessions(name: str, days: np.ndarray, roll: Roll) -> np.ndarray:
    """Move the days on which the exchange is closed to its next or previous session."""
    years = range(_year(days[0]), _year(days[-1]) + 1)
    sessions = np.concatenate([_calendar(name, year)[0] for year in years])
    if roll == "forward":
        if sessions[-1] < days[-1]:
            sessions = np.concatenate([sessions, _calendar(name, years[-1] + 1)[0]])
        return sessions[np.searchsorted(sessions, days)]
    if sessions[0] > days[0]:
        sessions = np.concatenate([_calendar(name, years[0] - 1)[0], sessions])
    return sessions[np.searchsorted(sessions, days, side="right") - 1]


def time_zone(name: str, year: int) -> tzinfo:
    """The exchange's time zone. Any year that its calendar covers will do."""
    return _calendar(name, year)[1]


def _year(day: np.datetime64) -> int:
    return int(day.astype("M8[Y]").astype(np.int64)) + 1970


# A year at a time, since some exchanges publish their holidays only a year ahead.
@lru_cache(maxsize=256)
def _calendar(name: str, year: int) -> tuple[np.ndarray, tzinfo]:
    library = import_extra("exchange_calendars", "calendars")
    names = {known.upper(): known for known in library.get_calendar_names()}
    if name.upper() not in names:
        raise unknown("calendar", name, sorted(names.values()))
    try:
        found = library.get_calendar(names[name.upper()], f"{year}-01-01", f"{year}-12-31")
    except ValueError as error:
        raise DataError(
            f"The calendar {name!r} does not cover {year}. Pass the dates to forecast as "
            "dates=, or upgrade exchange_calendars."
        ) from error
    return found.sessions.values.astype("M8[D]"), found.tz
