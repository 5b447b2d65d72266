"""The commands that make or take several fits."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import bayesvol
from bayesvol._cli.fitting import Fitting
from bayesvol._cli.flags import USUAL_LEVELS, Levels, Weights, flag, panel, refuse
from bayesvol._cli.output import Output, check_target
from bayesvol._cli.reading import File, FileOrFits, Reader
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import portfolio_weights
from bayesvol._cli.terminal import note, working
from bayesvol._errors import SpecError, unknown

_USUAL_MODELS = ("garch", "garch-t", "gjr-t", "egarch-t")
_CRITERIA = ("loo", "waic", "lfo", "aic", "bic")
_option = panel("Backtest")


def compare(
    files: FileOrFits = None,
    *,
    ic: Annotated[
        str | None,
        flag("loo, waic or lfo; for point fits aic or bic.", "WORD", default="loo or aic"),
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
        table = bayesvol.compare(fits, ic=ic, seed=fitting.seed)
    section = Section(table, f"Models by {table.ic.upper()}, best first")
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


@dataclass(frozen=True)
class Schedule:
    initial: Annotated[
        int | None, _option("Returns before the first forecast.", "N", default="half")
    ] = None
    window: Annotated[
        int | None, _option("Fit on this many latest returns.", "N", default="all")
    ] = None
    refit_every: Annotated[int | None, _option("Dates between fits.", "N")] = None
    horizon: Annotated[int, _option("Steps over which a return is summed.", "N", default=True)] = 1
    checkpoint: Annotated[str | None, _option("Keep finished work, to resume.", "FOLDER")] = None


def backtest(
    file: File = None,
    *,
    levels: Levels = None,
    weights: Weights = None,
    schedule: Schedule,
    scheduler: Annotated[str | None, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
    workers: Annotated[int | None, _option("Local cores to use.", "N", default="all")] = None,
    output: Output,
    fitting: Fitting,
    reader: Reader,
) -> bool:
    """Forecast each date from the dates before it, and test the VaR and ES that came out."""
    if scheduler and workers is not None:
        refuse(["workers"], "with --scheduler")
    refuse(sorted(fitting.sampling.keys() - {"draws", "chains"}), "in a backtest")
    model = fitting.one_model()
    y, x = reader.read(file, widths=model._spec.widths, **fitting.regressors)
    found = bayesvol.backtest(
        model,
        y,
        levels=levels or USUAL_LEVELS,
        method=fitting.method or "mcmc",
        weights=portfolio_weights(weights, y),
        seed=fitting.seed,
        executor=scheduler or workers,
        **asdict(schedule) | fitting.sampling | x,
    )
    output.show(_result(found))
    return bool(found.failures.empty and found.forecasts["converged"].all())


def _result(found: Any) -> Result:
    from bayesvol._data.labels import label

    dates = found.forecasts.index
    sections = {
        "forecasts": Section(found.forecasts.rename_axis("date")),
        "coverage": Section(found.coverage(), "Breaches of the value at risk"),
        "tests": Section(found.tests().set_index(["test", "level"]), "Tests"),
        "scores": Section(found.scores().rename_axis("score").to_frame("mean"), "Scores"),
        "failures": Section(found.failures.rename_axis("date").to_frame("message")),
    }
    facts = {
        "Model": f"{found.model.name} by {found.method}, seed {found.seed}",
        "Forecasts": f"{len(dates):,} at horizon {found.horizon}, "
        f"{label(dates[0])} to {label(dates[-1])}",
    }
    values = {name: getattr(found, name) for name in ("method", "horizon", "seed")}
    return Result(sections, facts, {"model": found.model.name} | values, found.notes)
