"""`report`, which gathers the sections and writes the page."""

import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bayesvol._display import printable
from bayesvol._errors import SpecError
from bayesvol._habits.hints import explains_keywords
from bayesvol._views.fitted import by_name
from bayesvol._views.report.contents import Contents
from bayesvol._views.report.findings import findings, headlines
from bayesvol._views.report.sections import sections


@explains_keywords
def report(
    fits: Any, path: str | os.PathLike[str], *, horizon: int = 10, seed: int | None = 0
) -> Path:
    """Write one HTML page about a fit: findings, estimates, volatility, risk and checks.

    The page holds its pictures, runs no script, and needs no network.

    Parameters
    ----------
    fits : Fit, or dict or list of Fit
        Several fits of the same returns are compared, and the page describes the best of them.
    path : str or path
        The file to write. One that exists is replaced.
    horizon : int
        How many periods to forecast.
    seed : int, optional
        For the forecast and the posterior-predictive checks.

    Returns
    -------
    pathlib.Path
        The file.
    """
    path = Path(path).expanduser()
    if path.is_dir():
        raise SpecError(f"{path} is a folder. Name a file, such as {path / 'report.html'}.")
    if not path.parent.is_dir():
        raise SpecError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    contents = Contents(by_name(fits), horizon, seed)
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    page = environment.get_template("page.html").render(
        title=contents.title,
        facts=contents.summary.facts,
        headlines=headlines(contents),
        findings=findings(contents),
        sections=sections(contents),
        seed=contents.seed,
        version=version("bayesvol"),
    )
    path.write_text(page, encoding="utf-8")
    return path
