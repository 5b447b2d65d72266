"""The command that backtests."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

import bayesvol
from bayesvol._cli.fitting import Fitting
from bayesvol._cli.flags import USUAL_LEVELS, Levels, Weights, refuse
from bayesvol._cli.output import Output
from bayesvol._cli.reading import File, Reader
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import portfolio_weights


def _option(text: str, value: str = "N", default: Any = False) -> Any:
    return typer.Option(help=text, metavar=value, show_default=default, rich_help_panel="Backtest")


@dataclass(frozen=True)
class Schedule:
    initial: Annotated[int | None, _option("Returns before the first forecast.", "N", "half")] = (
        None
    )
    window: Annotated[int | None, _option("Fit on this many latest returns.", "N", "all")] = None
    refit_every: Annotated[int | None, _option("Dates between fits.")] = None
    horizon: Annotated[int, _option("Steps over which a return is summed.", "N", True)] = 1
    checkpoint: Annotated[str | None, _option("Keep finished work, to resume.", "FOLDER")] = None


def backtest(
    file: File = None,
    *,
    levels: Levels = None,
    weights: Weights = None,
    schedule: Schedule,
    scheduler: Annotated[str | None, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
    workers: Annotated[int | None, _option("Local cores to use.", "N", "all")] = None,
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
