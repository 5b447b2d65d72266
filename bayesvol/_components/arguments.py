"""Checks of the arguments with which a built-in variance, innovation or mean is made."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from bayesvol._components.lags import Order
from bayesvol._errors import SpecWarning, warn
from bayesvol._habits.hints import refuse_unknown
from bayesvol._habits.spellings import PARAMETERS, SETTINGS


def check_arguments(
    kind: str, fields: list[str], arguments: tuple[Any, ...], options: Mapping[str, Any]
) -> None:
    refuse_unknown(kind, options, fields, lambda name: _hint(kind, name, options[name]))
    if len(arguments) > len(fields):
        takes, hint = ", ".join(fields) or "no arguments", _surplus_hint(fields, arguments)
        raise TypeError(f"{kind}() takes {takes}, and was given {len(arguments)}. {hint}")
    if fields[2:] == ["truncation"] and arguments[2:] == (2,):
        warn(
            f"The third argument of {kind} is the truncation, so this model has only 2 lags. It is "
            "not the power, as in arch: that is always 2. Leave it out, or name it.",
            SpecWarning,
        )
    if fields[:3] == ["p", "o", "q"] and len(arguments) == 2 and not options.keys() & {"o", "q"}:
        _warn_of_two_orders(kind, *arguments)


def _surplus_hint(fields: list[str], arguments: tuple[Any, ...]) -> str:
    if fields[:1] == ["lags"] and all(isinstance(x, Integral) for x in arguments):
        return f"Give the lags as one list, as in lags={list(arguments)}."
    if hasattr(arguments[0], "__len__") and not isinstance(arguments[0], str):
        return SETTINGS["y"]
    if fields:
        return SETTINGS["o" if fields == ["p", "q"] else "p"]
    return SETTINGS["mu"] if arguments == (0, 1) else _estimated("NAME", "X")


def _hint(kind: str, name: str, value: Any) -> str:
    if name not in PARAMETERS:
        return SETTINGS.get(name, "")
    # arch has a lam in its EWMA, which is our decay, and one in its skew t, on another scale.
    ours = "decay" if (kind, name) == ("EWMA", "lam") else PARAMETERS[name]
    is_ours = isinstance(value, int | float) and (ours, name) != ("skew", "lam")
    shown = repr(value) if is_ours else "X"
    alone = f" For the distribution alone, use bv.{kind}().freeze({ours}={shown})."
    return _estimated(ours, shown) + alone * (ours == "nu")


def _estimated(name: str, value: str) -> str:
    return f'Parameters are estimated. To fix one, use bv.Model(..., fixed={{"{name}": {value}}}).'


def _warn_of_two_orders(kind: str, p: Any, second: Any) -> None:
    """With a second order of 1, both readings give the same model."""
    if all(isinstance(x, Integral) and int(x) >= 0 for x in (p, second)) and second != 1:
        warn(
            f"{kind}({p}, {second}) has {spelt_order('p', p)}, {spelt_order('o', second)} and "
            f"{spelt_order('q', 1)}, because the orders are (p, o, q). Most texts mean (p, q), "
            f"with {spelt_order('q', second)}: that is {kind}({p}, 1, {second}). To keep this "
            f"model without the warning, write {kind}({p}, {second}, 1).",
            SpecWarning,
        )


def spelt_order(letter: str, count: Order, news: str = "shock") -> str:
    """Packages disagree on which order is p, so they are spelt out."""
    meaning = {"p": f"lagged {news}", "o": "asymmetry term", "q": "lagged variance"}[letter]
    if isinstance(count, Sequence):
        return f"{meaning}s at [{', '.join(map(str, count))}]"
    return f"{count} {meaning}{'s' * (count != 1)}"
