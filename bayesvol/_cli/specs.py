"""Models and named numbers from the text of an option."""

import importlib.util
import math
import re
import sys
from pathlib import Path
from typing import Any

import bayesvol
from bayesvol._cli.flags import refuse
from bayesvol._errors import SpecError

DEFAULT_MODEL = "garch-t"
MODEL_HELP = (
    "A spec such as gjr-skewt, ar(1)-egarch-t or sv-t, or a TOML file. Regimes: ms:garch+gjr-t. "
    "Portfolios: ccc, dcc, adcc, dcc-t:gjr, copula-t:gjr-skewt, bekk, bekk-t:full."
)

_REGIMES = re.compile(r"ms(?::(?P<regimes>.*))?", re.IGNORECASE)
_PORTFOLIO = re.compile(r"(?P<kind>ccc|dcc|adcc)(?:-(?P<law>\w+))?(?::(?P<margin>.*))?", re.I)
_COPULA = re.compile(
    r"copula(?:-(?P<kind>ccc|dcc|adcc))?(?:-(?P<law>\w+))?(?::(?P<margin>.*))?", re.I
)
_BEKK = re.compile(
    r"(?:(?P<mean>.+)-)?bekk(?:\((?P<named>\w*)\))?(?:-(?P<law>\w+))?(?::(?P<form>.*))?", re.I
)


def parse_model(text: str, **settings: Any) -> Any:
    """A model from a spec of one series, ``ms:SPEC+SPEC``, ``KIND[-LAW][:SPEC]`` or BEKK's.

    ``settings`` are arguments of ``Model``, for the series, or for each regime or margin.
    """
    from bayesvol._components.spec_text import kinds, parse_component

    def one(spec: str) -> Any:
        return bayesvol.Model.from_spec(spec, **settings)

    if match := _REGIMES.fullmatch(text):
        specs = re.split(r"\+(?![^(]*\))", match["regimes"] or DEFAULT_MODEL)
        return bayesvol.MarkovSwitching(list(map(one, specs * 2 if len(specs) == 1 else specs)))
    if match := _PORTFOLIO.fullmatch(text):
        kind = match["kind"].lower()
        options: dict[str, Any] = {
            "margins": one(match["margin"] or "garch"),
            "innovation": parse_component("innovation", match["law"]) if match["law"] else None,
        }
        if kind == "ccc":
            return bayesvol.CCC(**options)
        return bayesvol.DCC(**options, asymmetric=kind == "adcc")
    # A user's own variance keeps its name.
    if (match := _COPULA.fullmatch(text)) and "copula" not in kinds("variance"):
        kind = (match["kind"] or "dcc").lower()
        return bayesvol.CopulaDCC(
            one(match["margin"] or "gjr-skewt"),
            (match["law"] or "t").lower(),
            dynamic=kind != "ccc",
            asymmetric=kind == "adcc",
        )
    if (match := _BEKK.fullmatch(text)) and "bekk" not in kinds("variance"):
        refuse([{"missing": "skip_missing"}.get(x, x) for x in settings], "with a BEKK model")
        if match["named"] and match["form"]:
            raise SpecError(f"{text!r} gives two forms. Write one, as in bekk-t:full.")
        law, mean = (
            parse_component(role, match[key]) if match[key] else None
            for role, key in (("innovation", "law"), ("mean", "mean"))
        )
        return bayesvol.BEKK((match["named"] or match["form"] or "diagonal").lower(), law, mean)
    return one(text)


def named_numbers(flag: str, entries: list[str] | None) -> dict[str, float]:
    """The entries ``NAME=NUMBER`` of a repeated option."""
    numbers: dict[str, float] = {}
    for entry in entries or []:
        name, _, text = entry.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not name or not math.isfinite(value) or name in numbers:
            raise SpecError(f"Cannot use {flag} {entry!r}. Write {flag} NAME=NUMBER once for each.")
        numbers[name] = value
    return numbers


def scenario_of(entries: list[str] | None) -> list[float] | dict[str, list[float]] | None:
    """From one list of numbers with commas, or one for each asset as ``NAME=LIST``."""
    named: dict[str, list[float]] = {}
    for entry in entries or []:
        name, _, text = entry.rpartition("=")
        try:
            values = [float(x) for x in text.split(",")]
        except ValueError:
            values = []
        if not values or name in named or (named and "" in (name, *named)):
            raise SpecError(
                f"Cannot use --scenario {entry!r}. Write numbers with commas, as in "
                "--scenario=-10,-3, or --scenario NAME=-10,-3 once for each asset."
            )
        named[name] = values
    return named.get("", named or None)


def import_files(paths: list[str] | None) -> None:
    """Run the user's own Python files, which makes the components in them known."""
    import cloudpickle

    for path in map(Path, paths or []):
        spec = importlib.util.spec_from_file_location(path.stem, path)
        if spec is None or spec.loader is None or not path.is_file():
            raise SpecError(f"--import needs a Python file, and {str(path)!r} is not one.")
        module = importlib.util.module_from_spec(spec)
        # Another module keeps its name. Either way, workers are sent the classes themselves.
        if sys.modules.setdefault(path.stem, module) is module:
            cloudpickle.register_pickle_by_value(module)
        spec.loader.exec_module(module)


def portfolio_weights(entries: list[str] | None, returns: Any) -> dict[str, float] | None:
    """A weight for each asset: equal, or as given and 0 for the others. None for one series."""
    from bayesvol._data.assets import check_weights

    if not (assets := list(getattr(returns, "columns", ()))):
        refuse(["weight"] if entries else [], "with a model of one series")
        return None
    weights = named_numbers("--weight", entries) or dict.fromkeys(assets, 1 / len(assets))
    return dict(zip(assets, check_weights(weights, assets).tolist(), strict=True))
