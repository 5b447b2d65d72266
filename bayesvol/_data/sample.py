"""Returns and other inputs as a model takes them: numeric, finite, in order and aligned."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.cautions import MOST_LOST, warn_of_dates
from bayesvol._data.frames import as_pandas, as_slice, floats, named_floats, require_finite
from bayesvol._data.inputs import complete_rows, on_rows_of, require_finite_columns
from bayesvol._data.labels import dated, label
from bayesvol._data.limits import MAX_RETURNS, check_count
from bayesvol._data.measure import check_measure, describe_gaps, measure_on
from bayesvol._data.order import in_order
from bayesvol._data.periods import by_period, check_dates
from bayesvol._data.roles import MEASURE, SLOW, regressors_in, series_by_name
from bayesvol._data.shapes import looks_like_prices, missing_codes, wanders
from bayesvol._errors import DataError, DataWarning, warn

_MANY_ZEROS = 0.2
# Squares and fourth powers of the data must neither overflow nor vanish.
_SPREAD_RANGE = (1e-30, 1e30)


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked returns, as a Series or a DataFrame of assets, and a table of series by role.

    A return is NaN only for a model that skips missing ones. A slow series has its own periods,
    and stays whole in every window.
    """

    returns: Any
    inputs: Mapping[str, pd.DataFrame] = field(default_factory=dict)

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
        notes = [self.returns.attrs.get("dropped", "")]
        notes += [describe_gaps(self.inputs[MEASURE])] if MEASURE in self.inputs else []
        if self.is_seen is not None:
            notes.append(
                f"{(~self.is_seen).sum():,} of {len(self):,} returns are missing, the first on "
                f"{label(self.index[self.is_seen.argmin()])}. They are not scored, and each term "
                "that needs one takes its conditional expectation, which is an approximation."
            )
        return list(filter(None, notes))

    @cached_property
    def values(self) -> np.ndarray:
        return self.returns.to_numpy()

    @cached_property
    def is_seen(self) -> np.ndarray | None:
        """Which dates have a return; None if all do."""
        is_missing = np.isnan(self.values)
        return ~is_missing if is_missing.any() else None

    @cached_property
    def seen(self) -> slice | np.ndarray:
        """The same as rows."""
        return slice(None) if self.is_seen is None else np.flatnonzero(self.is_seen)

    @property
    def seen_values(self) -> np.ndarray:
        return self.values[self.seen]

    @cached_property
    def assets(self) -> list[str]:
        """The names of the columns; none if the returns are one series."""
        return list(self.returns.columns) if self.returns.ndim > 1 else []

    @property
    def columns(self) -> list[pd.Series]:
        """Each series of returns."""
        return [self.returns[asset] for asset in self.assets] or [self.returns]

    @property
    def regressors(self) -> dict[str, pd.DataFrame]:
        return regressors_in(self.inputs)

    @property
    def input_series(self) -> dict[str, np.ndarray]:
        """Those of the regressors."""
        return series_by_name(self.regressors)

    def column(self, asset: str) -> "Sample":
        return Sample(self.returns[asset], self.inputs)

    def rows(self, start: int | None, stop: int | None) -> "Sample":
        if slice(start, stop).indices(len(self)) == (0, len(self), 1):
            return self
        inputs = {
            role: x if role == SLOW else x.iloc[start:stop] for role, x in self.inputs.items()
        }
        return Sample(self.returns.iloc[start:stop], inputs)

    def followed_by(self, new: "Sample") -> "Sample":
        inputs = {
            role: x if role == SLOW else pd.concat([self.inputs[role], x])
            for role, x in new.inputs.items()
        }
        return Sample(pd.concat([self.returns, new.returns]).pipe(self._named), inputs)

    def _named(self, returns: Any) -> Any:
        returns = returns.rename(self.returns.name) if returns.ndim == 1 else returns
        returns.attrs = self.returns.attrs
        return returns


def make_sample(
    y: Any, inputs: Mapping[str, Any], *, has_memory: bool = False, may_skip: bool = False
) -> Sample:
    """Check one series of returns, and align the other inputs with it.

    ``has_memory`` says that the model's mean can follow a series that wanders.
    """
    column, rows, moments = one_series(y, may_skip)
    gap = column.attrs.pop("gap")
    is_whole = not inputs and len(rows) == len(column)
    sample = Sample(column) if is_whole else with_inputs(column, rows, y, inputs)
    check_values(sample.returns.iloc[sample.seen], has_memory)
    if MEASURE in inputs:
        check_measure(sample.inputs[MEASURE], sample.values)
    if moments is not None:
        kept = moments if len(sample) == len(moments) else moments[rows[-len(sample) :]]
        warn_of_dates(kept, _called(column.name), gap)
    return sample


