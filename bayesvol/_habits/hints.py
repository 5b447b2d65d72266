"""Python's own errors for a wrong attribute or keyword, with what to write instead."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import wraps
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from bayesvol._habits.spellings import ARGUMENTS, UNNEEDED

Function = TypeVar("Function", bound=Callable[..., Any])


class Helpful:
    """A public class whose errors name our spelling. ``_spellings`` answers its attributes."""

    _spellings: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith("bayesvol."):
            for name, member in vars(cls).items():
                if isinstance(member, FunctionType) and (name == "__init__" or name[0] != "_"):
                    setattr(cls, name, explains_keywords(member))

    # A type checker would take this to mean that every attribute exists.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in self._spellings:
                # Asking again raises the original error, which may be from inside a property.
                return object.__getattribute__(self, name)
            kind = type(self).__name__
            raise AttributeError(
                f"{kind!r} object has no attribute {name!r}. Use {self._spellings[name]}.", name=""
            )


def explains_keywords(function: Function) -> Function:
    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except TypeError:
            parameters = inspect.signature(function).parameters
            if all(x.kind != x.VAR_KEYWORD for x in parameters.values()):
                refuse_unknown(function.__qualname__, options, parameters)
            raise

    return cast(Function, call)


def refuse_unknown(
    caller: str,
    given: Iterable[str],
    taken: Iterable[str],
    hint: Callable[[str], str] | None = None,
) -> None:
    """Raise a TypeError if a keyword is not taken. ``hint`` may know better than the tables."""
    valid = [name for name in taken if name != "self"]
    if wrong := [name for name in given if name not in valid]:
        hints = ((hint(x) if hint else _usual_hint(x, valid)) or _nearest(x, valid) for x in wrong)
        # A method's class may be a private one.
        caller = caller.removesuffix(".__init__").rpartition(".")[2]
        raise TypeError(
            f"{caller}() got an unexpected keyword argument {wrong[0]!r}. "
            + " ".join(dict.fromkeys(hints))
        ) from None


def _usual_hint(name: str, valid: Collection[str]) -> str:
    for answer in ARGUMENTS.get(name, ()):
        if re.split(r"\W", answer)[0] in valid:
            return f"Use {answer}."
    return UNNEEDED.get(name, "")


def _nearest(name: str, valid: Collection[str]) -> str:
    close = get_close_matches(name, valid, 1, 0.7)
    return f"Did you mean {close[0]!r}?" if close else f"Valid: {', '.join(valid) or 'none'}."
