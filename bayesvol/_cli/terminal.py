"""Text for a terminal, in which names from a file can do nothing but be read."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console


def width() -> int:
    return max(40, shutil.get_terminal_size((80, 24)).columns)


def as_shown(text: object) -> str:
    """Text as it will appear, with what the output cannot encode spelt out, to be measured."""
    from bayesvol._display import printable

    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        as_shown(text),
        min(width(), 100),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def note(text: str, kind: str = "") -> None:
    """Tell the user something on standard error. In a log it takes one line."""
    from bayesvol._display import printable

    line = f"{kind}: {text}" if kind else text
    print(wrapped(line) if sys.stderr.isatty() else printable(line), file=sys.stderr)


def heading(text: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with console.capture() as captured:
        console.print(wrapped(text), style="bold")
    print(captured.get(), end="")


@contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner for a step that has no progress bar, as a first run spends seconds compiling."""
    if not sys.stderr.isatty():
        yield
        return
    console = Console(stderr=True)
    with console.status(text, spinner="line" if console.options.ascii_only else "dots"):
        yield
