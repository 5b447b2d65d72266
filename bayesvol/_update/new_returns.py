"""Returns that are to follow a sample, checked against it."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.assets import asset_named, several_series
from bayesvol._data.calendar import future_index
from bayesvol._data.frames import PANDAS, as_pandas, is_matched_by_position, named_floats
from bayesvol._data.inputs import are_dated_for, refuse_unused, with_columns
from bayesvol._data.labels import DATED, dates_after, label, moments_of
from bayesvol._data.limits import MAX_RETURNS
from bayesvol._data.measure import check_kind, describe_gaps
from bayesvol._data.order import refuse_panel
from bayesvol._data.roles import MEASURE, SLOW
from bayesvol._data.sample import Sample, one_series, with_inputs
from bayesvol._errors import DataError, DataWarning, warn
from bayesvol._graph.specification import Specification

# Typical sizes that differ by more than this suggest other units, such as percent for decimals.
_OTHER_UNITS = 30
_ENOUGH_TO_COMPARE = 5


def new_sample(spec: Specification, past: Sample, new: Any, inputs: Mapping[str, Any]) -> Sample:
    """``new`` with its inputs, under labels that continue those of ``past``."""
    refuse_unused(past.inputs, inputs)
    if isinstance(new, Real) or getattr(new, "shape", None) == ():
        new = [new]
    table = _asset_table(new, past.assets) if past.assets else as_pandas(new, "new_returns")
    is_labelled = not _is_numbered(table, past) and (isinstance(new, PANDAS) or _is_dated(table))
    labels = table.index
    if is_labelled and isinstance(past.dates, DATED):
        refuse_panel(labels, "new_returns")
        table = table.set_axis(dates_after(past.dates, labels))
    if (role := spec.source.role or "") in past.inputs:
        inputs = {**inputs, role: spec.source.following(past, inputs.get(role))}
    by_date = [role for role in past.inputs if role != SLOW]
    tables = {role: _input(role, inputs.get(role), past, table, is_labelled) for role in by_date}
    checked, rows, _ = (
        several_series(table) if past.assets else one_series(table, spec.may_skip, is_sequel=True)
    )
    added = with_inputs(checked, rows, table, tables, may_drop=False)
    if len(past) + len(added) > MAX_RETURNS:
        raise DataError(f"The fit would pass the limit of {MAX_RETURNS:,} returns. Use fewer.")
    if is_labelled:
        index = _following(past.dates, added.index)
    else:
        index = _continued(past, len(added), inputs)
    if past.dates is not past.index:
        index = _spelled(index, labels[rows] if is_labelled else None, past.index)
    _check_size(past.seen_values, added.seen_values)
    frames = {role: x.set_axis(index) for role, x in added.inputs.items()}
    if MEASURE in frames and not frames[MEASURE].count().any() and len(added) >= _ENOUGH_TO_COMPARE:
        warn(describe_gaps(frames[MEASURE]), DataWarning)
    return Sample(
        added.returns.set_axis(index), {k: frames.get(k, inputs.get(k)) for k in past.inputs}
    )


def _is_dated(table: Any) -> bool:
    return moments_of(table.index) is not None


def _spelled(dates: pd.Index, labels: pd.Index | None, fitted: pd.Index) -> pd.Index:
    """Dates as labels of the fitted kind: the caller's own if they are such, and else ISO text."""
    if labels is not None and labels.inferred_type == fitted.inferred_type != "datetime64":
        return labels.set_names(fitted.names) if labels.nlevels == fitted.nlevels else labels
    if isinstance(fitted, pd.MultiIndex):
        raise DataError(
            "The fitted returns have an index of several levels. Give the new ones one."
        )
    if fitted.dtype.kind == "M" or isinstance(dates, pd.PeriodIndex):
        return dates.astype(fitted.dtype).rename(fitted.name)
    return dates.astype(str).rename(fitted.name)


def _input(role: str, x: Any, past: Sample, new: Any, is_labelled: bool) -> Any:
    """The fitted columns of ``x``: a table if rows are matched by label, and otherwise records."""
    earlier = past.inputs[role]
    if x is None:
        raise DataError(
            f"The model has regressors. Pass {role}= with the columns "
            f"{', '.join(earlier.columns)}, and a row for each new return."
        )
    if role == MEASURE:
        x = [x] if isinstance(x, Real) else x
    if role == MEASURE and (frame := named_floats(role, x)).shape[1] == 1:
        # There is only one measure, so its name need not be the same.
        check_kind(earlier.columns[0], frame.columns[0])
        frame = frame.set_axis(earlier.columns, axis=1)
    else:
        frame = with_columns(role, x, earlier)
    if is_labelled and isinstance(new.index, DATED) and _is_dated(frame):
        return frame.set_axis(dates_after(past.dates, frame.index))
    return frame if is_labelled and isinstance(x, PANDAS) else frame.to_dict("records")


