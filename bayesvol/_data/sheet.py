"""A table's cells as sorted rows, whether its assets are side by side or stacked."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesvol._data.adjustment import Fault, find_fault
from bayesvol._data.files.grid import check_size
from bayesvol._data.labels import label
from bayesvol._data.rows import Rows
from bayesvol._data.tables.columns import return_columns
from bayesvol._data.tables.numbers import read_numbers
from bayesvol._data.tables.options import ReadOptions, count, listing, option, quoted
from bayesvol._data.tables.stacked import Groups
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role
from bayesvol._errors import DataError, DataWarning, warn


@dataclass(frozen=True)
class Sheet:
    """The rows of a table, which ``groups`` may share out among assets."""

    table: Table
    groups: Groups
    dated: tuple[pd.DatetimeIndex, Column] | None
    options: ReadOptions

    def sorted_rows(self, columns: list[Column], notes: list[str]) -> list[Rows]:
        """One set of rows for each stacked asset, or one for all the columns."""
        numbers = [read_numbers(column, self.table, self.options, notes) for column in columns]
        values = pd.DataFrame(dict(enumerate(numbers)))
        dates = self.dated[0] if self.dated else None
        whole = Rows(values, [column.name for column in columns], dates, self.table.place, notes)
        whole.drop_empty()
        self._check(whole.values.index)
        parts = [whole]
        if self.groups:
            own = {name: values.iloc[rows].dropna() for name, rows in self.groups.items()}
            # In a large panel some assets have no values at all.
            own = {name: x for name, x in own.items() if len(x) or not self.options.all_columns}
            if lost := [name for name in self.groups if name not in own]:
                warn(f"There are no values for {listing(lost, 5)}, left out.", DataWarning)
            parts = [replace(whole, values=x, names=[name]) for name, x in own.items()]
        for part in parts:
            part.drop_empty()
            part.sort(self.options.duplicates)
        return parts

    def joined(self, parts: list[Rows]) -> Rows:
        """The assets side by side, on every date that any has."""
        if len(parts) == 1:
            return parts[0]
        if self.dated is None:
            raise DataError("Stacked assets need dates to be set side by side. Read one at a time.")
        dates = self.dated[0]
        every = dates.dropna().unique().sort_values()
        check_size("The panel", len(every) * len(parts), "cells")
        values = np.full((len(every), len(parts)), np.nan)
        for j, part in enumerate(parts):
            values[every.get_indexer(dates[part.values.index]), j] = part.values[0]
        names = [part.names[0] for part in parts]
        filled = pd.DataFrame(values).dropna(how="all")
        return Rows(filled, names, every, lambda _: "Its own line", parts[0].notes)

    def fault_of(self, parts: list[Rows], prices: Column) -> tuple[Fault, Column] | None:
        """What the first column of returns that matches the prices shows to be wrong with them."""
        for column in return_columns(self.table):
            with suppress(DataError):
                returns = read_numbers(column, self.table, self.options, [])
                for part in parts:
                    fault = find_fault(part, returns, column.name)
                    if fault and (fault.is_signed or prices.role is not Role.ADJUSTED):
                        return fault, column
        return None

    def regressor(self, column: Column, rows: Rows) -> np.ndarray:
        """A regressor on the rows of the panel, where it must be the same for every asset."""
        values = read_numbers(column, self.table, self.options, [])
        if len(rows.names) < 2 or not self.groups or self.dated is None:
            return values
        by_date = pd.Series(values, self.dated[0]).groupby(level=0)
        if (differs := by_date.nunique() > 1).any():
            raise DataError(
                f"The regressor {quoted(column.name)} differs between the assets on "
                f"{label(differs.idxmax())}, and a portfolio's are shared by all."
            )
        return by_date.first().reindex(rows.dates).to_numpy()

    def _check(self, used: pd.Index) -> None:
        if self.dated and (undated := self.dated[0][used].isna()).any():
            row, column = used[undated.argmax()], self.dated[1]
            cell = column.text[row].as_py()
            fault = (
                f"{quoted(cell)} is not a date like the others" if cell else "the date is missing"
            )
            # Without dates, the first row would be taken as the oldest.
            is_forward = self.dated[0].dropna().is_monotonic_increasing
            without = f" Rows that are oldest first can do with {option('date_column', 'none')}."
            raise DataError(
                f"{self.table.place(row)}, column {quoted(column.name)}: {fault}. Correct it, or "
                f"describe the dates with {option('date_order')} or {option('date_format')}."
                + without
                * is_forward
            )
        short = self.table.short_rows
        if short is not None and (rows := used[short[used]]).size:
            warn(
                f"{self.table.place(rows[0])} has fewer cells than the others, so its value may be "
                f"cut short or in the wrong column ({count(len(rows), 'such row')}). Check it.",
                DataWarning,
            )
