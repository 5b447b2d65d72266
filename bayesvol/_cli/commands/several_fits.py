"""The commands that make or take several fits."""

from typing import Annotated

import bayesvol
from bayesvol._cli.fitting import Fitting
from bayesvol._cli.flags import flag
from bayesvol._cli.output import Output, check_target
from bayesvol._cli.reading import FileOrFits, Reader
from bayesvol._cli.result import Result, Section
from bayesvol._cli.terminal import note, working
from bayesvol._errors import SpecError, unknown

_USUAL_MODELS = ("garch", "garch-t", "gjr-t", "egarch-t")
_CRITERIA = ("loo", "waic", "lfo", "evidence", "aic", "bic")


def compare(
    files: FileOrFits = None,
    *,
    ic: Annotated[
        str | None,
        flag(
            "loo, waic, lfo or evidence; for point fits aic or bic.", "WORD", default="loo or aic"
        ),
    ] = None,
    output: Output,
    fitting: Fitting,
    reader: Reader,
) -> bool:
    """Rank saved fits, or each --model on one series.

    Without --model, it compares garch, garch-t, gjr-t and egarch-t.
    """
    if ic not in (None, *_CRITERIA):
        raise unknown("criterion", ic, _CRITERIA)
    if fitting.model and len(set(fitting.model)) < 2:
        raise SpecError("A comparison needs two or more models. Repeat --model.")
    fits = fitting.fits(files, reader, _USUAL_MODELS)
    with working("Comparing"):
        table = bayesvol.compare(fits, ic=ic, sampler=fitting.sampler or "auto", seed=fitting.seed)
    criterion = "evidence" if ic == "evidence" else table.ic.upper()
    section = Section(table, f"Models by {criterion}, best first")
    output.show(Result({"comparison": section}, values={"ic": table.ic}, notes=table.notes))
    return all(fit.converged for fit in fits.values())


def report(
    files: FileOrFits = None,
    *,
    target: Annotated[
        str, flag("The page to write.", "FILE", "--output", "-o", default=True)
    ] = "report.html",
    horizon: Annotated[int, flag("Steps to forecast.", "N", default=True)] = 10,
    fitting: Fitting,
    reader: Reader,
) -> bool:
    """Write one self-contained HTML page about a fit. Repeat --model to compare several."""
    check_target(target, *files or [])
    fits = fitting.fits(files, reader)
    described = fits if len(fits) > 1 else next(iter(fits.values()))
    with working("Writing the report"):
        bayesvol.report(described, target, horizon=horizon, seed=fitting.seed or 0)
    note(f"Wrote {target}")
    return all(fit.converged for fit in fits.values())
