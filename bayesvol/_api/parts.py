"""Checks of the arguments that the models of one series share."""

import math
from numbers import Real
from typing import Any

from bayesvol._components.spec_text import ROLES
from bayesvol._errors import SpecError


def check_component(
    role: str, component: Any, default: Any, order: str = "Model(variance, innovation, mean)"
) -> Any:
    if component is None:
        return default
    if hasattr(component, "__array__") or isinstance(component, list):
        raise SpecError(
            f"A model takes no data, but its {role} is a {type(component).__name__}. The returns "
            "go to the method that fits it: Model().sample(y), or Model().mle(y)."
        )
    if not isinstance(component, ROLES[role]):
        hint = (
            "Model.from_spec reads text."
            if isinstance(component, str)
            else f"The order is {order}."
        )
        hint = f"Call it: {component.__name__}()." if isinstance(component, type) else hint
        raise SpecError(f"The {role} must be like bayesvol.{default!r}, not {component!r}. {hint}")
    return component


def checked_scale(scale: Any) -> float | None:
    if scale is not None and not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise SpecError(f"scale must be a positive number, not {scale!r}.")
    return scale  # type: ignore[return-value]
