"""Priors on a function of a parameter, as the literature on stochastic volatility states them."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError


class Change(NamedTuple):
    """A rising function of a parameter, its inverse, its log slope, and its range."""

    parameter: str
    forward: Callable[[Expr], Expr]
    inverse: Callable[[Expr], Expr]
    log_slope: Callable[[Expr], Expr]
    limits: tuple[float, float]


def _to_unit_interval(name: str) -> Change:
    return Change(name, lambda x: (x + 1) / 2, lambda u: 2 * u - 1, lambda x: -math.log(2), (0, 1))


CHANGES = {
    "(phi+1)/2": _to_unit_interval("phi"),
    "(rho+1)/2": _to_unit_interval("rho"),
    "sigma^2": Change(
        "sigma", lambda x: x**2, lambda u: u**0.5, lambda x: pt.log(2 * x), (0, math.inf)
    ),
}


class Restated(Prior):
    """The prior of a parameter that follows from the ``stated`` one of a function of it."""

    def __init__(self, stated: Prior, key: str) -> None:
        self._distribution, self._settings = stated._distribution, stated._settings
        self.stated, self.key = stated, key
        if not self._support[0] < self._support[1]:
            raise SpecError(f"{stated!r} has no mass where {key} can lie.")

    def __hash__(self) -> int:
        return hash((self.stated, self.key))

    def __str__(self) -> str:
        return f"{self.stated} on {self.key}"

    @property
    def change(self) -> Change:
        return CHANGES[self.key]

    @property
    def _support(self) -> tuple[float, float]:
        lower, upper = map(self.change.inverse, np.clip(self.stated._support, *self.change.limits))
        return float(lower), float(upper)

    @property
    def _is_proper(self) -> bool:
        return self.stated._is_proper

    @property
    def _form(self) -> tuple[Any, ...]:
        return self.key, *super()._form

    @property
    def _log_integral(self) -> float:
        return self.stated._log_integral

    def _log_density(self, x: Expr, shape: Mapping[str, Expr]) -> Expr:
        return self.stated._log_density(self.change.forward(x), shape) + self.change.log_slope(x)

    @np.errstate(invalid="ignore")
    def _draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.change.inverse(self.stated._draw(rng, size))


def by_parameter(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Each under its parameter's name. Spaces in a key do not count, and ``**`` is ``^``."""
    found: dict[str, Prior] = {}
    for given, prior in priors.items():
        key = str(given).replace(" ", "").replace("**", "^")
        name = CHANGES[key].parameter if key in CHANGES else given
        if name in found:
            raise SpecError(f"{name} has two priors, one of them as {given!r}. Remove one.")
        found[name] = Restated(prior, key) if key in CHANGES else prior
    return found
