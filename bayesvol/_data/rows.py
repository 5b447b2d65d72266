"""Which rows are kept, and in what order.

The values here are indexed by their row in the table, so that a message can name the line.
"""

import numpy as np
import pandas as pd

from bayesvol._data.tables.options import ReadOptions, option, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role
from bayesvol._data.returns import describe_label
from bayesvol._errors import DataError, DataWarning, warn

# What data libraries and old statistical programs write for a missing return.
MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


class Rows:
    """The rows of a table on their way to becoming a series."""

    def __init__(self, table: Table, values: pd.DataFrame, notes: list[str]) -> None:
        self.table, self.values, self.notes = table, values, notes
        self.dates: pd.DatetimeIndex | None = None
        for name in values.columns[values.isna().all()]:
            raise DataError(
                f"Column {quoted(name)} has no values. Choose another with {option('column')}."
            )
        self._keep(values.notna().any(axis=1).to_numpy(), "without a value")

    def where(self, row: int) -> str:
        line = self.table.place(row).lower()
        return f"on {line}" if self.dates is None else f"on {self.date(row)} ({line})"

    def date(self, row: int) -> str:
        return "" if self.dates is None else describe_label(self.dates[row])

    def sort_by(self, dates: pd.DatetimeIndex, column: Column, options: ReadOptions) -> None:
        self.dates = dates
        own = dates[self.values.index]
        if own.hasnans:
            raise self._not_a_date(self.values.index[own.isna().argmax()], column)
        if not own.is_monotonic_increasing:
            self.notes.append("newest first" if own.is_monotonic_decreasing else "sorted by date")
            self.values = self.values.iloc[np.argsort(own.asi8, kind="stable")]
        stamps = dates.asi8[self.values.index]
        repeats = stamps[1:] == stamps[:-1]
        if not repeats.any():
            return
        if options.duplicates is None:
            self._check_repeats_agree(np.flatnonzero(repeats))
        dropped = np.r_[repeats, False] if options.duplicates == "last" else np.r_[False, repeats]
        self._keep(~dropped, "with a repeated date")

    def drop_nonpositive(self, allowed: bool) -> None:
        bad = self.values <= 0
        if not allowed and bad.any(axis=None):
            name = bad.any().idxmax()
            prices = self.values[name][bad[name]]
            what = "zero" if (prices == 0).all() else "zero or negative"
            raise DataError(
                f"Column {quoted(name)} has {count(len(prices), f'{what} price')}, the first being "
                f"{prices.iloc[0]:g} {self.where(prices.index[0])}. A log return needs positive "
                f"prices. Leave such rows out with {option('drop_nonpositive', True)}, or if the "
                f"column holds returns, give {option('kind', 'returns')}."
            )
        self._keep(~bad.any(axis=1).to_numpy(), "without a positive price")

    def blank_missing_codes(self) -> None:
        for name in self.values.columns[self.values.isin(MISSING_CODES).any()]:
            values = self.values[name]
            coded = values.isin(MISSING_CODES)
            if coded.all() or values[~coded].abs().median() < 20:
                first = coded.idxmax()
                warn(
                    f"Column {quoted(name)} has {count(coded.sum(), 'value')} such as "
                    f"{values[first]:g} {self.where(first)}, taken as a code for a missing return. "
                    f"Confirm it with {option('missing', f'{values[first]:g}')}.",
                    DataWarning,
                )
                self.values = self.values.assign(**{name: values.mask(coded)})

    def drop_incomplete(self) -> None:
        absent = self.values.isna()
        complete = ~absent.any(axis=1).to_numpy()
        if self.values.shape[1] > 1 and complete.mean() < 0.9:
            warn(
                f"Only {complete.sum():,} of {len(complete):,} rows have a value in every column; "
                f"{quoted(absent.sum().idxmax())} lacks the most. To keep each asset's whole "
                f"history, read it alone with {option('column')}.",
                DataWarning,
            )
        self._keep(complete, "with a value missing")

    def warn_of_short_rows(self) -> None:
        short = self.table.short_rows
        if short is not None and (rows := self.values.index[short[self.values.index]]).size:
            warn(
                f"{self.table.place(rows[0])} has fewer cells than the others, so its value may be "
                f"cut short or in the wrong column ({count(len(rows), 'such row')}). Check it.",
                DataWarning,
            )

    def _keep(self, kept: np.ndarray, reason: str) -> None:
        if not kept.all():
            self.notes.append(f"{count(len(kept) - kept.sum(), 'row')} {reason} left out")
            self.values = self.values[kept]

    def _not_a_date(self, row: int, column: Column) -> DataError:
        cell = column.text[row].as_py()
        fault = f"{quoted(cell)} is not a date like the others" if cell else "the date is missing"
        return DataError(
            f"{self.table.place(row)}, column {quoted(column.name)}: {fault}. Correct it, describe "
            f"the dates with {option('date_order')} or {option('date_format')}, or do without "
            f"them with {option('date_column', 'none')}."
        )

    def _check_repeats_agree(self, positions: np.ndarray) -> None:
        values = self.values.to_numpy()
        earlier, later = values[positions], values[positions + 1]
        differ = (earlier != later) & ~(np.isnan(earlier) & np.isnan(later))
        if not differ.any():
            return
        i, j = np.argwhere(differ)[0]
        first, second = self.values.index[positions[i] : positions[i] + 2]
        remedy = f"Keep one with {option('duplicates', 'first')} or {option('duplicates', 'last')}."
        for column in self.table.columns:
            if column.role is Role.ASSET and column.text[first] != column.text[second]:
                remedy = (
                    f"Column {quoted(column.name)} shows that several assets are stacked, which "
                    f"{option('duplicates')} would mix. Save one asset, or a column for each."
                )
        raise DataError(
            f"The date {self.date(first)} has two values in column "
            f"{quoted(self.values.columns[j])}: {earlier[i, j]:.10g} "
            f"({self.table.place(first).lower()}) and {later[i, j]:.10g} "
            f"({self.table.place(second).lower()}). {remedy}"
        )


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
