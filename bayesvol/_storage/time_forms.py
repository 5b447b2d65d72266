"""The stored forms of dates, durations, time zones and frequencies."""

import datetime as dt
import re
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from bayesvol._errors import DataError
from bayesvol._storage.codec import Form


def _zone_parts(zone: dt.tzinfo) -> dict[str, Any]:
    # zoneinfo and pytz have the name as an attribute; dateutil shows the file that it read.
    file = re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?([\w/+-]+)'\)", repr(zone))
    if key := getattr(zone, "key", None) or getattr(zone, "zone", None) or (file and file[1]):
        return {"key": key}
    offset = zone.utcoffset(None)
    if offset is None:
        raise DataError(
            f"Cannot save the time zone {zone!r}, which has no name. Convert the returns to a "
            "named zone before fitting, as in y.tz_convert('Europe/Paris')."
        )
    return {"seconds": offset.total_seconds()}


def _zone(key: str | None = None, seconds: float = 0) -> dt.tzinfo:
    if key is None:
        return dt.timezone(dt.timedelta(seconds=seconds))
    try:
        # The zone that pandas gives this name. Version 2 takes pytz's, and finds others unequal.
        return pd.DatetimeTZDtype(tz=ZoneInfo(key).key).tz
    except KeyError:
        raise DataError(
            f"This machine does not know the time zone {key!r}. Run: pip install -U tzdata"
        ) from None


def _frequency_parts(offset: Any) -> dict[str, Any]:
    # An alias such as "C" would lose the holidays and the working week.
    settings = {name: value for name, value in offset.kwds.items() if name != "calendar"}
    if "calendar" in offset.kwds:
        days = offset.calendar.weekmask.tolist()
        if np.busdaycalendar(offset.weekmask).weekmask.tolist() != days:
            settings["weekmask"] = days
        settings["holidays"] = offset.calendar.holidays.astype(str).tolist()
    settings |= {"n": offset.n, "normalize": offset.normalize}
    return {"name": type(offset).__name__, "settings": settings}


def _frequency(name: str, settings: dict[str, Any]) -> Any:
    kind = vars(pd.offsets)[name]
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise KeyError(name)
    return kind(**settings)


def _times_parts(index: Any) -> dict[str, Any]:
    parts = {"ticks": index.asi8, "unit": index.unit, "freq": index.freq, "name": index.name}
    return parts | ({"zone": index.tz} if isinstance(index, pd.DatetimeIndex) else {})


def _dates(ticks: np.ndarray, unit: str, zone: Any, freq: Any = None, name: Any = None) -> Any:
    index = pd.DatetimeIndex(ticks.view(f"M8[{unit}]"), name=name)
    return _with_frequency(index.tz_localize("UTC").tz_convert(zone), freq)


def _durations(ticks: np.ndarray, unit: str, freq: Any = None, name: Any = None) -> Any:
    return _with_frequency(pd.TimedeltaIndex(ticks.view(f"m8[{unit}]"), name=name), freq)


def _with_frequency(index: Any, freq: Any) -> Any:
    try:
        return type(index)(index, freq=freq)
    except ValueError:
        # pandas lets some operations keep a frequency that it would not accept for their result.
        return index


def _periods(ordinals: np.ndarray, freq: str, name: Any = None) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(ordinals, freq=freq, name=name)


def _iso(name: str, kind: Any) -> Form:
    return Form(name, kind, lambda x: {"iso": x.isoformat()}, lambda iso: kind.fromisoformat(iso))


def _single(name: str, kind: Any) -> Form:
    """A scalar, as an index of one entry."""
    return Form(name, kind, lambda x: {"index": pd.Index([x])}, lambda index: index[0])


FORMS = (
    Form("zone", dt.tzinfo, _zone_parts, _zone),
    Form("frequency", pd.offsets.BaseOffset, _frequency_parts, _frequency),
    Form("datetime_index", pd.DatetimeIndex, _times_parts, _dates),
    Form("timedelta_index", pd.TimedeltaIndex, _times_parts, _durations),
    Form(
        "period_index",
        pd.PeriodIndex,
        lambda x: {"ordinals": x.asi8, "freq": x.freqstr, "name": x.name},
        _periods,
    ),
    _single("timestamp", dt.datetime | np.datetime64),
    _single("timedelta", dt.timedelta),
    _single("period", pd.Period),
    _iso("date", dt.date),
    _iso("time", dt.time),
)
