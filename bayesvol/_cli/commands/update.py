from typing import Annotated

import typer

import bayesvol

from ..fitting import Imports, Seed
from ..forecasting import Forecasting
from ..groups import refuse
from ..options import Prob
from ..output import Output, check_target
from ..reading import Reader
from ..specs import import_files
from ..terminal import note, working


def update(
    saved: Annotated[str, typer.Argument(help="A saved fit.", show_default=False)],
    file: Annotated[
        str,
        typer.Argument(
            help="Later prices or returns, with or without the earlier ones.", show_default=False
        ),
    ],
    *,
    target: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="Save the new fit; it may replace the old.", metavar="FILE"
        ),
    ] = None,
    prob: Prob = 0.9,
    seed: Seed = None,
    imports: Imports = None,
    output: Output,
    forecasting: Forecasting,
    reader: Reader,
) -> bool:
    """Bring a saved fit up to date with new returns, without starting again."""
    refuse(["example"] if reader.example else [], "to update a fit")
    check_target(target, file)
    import_files(imports)
    fit = bayesvol.load(saved)
    from ..._data.tables.options import count
    from ..estimates import estimates
    from ..later import later_returns

    y, x = later_returns(fit, file, reader)
    if len(y):
        fit = fit.update(y, seed=seed, **x)
    note(f"Added {count(len(y), 'new return')}.")
    if target:
        fit.save(target)
    note(f"Saved the fit as {target}" if target else "The new fit is not saved: -o FILE does that.")
    with working("Summarising and forecasting"):
        result = estimates(fit, prob) | forecasting.if_possible(fit, prob, seed)
    output.show(result)
    return fit.converged
