"""A variance equation on its own, as a map that NumPy can evaluate for many draws."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pytensor.graph import ancestors

from ..._components.component import Expr
from ..._components.tape import (
    Alias,
    Convolution,
    Lag,
    Recurrence,
    Tape,
    Total,
    placeholder,
    placeholders_in_use,
    tensor,
)
from ..._graph.evaluate import evaluate
from ..._graph.univariate import Univariate, VariancePart
from ..._kernel.engine import Engine

Given = dict[Expr, Any]

_TRACED: dict[VariancePart, "Recursion"] = {}


class Recursion:
    """One date of a variance equation, with its regressors held at their means.

    Attributes
    ----------
    levels
        The quantity that the recursion is in, then any further paths.
    memory
        The lags that the equation reads, each with its meaning.
    z
        The standardised residual.
    """

    def __init__(self, spec: Univariate, part: VariancePart) -> None:
        tape, e, self.z = Tape(), placeholder(), placeholder()
        # This start rule pins no dates, so the equation is the same on all of them.
        self.paths = replace(spec, start="presample").variance_step(part, tape, e, e)
        volatility, *further = self.paths.values()
        tape.define(e, volatility * self.z)
        prefix = part.space._data_prefix
        self._centres = {tape.series[name]: f"{prefix}{name}:centre" for name in part.slopes}
        self.definitions = own = tape.definitions
        level = next(x for x in ancestors([volatility]) if x in own and x not in further)
        self.levels = [level, *further]
        used = set(placeholders_in_use(self.levels, own))
        self.memory = {
            x: meaning
            for x, meaning in own.items()
            if x in used and isinstance(meaning, Lag | Convolution)
        }
        # Sample averages serve only the dates before the first.
        self._unused = {x: 0.0 for x, meaning in own.items() if isinstance(meaning, Total)}
        self._unused |= dict.fromkeys(tape.constants.values(), 1.0)

        self.variance, self.part = spec.variance, part
        self.power = tensor(spec.variance.power(part.par))
        self.persistence = spec.variance.persistence(part.par, part.law)
        innovation, shape = part.law.innovation, part.law.par
        self.is_built_in = spec.variance._is_built_in()
        # A user's step may have kinks away from 0, which only many nodes get right.
        self.fineness = 1 if self.is_built_in else 16
        nodes, widths = innovation.quadrature(shape, self.fineness)
        self.quadrature = [nodes, widths, innovation.log_density(shape, nodes)]

    @property
    def has_long_memory(self) -> bool:
        return any(isinstance(meaning, Convolution) for meaning in self.memory.values())

    @property
    def is_first_order(self) -> bool:
        """Whether today's levels and shock are all that tomorrow's levels depend on."""
        aliases = {
            x: meaning
            for x, meaning in self.definitions.items()
            if isinstance(meaning, Alias) and x not in self.levels
        }
        sources = [meaning.source for meaning in self.memory.values()]
        earlier = set(placeholders_in_use(sources, dict(aliases))) & set(self.memory)
        return not (earlier or self.has_long_memory)

    def inherits(self, claim: str) -> bool:
        """Whether the class has this method from one with another step."""
        kinds = type(self.variance).__mro__
        step, own = (next(x for x in kinds if name in vars(x)) for name in ("step", claim))
        return not issubclass(own, step)

    def given(self, engine: Engine, params: np.ndarray) -> Given:
        """Everything that does not change with the date. Parameters are on the last axis."""
        given = engine.given(params) | self._unused
        given |= {x: engine.statistics[name] for x, name in self._centres.items()}
        for x, meaning in self.definitions.items():
            if isinstance(meaning, Recurrence):
                factor, term = np.broadcast_arrays(
                    *self.evaluate([meaning.factor, meaning.term], given)
                )
                given[x] = term = term.copy()
                for lag in range(1, term.shape[-1]):
                    term[..., lag] += factor[..., lag] * term[..., lag - 1]
        return given

    def evaluate(self, expressions: Sequence[Expr], given: Given) -> list[np.ndarray]:
        return evaluate(expressions, given, self.part.space._tape.definitions | self.definitions)

    def read(self, given: Given, memory: Sequence[Any]) -> list[np.ndarray]:
        """Today's levels, from the lags."""
        return self.evaluate(self.levels, given | dict(zip(self.memory, memory, strict=True)))

    def advance(
        self, given: Given, memory: Sequence[Any], levels: Sequence[Any], z: Any
    ) -> list[np.ndarray]:
        """What each lag takes in, on a date with these levels and this shock."""
        today = dict(zip([*self.memory, *self.levels, self.z], [*memory, *levels, z], strict=True))
        return self.evaluate([meaning.source for meaning in self.memory.values()], given | today)


def recursions(engine: Engine) -> dict[Any, Recursion]:
    """The model's variance equations, by asset or regime. A single one has the label None."""
    found = {}
    for label, (spec, part) in engine.spec.variances(engine.trace.par).items():
        if part not in _TRACED:
            _TRACED[part] = Recursion(spec, part)
        found[label] = _TRACED[part]
    return found
