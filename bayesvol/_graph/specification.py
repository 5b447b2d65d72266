"""What the engine needs of a model, whether of one series, several, or several regimes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesvol._components.component import Expr
from bayesvol._components.priors import Prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape
from bayesvol._data.inputs import dependence_error, dependent_columns
from bayesvol._data.roles import MEASURE, REGRESSOR_ROLES, SLOW, series_by_name
from bayesvol._data.sample import Sample, blank_sample, make_sample
from bayesvol._errors import DataError
from bayesvol._graph.sources import Source, Tables
from bayesvol._graph.step import Step

Priors = Mapping[str, Prior] | Literal["flat"]

_READERS = {MEASURE: "RealizedGARCH", SLOW: "MIDAS"}


class SlopeGroup(NamedTuple):
    """The slopes of one equation, whose names start with ``prefix``."""

    prefix: str
    role: str
    has_constant: bool
    columns: list[str]


class Specification(ABC):
    """An immutable model. Its equations depend on ``structure`` alone, never on numbers."""

    priors: Priors
    fixed: Mapping[str, float]
    scale: float | None
    # How many columns of returns the model takes.
    widths: ClassVar[range] = range(1, 2)
    usual_sampler: ClassVar[str] = "nutpie"
    source: Source = Source()

    @property
    def engine_kind(self) -> str:
        """Which engine runs it, if its step is not compiled whole."""
        return ""

    @property
    def may_skip(self) -> bool:
        """Whether returns may be missing."""
        return False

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

    @property
    @abstractmethod
    def targets(self) -> int:
        """How many long-run variances are estimated beforehand, by the data's own."""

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
    def statistics(self, sample: Sample) -> dict[str, float]:
        """The constants that are taken from the data, once, when the model is fitted."""

    @abstractmethod
    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        """The data by the names under which ``step`` observes them."""

    @abstractmethod
    def without_data(self, variances: Sequence[float]) -> Self:
        """The model with a scale and a start that need no data, from a variance for each series."""

    @abstractmethod
    def typical_variances(self, par: Any) -> list[Expr]:
        """For each series, the variance at which a simulation starts if the model names none."""

    def given(self, statistics: Mapping[str, float]) -> Self:
        """The model with any structure that a fit has chosen, and keeps among its statistics."""
        return self

    def make_sample(self, y: Any, inputs: Mapping[str, Any]) -> Sample:
        """The data, checked."""
        self.refuse_unread(inputs)
        self.source.check_given(inputs, self.name)
        has_memory = self.has_memory or "x_mean" in inputs
        return make_sample(y, inputs, has_memory=has_memory, may_skip=self.may_skip)

    def blank_sample(self, n: int, inputs: Mapping[str, Any]) -> Sample:
        """The dates and the inputs of a simulation."""
        self.refuse_unread(inputs)
        return self.source.dated(blank_sample(n, inputs))

    def takes(self, role: str) -> bool:
        return role in (*REGRESSOR_ROLES, self.source.role)

    def refuse_unread(self, inputs: Mapping[str, Any]) -> None:
        for role in (role for role in inputs if not self.takes(role)):
            raise DataError(
                f"{self.name} does not read {role}, which is for {_READERS[role]}. Choose that "
                "variance, or leave it out. Any model takes a lagged series as x_variance."
            )

    def scored(self, sample: Sample) -> slice | np.ndarray:
        """The rows whose returns are in the likelihood."""
        rows = sample.seen
        return (
            slice(self.unscored, None) if isinstance(rows, slice) else rows[rows >= self.unscored]
        )

    def simulated_series(self, sample: Sample) -> dict[str, np.ndarray]:
        """What a simulation on the sample's dates is given."""
        return sample.input_series

    def series_ahead(
        self, fitted: Sample, dates: pd.Index, regressors: Tables, given: Any = None
    ) -> tuple[dict[str, np.ndarray], str]:
        """The same for a forecast of these dates, with what it assumes of the source."""
        if not (self.source.role or self.may_skip):
            # A backtest asks on every date, and pandas is slow to make a series.
            return series_by_name(regressors), ""
        tables, assumption = self.source.ahead(fitted.inputs, dates, given)
        blank = Sample(pd.Series(0.0, dates), {**regressors, **tables})
        return self.simulated_series(blank), assumption

    def shocks_of_size(self, sizes: np.ndarray, output: Callable[[str], np.ndarray]) -> np.ndarray:
        """The shocks of one date that give every series these standardised residuals.

        The result has the shape (paths, shocks, 1). ``output`` gives an output on that date.
        """
        return sizes[:, None, None]

    @property
    def advice(self) -> dict[str, str]:
        """What to try when a kind of check fails, where the usual advice does not apply."""
        return {}

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        """The labels of an output's first and second axis, if any output is an array."""
        return {}

    @property
    @abstractmethod
    def has_jumps(self) -> bool:
        """Whether the likelihood is discontinuous in the mean's parameters."""

    @abstractmethod
    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        """The regressors of each equation."""

    def idle_slopes(self, sample: Sample) -> dict[str, tuple[str, str]]:
        """The free slopes that the sample cannot estimate, each with its role and column."""
        found: dict[str, tuple[str, str]] = {}
        for prefix, role, has_constant, columns in self.slopes(sample):
            frame = sample.inputs[role][columns]
            names = {column: f"{prefix}{role}[{column}]" for column in frame.columns}
            free = frame.loc[:, [self.fixed_value(name) is None for name in names.values()]]
            found |= {names[x]: (role, x) for x in dependent_columns(free, has_constant)}
        return found

    def check_identified(self, sample: Sample) -> None:
        """Raise a DataError if the sample cannot tell the parameters apart."""
        for role, column in self.idle_slopes(sample).values():
            raise dependence_error(role, column)

    def caution(self, sample: Sample) -> None:  # noqa: B027
        """Warn of whatever in the sample may mislead this model."""

    def prior_for(self, name: str) -> Prior | Literal["default", "flat"]:
        if isinstance(self.priors, str):
            return self.priors
        return look_up(self.priors, name) or "default"

    def fixed_value(self, name: str) -> float | None:
        return look_up(self.fixed, name)

    @property
    def choices(self) -> Hashable:
        """Everything else that compiled code depends on: which priors, and which fixed names."""
        if isinstance(self.priors, str):
            return self.priors, frozenset(self.fixed)
        return frozenset((k, p._form) for k, p in self.priors.items()), frozenset(self.fixed)


def group_of(name: str) -> str:
    """``alpha`` for ``alpha[1]``. Column names, which come first or within brackets, stay whole."""
    for role in (f"{role}[" for role in REGRESSOR_ROLES):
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
