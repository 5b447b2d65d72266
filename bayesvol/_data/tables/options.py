"""The choices that a caller can take away from the reader."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from bayesvol._errors import SpecError, unknown

CHOICES = {
    "kind": ("prices", "returns", "difference"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "duplicates": ("first", "last"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read_returns`. The command has a flag of the same name for each."""

    column: str | int | Sequence[str | int] | None = None
    all_columns: bool = False
    kind: str | None = None
    date_column: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    missing: str | Sequence[str] = ()
    drop_nonpositive: bool = False
    duplicates: str | None = None
    separator: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    sheet: str | int | None = None
    table: int | None = None

    def __post_init__(self) -> None:
        for name, valid in CHOICES.items():
            if getattr(self, name) not in (None, *valid):
                raise unknown(option(name), getattr(self, name), valid)
        if self.several and self.column is not None and not self.requested:
            raise SpecError(f"{option('column')} is an empty list. Name at least one column.")
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            raise SpecError(f"{option('skip_rows')} must be a whole number, 0 or more.")
        if self.table is not None and (not isinstance(self.table, int) or self.table < 1):
            raise SpecError(f"{option('table')} must be a whole number, 1 or more.")

    @property
    def several(self) -> bool:
        """Whether the result is a DataFrame."""
        return self.all_columns or not isinstance(self.column, str | int | None)

    @property
    def requested(self) -> list[str]:
        return as_names(self.column)


def as_names(names: str | int | Sequence[str | int] | None) -> list[str]:
    if names is None:
        return []
    return [str(name) for name in ([names] if isinstance(names, str | int) else names)]


def option(name: str, value: object = None) -> str:
    """An option as a message spells it, for Python and for the command."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name}= ({flag})"
    word = shlex.quote(str(value)) if str(value).isprintable() else repr(value)
    return f"{name}={value!r} ({flag if value is True else f'{flag} {word}'})"


def for_one_series(message: str) -> str:
    """A message without its advice to take every column, for a reader that cannot."""
    every = re.escape(option("all_columns", True))
    advice = f" If each is an asset, {every} takes them all.|, or take them all with {every}"
    return re.sub(advice, "", message)


def listing(names: Sequence[str], most: int = 12) -> str:
    """Names from a file, quoted so that they cannot act on a terminal."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
