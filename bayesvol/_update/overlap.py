"""The returns in a file that a fit has not seen. The file may repeat those that it has."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.labels import label
from bayesvol._data.reader import Reading
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError

# Adjusted prices are rounded anew in each download, which moves old returns a little.
_MOST_REVISION = 0.1


def unseen_rows(fitted: Sample, reading: Reading) -> tuple[Any, dict[str, Any]]:
    """The new returns, and the inputs on their rows."""
    seen, y, x = fitted.returns.set_axis(fitted.dates), reading.returns, reading.regressors
    if y.shape[1:] != seen.shape[1:]:
        raise DataError("The file and the fit have different numbers of series. Give --column.")
    if fitted.assets and set(y.columns) == set(fitted.assets):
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
    size = np.sqrt(np.nansum(seen**2, axis=0) / len(seen))
    close = (np.abs(again - seen) <= _MOST_REVISION * size) | np.isnan(seen)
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
