"""Results that are several tables, and how they print as text and as HTML."""

import textwrap
from dataclasses import dataclass, fields
from html import escape
from typing import ClassVar

import pandas as pd

from bayesvol._data.labels import DATED
from bayesvol._data.sample import Sample
from bayesvol._habits.hints import Helpful


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Tables(Helpful):
    """A title, and a DataFrame in each further public field. Those with a caption are printed."""

    title: str
    _captions: ClassVar[dict[str, str]]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that have rows, by attribute name."""
        parts = {x.name: getattr(self, x.name) for x in fields(self) if x.name[0] != "_"}
        return {name: part for name, part in parts.items() if name != "title" and len(part)}

    def __repr__(self) -> str:
        blocks = [f"{caption}\n{table.to_string()}" for caption, table in self._shown().items()]
        remarks = [textwrap.fill(remark, 88, subsequent_indent="  ") for remark in self._remarks()]
        lines = "\n\n".join([self.title, *blocks, *remarks]).splitlines()
        return "\n".join(printable(line).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        blocks = [f"<h4>{k}</h4>{table.to_html(border=0)}" for k, table in self._shown().items()]
        blocks += [f"<p>{escape(remark)}</p>" for remark in self._remarks()]
        return notebook_html([f"<h3>{escape(self.title)}</h3>", *blocks])

    def _shown(self) -> dict[str, pd.DataFrame]:
        tables = self.tables()
        return {
            caption: as_text(tables[name])
            for name, caption in self._captions.items()
            if name in tables
        }

    def _remarks(self) -> list[str]:
        return [f"Also: {', '.join(name for name in self.tables() if name not in self._captions)}"]


def notebook_html(blocks: list[str]) -> str:
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def title_of(sample: Sample) -> str:
    """The length, name and dates of the returns."""
    title = f"{len(sample.seen_values):,} returns"
    if sample.assets:
        title += f" of {len(sample.assets)} assets"
    elif sample.returns.name is not None:
        title += f" of {str(sample.returns.name)!r}"
    if isinstance(sample.dates, DATED):
        first, last = sample.dates[[0, -1]].astype(str)
        title += f", {first} to {last}"
    return title


def printable(text: object) -> str:
    """Text with its control characters spelt out, as a terminal would obey them."""
    return "".join(x if x.isprintable() else repr(x)[1:-1] for x in str(text))


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its numbers as text, and without the names of its index."""
    return table.apply(_formatted).rename_axis([None] * table.index.nlevels)


def number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _formatted(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column
    form = _probability if str(column.name).endswith("p_value") else number
    return column.map(lambda value: "" if pd.isna(value) else form(value))


def _probability(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"
