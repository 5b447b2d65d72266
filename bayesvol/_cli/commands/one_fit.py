"""The commands that make or take one fit."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from bayesvol._cli.fitting import Fitting, Imports, LongRun, LongRunColumn, Realized, Seed
from bayesvol._cli.flags import Prob, argument, flag, refuse
from bayesvol._cli.forecasting import Forecasting
from bayesvol._cli.output import Output, check_target
from bayesvol._cli.reading import FileOrFit, Reader, is_saved_fit, read_long_run
from bayesvol._cli.result import Result, Section
from bayesvol._cli.specs import import_files
from bayesvol._cli.terminal import note, working
from bayesvol._errors import DataError, unknown

if TYPE_CHECKING:
    from bayesvol._data.reader import Reading
    from bayesvol._inference.estimate import Estimate

_ERRORS = ("hessian", "opg", "robust", "robust-expected")


def fit(
    file: FileOrFit = None,
    *,
    target: Annotated[str | None, flag("Save the fit.", "FILE", "--output", "-o")] = None,
    volatility: Annotated[str | None, flag("Write every date's volatility as CSV.", "FILE")] = None,
    risk: Annotated[str | None, flag("Write every date's VaR and ES as CSV.", "FILE")] = None,
    diagnose: Annotated[bool, flag("Test the residuals.", None, "--diagnose")] = False,
    errors: Annotated[
        str,
        flag(
            "A point fit's standard errors: hessian, opg, robust or robust-expected.",
            "WORD",
            default=True,
        ),
    ] = "hessian",
    prob: Prob = 0.9,
    output: Output,
    fitting: Fitting,
    forecasting: Forecasting,
    reader: Reader,
) -> bool:
    """Fit a model. Print its estimates, the latest volatility, and a forecast with VaR and ES."""
    if errors not in _ERRORS:
        raise unknown("kind of standard errors", errors, _ERRORS)
    if errors != "hessian" and fitting.method not in ("map", "mle") and not is_saved_fit(file):
        refuse(["errors"], "without --method map or mle")
    check_target(target, file)
    check_target(volatility, file, target)
    check_target(risk, file, target, volatility)
    fitted = fitting.one_fit(file, reader)
    if target:
        fitted.save(target)
        note(f"Saved the fit as {target}")
    with working("Summarising and forecasting"):
        from bayesvol._cli.estimates import estimates
        from bayesvol._cli.exports import as_csv
        from bayesvol._disk import write_atomically

        result = estimates(fitted, prob, errors)
        if diagnose:
            result |= _checks(fitted.diagnose())
        result |= forecasting.if_possible(fitted, prob, fitting.seed, bool(risk))
        if volatility:
            path = fitted.volatility(prob)
            write_atomically(volatility, as_csv(path.rename_axis("date")).encode())
        if risk:
            table = forecasting.past_risk(fitted)
            write_atomically(risk, as_csv(table.rename_axis("date")).encode())
    output.show(result)
    return fitted.converged


def _checks(found: Any) -> Result:
    """JSON has every asset's checks, however few of them the text shows."""
    from bayesvol._diagnostics.diagnosis import OVERVIEW

    overview, captions = found._overview(), found._printed()
    sections = {"overview": Section(overview, OVERVIEW)} if len(overview) else {}
    return Result(sections | {k: Section(x, captions.get(k)) for k, x in found.tables().items()})


def forecast(
    file: FileOrFit = None,
    *,
    prob: Prob = 0.9,
    output: Output,
    forecasting: Forecasting,
    fitting: Fitting,
    reader: Reader,
) -> bool:
    """Forecast volatility, value at risk and expected shortfall, from data or a saved fit."""
    later = {}
    if is_saved_fit(file):
        later = read_long_run(fitting.x_long_run, fitting.long_run_column)
        fitting = replace(fitting, x_long_run=None, long_run_column=None, imports=None)
    fit = fitting.one_fit(file, reader)
    with working("Forecasting"):
        from bayesvol._cli.estimates import identity

        result = identity(fit) | forecasting.result(fit, prob, fitting.seed, **later)
    output.show(result)
    return fit.converged


def update(
    saved: Annotated[str, argument("A saved fit.")],
    file: Annotated[str, argument("Newer prices or returns, with or without the earlier ones.")],
    *,
    target: Annotated[
        str | None, flag("Save the new fit; it may replace the old.", "FILE", "--output", "-o")
    ] = None,
    prob: Prob = 0.9,
    seed: Seed = None,
    realized: Realized = None,
    x_long_run: LongRun = None,
    long_run_column: LongRunColumn = None,
    imports: Imports = None,
    output: Output,
    forecasting: Forecasting,
    reader: Reader,
) -> bool:
    """Bring a saved fit up to date with new returns, without starting again."""
    refuse(["example"] if reader.example else [], "to update a fit")
    check_target(target, file)
    import_files(imports)
    from bayesvol._api.loading import load_one
    from bayesvol._cli.estimates import estimates
    from bayesvol._data.tables.options import count
    from bayesvol._update.overlap import unseen_rows

    fit = load_one(saved)
    reading = _read_like(file, reader, fit._estimate, realized)
    note(reading.note)
    y, x = unseen_rows(fit._estimate.sample, reading)
    later = read_long_run(x_long_run, long_run_column)
    if len(y):
        fit, later = fit.update(y, seed=seed, **x | later), {}
    elif later:
        note("With no new return, those values enter this forecast, and are not saved.")
    note(f"Added {count(len(y), 'new return')}.")
    if target:
        fit.save(target)
    note(f"Saved the fit as {target}" if target else "The new fit is not saved: -o FILE does that.")
    with working("Summarising and forecasting"):
        result = estimates(fit, prob) | forecasting.if_possible(fit, prob, seed, **later)
    output.show(result)
    return fit.converged


def _read_like(file: str, reader: Reader, estimate: "Estimate", realized: str | None) -> "Reading":
    """The columns asked for; else those that were fitted; else the reader's choice."""
    from bayesvol._data.files.source import load
    from bayesvol._data.reader import read_file

    content, fitted = load(file), estimate.sample
    inputs = {role: list(x) for role, x in fitted.inputs.items() if role != "x_long_run"}
    if realized:
        refuse(
            ["realized"] * ("realized" not in inputs), "with a fit that has no realized variance"
        )
        inputs["realized"] = [realized]
    reader = replace(reader, kind=reader.kind or fitted.returns.attrs.get("kind"))

    def read(chosen: Reader) -> "Reading":
        stream = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        return read_file(stream, chosen.options(), True, estimate.engine.spec.may_skip, **inputs)

    if reader.column or reader.all_columns:
        return read(reader)
    if fitted.assets:
        return read(replace(reader, column=fitted.assets))
    if isinstance(fitted.returns.name, str):
        with suppress(DataError):
            return read(replace(reader, column=[fitted.returns.name]))
    return read(reader)
