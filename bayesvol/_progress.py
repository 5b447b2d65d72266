"""The one progress bar, which goes to standard error and leaves nothing behind."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial


def wants_progress(choice: bool | None) -> bool:
    """By default only a terminal gets a bar."""
    return bool(sys.stderr and sys.stderr.isatty()) if choice is None else choice


@contextmanager
def progress_bar(total: int, description: str, show: bool | None) -> Iterator[Callable[..., None]]:
    """A function that advances the bar, by one unless it is given a count."""
    if not wants_progress(show):
        yield lambda count=1: None
        return
    from rich import progress
    from rich.console import Console
    from rich.markup import escape
    from rich.table import Column

    # Rich would end a narrow column with an ellipsis, which not every terminal can show.
    cropped = Column(no_wrap=True, overflow="crop")
    columns = (
        progress.TextColumn("{task.description}", table_column=cropped),
        progress.BarColumn(),
        progress.TaskProgressColumn(table_column=cropped),
        progress.TimeRemainingColumn(table_column=cropped),
        progress.MofNCompleteColumn(table_column=cropped),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, redirect_stdout=False, transient=console.is_terminal
    ) as bar:
        yield partial(bar.advance, bar.add_task(escape(description), total=total))
