"""Several assets' returns, checked and put on common dates."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.cautions import lost_returns, lost_weekday, warn_of_dates
from bayesvol._data.frames import named_floats, require_finite
from bayesvol._data.labels import label
from bayesvol._data.limits import MAX_ASSETS, MAX_PORTFOLIO_VALUES, MAX_RETURNS, MAX_WIDE_ASSETS
from bayesvol._data.order import in_order
from bayesvol._data.sample import Sample, check_values, units_of, with_inputs
from bayesvol._data.spacing import weekday
from bayesvol._errors import DataError, DataWarning, SpecError, unknown, warn


def make_portfolio_sample(y: Any, inputs: Mapping[str, Any], *, has_memory: bool = False) -> Sample:
    """Check and align a table of returns, and the other inputs."""
    frame, rows, moments = several_series(y)
    sample = with_inputs(frame, rows, y, inputs)
    for _, column in sample.returns.items():
        check_values(column, has_memory)
    if moments is not None:
        # Where rows were summed, a weekday that is lost has been warned of.
        name = "y" if frame.iloc[rows[0] : rows[-1] + 1].isna().sum().nunique() == 1 else None
        warn_of_dates(moments[rows][-len(sample) :], name, getattr(y, "attrs", {}).get("gap"))
    return sample


def several_series(y: Any) -> tuple[pd.DataFrame, np.ndarray, pd.DatetimeIndex | None]:
    """As `one_series`, for assets. The rows to use are those on which every one has a return."""
    frame = named_floats("y", y)
    index, moments = in_order(frame.index, "y")
    if not 2 <= (count := frame.shape[1]) <= MAX_WIDE_ASSETS:
        raise DataError(
            f"A portfolio takes 2 to {MAX_WIDE_ASSETS} columns of returns, and y has {count}."
        )
    known = frame.notna().to_numpy()
    rows = np.flatnonzero(known.all(axis=1))
    if not len(rows):
        raise DataError(
            "There is no date on which every column has a return. Drop the columns that do not "
            "overlap."
            if len(frame)
            else "y is empty."
        )
    # After its holiday an asset's log return spans the gap, so the rest must be summed over it too.
    values = frame.to_numpy(copy=True)
    span = np.where(known, values, 0)[rows[0] : rows[-1] + 1]
    with np.errstate(invalid="ignore"):
        values[rows] = np.add.reduceat(span, np.r_[0, rows[:-1] + 1 - rows[0]])
    for name, column in zip(frame.columns, values[rows].T, strict=True):
        require_finite(column, index[rows], f"column {name!r}")
    frame = pd.DataFrame(values, index, frame.columns)
    frame.attrs = units_of(y)
    if known.any(axis=1).sum() > len(rows):
        is_spanned = getattr(y, "attrs", {}).get("missing") == "spanned"
        _warn_of_alignment(frame, known, rows, moments, is_spanned)
    return frame, rows, moments


def _warn_of_alignment(
    frame: pd.DataFrame,
    known: np.ndarray,
    rows: np.ndarray,
    moments: pd.DatetimeIndex | None,
    is_spanned: bool,
) -> None:
    inside = slice(rows[0], rows[-1] + 1)
    gaps = known[inside].any(axis=1).sum() - len(rows)
    message = (
        f"The columns were aligned on their {len(rows):,} common dates, "
        f"{label(frame.index[rows[0]])} to {label(frame.index[rows[-1]])}. "
        f"{known.any(axis=1).sum() - len(rows) - gaps:,} rows outside that span were left out."
    )
    if gaps:
        message += (
            f" On {gaps:,} dates within it some column has no return; the others' returns were "
            "added to the next common date."
        )
    if gaps and not is_spanned:
        dates = None if moments is None else moments[inside]
        lost = {name: _lost(known[inside, j], dates) for j, name in enumerate(frame.columns)}
        if name := next(filter(lost.get, lost), None):
            message = f"{lost_returns(f'column {name!r}', lost[name])} {message}"
        else:
            message += (
                " That is right if each return spans the gap before it, which those of pct_change "
                "do not: use bayesvol.to_returns on the prices."
            )
    warn(message, DataWarning)


def _lost(known: np.ndarray, dates: pd.DatetimeIndex | None) -> str:
    """Which returns a column lacks because each one after a missing price is missing too."""
    if dates is not None:
        if day := lost_weekday(dates[known]):
            return f"{day}'s returns"
        days = weekday(dates.tz_localize(None).values.astype("M8[D]"))
        known = known[np.isin(days, days[known])]
    lengths = np.diff(np.flatnonzero(known)) - 1
    is_doubled = np.count_nonzero(lengths) >= 5 and not (lengths == 1).any()
    return "the returns after its holidays" if is_doubled else ""


def check_size(dates: int, assets: int, is_composite: bool) -> None:
    remedy = "DCC and CCC take more with composite=True."
    if is_composite:
        if dates * assets > MAX_RETURNS:
            raise DataError(
                f"Dates times assets must be at most {MAX_RETURNS:,}. Use fewer of either."
            )
    elif assets > MAX_ASSETS:
        raise DataError(
            f"The full likelihood takes 2 to {MAX_ASSETS} columns of returns, and y has {assets}. "
            f"{remedy}"
        )
    elif dates * assets**2 > MAX_PORTFOLIO_VALUES:
        raise DataError(
            f"Dates times assets squared must be at most {MAX_PORTFOLIO_VALUES:,}. Use fewer of "
            f"either. {remedy}"
        )


def copied_columns(returns: pd.DataFrame, tolerance: float) -> list[str]:
    """Those that one earlier column explains, but for this share of their spread."""
    squares = np.tril(np.corrcoef(returns.to_numpy().T), -1) ** 2
    return list(returns.columns[(1 - squares <= tolerance**2).any(axis=1)])


def asset_named(name: object, assets: Sequence[str]) -> str:
    """The asset's own name. Of a header with several levels, one is enough if it tells which."""
    if str(name) in assets:
        return str(name)
    found = [
        x for x in assets if x.startswith("(") and re.search(rf"[( ]{re.escape(repr(name))}[,)]", x)
    ]
    return found[0] if len(found) == 1 else str(name)


