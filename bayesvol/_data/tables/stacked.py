"""Long tables, in which a column says whose each row is."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from bayesvol._data.tables.columns import PRICE_ROLES
from bayesvol._data.tables.numbers import holds_numbers
from bayesvol._data.tables.options import listing, option, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import Role, counts_time, fold, identifies, is_exact
from bayesvol._errors import DataError, DataWarning, warn

# Repeats on fewer rows than this are corrections, unless a header speaks of assets.
_LEAST_REPEATS = 0.1
_MOST_COLUMNS = 200

# The rows of each asset, by its name.
Groups = dict[str, np.ndarray]


def label_columns(table: Table, dating: list[Column]) -> list[Column]:
    """The columns of names or codes that repeat, those that surely name assets first."""

    def holds_labels(column: Column) -> bool:
        is_coded = column.role in (None, Role.ASSET) and all(map(str.isdecimal, column.sample))
        if (holds_numbers(column) and not is_coded) or counts_time(column.name):
            return False
        return 2 * pc.count_distinct(column.cells).as_py() <= len(table.lines)

    found = [c for c in table.columns[:_MOST_COLUMNS] if c not in dating and c.sample]
    return sorted(filter(holds_labels, found), key=lambda column: -identifies(column.name))


def is_asset(name: str, labels: list[Column]) -> bool:
    """Whether this is just how one of several tickers is spelled, as LOW and 5 may be."""
    spellings = [_names(column) for column in labels if identifies(column.name) > 1]
    return any(name in names and len(names) > 1 for names in spellings)


def rows_of(name: str, labels: list[Groups]) -> tuple[str, np.ndarray] | None:
    """An asset as the table spells it, and its rows. Case, punctuation and zeros may differ."""
    for groups in labels:
        if name in groups:
            return name, groups[name]
    return next(
        ((k, x) for groups in labels for k, x in groups.items() if _plain(k) == _plain(name)), None
    )


def groups_of(key: Column) -> Groups:
    """Each asset's rows, in the order in which the assets appear."""
    codes = key.text.dictionary_encode()
    names, rows = codes.dictionary.to_pylist(), codes.indices.to_numpy()
    sizes, owners = np.bincount(rows), np.arange(len(names))
    usual: dict[str, int] = {}
    for i in np.argsort(-sizes, kind="stable"):
        # A rare "Acme." is a slip for ACME, but BCpC may well be another share than BCPC.
        main = usual.setdefault(_plain(names[i]), i)
        owners[i] = main if sizes[i] < _LEAST_REPEATS * sizes[main] else i
    groups = pd.Series(rows).groupby(owners[rows]).indices
    return {names[i] or "(unnamed)": found for i, found in groups.items()}


def stacking_key(table: Table, labels: list[Column], dates: pd.DatetimeIndex) -> Column | None:
    """The column that tells apart the rows of a repeated date, with the fewest names."""
    if not dates[dates.notna()].has_duplicates:
        key = changing_key(labels)
        # Assets may take turns without ever sharing a time, as ticks do.
        return (
            key
            if key and _runs(key) > max(_LEAST_REPEATS * len(dates), 2 * len(_names(key)))
            else None
        )
    # A row that repeats both a date and its values is only a copy.
    fields = [c for c in table.columns if c.role in (*PRICE_ROLES, Role.RETURN)]
    fields = fields or [c for c in table.columns if c not in labels and holds_numbers(c)]
    rows = pd.DataFrame({j: _codes(c) for j, c in enumerate(fields[:3])} | {"date": dates})
    kept = (~rows.duplicated() & dates.notna()).to_numpy()
    repeats, ranked = int(dates[kept].duplicated().sum()), {}
    for column in labels if repeats else []:
        pairs = pd.DataFrame({"date": dates[kept], "code": _codes(column)[kept]})
        parted, names = repeats - int(pairs.duplicated().sum()), _names(column)
        is_thorough = parted > 0.9 * repeats and parted >= max(3, _LEAST_REPEATS * len(dates))
        # The size of a trade also differs within one second, but takes far more values.
        is_thorough = is_thorough and len(names) <= 2 * pairs["date"].value_counts().max()
        is_named = identifies(column.name) > 1
        if parted and (is_named or is_thorough or (column.role and parted == repeats)):
            share = round(parted / repeats, 2)
            ranked[column] = column.role is None, -share, len(names), *_legibility(column)
    return min(ranked, key=ranked.__getitem__, default=None)


def changing_key(labels: list[Column]) -> Column | None:
    """A column whose asset changes, unless a surer one stays and so shows a mere new name."""
    surest = max((identifies(column.name) for column in labels), default=0)
    if any(identifies(c.name) == surest and len(_names(c)) < 2 for c in labels) or not surest:
        return None
    changing = [c for c in labels if identifies(c.name) >= min(surest, 2) and len(_names(c)) > 1]
    # Any code is likely to change, but only an asset's stays away once it has gone.
    if surest < 2:
        changing = [c for c in changing if is_exact(c.name) and _runs(c) == len(_names(c))]
    return min(changing, key=_legibility, default=None)


def _codes(column: Column) -> np.ndarray:
    return column.cells.dictionary_encode(null_encoding="encode").indices.to_numpy()


def _names(column: Column) -> list[str]:
    return [name for name in pc.unique(column.text).to_pylist() if name]


def _runs(column: Column) -> int:
    return len(pc.run_end_encode(column.text.filter(pc.not_equal(column.text, ""))).values)


def _legibility(column: Column) -> tuple[bool, float]:
    """Tickers come before companies' names, and those before numbers."""
    return holds_numbers(column), float(np.mean([len(cell) for cell in column.sample]))


def stacked_error(key: Column) -> DataError:
    return DataError(f"Several assets are stacked. {_choices(key)}")


def unknown_asset(name: str, labels: list[Column], table: Table) -> DataError:
    key = min(labels, key=lambda column: (column.role is not Role.ASSET, _legibility(column)))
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
    names = _names(key)
    panel = f", or take them all with {option('all_columns', True)}" * overlap
    return (
        f"Column {quoted(key.name)} names {listing(names, 5)}. Pick one, as with "
        f"{option('column', names[0])}{panel}."
    )


def _plain(name: str) -> str:
    return re.sub(r"^0*(?=.)", "", fold(name) or name)
