"""Returns and regressors as a model takes them: numeric, finite, in order and aligned."""

from dataclasses import dataclass
from functools import cached_property
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, DataWarning, warn
from .cautions import MOST_LOST, warn_of_dates
from .frames import as_pandas, as_slice, floats, require_finite
from .labels import dated, label
from .limits import MAX_RETURNS
from .order import in_order
from .regressors import complete_rows, on_rows_of
from .shapes import looks_like_prices, missing_codes, wanders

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
    def dates(self) -> pd.Index:
        """The labels as dates, or as they are if they are not dates."""
        return dated(self.index)

    @property
    def notes(self) -> list[str]:
        return [self.returns.attrs["dropped"]] if "dropped" in self.returns.attrs else []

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


def make_sample(
    y: Any, x_mean: Any = None, x_variance: Any = None, *, has_memory: bool = False
) -> Sample:
    """Check one series of returns, and align its regressors with it.

    ``has_memory`` says that the model's mean can follow a series that wanders.
    """
    column, rows, moments = one_series(y)
    sample = with_regressors(column, rows, y, {"x_mean": x_mean, "x_variance": x_variance})
    check_values(sample.returns, has_memory or x_mean is not None)
    if moments is not None:
        kept = moments if len(sample) == len(moments) else moments[rows[-len(sample) :]]
        warn_of_dates(kept, _called(column.name), column.attrs.get("gap"))
    return sample


def one_series(y: Any) -> tuple[pd.Series, np.ndarray, pd.DatetimeIndex | None]:
    """One column of floats in date order, the rows of it to use, and the time of every row."""
    if length_hint(y) > MAX_RETURNS:
        raise DataError(f"y has {len(y):,} values; the limit is {MAX_RETURNS:,}. Use fewer.")
    table = as_pandas(y, "y")
    name = _called(table.name if table.ndim == 1 else next(iter(table), None))
    index, moments = in_order(table.index, name if table.ndim == 1 else "y")
    if table.ndim > 1:
        if table.shape[1] != 1:
            raise DataError(
                f"y has {table.shape[1]} columns. Choose one, or use bayesvol.fit_many or "
                "bayesvol.DCC."
            )
        is_unnamed = isinstance(table.columns, pd.RangeIndex)
        table = table.iloc[:, 0].rename(None) if is_unnamed else table.iloc[:, 0]
        name = _called(table.name)
    if not len(table):
        raise DataError(f"{name} is empty.")
    values = floats(table, name)
    known = ~np.isnan(values)
    if not known.any():
        raise DataError(f"{name} holds only missing values.")
    # Only returns that are known to span their gaps may have any.
    is_spanned = table.attrs.get("missing") == "spanned"
    rows = np.flatnonzero(known) if is_spanned else np.arange(known.argmax(), len(values))
    if not np.isfinite(values[rows]).all():
        require_finite(values[rows], index[rows], name)
    column = pd.Series(values, index, name=table.name, copy=False)
    column.attrs = units_of(table) | {"gap": table.attrs.get("gap")}
    return column, rows, moments


def with_regressors(
    table: Any, rows: np.ndarray, y: Any, regressors: dict[str, Any], *, may_drop: bool = True
) -> Sample:
    """Some rows of the checked ``table`` of ``y``, from the first that has every regressor."""
    frames = {k: on_rows_of(k, x, y, table.index) for k, x in regressors.items() if x is not None}
    attrs = units_of(table)
    starts = {
        k: int((~np.isnan(x.to_numpy()[rows]).any(axis=1)).argmax()) for k, x in frames.items()
    }
    if may_drop and any(starts.values()):
        role = max(starts, key=starts.__getitem__)
        attrs["dropped"] = (
            f"{role} has no values before {label(table.index[rows[starts[role]]])}, so the first "
            f"{starts[role]:,} of the {len(rows):,} returns were left out."
        )
        is_many, rows = starts[role] > MOST_LOST * len(rows), rows[starts[role] :]
    kept = as_slice(rows)
    frames = {role: complete_rows(role, x, kept) for role, x in frames.items()}
    if "dropped" in attrs and is_many:
        warn(attrs["dropped"], DataWarning)
    returns = table.iloc[kept] if len(rows) < len(table) else table.copy(deep=False)
    returns.attrs = attrs
    return Sample(returns, **frames)


def check_values(returns: pd.Series, has_memory: bool) -> None:
    """Refuse finite values that no model can be fitted to, and warn of those that look wrong."""
    values, name = returns.to_numpy(), _called(returns.name)
    if values.min() == values.max():
        raise DataError(
            f"{name} is constant ({len(values)} x {values[0]:g}), so it has no volatility to "
            "model. Check that the right column was chosen, and that it has enough rows."
        )
    if not _SPREAD_RANGE[0] < np.ptp(values) < _SPREAD_RANGE[1]:
        raise DataError(f"{name} spans {np.ptp(values):.3g}, too far from 1. Rescale it.")
    differences = "bayesvol.to_returns(levels, kind='difference')"
    if looks_like_prices(values):
        remedy = "bayesvol.to_returns(prices)" if values.min() > 0 else differences
        warn(
            f"{name} looks like prices, not returns: each value is close to the last. Convert it "
            f"with {remedy}.",
            DataWarning,
        )
    elif not has_memory and wanders(values[-1000:], 0.6):
        warn(
            f"{name} looks like levels, not returns: each value is close to the last. Take its "
            f"differences with {differences}, or give the model an ARMA mean.",
            DataWarning,
        )
    if (coded := missing_codes(values)).any():
        warn(
            f"{name} is {values[coded][0]:g} at {label(returns.index[coded][0])}, which looks like "
            "a code for a missing return. If so, drop such rows.",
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


def units_of(data: Any) -> dict[str, str]:
    """What a fit keeps of the ``attrs`` that `to_returns` and the reader set."""
    attrs = getattr(data, "attrs", {})
    return {key: x for key, x in {"unit": "%", "kind": "difference"}.items() if attrs.get(key) == x}


def _called(name: object) -> str:
    return "y" if name is None else f"column {name!r}"
