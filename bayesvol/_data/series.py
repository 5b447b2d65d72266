"""The series that a table holds, as sorted rows: side by side in it, or stacked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesvol._data.adjustment import Fault, find_fault
from bayesvol._data.files.sizes import check_size
from bayesvol._data.labels import label
from bayesvol._data.rows import Rows
from bayesvol._data.tables import stacked
from bayesvol._data.tables.bars import find_close
from bayesvol._data.tables.columns import choose_series, named_column, return_columns
from bayesvol._data.tables.dating import date_columns, read_dates
from bayesvol._data.tables.kinds import decide_kind
from bayesvol._data.tables.numbers import read_numbers
from bayesvol._data.tables.options import ReadOptions, count, listing, option, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role
from bayesvol._errors import DataError, DataWarning, SpecError, warn

Groups = dict[str, np.ndarray]


@dataclass(frozen=True)
class Series:
    """Usable rows of "prices", "returns" or levels to "difference", and regressors by row."""

    rows: Rows
    kind: str
    is_percent: bool
    extras: dict[str, np.ndarray]


def read_series(
    table: Table, options: ReadOptions, regressors: Mapping[str, Sequence[str]], notes: list[str]
) -> Series:
    table, groups, fields = _pick_assets(table, options)
    dating = date_columns(table, options)
    extras = {
        name: named_column(table, name, role, options)
        for role, names in regressors.items()
        for name in names
    }

    def dates_beside(
        columns: list[Column], notes: list[str]
    ) -> tuple[pd.DatetimeIndex, Column] | None:
        return read_dates(table, dating, columns, options, notes)

    def close_among(columns: list[Column]) -> Column | None:
        if any(column.labels for column in columns):
            return None
        dated = dates_beside(columns[:1], [])
        if close := find_close(columns, dated[0] if dated else None):
            notes.append("the close told from the open, high and low by its values")
        return close

    labels = [c for c in stacked.label_columns(table, dating) if c not in extras.values()]
    first = dates_beside(table.columns[-1:], []) if labels and dating else None
    key = stacked.stacking_key(labels, first[0] if first else None)
    changing = None if key or groups else stacked.changing_key(labels, bool(first))
    groups = _every_asset(groups, key, changing if first else None, options)
    if changing and not groups:
        stacked.warn_of_change(changing)

    wanted = replace(options, column=fields or None, all_columns=options.all_columns and not groups)
    codes = [c for c in labels if c.role is Role.ASSET or c is key]
    columns = choose_series(table, [*dating, *extras.values(), *codes], wanted, close_among)
    if groups and len(columns) > 1:
        raise SpecError(f"Of stacked assets take one field at a time, not {listing(fields)}.")
    numbers = [read_numbers(column, table, options, notes) for column in columns]
    source = _Source(table, groups, dates_beside(columns, notes), options, notes)
    parts = source.sorted_rows(columns, numbers)
    rows = source.joined(parts)
    kind = options.kind or decide_kind(columns * max(len(groups), 1), rows.values)
    is_percent = kind == "prices"
    is_free = wanted.column is None and options.kind is None and not options.drop_nonpositive
    if kind == "prices" and len(columns) == 1 and (found := source.fault_of(parts)):
        fault, better, numbers = found
        # Zero prices are refused first, since the returns around them may be wrong too.
        if is_free and (fault.is_signed or not (rows.values == 0).any(axis=None)):
            warn(
                f"{fault.description}. Column {quoted(better.name)} is read instead: it holds "
                f"{fault.units}, and they keep those units.",
                DataWarning,
            )
            columns, kind, is_percent = [better], "returns", "percent" in fault.units
            rows = source.joined(source.sorted_rows(columns, numbers))
        elif not fault.is_signed:
            rows.require_positive(options.drop_nonpositive)
            instead = [*groups, better.name] if groups and not options.all_columns else better.name
            warn(
                f"{fault.description}. For its {fault.units}, give column={instead!r}.", DataWarning
            )
    notes.extend(rows.notes)
    rows.notes = notes
    if groups:
        notes.append(f"stacked assets, with values from {quoted(columns[0].name)}")
    if kind == "prices":
        rows.require_positive(options.drop_nonpositive)
    elif kind == "returns":
        rows.blank_missing_codes()
    values = {
        name: source.shared(name, read_numbers(c, table, options, []), rows)
        for name, c in extras.items()
    }
    return Series(rows, kind, is_percent, values)


def _pick_assets(table: Table, options: ReadOptions) -> tuple[Table, Groups, list[str]]:
    """Only the rows of the assets that were asked for, and the names that mean columns."""
    positions = [str(j + 1) for j in range(len(table.columns))]
    fields = [x for x in options.requested if x in positions or table.matching(x)]
    others = [name for name in options.requested if name not in fields]
    labels = stacked.label_columns(table, date_columns(table, options)) if others else []
    groups: Groups = {}
    for name in others:
        if (found := stacked.rows_of(name, labels)) is None:
            if labels and (labels[0].role is Role.ASSET or groups):
                raise stacked.unknown_asset(name, labels, table)
            table.named(name, "column")
        elif found[0] in groups:
            raise SpecError(f"{option('column')} names the same asset twice. Name each once.")
        else:
            groups[found[0]] = found[1]
    if not groups:
        return table, {}, fields
    rows = np.unique(np.concatenate(list(groups.values())))
    return table.only(rows), {k: np.searchsorted(rows, x) for k, x in groups.items()}, fields


def _every_asset(
    picked: Groups, key: Column | None, changing: Column | None, options: ReadOptions
) -> Groups:
    """The assets to read, or none if the series are side by side."""
    if options.all_columns and not picked and (found := key or changing):
        return stacked.groups_of(found)
    if options.all_columns and options.column is not None:
        raise SpecError(f"Give {option('column')} or {option('all_columns', True)}, not both.")
    if key and len(picked) < 2:
        raise stacked.stacked_error(key)
    return picked


@dataclass(frozen=True)
class _Source:
    """The rows of a table, which ``groups`` may share out among assets."""

    table: Table
    groups: Groups
    dated: tuple[pd.DatetimeIndex, Column] | None
    options: ReadOptions
    notes: list[str]

    def sorted_rows(self, columns: list[Column], numbers: list[np.ndarray]) -> list[Rows]:
        """One set of rows for each stacked asset, or one for all the columns."""
        values = pd.DataFrame(dict(enumerate(numbers)))
        dates = self.dated[0] if self.dated else None
        whole = Rows(values, [column.name for column in columns], dates, self.table.place)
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
        every = dates[np.concatenate([x.values.index for x in parts])].unique().sort_values()
        check_size("The panel", len(every) * len(parts), "cells")
        values = np.full((len(every), len(parts)), np.nan)
        for j, part in enumerate(parts):
            values[every.get_indexer(dates[part.values.index]), j] = part.values[0]
        names = [part.names[0] for part in parts]
        return Rows(pd.DataFrame(values), names, every, lambda _: "Its own line", parts[0].notes)

    def fault_of(self, parts: list[Rows]) -> tuple[Fault, Column, list[np.ndarray]] | None:
        """What the first column of returns that matches the prices shows to be wrong with them."""
        for column in return_columns(self.table):
            with suppress(DataError):
                returns = read_numbers(column, self.table, self.options, [])
                for part in parts:
                    if fault := find_fault(part, returns, column.name):
                        return fault, column, [returns]
        return None

    def shared(self, name: str, values: np.ndarray, rows: Rows) -> np.ndarray:
        """A regressor on the rows of the panel, where it must be the same for every asset."""
        if len(rows.names) < 2 or not self.groups or self.dated is None:
            return values
        by_date = pd.Series(values, self.dated[0]).groupby(level=0)
        if (differs := by_date.nunique() > 1).any():
            raise DataError(
                f"The regressor {quoted(name)} differs between the assets on "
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
