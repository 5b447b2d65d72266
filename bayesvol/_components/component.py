"""What means, variances and innovations have in common."""

import dataclasses
import inspect
from abc import ABC
from collections.abc import Hashable
from types import SimpleNamespace
from typing import Any, ClassVar, Self

from .._data.limits import MAX_ORDER, check_count
from .._errors import SpecError

# A PyTensor expression, or a plain number where one will do.
Expr = Any


class Parameters(SimpleNamespace):
    """A component's parameters by name, in the order that summaries show them.

    An entry is one expression, or a list with one for each lag.
    """


class Component(ABC):  # noqa: B024
    """An immutable part of a model. A subclass is known to ``Model.from_spec`` once it exists."""

    _known: ClassVar[dict[str, type["Component"]]] = {}

    def __init_subclass__(cls, *, name: str | None = None, listed: bool = True) -> None:
        cls._spec_name = name or cls.__name__.lower()  # type: ignore[attr-defined]
        taken = Component._known.get(cls._spec_name)  # type: ignore[attr-defined]
        # A user's class may be redefined, as in a notebook, but never hides one of ours.
        if listed and not (taken and taken.__module__.startswith("bayesvol.")):
            Component._known[cls._spec_name] = cls  # type: ignore[attr-defined]

    def __post_init__(self) -> None:
        for field in ("p", "o", "q", "ar", "ma"):
            if field in vars(self):
                order = check_count(
                    f"{type(self).__name__}'s {field}", vars(self)[field], 0, MAX_ORDER
                )
                object.__setattr__(self, field, order)

        for setting in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, setting.name)
            if isinstance(setting.default, bool) and not isinstance(value, bool):
                raise SpecError(
                    f"{type(self).__name__}'s {setting.name} must be True or False, not {value!r}."
                )

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"

    @classmethod
    def _kinds(cls) -> dict[str, type[Self]]:
        """The concrete subclasses, by the name that they have in a spec."""
        return {
            name: kind
            for name, kind in Component._known.items()
            if issubclass(kind, cls) and not inspect.isabstract(kind)
        }


def identity(component: Component) -> Hashable:
    """Everything about a component that can change its equations."""
    return type(component), repr(sorted(vars(component).items()))


def spec_name(component: Component) -> str:
    """The component as ``Model.from_spec`` reads it, such as ``gjr(1,1,1)``."""
    defaults: dict[str, Any] = (
        {field.name: field.default for field in dataclasses.fields(component)}
        if dataclasses.is_dataclass(component)
        else {}
    )
    arguments: list[str] = []
    for position, (name, value) in enumerate(vars(component).items()):
        if name in ("p", "o", "q", "ar", "ma") and position == len(arguments):
            arguments.append(str(value))
        elif value != defaults.get(name, dataclasses.MISSING):
            arguments.append(f"{name}={value}")
    kind = component._spec_name  # type: ignore[attr-defined]
    return f"{kind}({','.join(arguments)})" if arguments else kind


def is_number(value: Expr, number: float) -> bool:
    """Whether ``value`` is this plain number, and not an expression."""
    return isinstance(value, int | float) and value == number


def lag_names(group: str, count: int) -> list[str]:
    return [f"{group}[{lag}]" for lag in range(1, count + 1)]
