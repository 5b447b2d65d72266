"""The roles that a series can have beside the returns.

Every verb takes each role as a keyword, and a sample holds, windows and saves its series. Any model
takes regressors. The other roles belong to the variance equations that read them.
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
    """Regressors and a realized variance have a row for each return, and the last has periods."""

    x_mean: Any
    x_variance: Any
    realized: Any
    x_long_run: Any


INPUT_ROLES = tuple(Inputs.__annotations__)
REGRESSOR_ROLES, (MEASURE, SLOW) = INPUT_ROLES[:2], INPUT_ROLES[2:]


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


def regressors_in(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {role: x for role, x in inputs.items() if role in REGRESSOR_ROLES}


def series_by_name(tables: Mapping[str, pd.DataFrame]) -> dict[str, np.ndarray]:
    """Each column under its role and its name, such as ``x_mean[vix]``."""
    return {
        f"{role}[{name}]": values
        for role, table in tables.items()
        for name, values in zip(table.columns, table.to_numpy().T, strict=True)
    }
