"""Long tables, in which a column says whose each row is."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesvol._data.tables.numbers import holds_numbers
from bayesvol._data.tables.options import listing, option, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role, is_exact
from bayesvol._errors import DataError, DataWarning, warn

# Repeats on fewer rows than this are corrections, unless a header speaks of assets.
_LEAST_REPEATS = 0.1
_MOST_COLUMNS = 200

# The rows of each asset, by its name.
Groups = dict[str, np.ndarray]


def label_columns(table: Table, dating: list[Column]) -> list[Column]:
    """The columns of names or codes that repeat, those with an asset's header first."""

    def holds_labels(column: Column) -> bool:
        is_coded = column.role in (None, Role.ASSET) and all(map(str.isdecimal, column.sample))
        if holds_numbers(column) and not is_coded:
            return False
        return 2 * pc.count_distinct(column.cells).as_py() <= len(table.lines)

    found = [c for c in table.columns[:_MOST_COLUMNS] if c not in dating and c.sample]
    return sorted(filter(holds_labels, found), key=lambda column: column.role is not Role.ASSET)


def rows_of(name: str, columns: list[Column]) -> tuple[str, np.ndarray] | None:
    """An asset as the table spells it, and its rows. Case and leading zeros do not matter."""
    for spelling in (str, _plain):
        for column in columns:
            for cell in pc.unique(column.text).to_pylist():
                if cell and spelling(cell) == spelling(name):
                    return cell, np.flatnonzero(pc.equal(column.text, cell).to_numpy(False))
    return None


def groups_of(key: Column) -> Groups:
    """Each asset's rows, in the order in which the assets appear."""
    names = key.text.to_pandas()
    return {
        name or "(unnamed)": rows for name, rows in names.groupby(names, sort=False).indices.items()
    }


def stacking_key(columns: list[Column], dates: pd.DatetimeIndex | None) -> Column | None:
    """The column that tells apart the rows of a repeated date, with the fewest names."""
    repeats = 0 if dates is None else int(dates[dates.notna()].duplicated().sum())
    if dates is None or not repeats:
        return None
    ranked = []
    for column in columns:
        codes = column.text.dictionary_encode()
        pairs = pd.DataFrame({"date": dates, "code": codes.indices.to_numpy()})
        parted = repeats - int(pairs.dropna().duplicated().sum())
        is_named = column.role is Role.ASSET
        is_thorough = parted > 0.9 * repeats and parted >= max(3, _LEAST_REPEATS * len(dates))
        # A volume also differs between two ticks of the same second, but has no runs of its own.
        is_thorough = (
            is_thorough and len(codes.dictionary) <= 2 * pairs["date"].value_counts().max()
        )
        if parted and (is_named or is_thorough):
            length = np.mean([len(cell) for cell in column.sample])
            rank = (
                not is_named,
                -round(parted / repeats, 2),
                len(codes.dictionary),
                holds_numbers(column),
                length,
            )
            ranked.append((rank, column))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def changing_key(columns: list[Column], is_dated: bool) -> Column | None:
    """A column in which assets follow one another, unless another shows a mere new name."""
    named = {
        c: pc.unique(c.text.filter(pc.not_equal(c.text, "")))
        for c in columns
        if c.role is Role.ASSET
    }
    if any(len(names) == 1 and is_exact(column.name) for column, names in named.items()):
        return None
    for column, names in sorted(named.items(), key=lambda pair: holds_numbers(pair[0])):
        runs = len(pc.run_end_encode(column.text.filter(pc.not_equal(column.text, ""))).values)
        if len(names) > 1 and (runs == len(names) or not is_dated):
            return column
    return None


def stacked_error(key: Column) -> DataError:
    return DataError(f"Several assets are stacked. {_choices(key)}")


def unknown_asset(name: str, labels: list[Column], table: Table) -> DataError:
    key = min(labels, key=lambda column: (column.role is not Role.ASSET, holds_numbers(column)))
    return DataError(
        f"There is no column or asset {quoted(name)}. The columns are "
        f"{listing([c.name for c in table.columns], 40)}. {_choices(key, False)}"
    )


def warn_of_change(key: Column) -> None:
    warn(
        f"The asset changes, and all the rows are taken as one series. {_choices(key, False)}",
        DataWarning,
    )


def _choices(key: Column, overlap: bool = True) -> str:
    names = [name for name in pc.unique(key.text).to_pylist() if name]
    panel = f", or take them all with {option('all_columns', True)}" * overlap
    return (
        f"Column {quoted(key.name)} names {listing(names, 5)}. Pick one, as with "
        f"{option('column', names[0])}{panel}."
    )


def _plain(name: str) -> str:
    return re.sub(r"^'?0*(?=.)", "", name.strip().casefold())