def check_weights(weights: Any, assets: list[str]) -> np.ndarray:
    """Weights given by name, in the order of ``assets``. An asset that is left out has none."""
    if not isinstance(weights, Mapping | pd.Series) or not len(weights):
        raise SpecError(
            f"weights must map names to numbers, as in {{{assets[0]!r}: 0.6, {assets[1]!r}: 0.4}}."
        )
    named = {asset_named(name, assets): weight for name, weight in weights.items()}
    for name, weight in named.items():
        if name not in assets:
            raise unknown("asset", name, assets)
        if not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise SpecError(f"The weight of {name} must be a finite number, not {weight!r}.")
    if len(named) < len(weights) or not any(named.values()):
        raise SpecError("weights must name each asset at most once, and not all be zero.")
    return np.array([named.get(asset, 0.0) for asset in assets], dtype=float)


def portfolio_of(weights: Any, sample: Sample) -> tuple[float, ...] | None:
    if sample.assets:
        return tuple(check_weights(weights, sample.assets).tolist())
    if weights is not None:
        raise SpecError("weights are for models of several assets, and this is of one series.")
    return None


def check_correlation(correlation: Any) -> tuple[list[str], np.ndarray]:
    """The assets' names and the matrix."""
    frame = named_floats("correlation", correlation)
    r = frame.to_numpy()
    is_square = r.shape[0] == r.shape[1] and 2 <= len(r) <= MAX_WIDE_ASSETS
    if not (
        is_square
        and np.allclose(r, r.T)
        and np.allclose(r.diagonal(), 1)
        and np.linalg.eigvalsh(r)[0] > 0
    ):
        raise SpecError(
            "correlation must be symmetric and positive definite, with ones on its diagonal and "
            f"2 to {MAX_WIDE_ASSETS} rows."
        )
    return list(frame.columns), r