def one_series(
    y: Any, may_skip: bool = False, is_sequel: bool = False
) -> tuple[pd.Series, np.ndarray, pd.DatetimeIndex | None]:
    """One column of floats in date order, the rows of it to use, and the time of every row.

    With ``may_skip``, rows without a value stay after the first return, and in a sequel before it.
    """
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
    if not (known.any() or (may_skip and is_sequel)):
        raise DataError(f"{name} holds only missing values.")
    # Only returns that are known to span their gaps may have any.
    is_spanned = table.attrs.get("missing") == "spanned"
    first = 0 if may_skip and is_sequel else known.argmax()
    rows = np.flatnonzero(known) if is_spanned else np.arange(first, len(values))
    checked = rows[known[rows]] if may_skip else rows
    if not np.isfinite(values[checked]).all():
        skipping = " Model(missing='skip') passes over them." * (not known[checked].all())
        require_finite(values[checked], index[checked], name, skipping)
    column = pd.Series(values, index, name=table.name, copy=False)
    column.attrs = units_of(table) | {"gap": table.attrs.get("gap")}
    return column, rows, moments


def with_inputs(
    table: Any, rows: np.ndarray, y: Any, inputs: Mapping[str, Any], *, may_drop: bool = True
) -> Sample:
    """Some rows of the checked ``table`` of ``y``, from the first that has every input."""
    frames = {k: on_rows_of(k, x, y, table.index) for k, x in regressors_in(inputs).items()}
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
    if MEASURE in inputs:
        frames[MEASURE] = measure_on(inputs[MEASURE], y, table, kept)
    if SLOW in inputs:
        check_dates(dated(returns.index))
        frames[SLOW] = by_period(inputs[SLOW])
    return Sample(returns, frames)


def check_values(returns: pd.Series, has_memory: bool) -> None:
    """Refuse finite values that no model can be fitted to, and warn of those that look wrong."""
    values, name = returns.to_numpy(), _called(returns.name)
    lowest, highest = values.min(), values.max()
    if lowest == highest:
        raise DataError(
            f"{name} is constant ({len(values)} x {values[0]:g}), so it has no volatility to "
            "model. Check that the right column was chosen, and that it has enough rows."
        )
    if not _SPREAD_RANGE[0] < highest - lowest < _SPREAD_RANGE[1]:
        raise DataError(f"{name} spans {highest - lowest:.3g}, too far from 1. Rescale it.")
    differences = "bayesvol.to_returns(levels, kind='difference')"
    if looks_like_prices(values):
        remedy = "bayesvol.to_returns(prices)" if lowest > 0 else differences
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
            f"{zeros:.0%} of the values in {name} are exactly zero. A continuous distribution fits "
            "them badly, and estimated tails will be too heavy. Drop the days without trading, or "
            "use a lower frequency.",
            DataWarning,
        )


def units_of(data: Any) -> dict[str, str]:
    """What a fit keeps of the ``attrs`` that `to_returns` and the reader set."""
    attrs = getattr(data, "attrs", {})
    known = ("unit", "%"), ("kind", "difference"), ("made_as", "log"), ("made_as", "simple")
    return {key: x for key, x in known if attrs.get(key) == x}


def _called(name: object) -> str:
    return "y" if name is None else f"column {name!r}"


def blank_sample(n: int, inputs: Mapping[str, Any]) -> Sample:
    """The dates and inputs of a simulation, around returns that are never read."""
    index, tables = pd.RangeIndex(check_count("n", n, 1, MAX_RETURNS)), {}
    if MEASURE in inputs:
        raise DataError("A simulation makes its own realized variance. Leave realized= out.")
    if SLOW in inputs:
        tables[SLOW] = by_period(inputs[SLOW])
    for role, x in regressors_in(inputs).items():
        tables[role] = table = named_floats(role, x)
        if len(table) != n:
            raise DataError(f"{role} has {len(table)} rows and n is {n}. Give one row for each.")
        require_finite_columns(role, table)
        in_order(index := table.index, role)
    return Sample(pd.Series(0.0, index), tables)
