"""The record of one time step.

A step is written once, as PyTensor expressions for a single date. What reaches beyond that date
(a lag, a sample average) is a placeholder whose meaning is noted here. The scan and the compiled
loops are two readings of the same notes.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import ancestors

from bayesvol._components.component import Expr, is_number
from bayesvol._components.lags import Sparse
from bayesvol._data.limits import MAX_ORDER


@dataclass(frozen=True, eq=False)
class Alias:
    """A value that was used before its equation was known."""

    value: Expr


@dataclass(frozen=True, eq=False)
class Positions(Alias):
    """The vector 0, 1, 2 and so on. Unlike other constants, it may join a vector that varies."""


@dataclass(frozen=True, eq=False)
class Move(Alias):
    """A product with a matrix of normal densities, which the loops take by its band alone.

    Row i is the density with the mean ``centres[i]`` and the standard deviation ``width``, at 0, 1,
    2 and so on. The vector is on its left, or on its right if ``is_backward``. The band ends at
    ``reach`` standard deviations.
    """

    vector: Expr
    centres: Expr
    width: Expr
    reach: Expr
    is_backward: bool


@dataclass(frozen=True, eq=False)
class Lag:
    """``source`` one date earlier, and ``presample`` on the first date."""

    source: Expr
    presample: Expr


@dataclass(frozen=True, eq=False)
class Convolution:
    """The sum of ``weights[k] * source[t - 1 - k]``. ``presample`` holds the oldest value first."""

    source: Expr
    presample: Expr
    weights: Expr


@dataclass(frozen=True, eq=False)
class Total:
    """The sum of ``value`` over all dates."""

    value: Expr


@dataclass(frozen=True, eq=False)
class Final:
    """What a lag or a convolution remembers after the last date."""

    memory: Expr


@dataclass(frozen=True, eq=False)
class Recurrence:
    """The vector ``x[k] = factor[k] * x[k - 1] + term[k]``, with zero before the first."""

    factor: Expr
    term: Expr


Definition = Alias | Lag | Convolution | Total | Final | Recurrence
Definitions = dict[Expr, Definition]


def tensor(value: Expr) -> Expr:
    """A 64-bit tensor. PyTensor would store a plain 0.5 in 32 bits."""
    return value if hasattr(value, "owner") else pt.constant(np.asarray(value, dtype=float))


def placeholder(shape: tuple[int, ...] = ()) -> Expr:
    return pt.tensor(dtype="float64", shape=shape)


class Tape:
    """Placeholders and their meanings.

    ``is_seen`` tells whether today's return is known. It is None where all returns must be.
    """

    def __init__(self) -> None:
        self.is_seen: Expr | None = None
        self.definitions: Definitions = {}
        self.constants: dict[str, Expr] = {}
        self.series: dict[str, Expr] = {}

    def constant(self, name: str) -> Expr:
        """A number supplied at run time, so that another value needs no compilation."""
        return self.constants.setdefault(name, placeholder())

    def observe(self, name: str) -> Expr:
        """Today's value of a series supplied at run time."""
        return self.series.setdefault(name, placeholder())

    def define(self, unknown: Expr, value: Expr) -> Expr:
        """Give a placeholder its equation."""
        self.definitions[unknown] = Alias(tensor(value))
        return unknown

    def lag(self, source: Expr, presample: Expr = 0.0) -> Expr:
        source = tensor(source)
        return self._note(Lag(source, tensor(presample)), source.type.shape)

    def lags(self, source: Expr, count: int, presample: Expr = 0.0) -> list[Expr]:
        """``source`` one to ``count`` dates earlier."""
        earlier = [source]
        for _ in range(count):
            earlier.append(self.lag(earlier[-1], presample))
        return earlier[1:]

    def weighted_lags(self, coefficients: Sequence[Expr], source: Expr, presample: Expr) -> Expr:
        """The sum of ``coefficients[i]`` times ``source``, ``i + 1`` dates earlier."""
        if isinstance(coefficients, Sparse) and len(coefficients) > MAX_ORDER:
            return self.convolve(coefficients.vector, source, presample)
        past = zip(coefficients, self.lags(source, len(coefficients), presample), strict=True)
        return sum(c * x for c, x in past if not is_number(c, 0))

    def convolve(self, weights: Expr, source: Expr, presample: Expr) -> Expr:
        """The same for a vector of weights, which stays one loop however long it is."""
        empty = tensor(np.zeros(weights.type.shape))
        return (
            self._note(Convolution(source - presample, empty, weights)) + presample * weights.sum()
        )

    def recurrence(self, factor: Expr, term: Expr) -> Expr:
        return self._note(Recurrence(tensor(factor), tensor(term)), tensor(term).type.shape)

    def positions(self, count: int) -> Expr:
        return self._note(Positions(tensor(np.arange(count))), (count,))

    def move(
        self, vector: Expr, centres: Expr, width: Expr, reach: Expr, is_backward: bool = False
    ) -> Expr:
        shape = vector.type.shape
        gaps = (np.arange(float(shape[0])) - centres[:, None]) / width
        matrix = pt.exp(-0.5 * gaps**2) / (width * np.sqrt(2 * np.pi))
        value = pt.specify_shape(matrix @ vector if is_backward else vector @ matrix, shape)
        return self._note(Move(value, vector, centres, width, reach, is_backward), shape)

    def total(self, value: Expr) -> Expr:
        return self._note(Total(tensor(value)), tensor(value).type.shape)

    def average(self, value: Expr) -> Expr:
        """Over the dates whose return is known."""
        if self.is_seen is None:
            return self.total(value) / self.constant("count")
        return self.total(pt.switch(self.is_seen, value, 0.0)) / self.constant("seen_count")

    def _note(self, definition: Definition, shape: tuple[int, ...] = ()) -> Expr:
        result = placeholder(shape)
        self.definitions[result] = definition
        return result


def placeholders_in_use(values: Iterable[Expr], definitions: Definitions) -> Iterator[Expr]:
    """The placeholders that ``values`` need on each date; not those that only start them off."""
    pending, seen = list(values), set[Expr]()
    while pending:
        for variable in ancestors([pending.pop()], blockers=seen):
            if variable in seen:
                continue
            seen.add(variable)
            if variable.owner is None:
                yield variable
            match definitions.get(variable):
                case Alias(value) | Lag(value):
                    pending.append(value)
                case Convolution(source, _, weights):
                    pending += [source, weights]


def reached(
    values: Iterable[Expr],
    definitions: Definitions,
    passes: Callable[[Expr], bool] = lambda x: True,
) -> Iterator[Expr]:
    """Every variable behind ``values``, on any date or at the start, through those that pass."""
    pending, seen = list(values), set[Expr]()
    while pending:
        if (variable := pending.pop()) not in seen and passes(variable):
            seen.add(variable)
            yield variable
            if variable.owner:
                pending += variable.owner.inputs
            elif variable in definitions:
                parts = vars(definitions[variable]).values()
                pending += [x for x in parts if not isinstance(x, bool)]
