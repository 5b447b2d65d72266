"""Which columns hold the series."""

from collections.abc import Callable
from itertools import pairwise

from bayesvol._data.tables.dating import CALENDAR_ROLES
from bayesvol._data.tables.numbers import holds_numbers, is_missing
from bayesvol._data.tables.options import ReadOptions, listing, option, quoted
from bayesvol._data.tables.table import Column, Table
from bayesvol._data.tables.vocabulary import (
    Role,
    fold,
    identifies,
    is_cumulative,
    is_exact,
    is_logarithm,
)
from bayesvol._errors import DataError, SpecError

PRICE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE)


def choose_series(
    table: Table,
    taken: list[Column],
    options: ReadOptions,
    find_close: Callable[[list[Column]], Column | None],
) -> list[Column]:
    """The columns asked for, or else the one best candidate that is not already taken."""
    if options.column is not None:
        chosen = [named_column(table, name, "column", options) for name in options.requested]
        if len(set(chosen)) < len(chosen):
            raise SpecError(f"{option('column')} names the same column twice. Name each once.")
        return chosen
    free = [column for column in table.columns if column not in taken]
    numeric = [column for column in free if holds_numbers(column)]
    if not numeric:
        raise DataError(
            f"No column of numbers was found among {listing([c.name for c in table.columns])}. If "
            f"the file was split wrongly, give {option('separator')} or {option('skip_rows')}."
        )
    best = _preferred(numeric, options)
    if options.all_columns:
        closes = best and best[0].role in (Role.ADJUSTED, Role.CLOSE)
        return best if closes or len(best) > 1 else _plausible(numeric, table)
    candidates = _plainest(best) or _plausible(numeric, table)
    if len(candidates) > 1 and (close := find_close(candidates)):
        return [close]
    if len(candidates) > 1:
        raise DataError(
            f"Several columns could be the series: {listing([c.name for c in candidates])}. "
            f"Choose with {option('column')}. If each is an asset, {option('all_columns', True)} "
            "takes them all."
        )
    _check_no_better(candidates[0], free, options)
    return candidates


def named_column(table: Table, name: str, keyword: str, options: ReadOptions) -> Column:
    """The column of that name. A ticker over several columns means its best price."""
    found = table.named(name, keyword)
    best = _preferred(found, options) or found
    if len(best) > 1:
        raise DataError(
            f"{quoted(name)} could mean {listing([c.name for c in best])}. "
            f"Give one of these to {option(keyword)}."
        )
    return best[0]


def best_prices(columns: list[Column]) -> list[Column]:
    """The adjusted close, the close or the price, by their headers alone; several in a tie."""
    return _plainest(_preferred(columns, ReadOptions(kind="prices")))


def return_columns(table: Table) -> list[Column]:
    """Those named as returns, of which CRSP's RET, with dividends, comes before its RETX."""
    found = [c for c in table.columns if c.role is Role.RETURN and not is_cumulative(c.name)]
    return sorted(filter(holds_numbers, found[:10]), key=lambda c: fold(c.name).endswith("retx"))


def _plainest(columns: list[Column]) -> list[Column]:
    """An exact "close" beats a name that contains it, and any name beats a sum or a logarithm."""
    plain = [c for c in columns if not is_cumulative(c.name) and not is_logarithm(c.name)]
    return [column for column in columns if is_exact(column.name)] or plain or columns


def _preferred(columns: list[Column], options: ReadOptions) -> list[Column]:
    """The columns whose header makes the best claim, if any header makes one."""
    roles = (Role.RETURN,) if options.kind == "returns" else (*PRICE_ROLES, Role.RETURN)
    for role in roles[:-1] if options.kind in ("prices", "difference") else roles:
        if found := [c for c in columns if c.role is role and not _is_factor(c)]:
            return found
    return []


def _is_factor(column: Column) -> bool:
    """Whether a bare "adj" is the factor of adjustment, which seldom changes."""
    return fold(column.name) == "adj" and 5 * len(set(column.sample)) < len(column.sample)


def _plausible(numeric: list[Column], table: Table) -> list[Column]:
    """Without volumes, row numbers and dummies."""
    kept = [c for c in numeric if c.role is not Role.OTHER and not _is_bookkeeping(c, table)]
    if kept or numeric[0].role is not Role.OTHER:
        return kept or numeric
    raise DataError(
        f"None of {listing([c.name for c in numeric])} is named as a price or a return. "
        f"If one is, choose it with {option('column')}."
    )


def _is_bookkeeping(column: Column, table: Table) -> bool:
    cells = {cell for cell in column.sample if not is_missing(cell)}
    if identifies(column.name) > 1 and all(cell.isdecimal() for cell in cells):
        return True
    if cells <= {"0", "1", "0.0", "1.0"} or (len(cells) == 1 and len(column.sample) > 2):
        return True
    if column.role in CALENDAR_ROLES and " " not in fold(column.name):
        return column is table.columns[0] or all(cell.isdecimal() for cell in cells)
    top = [str(cell) for cell in column.cells[:20].to_pylist()]
    return all(c.isdecimal() for c in top) and all(int(b) - int(a) == 1 for a, b in pairwise(top))


def _check_no_better(chosen: Column, free: list[Column], options: ReadOptions) -> None:
    """A column with a better name must not be passed over because its cells are unreadable."""
    filled = [c for c in free if not all(map(is_missing, c.sample))]
    better = _preferred(filled, options)
    if better and chosen not in better and any(map(str.isdigit, "".join(better[0].sample))):
        raise DataError(
            f"Column {quoted(better[0].name)} should hold the series, but cells such as "
            f"{quoted(better[0].sample[0])} are not numbers. Correct them, or choose another with "
            f"{option('column')}."
        )
