"""The package's exceptions and warnings."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Literal

_PACKAGE_FOLDER = Path(__file__).parent
_STANDARD_FOLDER = Path(inspect.__file__).parent
# These call us only with a function that they were given, as in frame.apply(model.mle).
_RELAYS = ("numpy", "pandas", "polars", "xarray")


class DataError(ValueError):
    """The data cannot be used as given."""


class SpecError(ValueError):
    """A model, parameter, prior or option is not valid."""


class ConvergenceWarning(UserWarning):
    """A sampler or optimiser did not pass its checks."""


class DataWarning(UserWarning):
    """The data can be used, but may not be what was meant."""


class ForecastWarning(UserWarning):
    """A forecast is infinite, explosive or based on fewer paths than were asked for."""


class PerformanceWarning(UserWarning):
    """The answer is the same, but it comes by a slower route."""


class SpecWarning(UserWarning):
    """A model is valid, but may not be the one that was meant, or lacks what was asked of it."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line: the nearest caller that does not just pass the call on."""
    owners, frame = [], inspect.currentframe()
    while frame:
        owners.append(_owner(frame.f_code.co_filename))
        frame = frame.f_back
    entry = len(owners) - owners[::-1].index("us")
    # A library that we called is not the user, but one that calls us may be.
    users = (
        place
        for place, owner in enumerate(owners)
        if owner == "user" or (owner == "library" and place >= entry)
    )
    warnings.warn(message, category, stacklevel=next(users, entry) + 1)


def _owner(filename: str) -> Literal["us", "relay", "library", "user"]:
    path = Path(filename)
    if path.is_relative_to(_PACKAGE_FOLDER):
        return "us"
    for folder, package in pairwise(path.parts):
        if folder in ("site-packages", "dist-packages"):
            return "relay" if package in _RELAYS else "library"
    is_standard = path.is_relative_to(_STANDARD_FOLDER) or filename.startswith("<frozen ")
    return "relay" if is_standard else "user"


def unknown(what: str, name: object, valid: Iterable[str], meant: str | None = None) -> SpecError:
    """The error for a name that is not among the valid ones."""
    choices = list(valid)
    nearest = [meant] if meant else get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return SpecError(f"Unknown {what} {name!r}.{hint} Valid: {', '.join(choices) or 'none'}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module.split('.')[0]}, which comes with the extra "
            f'{extra!r}. In the project\'s folder, run: pip install ".[{extra}]"'
        ) from error
