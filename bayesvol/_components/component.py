"""What means, variances and innovations have in common."""

import dataclasses
import inspect
from abc import ABC
from collections.abc import Hashable, Iterable, Mapping
from importlib import import_module
from numbers import Real
from pkgutil import iter_modules
from types import SimpleNamespace
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from bayesvol._components.arguments import check_arguments
from bayesvol._components.lags import checked_order
from bayesvol._errors import SpecError

# A PyTensor expression, or a plain number where one will do.
Expr = Any

_COPIES: WeakValueDictionary[int, type["Component"]] = WeakValueDictionary()


class Parameters(SimpleNamespace):
    """A component's parameters by name, in the order that summaries show them.

    An entry is one expression, or a list with one for each lag.
    """


class Component(ABC):
    """An immutable part of a model. A subclass is known to ``Model.from_spec`` once it exists."""

    _known: ClassVar[dict[str, type["Component"]]] = {}
    _built_in: ClassVar[dict[str, type["Component"]]] = {}
    _spec_name: ClassVar[str]
    _is_listed: ClassVar[bool]
    # A built-in that is added late leaves its name to any user's class that has it already.
    _gives_way: ClassVar[bool] = False
    # Whether its orders may be lists of lags, and whether its first field is a list of windows.
    _chooses_lags: ClassVar[bool] = False
    _has_windows: ClassVar[bool] = False

    def __init_subclass__(cls, *, name: str | None = None, listed: bool = True) -> None:
        if _is_being_unpickled():
            _COPIES[id(cls)] = cls
            return
        cls._spec_name, cls._is_listed = name or cls.__name__.lower(), listed
        if listed and is_ours(cls):
            Component._built_in[cls._spec_name] = cls
        elif listed:
            # A user's class may be redefined, as in a notebook.
            Component._known[cls._spec_name] = cls

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        if (arguments or options) and is_ours(cls):
            fields = [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
            check_arguments(cls.__name__, fields, arguments, options)
        elif (arguments or options) and cls.__init__ is object.__init__:
            # Python makes this check only for a class without a __new__.
            raise TypeError(f"{cls.__name__}() takes no arguments")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in ("p", "o", "q", "ar", "ma"):
            if field in vars(self):
                name = f"{type(self).__name__}'s {field}"
                object.__setattr__(
                    self, field, checked_order(name, vars(self)[field], self._chooses_lags)
                )

        for setting in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, setting.name)
            if isinstance(setting.default, bool) and not isinstance(value, bool):
                raise SpecError(
                    f"{type(self).__name__}'s {setting.name} must be True or False, not {value!r}."
                )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Component) and identity(self) == identity(other)

    def __hash__(self) -> int:
        return hash(identity(self))

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"

    def _keeps(self, *names: str) -> bool:
        """Whether these methods are the package's own, and not those of a user's class."""
        return all(is_ours(x) or vars(x).keys().isdisjoint(names) for x in type(self).__mro__)

    @classmethod
    def _kinds(cls) -> dict[str, type[Self]]:
        """The concrete subclasses, by the name that they have in a spec."""
        # A class that arrived in a pickle counts once it is filled, and hides none defined here.
        known = Component._known.copy()
        for reference in reversed(_COPIES.valuerefs()):
            copy = reference()
            if copy and "_spec_name" in vars(copy) and vars(copy).get("_is_listed", True):
                known.setdefault(copy._spec_name, copy)
        ours = {k: x for k, x in Component._built_in.items() if not (x._gives_way and k in known)}
        return {
            name: kind
            for name, kind in (Component._built_in | known | ours).items()
            if issubclass(kind, cls) and not inspect.isabstract(kind)
        }


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("bayesvol.")


def _is_being_unpickled() -> bool:
    """Whether cloudpickle is making the class.

    It makes an empty one, without the keywords of the definition. It then fills that, or drops it
    if this process has the class already. Only the caller tells it from a class with no body.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "_make_skeleton_class":
        frame = frame.f_back
    return frame is not None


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
            arguments.append(
                str(list(value) if isinstance(value, tuple) else value).replace(" ", "")
            )
        elif component._has_windows and not position:
            # A number alone is a count of windows.
            arguments += map(str, value if len(value) > 1 or value == (1,) else [list(value)])
        elif isinstance(value, Component):
            arguments.append(spec_name(value))
        elif value != defaults.get(name, dataclasses.MISSING):
            arguments.append(f"{name}={value}")
    kind = component._spec_name
    return f"{kind}({','.join(arguments)})" if arguments else kind


def is_number(value: Expr, number: float) -> bool:
    """Whether ``value`` is this plain number, and not an expression."""
    return isinstance(value, int | float) and value == number


def register_folder(package: str, path: Iterable[str]) -> None:
    """Import each of its modules, which makes their components known to specs."""
    for module in iter_modules(path):
        import_module(f"{package}.{module.name}")


def check_numbers(values: Any, what: str) -> dict[str, float]:
    """A mapping from names to finite numbers."""
    if not isinstance(values, Mapping | pd.Series):
        raise SpecError(
            f"{what} must map names to numbers, as in {{'omega': 0.02}}, not {values!r}."
        )
    for name, value in values.items():
        if not isinstance(value, Real) or isinstance(value, bool) or not np.isfinite(float(value)):
            raise SpecError(f"In {what}, {name} must be a finite number, not {value!r}.")
    return {str(name): float(value) for name, value in values.items()}
