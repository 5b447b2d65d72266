"""The largest inputs that are accepted. Each is checked before anything is allocated."""

import secrets
from collections.abc import Iterable, Sized
from numbers import Real
from typing import Any

from bayesvol._errors import SpecError, unknown
from bayesvol._machine import physical_memory, spare_address_space

MAX_RETURNS = 5_000_000
MAX_ORDER = 30
# The longest of an equation's chosen lags, and the most periods of a slow series that it weights.
MAX_LAG, MAX_PERIODS = 1000, 260
MAX_TRUNCATION = 20_000
MAX_DRAWS = 1_000_000
MAX_HORIZON = 10_000
MAX_SIMULATED_VALUES = 50_000_000
MAX_JOINT_ASSETS = 8
MAX_BEKK_ASSETS = {"scalar": 8, "diagonal": 8, "full": 4}
# By the full likelihood, and by a composite one.
MAX_ASSETS, MAX_WIDE_ASSETS = 50, 500
# Dates times assets squared: a gradient keeps several matrices for each date.
MAX_PORTFOLIO_VALUES = 25_000_000
# Asking the system for its limits would take a good part of a fit, so these bytes are assumed.
_SURELY_THERE = 5_000_000

POSITIONS = ("long", "short")
SHOCKS = ("model", "residuals", "pareto")
RETURN_KINDS = ("log", "simple", "difference")
# The share of the residuals in each Pareto tail, as in McNeil and Frey (2000).
TAIL_SHARE = 0.1


def check_count(name: str, value: object, lowest: int, highest: int) -> int:
    """Return ``value`` if it is a whole number within the limits."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise SpecError(f"{name} must be a whole number, not {value!r}.")
    count = int(value.__index__())
    if not lowest <= count <= highest:
        raise SpecError(f"{name} must be between {lowest:,} and {highest:,}, not {count:,}.")
    return count


def check_chain_memory(chains: int, steps: int, parameters: int = 1) -> None:
    """Refuse chains that cannot be held: nutpie would abort the interpreter.

    A sampler keeps the statistics and the point of every step, those of the warm-up included.
    """
    needed = chains * steps * (250 + 24 * parameters)
    if needed < _SURELY_THERE:
        return
    # nutpie reserves about twice what it fills.
    allowed = min(physical_memory(), spare_address_space() // 2)
    if needed > allowed:
        raise SpecError(
            f"{chains:,} chains of {steps:,} steps (tune and draws) need at least "
            f"{needed / 1e9:,.2f} GB, and there is memory for {allowed / 1e9:,.2f} GB. "
            "Lower chains, tune or draws."
        )


def check_probability(name: str, value: float) -> float:
    """Return ``value`` if it lies strictly between 0 and 1."""
    if isinstance(value, Sized) and not isinstance(value, str):
        hint = " Forecast.table takes several." if name == "level" else ""
        raise SpecError(
            f"{name} must be one number, not a {type(value).__name__}. Make a call for each.{hint}"
        )
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise SpecError(f"{name} must lie between 0 and 1 (write 5% as 0.05), not {value!r}.")
    return float(value)


def check_seed(seed: object) -> int:
    """The seed, or a new one that can be recorded and used again."""
    return secrets.randbits(32) if seed is None else check_count("seed", seed, 0, 2**63 - 1)


def check_level(level: float) -> float:
    if check_probability("level", level) > 0.5:
        raise SpecError(
            f"level is the probability of the tail, so it is at most 0.5. For {level * 100:g}% "
            f"confidence, pass {1 - level:.4g}."
        )
    return float(level)


def check_levels(levels: Any) -> list[float]:
    """One level or several, each once."""
    return list(dict.fromkeys(map(check_level, one_or_several("levels", levels))))


def one_or_several(name: str, option: Any) -> list[Any]:
    is_several = isinstance(option, Iterable) and getattr(option, "ndim", 1) > 0
    values = list(option) if is_several and not isinstance(option, str) else [option]
    if not values:
        raise SpecError(f"{name} is empty. Give at least one.")
    return values


def check_return_kind(kind: object) -> None:
    if kind not in RETURN_KINDS:
        raise unknown("kind of return", kind, RETURN_KINDS)


def check_position(position: object) -> str:
    if not isinstance(position, str) or position not in POSITIONS:
        raise unknown("position", position, POSITIONS)
    return position


def check_shocks(shocks: object) -> str:
    if not isinstance(shocks, str) or shocks not in SHOCKS:
        hint = " Shocks of your own go in scenario=." * (not isinstance(shocks, str))
        raise SpecError(f"{unknown('kind of shocks', shocks, SHOCKS)}{hint}")
    return shocks
