"""A variance equation on its own, as a map over many draws, and the quadrature of its shock."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from bayesvol._components.component import Expr
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.quadrature import rest_of_tail
from bayesvol._components.starts import start_rule
from bayesvol._components.tape import (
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
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._graph.equations import VarianceEquation
from bayesvol._kernel.engine import Engine

Values = dict[Expr, Any]


class Recursion:
    """One date of a variance equation, with its regressors and its source at their means.

    Attributes
    ----------
    levels
        The quantity that the recursion is in, then any further paths.
    memory
        The lags that the equation reads, each with its meaning.
    z
        The standardised residual.
    """

    def __init__(self, equation: VarianceEquation) -> None:
        tape, e, self.z = Tape(), placeholder(), placeholder()
        # This start rule pins no dates, so the equation is the same on all of them.
        source = replace(equation.source, is_steady=True)
        now, volatility = replace(equation, rule=start_rule("presample"), source=source).date(
            tape, e, e
        )
        self.paths, further = {"volatility": volatility, **now._paths}, now._paths.values()
        tape.define(e, volatility * self.z)
        prefix = equation.space._data_prefix
        regressors = [name for name in tape.series if name.startswith(REGRESSOR_ROLES)]
        self._centres = {tape.series[name]: f"{prefix}{name}:centre" for name in regressors}
        self._centres |= {x: name for name, x in tape.constants.items() if name.endswith(":centre")}
        self.reads_regressors = len(regressors) > len(equation.slopes)
        self.definitions = own = tape.definitions
        self.levels = [now.level, *further]
        used = set(placeholders_in_use(self.levels, own))
        self.memory = {
            x: meaning
            for x, meaning in own.items()
            if x in used and isinstance(meaning, Lag | Convolution)
        }
        # Sample averages serve only the dates before the first.
        self._unused = {x: 0.0 for x, meaning in own.items() if isinstance(meaning, Total)}
        self._unused |= dict.fromkeys(tape.constants.values(), 1.0)

        self.variance, self.equation = equation.variance, equation
        self.power = tensor(equation.power)
        self.persistence = equation.variance.persistence(equation.par, equation.law)
        innovation, shape = equation.law.innovation, equation.law.par
        self.is_built_in = equation.variance._is_built_in()
        kink = equation.variance._kink(equation.par) if self.is_built_in else None
        # A user's step may have kinks away from 0, which only many nodes get right.
        self.fineness = innovation._fineness if self.is_built_in else 16
        self.quadrature = list(innovation._rule(shape, self.fineness, kink))

    @cached_property
    def log_density(self) -> Expr:
        """That of ``z``."""
        law = self.equation.law
        return law.innovation.log_density(law.par, self.z)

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

    def constants(self, engine: Engine, params: np.ndarray) -> Values:
        """Everything that does not change with the date. Parameters are on the last axis."""
        known = engine.input_values(params) | self._unused
        known |= {x: engine.statistics[name] for x, name in self._centres.items()}
        for x, meaning in self.definitions.items():
            if isinstance(meaning, Recurrence):
                factor, term = np.broadcast_arrays(
                    *self.evaluate([meaning.factor, meaning.term], known)
                )
                known[x] = term = term.copy()
                for lag in range(1, term.shape[-1]):
                    term[..., lag] += factor[..., lag] * term[..., lag - 1]
        return known

    def evaluate(self, expressions: Sequence[Expr], known: Values) -> list[np.ndarray]:
        return evaluate(
            expressions, known, self.equation.space._tape.definitions | self.definitions
        )

    def read(self, known: Values, memory: Sequence[Any]) -> list[np.ndarray]:
        """Today's levels, from the lags."""
        return self.evaluate(self.levels, known | dict(zip(self.memory, memory, strict=True)))

    def advance(
        self, known: Values, memory: Sequence[Any], levels: Sequence[Any], z: Any
    ) -> list[np.ndarray]:
        """What each lag takes in, on a date with these levels and this shock."""
        today = dict(zip([*self.memory, *self.levels, self.z], [*memory, *levels, z], strict=True))
        return self.evaluate([meaning.source for meaning in self.memory.values()], known | today)


@cache
def recursion_of(equation: VarianceEquation) -> Recursion:
    return Recursion(equation)


class Shocks:
    """A quadrature rule for each draw. ``known`` holds parameters of shape (draws, 1).

    Attributes
    ----------
    z, log_weights
        Shape (draws, nodes).
    """

    def __init__(self, recursion: Recursion, known: Values, draws: int) -> None:
        self._recursion, self._known, self._draws = recursion, known, draws
        z, widths, log_density = (
            np.reshape(x, (-1, x.shape[-1]))
            for x in recursion.evaluate(recursion.quadrature, known)
        )
        used = widths.any(axis=0)
        self.z = z[:, used]
        with np.errstate(divide="ignore"):
            log_weights = np.log(widths[:, used]) + log_density[:, used]
        self.log_weights = np.broadcast_to(log_weights, (draws, used.sum()))

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @cached_property
    def tail_index(self) -> np.ndarray:
        """The order from which moments are infinite."""
        index = self._recursion.equation.law.tail_index
        return self._for_each_draw(np.inf if index is None else index)

    @cached_property
    def has_heavy_tails(self) -> np.ndarray:
        law = self._recursion.equation.law
        return self._for_each_draw(law.innovation.has_heavy_tails(law.par)) > 0

    @cached_property
    def ends(self) -> list[int]:
        """The places of the lowest and the highest node."""
        return [int(self.z[0].argmin()), int(self.z[0].argmax())]

    @cached_property
    def kurtosis(self) -> np.ndarray:
        fourth = (self.weights_for(4) * (self.z**2) ** 2).sum(axis=1)
        return np.where(self.tail_index > 4, fourth, np.inf)

    def weights_for(self, order: float | np.ndarray) -> np.ndarray:
        """Weights for a function that grows like ``abs(z) ** order``, below the tail index.

        Close to that index much of the integral lies beyond the last nodes, where the integrand
        is a pure power. The last weights take that part on.
        """
        margin, weights = self.tail_index - order, self.weights.copy()
        close = (margin > 0) & (margin < 1)
        if close.any():
            rest = rest_of_tail(margin[close], self._recursion.fineness)
            for end in self.ends:
                weights[close, end] *= 1 + rest
        return weights

    def _for_each_draw(self, expression: object) -> np.ndarray:
        value = self._recursion.evaluate([expression], self._known)[0]
        return np.broadcast_to(value, (self._draws, 1))[:, 0]
