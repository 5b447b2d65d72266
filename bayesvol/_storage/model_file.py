"""Models written as TOML files."""

import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayesvol._components.priors import Prior
from bayesvol._components.spec_text import ROLES, kinds, parse_component
from bayesvol._errors import SpecError, unknown

_TABLES = ("priors", "fixed")
_PRIOR_EXAMPLE = 'nu = { distribution = "Gamma", alpha = 2, beta = 0.1 }'
_MAX_BYTES = 1_000_000


def read_model_file(
    path: str | os.PathLike[str], model: Callable[..., object], keys: list[str]
) -> dict[str, Any]:
    """The keyword arguments of ``model`` that a file holds. Together they make a valid model."""
    arguments = {}
    with _blaming(os.fspath(path)):
        for key, value in _load(Path(path).expanduser()).items():
            if key not in keys:
                raise unknown("key", key, keys)
            arguments[key] = _argument(key, value, keys)
        _check(model, arguments, keys)
    return arguments


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        raise SpecError(f"{place}: {error}") from None


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"Cannot open it ({error.strerror}). Check the path.") from None
    if len(content) > _MAX_BYTES:
        raise SpecError("It is over 1 MB, too large for a model file. Check the path.")
    try:
        # Some Windows editors put a byte-order mark first.
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise SpecError("It is not UTF-8 text. Save it in that encoding.") from None
    except (ValueError, RecursionError) as error:
        raise SpecError(
            f"It is not valid TOML: {error}. Text and names with brackets need quotes, as in "
            'variance = "gjr" and "alpha[1]" = 0.1.'
        ) from None


def _argument(key: str, value: Any, keys: list[str]) -> Any:
    if key in ROLES:
        with _blaming(key):
            if not isinstance(value, str):
                raise SpecError(
                    f"Write a name and any orders in quotes, not {value!r}. "
                    f"Valid: {', '.join(kinds(key))}."
                )
            return parse_component(key, value)
    if key in _TABLES and isinstance(value, dict):
        if strays := [name for name in value if name in keys]:
            raise SpecError(
                f"{strays[0]} comes after [{key}], which makes it part of that table. "
                "Move it above the first line in brackets."
            )
        if key == "priors":
            return {name: _prior(name, table) for name, table in value.items()}
    elif key == "priors" and value != "flat":
        raise SpecError(
            f'priors: Write "flat", or a [priors] table with lines like {_PRIOR_EXAMPLE}, '
            f"not {value!r}."
        )
    return value


def _prior(name: str, table: Any) -> Prior:
    with _blaming(f"priors.{name}"):
        if not (isinstance(table, dict) and isinstance(table.get("distribution"), str)):
            raise SpecError(f"A prior is written like {_PRIOR_EXAMPLE}, not {table!r}.")
        return Prior(**table)


def _check(model: Callable[..., object], arguments: dict[str, Any], keys: list[str]) -> None:
    """If the model is refused, name the first key that spoils it."""
    try:
        model(**arguments)
    except SpecError:
        # Which names and values the tables may hold depends on all the other keys.
        ordered = sorted(arguments, key=lambda key: (key in _TABLES, keys.index(key)))
        for count, key in enumerate(ordered, start=1):
            with _blaming(key):
                model(**{earlier: arguments[earlier] for earlier in ordered[:count]})
        raise
