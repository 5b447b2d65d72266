"""What the engine needs of a model, whether of one series, several, or several regimes."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from .._components.component import Expr
from .._components.innovations.base import Law
from .._components.priors import Prior
from .._components.space import Space
from .._components.tape import Tape
from .._data.regressors import dependence_error, dependent_columns
from .._data.sample import Sample

Priors = Mapping[str, Prior] | Literal["flat"]
# The prefix of their names, their role, and whether their equation has a constant.
SlopeGroup = tuple[str, str, bool]


@dataclass(frozen=True, eq=False)
class Branch:
    """One part of the one-step law: with the probability ``weight``, mean + ``volatility`` * z.

    ``weight`` and ``volatility`` name outputs of the step. A single branch has no weight. Where
    there are several, those outputs are vectors, and ``position`` is the branch's place in them.
    """

    law: Law
    volatility: str = "volatility"
    weight: str | None = None
    position: int | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One date of a model.

    Attributes
    ----------
    outputs
        Values by name. They include ``log_likelihood``; of one series also ``mean`` and
        ``volatility``. Only the log-likelihood may depend on the same date's return.
    draws
        For each observed series, by name, its value in terms of the shocks.
    shocks
        For each shock's placeholder, how it is drawn.
    """

    outputs: dict[str, Expr]
    draws: dict[str, Expr]
    shocks: dict[Expr, Expr]
    branches: list[Branch] = field(default_factory=list)

    @property
    def reported(self) -> list[str]:
        """The outputs that a posterior holds as paths."""
        return [name for name in self.outputs if name not in ("mean", "log_likelihood")]


class Specification(ABC):
    """An immutable model. Its equations depend on ``structure`` alone, never on numbers."""

    priors: Priors
    fixed: Mapping[str, float]
    scale: float | None

    @property
    @abstractmethod
    def name(self) -> str:
        """The model in a few words."""

    @property
    @abstractmethod
    def facts(self) -> dict[str, str]:
        """What a summary says of the model beside its name."""

    @property
    @abstractmethod
    def structure(self) -> Hashable:
        """Everything that the likelihood's equations depend on."""

    @property
    @abstractmethod
    def unscored(self) -> int:
        """How many observations at the start are left out of the likelihood."""

    @property
    @abstractmethod
    def searches(self) -> int:
        """From how many starting points the optimiser sets out."""

    @property
    @abstractmethod
    def has_memory(self) -> bool:
        """Whether a mean follows past returns."""

    @abstractmethod
    def bound_to(self, sample: Sample) -> Self:
        """The model with the column names of this sample."""

    @abstractmethod
    def declare(self, space: Space) -> Any:
        """Declare all parameters, and return what ``step`` and ``order`` need of them."""

    @abstractmethod
    def order(self, par: Any) -> list[str]:
        """The groups of parameters, as summaries list them."""

    @abstractmethod
    def step(self, par: Any, tape: Tape) -> Step:
        """Write one date on the tape."""

    @abstractmethod
    def variances(self, par: Any) -> dict[Any, tuple[Any, Any]]:
        """Each variance's model and parameters, by asset or regime; None for the only one."""

    @abstractmethod
    def statistics(self, sample: Sample) -> dict[str, float]:
        """The constants that are taken from the data, once, when the model is fitted."""

    @abstractmethod
    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        """The data by the names under which ``step`` observes them."""

    @abstractmethod
    def started_at(self, variance: float) -> Self:
        """The model with this first variance, unless its start needs no data already."""

    @abstractmethod
    def typical_variance(self, par: Any) -> Expr:
        """The variance at which a simulation starts if the model names none."""

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        """The labels of an output's first and second axis, if any output is an array."""
        return {}

    @property
    def is_staged(self) -> bool:
        """Whether the model is fitted part by part, not through its whole likelihood."""
        return False

    @property
    @abstractmethod
    def has_jumps(self) -> bool:
        """Whether the likelihood is discontinuous in the mean's parameters."""

    def persistences(self, par: Any) -> dict[str, Expr]:
        """The persistence of anything that decays apart from a variance, by prefix."""
        return {}

    def exchangeable(self, names: Sequence[str]) -> list[list[int]]:
        """The sets of regimes that could swap names without changing the posterior."""
        return []

    def renamed(self, name: str, order: Sequence[int]) -> str:
        """The parameter that takes the place of ``name`` when regimes are put in this order."""
        return name

    @abstractmethod
    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        """The regressors of each equation."""

    def idle_slopes(self, sample: Sample) -> dict[str, tuple[str, str]]:
        """The free slopes that the sample cannot estimate, each with its role and column."""
        found: dict[str, tuple[str, str]] = {}
        for prefix, role, has_constant in self.slopes(sample):
            frame = sample.regressors[role]
            names = {column: f"{prefix}{role}[{column}]" for column in frame.columns}
            free = frame.loc[:, [self.fixed_value(name) is None for name in names.values()]]
            found |= {names[x]: (role, x) for x in dependent_columns(free, has_constant)}
        return found

    def check_identified(self, sample: Sample) -> None:
        """Raise a DataError if the sample cannot tell the parameters apart."""
        for role, column in self.idle_slopes(sample).values():
            raise dependence_error(role, column)

    def prior_for(self, name: str) -> Prior | Literal["default", "flat"]:
        if isinstance(self.priors, str):
            return self.priors
        return look_up(self.priors, name) or "default"

    def fixed_value(self, name: str) -> float | None:
        return look_up(self.fixed, name)

    @property
    def choices(self) -> Hashable:
        """Everything else that compiled code depends on: which priors, and which fixed names."""
        priors = self.priors
        forms = (
            priors
            if isinstance(priors, str)
            else frozenset((k, p._form) for k, p in priors.items())
        )
        return forms, frozenset(self.fixed)


def group_of(name: str) -> str:
    """``alpha`` for ``alpha[1]``. Column names, which come first or within brackets, stay whole."""
    for role in ("x_mean[", "x_variance["):
        if role in name and name.endswith("]"):
            return name[: name.index(role) + len(role) - 1]
    return name[: name.rindex("[")] if name.endswith("]") else name


def keys_for(name: str) -> tuple[str, ...]:
    """The keys that select a parameter, the most specific first."""
    return name, name.replace(", ", ","), group_of(name)


def look_up(settings: Mapping[str, Any], name: str) -> Any:
    return next((settings[key] for key in keys_for(name) if key in settings), None)


def unused_keys(keys: Iterable[str], names: Iterable[str]) -> list[str]:
    valid = {key for name in names for key in keys_for(name)}
    return [key for key in keys if key not in valid]