def _asset_table(new: Any, assets: list[str]) -> pd.DataFrame:
    # A Series is one row of a table, and its name is the date.
    table = new.to_frame().T if isinstance(new, pd.Series) else as_pandas(new, "new_returns")
    table = pd.DataFrame(table)
    if is_matched_by_position(new, table, assets):
        return table.set_axis(assets, axis=1)
    names = [asset_named(name, assets) for name in table.columns]
    if missing := [name for name in assets if names.count(name) != 1]:
        raise DataError(
            f"new_returns must be a table with the columns {', '.join(assets)}, once each; it "
            f"lacks {', '.join(missing)}."
        )
    found = table.iloc[:, [names.index(name) for name in assets]].set_axis(assets, axis=1)
    found.attrs = getattr(new, "attrs", {})
    return found


def _is_numbered(new: pd.Series | pd.DataFrame, past: Sample) -> bool:
    """Whether the index is only pandas' default one, and not the fitted returns' own labels."""
    if not new.index.equals(pd.RangeIndex(len(new))):
        return False
    if not pd.api.types.is_integer_dtype(past.index):
        return True
    # The fitted series passed again repeats most of its values, even if some were revised.
    shared = (past.index >= 0) & (past.index < len(new))
    fitted, again = past.values[shared].ravel(), new.to_numpy()[past.index[shared]].ravel()
    if again.dtype.kind != "f" or not 0 < len(again) == len(fitted):
        return True
    return bool(np.isclose(again, fitted, atol=0).mean() <= 0.5)


def _continued(past: Sample, count: int, inputs: Mapping[str, Any]) -> pd.Index:
    index = past.dates
    if pd.api.types.is_integer_dtype(index):
        return pd.RangeIndex(index.max() + 1, index.max() + 1 + count, name=index.name)
    if inputs:
        every = future_index(index, count, skip=False)
        if are_dated_for(every, index, past.inputs, inputs):
            return every
    if isinstance(ahead := future_index(index, count), DATED):
        return ahead
    raise DataError(
        "The fitted returns have labels that follow no rule, so the new ones need their own. Pass "
        "a Series with that kind of index."
    )


def _following(index: pd.Index, new: pd.Index) -> pd.Index:
    if isinstance(index, pd.PeriodIndex) and isinstance(new, pd.DatetimeIndex):
        new = new.tz_localize(None).to_period(index.freq)
    if _kind(index) != _kind(new):
        raise DataError(
            f"The fitted returns are labelled by {_kind(index)}, and the new ones by {_kind(new)}. "
            "Give them the same kind of index, or pass an array to continue the fitted labels."
        )
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        new = new.tz_convert(index.tz)
    is_ordered = isinstance(index, DATED) or pd.api.types.is_numeric_dtype(index)
    is_ordered = is_ordered and index.is_monotonic_increasing
    if (early := new <= index[-1] if is_ordered else new.isin(index)).any():
        raise DataError(
            f"The new returns include {label(new[early][0])}, and the fit already runs to "
            f"{label(index[-1])}. Pass only later returns; to revise earlier ones, fit again."
        )
    if not new.is_unique or (is_ordered and not new.is_monotonic_increasing):
        raise DataError(
            "The new returns are repeated or out of order. Give each once, oldest first."
        )
    if isinstance(index, DATED):
        _check_gap(index, new)
    return new.rename(index.names if isinstance(index, pd.MultiIndex) else index.name)


def _kind(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        return f"dates with{'out' * (index.tz is None)} a time zone"
    if isinstance(index, pd.PeriodIndex):
        return f"periods ({index.freqstr})"
    return "numbers" if pd.api.types.is_numeric_dtype(index) else "names"


def _check_gap(index: pd.Index, new: pd.Index) -> None:
    # It takes thousands of bars within a day to show a weekend.
    gaps = np.diff(index[-5000:].append(new[:1]).asi8)
    if len(gaps) > 50 and gaps[-1] > 1.9 * gaps[:-1].max():
        warn(
            f"The fit ends at {label(index[-1])} and the new returns start at {label(new[0])}, a "
            "far longer gap than any before. They are taken as consecutive: if returns are missing "
            "in between, add them.",
            DataWarning,
        )


def _check_size(past: np.ndarray, new: np.ndarray) -> None:
    recent, moves = past[-1000:], np.abs(new[new != 0])
    if not len(moves) or not recent.any():
        return
    ratio = np.median(moves) / np.abs(recent[recent != 0]).mean()
    # One return may well be tiny, and one crash thirty times the usual size.
    few = len(moves) < _ENOUGH_TO_COMPARE
    if ratio > _OTHER_UNITS * (2 if few else 1) or (ratio < 1 / _OTHER_UNITS and not few):
        warn(
            f"The new returns are typically {ratio:.2g} times the size of the fitted ones. Check "
            "that they are returns, not prices, and in the same units (percent or decimals).",
            DataWarning,
        )
