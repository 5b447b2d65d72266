"""Returns and regressors as a model takes them: numeric, finite, in order and aligned."""

from dataclasses import dataclass
from functools import cached_property
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, DataWarning, warn
from .limits import MAX_RETURNS
from .returns import looks_like_prices

_MANY_ZEROS = 0.2
# Squares and fourth powers of the data must neither overflow nor vanish.
_SPREAD_RANGE = (1e-30, 1e30)


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked returns (a Series, or a DataFrame of assets) with their regressors."""

    returns: Any
    x_mean: pd.DataFrame | None = None
    x_variance: pd.DataFrame | None = None

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def index(self) -> pd.Index:
        return self.returns.index

    @cached_property
    def values(self) -> np.ndarray:
        return self.returns.to_numpy()

    @property
    def regressors(self) -> dict[str, pd.DataFrame]:
        both = {"x_mean": self.x_mean, "x_variance": self.x_variance}
        return {role: frame for role, frame in both.items() if frame is not None}

    @property
    def regressor_series(self) -> dict[str, np.ndarray]:
        """Each regressor under the name of its parameter, such as ``x_mean[vix]``."""
        return {
            f"{role}[{name}]": values
            for role, frame in self.regressors.items()
            for name, values in zip(frame.columns, frame.to_numpy().T, strict=True)
        }

    def column(self, asset: str) -> "Sample":
        return Sample(self.returns[asset], **self.regressors)

    def rows(self, start: int | None, stop: int | None) -> "Sample":
        if slice(start, stop).indices(len(self)) == (0, len(self), 1):
            return self
        regressors = {role: x.iloc[start:stop] for role, x in self.regressors.items()}
        return Sample(self.returns.iloc[start:stop], **regressors)

    def followed_by(self, later: "Sample") -> "Sample":
        regressors = {
            role: pd.concat([x, later.regressors[role]]) for role, x in self.regressors.items()
        }
        return Sample(pd.concat([self.returns, later.returns]).pipe(self._named), **regressors)

    def _named(self, returns: Any) -> Any:
        returns = returns.rename(self.returns.name) if returns.ndim == 1 else returns
        returns.attrs = self.returns.attrs
        return returns


def make_sample(y: Any, x_mean: Any = None, x_variance: Any = None) -> Sample:
    """Check one series of returns, and align its regressors with it."""
    returns = check_returns(y)
    return Sample(
        returns,
        align_regressors("x_mean", x_mean, y, returns.index),
        align_regressors("x_variance", x_variance, y, returns.index),
    )


def check_returns(y: Any) -> pd.Series:
    """One series that a model can be fitted to, with warnings where it looks wrong."""
    returns = finite_series(y)
    values, name = returns.to_numpy(), _called(returns.name)
    if values.min() == values.max():
        raise DataError(
            f"{name} is constant ({len(values)} x {values[0]:g}), so it has no volatility to "
            "model. Check that the right column was chosen, and that it has enough rows."
        )
    if not _SPREAD_RANGE[0] < np.ptp(values) < _SPREAD_RANGE[1]:
        raise DataError(f"{name} spans {np.ptp(values):.3g}, too far from 1. Rescale it.")
    if looks_like_prices(values):
        warn(
            f"{name} looks like prices, not returns: it is positive and each value is close to "
            "the last. Convert it with bayesvol.to_returns(prices).",
            DataWarning,
        )
    zeros = 1 - np.count_nonzero(values) / len(values)
    if zeros >= _MANY_ZEROS:
        warn(
            f"{zeros:.0%} of the values in {name} are exactly zero. A continuous law fits them "
            "badly, and estimated tails will be too heavy. Drop the days without trading, or use "
            "a lower frequency.",
            DataWarning,
        )
    return returns


def finite_series(y: Any) -> pd.Series:
    """One column of finite floats in date order. Missing values at the start are dropped."""
    if length_hint(y) > MAX_RETURNS:
        raise DataError(f"y has {len(y):,} values; the limit is {MAX_RETURNS:,}. Use fewer.")
    column = _one_column(y)
    name = _called(column.name)
    values, index = _floats(column, name), ordered_index(column.index, name)
    if not np.isfinite(values).all():
        first = int(np.argmax(~np.isnan(values)))
        if np.isnan(values[first]):
            raise DataError(f"{name} holds only missing values.")
        values, index = values[first:], index[first:]
        _require_finite(values, index, name)
    if not len(values):
        raise DataError(f"{name} is empty.")
    series = pd.Series(values, index=index, name=column.name, copy=False)
    if column.attrs.get("unit") == "%":
        series.attrs["unit"] = "%"
    return series


def align_regressors(role: str, x: Any, y: Any, index: pd.Index) -> pd.DataFrame | None:
    """Regressors on ``index``: by label where both are pandas objects, otherwise by position."""
    if x is None:
        return None
    frame = regressor_frame(role, x)
    if _is_labelled(x) and _is_labelled(y):
        frame.index = ordered_index(frame.index, role)
        if not frame.index.equals(index):
            absent = ~index.isin(frame.index)
            if absent.any():
                raise DataError(
                    f"{role} ({', '.join(frame.columns)}) has no row for "
                    f"{label(index[absent][0])}, the first of {absent.sum()} such rows of y. "
                    "Give it y's index, or pass an array to match rows by position."
                )
            frame = frame.reindex(index)
    elif len(frame) == len(y):
        frame = frame.iloc[len(frame) - len(index) :].set_axis(index)
    else:
        raise DataError(f"{role} has {len(frame)} rows and y has {len(y)}. Give one row for each.")
    require_finite_columns(role, frame)
    return frame


def regressor_frame(role: str, x: Any) -> pd.DataFrame:
    """Regressors as floats under unique text names. Unnamed columns become x1, x2 and so on."""
    try:
        frame = pd.DataFrame(x)
    except (TypeError, ValueError) as error:
        raise DataError(f"{role} must be a table with a row for each date ({error}).") from error
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    names = [f"x{i + 1}" if unnamed else str(name) for i, name in enumerate(frame.columns)]
    if not names or len(set(names)) < len(names):
        raise DataError(f"{role} needs columns with different names, and has {names}.")
    columns = {
        name: _floats(frame.iloc[:, i], f"{role} column {name!r}", allow_flags=True)
        for i, name in enumerate(names)
    }
    return pd.DataFrame(columns, index=frame.index)


def require_finite_columns(role: str, frame: pd.DataFrame) -> None:
    for name, column in frame.items():
        _require_finite(column.to_numpy(), frame.index, f"{role} column {name!r}")


def dependent_columns(
    frame: pd.DataFrame, with_constant: bool, tolerance: float = 1e-7
) -> list[Any]:
    """Those that add nothing to the columns before them."""
    values = frame.to_numpy()
    sizes = np.linalg.norm(values, axis=0)
    centred = values - values.mean(axis=0) if with_constant else values
    novelty = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    for name, new, size in zip(frame.columns, novelty, sizes, strict=False):
        if new <= tolerance * size:
            # The factorisation means nothing beyond such a column.
            return [name, *dependent_columns(frame.drop(columns=name), with_constant, tolerance)]
    return []


def dependence_error(role: str, column: Any) -> DataError:
    return DataError(
        f"{role} column {column!r} is constant, or a copy or combination of the columns before "
        "it. Remove it."
    )


def ordered_index(index: pd.Index, name: str) -> pd.Index:
    """The index with ISO text and date objects parsed. Dates must be unique and oldest first."""
    if index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(
            pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
        )
    elif (
        index.inferred_type == "string"
        and index.str.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?").all()
    ):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if index.hasnans:
        raise DataError(f"{name} has no valid date in row {np.argmax(index.isna())}. Remove it.")
    if not index.is_unique:
        twice = label(index[index.duplicated()][0])
        raise DataError(f"{name} has more than one row for {twice}. Keep one row for each date.")
    if not index.is_monotonic_increasing:
        late = label(index[1:][index[1:] < index[:-1]][0])
        raise DataError(f"{name} is not oldest first (see {late}). Sort it with .sort_index().")
    return index


def label(entry: Any) -> str:
    """An index entry as a message shows it."""
    if isinstance(entry, pd.Timestamp):
        return str(entry.date() if entry == entry.normalize() else entry)
    return str(entry) if isinstance(entry, pd.Period) else f"row {entry}"


def _is_labelled(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def _called(name: object) -> str:
    return "y" if name is None else f"column {name!r}"


def _one_column(y: Any) -> pd.Series:
    if isinstance(y, pd.Series):
        return y
    if not isinstance(y, pd.DataFrame):
        try:
            values = np.ma.filled(y.astype(float), np.nan) if np.ma.isMA(y) else np.asarray(y)
        except ValueError as error:
            raise DataError(f"y is not one series of numbers ({error}).") from error
        if values.ndim not in (1, 2):
            raise DataError(
                f"y must be one series of returns, not a {type(y).__name__} with "
                f"{values.ndim} dimensions. For a file, use bayesvol.read_returns(path)."
            )
        y = pd.DataFrame(values.astype(float) if values.dtype == np.float16 else values)
    if y.shape[1] != 1:
        raise DataError(
            f"y has {y.shape[1]} columns. Choose one, or use bayesvol.fit_many or bayesvol.DCC."
        )
    column = y.iloc[:, 0]
    return column.rename(None) if isinstance(y.columns, pd.RangeIndex) else column


def _floats(column: pd.Series, name: str, allow_flags: bool = False) -> np.ndarray:
    kind = column.dtype.kind
    if kind in "fiu" or (kind == "b" and allow_flags):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if kind != "O":
        raise DataError(f"{name} holds {column.dtype} values. It must hold real numbers.")
    numbers = np.full(len(column), np.nan)
    for row, (entry, value) in enumerate(column.items()):
        if isinstance(value, str | bytes) or not (
            hasattr(value, "__float__") or pd.isna([value]).all()
        ):
            raise DataError(
                f"{name} holds {value!r} at {label(entry)}, which is not a number. Convert it, "
                "or read the file with bayesvol.read_returns."
            )
        if not pd.isna(value):
            numbers[row] = float(value)
    return numbers


def _require_finite(values: np.ndarray, index: pd.Index, name: str) -> None:
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise DataError(
            f"{name} is {values[bad[0]]} at {label(index[bad[0]])}, the first of {len(bad)} "
            "missing or infinite values. Drop or correct those rows."
        )
