"""One date of a model. This is all that forecasts, checks and plots know of its kind."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from bayesvol._components.component import Expr
from bayesvol._components.correlation import COPULA
from bayesvol._components.covariance import Matrices
from bayesvol._components.innovations.law import Law
from bayesvol._data.roles import MEASURE
from bayesvol._graph.equations import MeanEquation, VarianceEquation
from bayesvol._graph.long_run_rules import WHOLE_LONG_RUN
from bayesvol._graph.state_grid import SPILL, STATE_LAW, Hidden

# Where a measure shares the likelihood, the output that holds the returns' own term.
RETURNS_TERM = "returns_log_likelihood"
_ONLY_FILTERED = ("log_likelihood", RETURNS_TERM, *STATE_LAW, SPILL)


@dataclass(frozen=True, eq=False)
class Branch:
    """One part of a return's distribution: with the probability ``weight``, mean + volatility * z.

    Attributes
    ----------
    law, equation
        The distribution of z, and the equation of the volatility if the model has one.
    label
        The branch's name among those of its model; None if it is the only one.
    volatility, weight, position
        The names of outputs of the step. A single branch has no weight. Where there are several,
        those outputs are vectors, and ``position`` is the branch's place in them.
    implies, caveat
        The long-run quantities of the equation that have a meaning here, and what qualifies them.
    """

    law: Law
    equation: VarianceEquation | None
    label: Hashable = None
    volatility: str = "volatility"
    weight: str | None = None
    position: int | None = None
    implies: tuple[str, ...] = WHOLE_LONG_RUN
    caveat: str = ""


@dataclass(frozen=True, eq=False)
class Observed:
    """A series of returns.

    Attributes
    ----------
    name, value
        Its name on the tape, and its value in terms of the shocks.
    column
        Its place in outputs that have an entry for each series; None if it is the only one.
    """

    name: str
    value: Expr
    mean: MeanEquation | None
    branches: list[Branch]
    column: int | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One date of a model.

    Attributes
    ----------
    outputs
        Values by name, among them ``mean``, ``volatility`` and ``log_likelihood``. Of those three,
        only the last may depend on the same date's return.
    shocks
        For each shock's placeholder, how it is drawn.
    uniforms, quantiles
        Independent uniform numbers, and each shock in terms of those, for quasi-random paths.
    persistences
        That of anything that decays apart from a variance, by the prefix of its name.
    noises
        How many of the last shocks, and of the last uniforms, move only a source and no return of
        their own date.
    hidden
        The log variance, if it is never seen. A filter's ``volatility`` is then the root of the
        expected variance, and a simulation's is the one that it has drawn.
    matrices
        Those of an equation for the whole covariance matrix. No series then has one of its own.
    """

    outputs: dict[str, Expr]
    series: list[Observed]
    shocks: dict[Expr, Expr]
    uniforms: list[Expr]
    quantiles: list[Expr]
    persistences: dict[str, Expr] = field(default_factory=dict)
    noises: int = 0
    hidden: Hidden | None = None
    matrices: Matrices | None = None

    @property
    def has_one_shock(self) -> bool:
        """Whether a date's return is its mean plus its volatility times one shock."""
        return len(self.shocks) - self.noises == 1

    @property
    def has_copula(self) -> bool:
        """Whether the series keep distributions of their own, so that their sums have none."""
        return COPULA in self.outputs

    @property
    def reveals_shock(self) -> bool:
        """Whether a date's return tells which shock made it."""
        return self.has_one_shock and not self.hidden

    @property
    def returns_term(self) -> str:
        """The output that holds the log-density of the returns alone."""
        return RETURNS_TERM if RETURNS_TERM in self.outputs else "log_likelihood"

    @property
    def simulated(self) -> list[str]:
        """The outputs that a simulated path has."""
        return [name for name in self.outputs if name not in _ONLY_FILTERED]

    @property
    def reported(self) -> list[str]:
        """The outputs that a posterior holds as paths."""
        return [name for name in self.simulated if name not in ("mean", MEASURE)]

    @property
    def series_names(self) -> list[str]:
        return [series.name for series in self.series]

    @property
    def branches(self) -> list[Branch]:
        return [branch for series in self.series for branch in series.branches]

    @property
    def means(self) -> list[MeanEquation]:
        return [series.mean for series in self.series if series.mean]

    @property
    def variances(self) -> list[VarianceEquation]:
        return [branch.equation for branch in self.branches if branch.equation]
