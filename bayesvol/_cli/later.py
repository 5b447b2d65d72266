"""The returns in a file that a fit has not seen. The file may repeat those that it has."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.files.source import load
from .._data.labels import label
from .._data.reader import Reading, read_file
from .._errors import DataError
from .reading import Reader
from .regressors import regressor_names
from .terminal import note

# Adjusted prices are rounded anew in each download, which moves old returns a little.
_MOST_REVISION = 0.1


def later_returns(fit: Any, file: str, reader: Reader) -> tuple[Any, dict[str, Any]]:
    """The new returns, and the regressors on their rows."""
    seen, content = fit.returns.set_axis(fit._estimate.sample.dates), load(file)
    reader = replace(reader, kind=reader.kind or seen.attrs.get("kind"))
    reading = _read(content, reader, seen, regressor_names(fit))
    note(reading.note)
    y, x = reading.returns, reading.regressors
    if y.ndim != seen.ndim or y.shape[1:] != seen.shape[1:]:
        raise DataError("The file and the fit have different numbers of series. Give --column.")
    if seen.ndim > 1 and set(y.columns) == set(seen.columns):
        y = y[seen.columns]
    if _is_dated(y) != _is_dated(seen):
        raise DataError(
            "The fit has dates and the file has none. Give --date-column."
            if _is_dated(seen)
            else "The file has dates and the fit has none. Give only the new rows, with "
            "--date-column none."
        )
    if not _is_dated(seen):
        if len(y) >= len(seen) and _agree(y[: len(seen)], seen).all():
            y, x = y[len(seen) :], {role: frame[len(seen) :] for role, frame in x.items()}
        return y.to_numpy(), {role: frame.to_numpy() for role, frame in x.items()}

    dates = _like(y.index, seen.index)
    y, is_new = y.set_axis(dates), dates > seen.index[-1]
    if not is_new.all():
        _check_overlap(y[~is_new], seen)
    elif reading.returns.attrs["kind"] != "returns":
        _check_first_price(reading.start, seen)
    return y[is_new], {role: frame.set_axis(dates)[is_new] for role, frame in x.items()}


def _read(content: Any, reader: Reader, seen: Any, regressors: dict[str, list[str]]) -> Reading:
    """The columns asked for; else those that were fitted; else the reader's choice."""

    def read(chosen: Reader) -> Reading:
        stream = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        return read_file(stream, chosen.options(), **regressors)

    if reader.column or reader.all_columns:
        return read(reader)
    if seen.ndim > 1:
        return read(replace(reader, column=list(seen.columns)))
    if isinstance(seen.name, str):
        with suppress(DataError):
            return read(replace(reader, column=[seen.name]))
    return read(reader)


def _is_dated(returns: Any) -> bool:
    return isinstance(returns.index, pd.DatetimeIndex | pd.PeriodIndex)


def _like(dates: pd.DatetimeIndex, fitted: Any) -> pd.Index:
    """A file's dates as periods, or in a time zone, if the fit's are."""
    if isinstance(fitted, pd.PeriodIndex):
        return dates.tz_localize(None).to_period(fitted.freq)
    if dates.tz is None:
        return dates.tz_localize(fitted.tz)
    if fitted.tz is None:
        raise DataError("The file's times have a zone and the fit's have none. Remove the offsets.")
    return dates.tz_convert(fitted.tz)


def _agree(again: Any, seen: Any) -> np.ndarray:
    again, seen = again.to_numpy(), seen.to_numpy()
    close = np.abs(again - seen) <= _MOST_REVISION * np.sqrt((seen**2).mean(axis=0))
    return close.reshape(len(seen), -1).all(axis=1)


def _check_overlap(old: Any, seen: Any) -> None:
    last = seen.index[-1]
    shared = old.index.intersection(seen.index)
    if len(shared) and not (agree := _agree(old.loc[shared], seen.loc[shared])).all():
        raise DataError(
            f"The file and the fit have different returns on {(~agree).sum():,} of the "
            f"{len(shared):,} dates that they share, first on {label(shared[~agree][0])}. Check "
            "--column and the units; if the history was revised, fit it again."
        )
    if last not in shared:
        raise DataError(f"The file has earlier dates, but not the fit's last, {label(last)}.")


def _check_first_price(start: Any, seen: Any) -> None:
    """The first price gives no return, so it must be that of the fit's last date."""
    first, last = _like(start, seen.index)[0], seen.index[-1]
    if first != last:
        raise DataError(
            f"The fit ends on {label(last)} and the file's first price is of {label(first)}, so "
            f"the next return cannot be worked out. Include the price of {label(last)}."
        )
