"""What a section is made of. The template draws each by its ``kind``."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from bayesvol._errors import DataError, SpecError

# In inches. The narrow one keeps its text legible on a phone.
_WIDE, _NARROW = (9.4, 3.2), (4.6, 3.3)
_DPI = 160


@dataclass(frozen=True)
class Text:
    text: str
    is_note: bool = False
    kind: ClassVar[str] = "text"


@dataclass(frozen=True)
class Row:
    name: str
    cells: list[str]
    is_marked: bool


@dataclass(frozen=True)
class Table:
    caption: str
    columns: list[str]
    rows: list[Row]
    is_folded: bool
    kind: ClassVar[str] = "table"


@dataclass(frozen=True)
class Picture:
    """PNG files in base 64: one for a column or a phone, and perhaps one for the page's width."""

    title: str
    caption: str
    narrow: str
    wide: str | None
    kind: ClassVar[str] = "picture"


Block = Text | Table | Picture


def table(caption: str, cells: pd.DataFrame, marked: Any = None, *, folded: bool = False) -> Table:
    """``cells`` are text already. Rows that are ``marked`` stand out."""
    flags = [False] * len(cells) if marked is None else marked
    cells = cells.replace({"inf": "infinite"})
    rows = [
        Row(": ".join(map(str, name)) if isinstance(name, tuple) else str(name), list(row), flag)
        for name, row, flag in zip(cells.index, cells.to_numpy(), flags, strict=True)
    ]
    return Table(caption, [str(name).replace("_", " ") for name in cells.columns], rows, folded)


def picture(
    title: str,
    caption: str,
    plot: Callable[..., Any],
    *args: Any,
    wide: bool = False,
    **options: Any,
) -> Block:
    """A plot, or the reason why this fit has none."""
    figure = Figure(layout="constrained")
    try:
        ax = plot(*args, ax=figure.add_subplot(), **options)
    except (DataError, SpecError) as error:
        return Text(f"{title}: not drawn. {error}", is_note=True)
    # The browser sets the title, as it has fonts for every script.
    ax.set_title("", loc="left")
    return Picture(title, caption, _png(figure, _NARROW), _png(figure, _WIDE) if wide else None)


def panels(title: str, caption: str, plot: Callable[..., Any], names: list[str]) -> Block:
    """A plot that has a panel for each parameter."""
    figure, rows = Figure(layout="constrained"), (len(names) + 1) // 2
    try:
        plot(names, ax=[figure.add_subplot(rows, 2, place + 1) for place in range(len(names))])
    except SpecError as error:
        return Text(f"{title}: not drawn. {error}", is_note=True)
    return Picture(title, caption, _png(figure, (_NARROW[0] + 0.4, 1.5 * rows)), None)


def _png(figure: Figure, size: tuple[float, float]) -> str:
    figure.set_size_inches(size)
    figure.savefig(file := io.BytesIO(), format="png", dpi=_DPI, metadata={"Software": None})
    return base64.b64encode(file.getvalue()).decode()
