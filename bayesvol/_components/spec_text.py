"""Components from text such as ``arma(1,1)-gjr(1,1,1)-skewt``."""

import ast
import inspect
import re
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from bayesvol._components.component import Component
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.student_t import StudentT
from bayesvol._components.means import ARMA, Mean
from bayesvol._components.variance.base import Variance
from bayesvol._errors import SpecError, unknown
from bayesvol._habits.spellings import CLASSES

ROLES: dict[str, type[Component]] = {"mean": Mean, "variance": Variance, "innovation": Innovation}
# Arguments may hold one more level of brackets: a list of lags, or another component.
_PART = re.compile(r"\s*(\w+)\s*(?:\(((?:[^()]|\([^()]*\))*)\))?\s*")
_ARGUMENT = re.compile(r"(?:(\s*\w*\s*)=)?((?:\([^()]*\)|\[[^\[\]]*\]|[^,])+)")
_WORDS = {"true": True, "false": False, "none": None}
_ALIASES: dict[str, dict[str, Any]] = {
    "mean": {
        "ar": lambda order=1, **rest: ARMA(ar=order, **rest),
        "ma": lambda order=1, **rest: ARMA(ma=order, **rest),
        "arma": lambda ar=1, ma=1, **rest: ARMA(ar, ma, **rest),
    },
    "innovation": {"studentt": StudentT},
}


@dataclass(frozen=True)
class SV:
    """Stochastic volatility, which takes a variance's place in a spec but is a model of its own."""

    leverage: bool = False


def parse_spec(text: str) -> dict[str, Any]:
    """The components of ``[mean-]variance[-innovation]``, by role."""
    parts = re.split(r"-(?![^(]*\))", text)
    first, *others = (part.partition("(")[0].strip().lower() for part in parts)
    lacks_variance = len(parts) < 3 and set(others) <= kinds("innovation").keys()
    if lacks_variance and first in kinds("mean").keys() - kinds("variance").keys():
        whole = "-".join([parts[0], "garch", *parts[1:]])
        raise SpecError(f"{first!r} is a mean. Put a variance after it, as in {whole}.")
    has_mean = len(parts) == 3 or (len(parts) == 2 and first in kinds("mean"))
    if len(parts) > 3:
        raise SpecError(
            f"{text!r} has too many parts. Write [mean-]variance[-innovation], as in ar(1)-gjr-t."
        )
    roles = list(ROLES)[not has_mean :]
    return {role: parse_component(role, part) for role, part in zip(roles, parts, strict=False)}


def parse_component(role: str, text: str) -> Any:
    match = _PART.fullmatch(text)
    if not match:
        raise SpecError(
            f"Cannot read the {role} {text!r}. Write a name and any orders, as in gjr(1,1,1)."
        )
    name, makers = match[1].lower(), kinds(role)
    if name not in makers:
        ours = [k for k, x in makers.items() if getattr(x, "__name__", "") == CLASSES.get(name)]
        raise unknown(role, match[1], sorted(makers), meant=next(iter(ours), None))
    arguments, keywords = [], {}
    for key, value in _ARGUMENT.findall(match[2] or ""):
        if key:
            keywords[key.strip()] = _literal(value.strip())
        elif value.strip():
            arguments.append(_literal(value.strip()))
    is_list = len(arguments) > 1 and set(map(type, arguments)) == {int}
    if is_list and getattr(makers[name], "_has_windows", False):
        arguments = [arguments]
    for place, field in enumerate(fields(makers[name]) if is_dataclass(makers[name]) else ()):
        # A field that takes another variance gets its name, as in midas(gjr).
        if field.type is Variance and isinstance(keywords.get(field.name), str):
            keywords[field.name] = parse_component("variance", keywords[field.name])
        elif field.type is Variance and place < len(arguments):
            arguments[place] = parse_component("variance", str(arguments[place]))
    try:
        return makers[name](*arguments, **keywords)
    except TypeError as error:
        valid = ", ".join(
            inspect.signature(ARMA if name in _ALIASES["mean"] else makers[name]).parameters
        )
        hint = str(error).partition(". ")[2].partition("Valid: ")[0]
        raise SpecError(
            f"{text.strip()!r} has the wrong arguments. Valid for {name}: {valid or 'none'}. "
            f"{hint}".rstrip()
        ) from error


def kinds(role: str) -> dict[str, Any]:
    """What makes each component of a role, by its name in a spec."""
    # A user's own class keeps this name.
    models = {"sv": SV} if role == "variance" else {}
    return models | ROLES[role]._kinds() | _ALIASES.get(role, {})


def _literal(text: str) -> Any:
    try:
        return _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
