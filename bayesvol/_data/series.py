"""The series that a table holds: which columns or assets, and of what kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from bayesvol._data.adjustment import Fault
from bayesvol._data.rows import Rows
from bayesvol._data.sheet import Sheet
from bayesvol._data.tables import stacked
from bayesvol._data.tables.bars import find_close
from bayesvol._data.tables.columns import choose_series, named_column
from bayesvol._data.tables.dating import date_columns, read_dates
from bayesvol._data.tables.kinds import decide_kind
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.tables.stacked import Groups
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role, identifies
from bayesvol._errors import DataWarning, SpecError, warn


@dataclass(frozen=True)
class Series:
    """Usable rows of "prices", "returns" or levels to "difference", and regressors by row.

    ``column`` is the first that was chosen, even if the returns beside it were read instead.
    """

    rows: Rows
    kind: str
    is_percent: bool
    extras: dict[str, np.ndarray]
    sheet: Sheet
    column: Column


def read_series(
    table: Table, options: ReadOptions, regressors: Mapping[str, Sequence[str]], notes: list[str]
) -> Series:
    table, picked, fields = pick_assets(table, options)
    extras = {
        name: named_column(table, name, role, options)
        for role, names in regressors.items()
        for name in names
    }
    sheet, columns = lay_out(table, picked, fields, list(extras.values()), options, notes)
    chosen = columns[0]
    details: list[str] = []
    parts = sheet.sorted_rows(columns, details)
    rows = sheet.joined(parts)
    kind = options.kind or decide_kind(columns * len(parts), rows.values)
    is_percent = kind == "prices"
    if kind == "prices" and len(columns) == 1 and (found := sheet.fault_of(parts, columns[0])):
        fault, better = found
        if _replaces(fault, better, rows, fields, sheet):
            columns, kind, is_percent = [better], "returns", "percent" in fault.units
            rows = sheet.joined(sheet.sorted_rows(columns, details := []))
    if sheet.groups:
        notes.append(f"stacked assets, with values from {quoted(columns[0].name)}")
    notes.extend(details)
    rows.notes = notes
    if kind == "prices":
        rows.require_positive(options.drop_nonpositive)
    elif kind == "returns":
        rows.blank_missing_codes()
    beside = {name: sheet.regressor(column, rows) for name, column in extras.items()}
    return Series(rows, kind, is_percent, beside, sheet, chosen)


def trusts_returns(fault: Fault, prices: Rows, fields: list[str], options: ReadOptions) -> bool:
    """Whether returns overrule faulty prices. Prices that the caller asked for are kept."""
    is_free = not (fields or options.kind or options.drop_nonpositive)
    # Zero prices are refused first, since the returns around them may be wrong too.
    return is_free and (fault.is_signed or not (prices.values == 0).any(axis=None))


def _replaces(fault: Fault, better: Column, prices: Rows, fields: list[str], sheet: Sheet) -> bool:
    """Whether the returns are read instead, with a warning either way."""
    if trusts_returns(fault, prices, fields, sheet.options):
        warn(
            f"{fault.description}. Column {quoted(better.name)} is read instead: it holds "
            f"{fault.units}, and they keep those units.",
            DataWarning,
        )
        return True
    if not fault.is_signed:
        prices.require_positive(sheet.options.drop_nonpositive)
        is_picked = sheet.groups and not sheet.options.all_columns
        instead = [*sheet.groups, better.name] if is_picked else better.name
        warn(f"{fault.description}. For its {fault.units}, give column={instead!r}.", DataWarning)
    return False


def lay_out(
    table: Table,
    picked: Groups,
    fields: list[str],
    taken: list[Column],
    options: ReadOptions,
    notes: list[str],
) -> tuple[Sheet, list[Column]]:
    """The table with its dates and its assets' rows, and the columns that hold the series."""
    dating = date_columns(table, options)

    @cache
    def read(*beside: Column) -> tuple[tuple[pd.DatetimeIndex, Column] | None, list[str]]:
        said: list[str] = []
        return read_dates(table, dating, list(beside or dating), options, said), said

    def dates_beside(
        columns: list[Column],
    ) -> tuple[tuple[pd.DatetimeIndex, Column] | None, list[str]]:
        # Only where each asset may have its own dates does it matter which.
        return read() if len(dating) == 1 else read(*columns)

    def close_among(columns: list[Column]) -> Column | None:
        if any(column.labels for column in columns):
            return None
        dated = dates_beside(columns[:1])[0]
        if close := find_close(columns, dated[0] if dated else None):
            notes.append("the close told from the open, high and low by its values")
        return close

    labels = [c for c in stacked.label_columns(table, dating) if c not in taken]
    dated = dates_beside(table.columns[-1:])[0] if labels and dating else None
    key = stacked.stacking_key(table, labels, dated[0]) if dated else None
    changing = None if key or picked else stacked.changing_key(labels)
    if key and options.duplicates and identifies(key.name) < 2 and not options.all_columns:
        # The caller may know that the column only says where a row came from.
        key, changing = None, key
    groups = _every_asset(picked, key, changing if dated else None, options)
    if changing and not groups:
        stacked.warn_of_change(changing)

    wanted = replace(options, column=fields or None, all_columns=options.all_columns and not groups)
    columns = choose_series(table, [*dating, *taken, *filter(None, [key])], wanted, close_among)
    if groups and len(columns) > 1:
        raise SpecError(f"Of stacked assets take one field at a time, not {listing(fields)}.")
    dated, said = dates_beside(columns)
    notes.extend(said)
    return Sheet(table, groups, dated, options), columns


def pick_assets(table: Table, options: ReadOptions) -> tuple[Table, Groups, list[str]]:
    """Only the rows of the assets that were asked for, and the names that mean columns."""
    labels = stacked.label_columns(table, date_columns(table, options)) if options.requested else []
    positions = [str(j + 1) for j in range(len(table.columns))]
    fields = [x for x in options.requested if x in positions or table.matching(x)]
    fields = [x for x in fields if options.all_columns or not stacked.is_asset(x, labels)]
    others = [name for name in options.requested if name not in fields]
    groups: Groups = {}
    labelled = [stacked.groups_of(column) for column in labels] if others else []
    for name in others:
        if (found := stacked.rows_of(name, labelled)) is None:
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
