"""A portfolio's weights that change by date, put on the rows of its returns."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.choices import chosen_places
from bayesvol._data.frames import named_floats
from bayesvol._data.inputs import on_rows_of
from bayesvol._data.labels import label, moments_of
from bayesvol._data.order import in_order
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, DataWarning, warn

# No forecast gets the direction right on such a share of so many dates.
_TOO_OFTEN, _FEWEST_CHANGES = 0.85, 40


def weights_by_date(weights: Any, y: Any, sample: Sample, needed: slice) -> np.ndarray:
    """Shape (dates, assets). Assets without a column have 0, and so have dates not ``needed``."""
    given = named_floats("y", y)
    index, known = in_order(given.index, "y")[0], given.notna().to_numpy()
    table = on_rows_of("weights", weights, y, index)
    places = chosen_places("weights", list(table.columns), sample.assets)
    absent = table.attrs.get("absent", np.zeros(len(table), dtype=bool))

    # A return summed over a holiday began on an earlier row, whose weights know none of it.
    rows, traded = np.flatnonzero(known.all(axis=1)), np.flatnonzero(known.any(axis=1))
    starts = np.append(rows[0], traded[traded.searchsorted(rows[:-1]) + 1])
    is_blank = np.isnan(table.to_numpy()).all(axis=1)
    rows = np.where(is_blank[starts], rows, starts)[-len(sample) :][needed]

    if absent[rows].any():
        raise DataError(
            f"weights has no row for {label(index[rows[absent[rows]][0]])}, the first of "
            f"{absent[rows].sum():,} such dates among the {len(rows):,} that are forecast. "
            + _remedy(named_floats("weights", weights).index, index, absent[rows])
        )
    values = table.to_numpy()[rows]
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0]
        raise DataError(
            f"The weight of {table.columns[column]} is {values[row, column]} on "
            f"{label(index[rows[row]])}, the first of {len(bad):,} missing or infinite weights on "
            "the dates that are forecast. Write 0 for an asset that is not held, or raise initial "
            "if the weights start later."
        )
    if not values.any():
        raise DataError("The weights are all zero on the dates that are forecast.")
    found = np.zeros(sample.values.shape)
    found[needed, places] = values
    _warn_of_hindsight(found[needed], sample.values[needed])
    return found


def _warn_of_hindsight(weights: np.ndarray, returns: np.ndarray) -> None:
    """Weights at the end of a day have drifted towards whatever rose on that day."""
    gains = np.vecdot(np.diff(weights, axis=0), returns[1:])
    gains = gains[abs(gains) > 1e-12 * abs(weights).max() * abs(returns).max()]
    if len(gains) >= _FEWEST_CHANGES and (share := np.mean(gains > 0)) > _TOO_OFTEN:
        warn(
            f"On {share:.0%} of the dates on which the weights change, they move towards the "
            "assets that do best on that very date, so they seem to know its returns. A row is "
            "held over the return of its own date. If the rows are weights at the close, move "
            "them on by one, as with weights.shift().",
            DataWarning,
        )


def _remedy(own: pd.Index, wanted: pd.Index, is_absent: np.ndarray) -> str:
    moments = [moments_of(x) for x in (own, wanted)]
    zones = [getattr(x, "tz", None) is None for x in moments]
    if zones[0] != zones[1] and all(x is not None for x in moments):
        return "Only one of weights and y has a time zone. Give them the same."
    if is_absent.all():
        span = f"It runs from {label(own[0])} to {label(own[-1])}. " if len(own) else ""
        return f"{span}Give it rows with the labels of y."
    return (
        "Give it a row for each. To keep each row until the next, use weights.reindex(y.index, "
        "method='ffill'). If the weights start later, raise initial."
    )
