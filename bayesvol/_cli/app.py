"""The table of commands, and how each ends: with a result or a short message, and an exit code."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any

import typer

import bayesvol
from bayesvol._cli.commands.no_fit import cache, describe, simulate
from bayesvol._cli.commands.one_fit import fit, forecast, update
from bayesvol._cli.commands.out_of_sample import backtest
from bayesvol._cli.commands.several_fits import compare, report
from bayesvol._cli.flags import with_groups
from bayesvol._cli.terminal import note
from bayesvol._errors import DataError, SpecError
from bayesvol._interrupts import insisting

BAD_INPUT, NOT_CONVERGED, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141

# Each returns False if a fit did not converge.
_COMMANDS = (fit, forecast, compare, backtest, report, simulate, describe, update, cache)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        _spare_the_collector()
    try:
        make_app()(arguments, prog_name="bayesvol")
    except SystemExit as stop:
        if stop.code == INTERRUPTED and arguments is None:
            # The process is ours, and Python would wait for a compiler that is still at work.
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(INTERRUPTED)
        raise


def _spare_the_collector() -> None:
    """Walking all that the libraries hold, as they load and at exit, takes a fifth of a fit."""
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 1000)
    atexit.register(gc.freeze)


def make_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_overview)
    for command in _COMMANDS:
        app.command()(_with_exit_code(with_groups(command)))
    return app


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"bayesvol {bayesvol.__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Bayesian GARCH models. Try: bayesvol fit --example sp500"""


def _with_exit_code(command: Callable[..., bool]) -> Callable[..., None]:
    @wraps(command)
    def run(**options: Any) -> None:
        try:
            with insisting(), warnings.catch_warnings():
                _show_warnings_as_notes()
                code = 0 if command(**options) else NOT_CONVERGED
            sys.stdout.flush()
        except KeyboardInterrupt:
            # note() imports pandas, and that may be the very import that was cut short.
            print("Interrupted.", file=sys.stderr)
            code = INTERRUPTED
        except BrokenPipeError:
            # Python flushes once more as it exits, and would complain again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            code = BROKEN_PIPE
        except (DataError, SpecError, ImportError, MemoryError, OSError) as error:
            note(_explained(error), "Error")
            code = BAD_INPUT
        raise typer.Exit(code)

    return run


def _explained(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {os.fsdecode(error.filename)!r}: {error.strerror}."
    return str(error) or type(error).__name__


def _show_warnings_as_notes() -> None:
    shown = set()

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(str(message), "Warning")

    warnings.showwarning = show
    for name in dir(bayesvol):
        if name.endswith("Warning"):
            warnings.simplefilter("always", getattr(bayesvol, name))
