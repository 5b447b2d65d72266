"""An innovation used alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesvol._components.component import check_numbers
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.standard import Declare, Express
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape
from bayesvol._errors import SpecError, unknown


class FrozenInnovation:
    """What ``Innovation.freeze`` returns. Its methods take numbers or arrays, as SciPy's do."""

    def __init__(
        self, name: str, declare: Declare, express: Express, params: Mapping[str, float]
    ) -> None:
        values = check_numbers(params, "params")
        space = Space(Tape(), values.__contains__, lambda name, keep_prior: "flat")
        par, declared = declare(space), space._declared
        for key in values.keys() - declared.values.keys():
            raise unknown("parameter", key, declared.values)
        if declared.free:
            raise SpecError(f"{name} needs {', '.join(x.name for x in declared.free)}.")
        self._known = {
            x: values.get(k.removeprefix("value:"), 1.0) for k, x in space._tape.constants.items()
        }
        shown = ", ".join(f"{key}={value:.15g}" for key, value in values.items())
        for condition in declared.requirements:
            if not evaluate([condition.margin], self._known)[0] > 0:
                raise SpecError(f"Inadmissible values ({shown}): {condition.message}.")
        self._name, self._functions = f"{name}.freeze({shown})", express(par)

    def __repr__(self) -> str:
        return self._name

    def pdf(self, z: Any) -> np.ndarray:
        """The density."""
        return np.exp(self.logpdf(z))

    def logpdf(self, z: Any) -> np.ndarray:
        """The log-density."""
        z = np.asarray(z, dtype=float)
        values = self._at("log_density", z)
        # A formula can overflow where its density has long been 0.
        return np.where(np.isnan(values) & ~np.isnan(z), -np.inf, values)[()]

    def cdf(self, z: Any) -> np.ndarray:
        """The probability of a value below ``z``."""
        z = np.asarray(z, dtype=float)
        return np.where(np.isinf(z), z > 0, self._at("cdf", z))[()]

    def ppf(self, probability: Any) -> np.ndarray:
        """The quantile. It is NaN for a probability outside 0 to 1."""
        p = np.asarray(probability, dtype=float)
        cases = [(p > 0) & (p < 1), p == 0, p == 1]
        return np.select(cases, [self._at("quantile", p), -np.inf, np.inf], np.nan)[()]

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: int | np.random.Generator | None = None,
        *,
        seed: int | None = None,
    ) -> np.ndarray:
        """Random values. ``random_state`` is SciPy's name for ``seed``."""
        rng = np.random.default_rng(seed if random_state is None else random_state)
        shape = () if size is None else tuple(np.atleast_1d(size))
        return evaluate([self._functions.draw], self._known, rng=rng, size=shape)[0][()]

    def _at(self, name: str, x: np.ndarray) -> np.ndarray:
        functions = self._functions
        return evaluate([functions.by_name[name]], self._known | {functions.x: x})[0]
