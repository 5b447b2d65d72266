"""The roles that a series can have beside the returns.

A new kind of input is declared here, and read by the equation that uses it. Every verb then takes
it as a keyword, and it is aligned, windowed, updated and saved like the others.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypedDict, TypeVar, cast

import numpy as np
import pandas as pd

from bayesvol._habits.hints import refuse_unknown

Verb = TypeVar("Verb", bound=Callable[..., Any])


class Inputs(TypedDict, total=False):
    """Each is a series, or a table of named series, with a row for each return."""

    x_mean: Any
    x_variance: Any


INPUT_ROLES = tuple(Inputs.__annotations__)


def takes_inputs(verb: Verb) -> Verb:
    """Spell out ``**inputs`` as a keyword for each role. The verb gets those that are not None."""
    signature = inspect.signature(verb)
    *own, _ = signature.parameters.values()
    roles = [
        inspect.Parameter(role, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Any)
        for role in INPUT_ROLES
    ]
    names = [parameter.name for parameter in own + roles]

    @wraps(verb)
    def with_inputs(*arguments: Any, **options: Any) -> Any:
        inputs = {role: x for role in INPUT_ROLES if (x := options.pop(role, None)) is not None}
        refuse_unknown(verb.__qualname__, options, names)
        return verb(*arguments, **options, **inputs)

    with_inputs.__signature__ = signature.replace(parameters=own + roles)  # type: ignore[attr-defined]
    return cast(Verb, with_inputs)


def series_by_name(tables: Mapping[str, pd.DataFrame]) -> dict[str, np.ndarray]:
    """Each column under its role and its name, such as ``x_mean[vix]``."""
    return {
        f"{role}[{name}]": values
        for role, table in tables.items()
        for name, values in zip(table.columns, table.to_numpy().T, strict=True)
    }
