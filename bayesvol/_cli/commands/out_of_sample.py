"""The command that backtests one model, or finds the best of several."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import bayesvol
from bayesvol._cli.fitting import Fitting
from bayesvol._cli.flags import (
    USUAL_LEVELS,
    Levels,
    Position,
    Shocks,
    TailShare,
    Weights,
    check_risk_options,
    panel,
    refuse,
)
from bayesvol._cli.output import Output
from bayesvol._cli.reading import File, Reader
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import portfolio_weights
from bayesvol._data.limits import TAIL_SHARE
from bayesvol._errors import DataError, SpecError, unknown

_option = panel("Backtest")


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
    position: Position = "long"
    shocks: Shocks = "model"
    tail_share: TailShare = TAIL_SHARE

    def __post_init__(self) -> None:
        check_risk_options(self)

    def of_one_among_several(self, spec: str) -> "Schedule":
        """Each model keeps its checkpoint in a folder of its own."""
        folder = self.checkpoint and str(Path(self.checkpoint, quote(spec, safe="(),+=")))
        return replace(self, checkpoint=folder)


def backtest(
    file: File = None,
    *,
    levels: Levels = None,
    weights: Weights = None,
    changing: Annotated[
        str | None,
        _option(
            "A file of weights by date, minimum_variance, or minimum_variance_long_only.",
            "FILE",
            "--weights",
        ),
    ] = None,
    schedule: Schedule,
    score: Annotated[
        str | None, _option("What several models are judged by.", "NAME", default="log_score")
    ] = None,
    scheduler: Annotated[str | None, _option("Run on this Dask scheduler.", "ADDRESS")] = None,
    workers: Annotated[int | None, _option("Local cores to use.", "N", default="all")] = None,
    output: Output,
    fitting: Fitting,
    reader: Reader,
) -> bool:
    """Forecast each date from the dates before it, and test the VaR and ES that came out.

    Repeat --model for the set of those that cannot be told from the best.
    """
    if scheduler and workers is not None:
        refuse(["workers"], "with --scheduler")
    refuse(sorted(fitting.sampling.keys() - {"sampler", "draws", "chains"}), "in a backtest")
    (models, widths), levels = fitting.models(), levels or list(USUAL_LEVELS)
    from bayesvol._backtest.holdings import WEIGHT_RULES
    from bayesvol._backtest.verdicts import SQUARED_RETURN, score_columns

    refuse(["weight"] if weights and changing else [], "with --weights")
    # Each model then holds a portfolio of its own.
    scores = [SQUARED_RETURN] if changing in WEIGHT_RULES else score_columns(levels)
    if len(models) == 1:
        refuse(["score"] if score else [], "with one --model")
    elif (score := score or scores[0]) not in scores:
        raise unknown("score", score, scores)
    y, x = fitting.data(file, reader, models, widths)
    refuse(["weights"] if changing and y.ndim == 1 else [], "with a model of one series")
    held = portfolio_weights(weights, y) if changing is None else _changing(changing, reader)
    runs = {
        spec: bayesvol.backtest(
            model,
            y,
            levels=levels,
            method=fitting.method or "mcmc",
            weights=held,
            seed=fitting.seed,
            executor=scheduler or workers,
            **asdict(schedule.of_one_among_several(spec) if score else schedule),
            **fitting.sampling | {role: x[role] for role in x if model._spec.takes(role)},
        )
        for spec, model in models.items()
    }
    output.show(_best_of(runs, score) if score else _result(*runs.values()))
    return all(x.failures.empty and x.forecasts["converged"].all() for x in runs.values())


def _changing(text: str, reader: Reader) -> Any:
    """The rule that ``--weights`` names, or the table in its file."""
    from bayesvol._backtest.holdings import WEIGHT_RULES
    from bayesvol._data.tables.options import ReadOptions
    from bayesvol._data.weights_file import read_weights

    if text in WEIGHT_RULES:
        return text
    if not Path(text).expanduser().exists():
        raise SpecError(
            f"--weights takes a file of weights by date, {' or '.join(WEIGHT_RULES)}, and there is "
            f"no file {text!r}. For weights that stay the same, use --weight NAME=W."
        )
    try:
        return read_weights(text, ReadOptions(date_order=reader.date_order))
    except (DataError, SpecError) as error:
        raise type(error)(f"In the file of --weights: {error}") from error


def _best_of(runs: dict[Any, Any], score: str) -> Result:
    import pandas as pd

    table, first = bayesvol.confidence_set(runs, score), next(iter(runs.values()))
    coverage = pd.concat({spec: x.coverage() for spec, x in runs.items()}, names=["model"])
    scores = pd.DataFrame({spec: x.scores() for spec, x in runs.items()}).rename_axis("score")
    sections = {
        "confidence_set": Section(table, "The 90% model confidence set, best first"),
        "coverage": Section(coverage, "Breaches of the value at risk"),
        "scores": Section(scores, "Scores"),
    }
    values = {name: getattr(first, name) for name in ("method", "horizon", "position")}
    values |= {"score": score, "seeds": {spec: x.seed for spec, x in runs.items()}}
    notes = [f"{spec}: {note}" for spec, x in runs.items() for note in x.notes]
    return Result(sections, {"Forecasts": _extent(first)}, values, notes)


def _result(found: Any) -> Result:
    sections = {
        "forecasts": Section(found.forecasts.rename_axis("date")),
        "coverage": Section(found.coverage(), "Breaches of the value at risk"),
        "tests": Section(found.tests().set_index(["test", "level"]), "Tests"),
        "scores": Section(found.scores().rename_axis("score").to_frame("mean"), "Scores"),
        "failures": Section(found.failures.rename_axis("date").to_frame("message")),
    }
    if found._weights_change:
        sections["weights"] = Section(found.weights.rename_axis("date"), is_beside=True)
    facts = {
        "Model": f"{found.model.name} by {found.method}, seed {found.seed}",
        "Forecasts": _extent(found),
    }
    values = {name: getattr(found, name) for name in ("method", "horizon", "seed", "position")}
    return Result(sections, facts, {"model": found.model.name} | values, found.notes)


def _extent(found: Any) -> str:
    from bayesvol._data.labels import label

    dates = found.forecasts.index
    span = f"{label(dates[0])} to {label(dates[-1])}"
    return f"{len(dates):,} at horizon {found.horizon}, {span}{found._options}"
