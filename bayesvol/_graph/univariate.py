"""A mean, a variance and an innovation joined into one step, and models made of several such."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from bayesvol._components.arguments import spelt_order
from bayesvol._components.component import Expr, identity, spec_name
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.law import Law
from bayesvol._components.means import ARMA, Constant, Linear, Mean, Zero
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.population import Population
from bayesvol._components.priors import Prior
from bayesvol._components.regressors import Columns, regressor_statistics
from bayesvol._components.space import LongRun, Space
from bayesvol._components.starts import Start, backcast, start_rule
from bayesvol._components.tape import Tape, placeholder
from bayesvol._components.variance.base import Variance
from bayesvol._data.cautions import warn_of_slipping_lags
from bayesvol._data.roles import MEASURE, REGRESSOR_ROLES, SLOW
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._graph.equations import Follows, MeanEquation, VarianceEquation, checked, joint_step
from bayesvol._graph.long_run_rules import TARGET
from bayesvol._graph.slow_sources import OwnVariance
from bayesvol._graph.sources import MEASURE_TERM, Measure, Source
from bayesvol._graph.specification import Priors, SlopeGroup, Specification, look_up
from bayesvol._graph.step import RETURNS_TERM, Branch, Observed, Step

Equations = tuple[MeanEquation, VarianceEquation]


class Outline(NamedTuple):
    """What the mean follows, the regressors that either step reads, and the parameters."""

    follows: Follows
    read: frozenset[str]
    names: frozenset[str]


# The lags of an autoregression that stands in for a moving average.
_LONG_AR = 20
_OUTLINES: dict[Hashable, Outline] = {}


@dataclass(frozen=True, eq=False)
class Univariate(Specification):
    """The model of one series. Its two halves also serve as a regime and as an asset's margin."""

    variance: Variance
    innovation: Innovation
    mean: Mean = field(default_factory=Constant)
    priors: Priors = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: str | float = "presample"
    stationary: bool = True
    hold_back: int = 0
    scale: float | None = None
    x_mean: tuple[str, ...] = ()
    x_variance: tuple[str, ...] = ()
    variance_targeting: bool | float = False
    max_persistence: float | None = None
    names_persistence: bool = False
    missing: str = "raise"
    source: Source = field(default_factory=Source)
    population: Population | None = None

    def __post_init__(self) -> None:
        if self.source.role != self.variance._role:
            object.__setattr__(self, "source", _source_of(self.variance))

    @property
    def may_skip(self) -> bool:
        return self.missing == "skip"

    @property
    def name(self) -> str:
        parts = [] if self.mean == Constant() else [self.mean]
        return "-".join(map(spec_name, [*parts, self.variance, self.innovation]))

    @property
    def facts(self) -> dict[str, str]:
        orders = ", ".join(spelt_order(*x, self.source.news) for x in self.variance._orders.items())
        rules = f"start {self.start}" + ("" if self.stationary else ", stationarity not imposed")
        rules += f", persistence below {self.max_persistence}" * bool(self.max_persistence)
        target = "the data's" if self.variance_targeting is True else self.variance_targeting
        rules += f", long-run variance set to {target}" * bool(target)
        facts = {"Variance": f"{orders}; {rules}" if orders else rules}
        if self.population:
            facts["Pooled"] = (
                f"{', '.join(self.population.names)}, with a prior from "
                f"{len(self.population.assets):,} other assets"
            )
        return facts

    @property
    def choices(self) -> Hashable:
        return (super().choices, self.population.names) if self.population else super().choices

    @cached_property
    def rule(self) -> Start:
        return start_rule(self.start)

    @property
    def long_run(self) -> LongRun:
        ceiling, is_targeted = self.max_persistence or 1.0, bool(self.variance_targeting)
        return LongRun(ceiling, self.names_persistence, is_targeted)

    @cached_property
    def structure(self) -> Hashable:
        components = (self.general_mean, self.variance, self.innovation)
        columns = self.x_mean, self.x_variance, self.source, self.may_skip
        return *map(identity, components), self.rule, self.stationary, self.long_run, *columns

    @property
    def unscored(self) -> int:
        started = self.source.delay + self.variance.order * self.rule.skips_order
        return max(self.hold_back, self.source.warm_up, started)

    @property
    def searches(self) -> int:
        return max(self.variance.searches, self.mean.searches)

    @property
    def has_jumps(self) -> bool:
        return self.variance._jumps() and (bool(self.x_mean) or self._arma != Zero()._as_arma())

    @property
    def has_memory(self) -> bool:
        arma = self._arma
        return bool(arma._lag_names[0]) if arma else self.outline.follows.past

    @cached_property
    def _arma(self) -> Linear | None:
        return self.mean._as_arma()

    @property
    def general_mean(self) -> Mean:
        """The mean in a form that equal equations share."""
        return self._arma or self.mean

    @property
    def has_constant(self) -> bool:
        """Whether the mean has one. A user's own is taken to."""
        return (self._arma or ARMA()).constant

    @cached_property
    def outline(self) -> Outline:
        """Found from the steps themselves, as they are written without regressors."""
        key = tuple(map(identity, (self.mean, self.variance, self.innovation)))
        if key not in _OUTLINES:
            space = Space(Tape(), lambda name: True, lambda name, keep_prior: "flat")
            law = Law(self.innovation, checked(self.innovation.declare(space), self.innovation))
            mean = MeanEquation.declare(self.general_mean, space, Columns())
            rule = start_rule("presample")
            variance = VarianceEquation.declare(
                self.variance, rule, law, space, Columns(), self.source
            )
            joint_step(mean, variance, space._tape)
            read = frozenset(
                name for name in space._tape.series if name.startswith(REGRESSOR_ROLES)
            )
            _OUTLINES[key] = Outline(mean.follows, read, frozenset(space._declared.values))
        return _OUTLINES[key]

    def columns(self, role: str) -> Columns:
        is_built_in = self._arma and self.variance._is_built_in()
        return Columns(getattr(self, role), frozenset() if is_built_in else self.outline.read)

    def bound_to(self, sample: Sample) -> Self:
        x_mean, x_variance = (tuple(sample.inputs.get(x, ())) for x in ("x_mean", "x_variance"))
        for name in sorted(self.columns("x_mean").read - sample.input_series.keys()):
            role, _, column = name[:-1].partition("[")
            given = ", ".join(sample.inputs.get(role, ())) or "none"
            raise DataError(
                f"{self.name} reads the column {column!r} of {role}. Give {role} a column of that "
                f"name; it has {given}."
            )
        source = self.source.bound_to(sample)
        if (x_mean, x_variance) == (self.x_mean, self.x_variance) and source is self.source:
            return self
        return replace(self, x_mean=x_mean, x_variance=x_variance, source=source)

    def declare(self, space: Space) -> Equations:
        return self.declare_mean(space), self.declare_variance(space)

    def declare_mean(self, space: Space) -> MeanEquation:
        return MeanEquation.declare(self.general_mean, space, self.columns("x_mean"))

    def declare_variance(self, space: Space, law: Law | None = None) -> VarianceEquation:
        """``law`` replaces the model's own innovation, as a joint one does."""
        space = replace(space, stationary=self.stationary)
        law = law or Law(self.innovation, checked(self.innovation.declare(space), self.innovation))
        space = replace(space, _long_run=self.long_run)
        return VarianceEquation.declare(
            self.variance, self.rule, law, space, self.columns("x_variance"), self.source
        )

    def order(self, par: Equations) -> list[str]:
        return [*par[0].order, *par[1].order]

    def step(self, par: Equations, tape: Tape) -> Step:
        if self.may_skip:
            tape.is_seen = tape.observe("seen") > 0
        (mean, variance), (outputs, e) = par, joint_step(*par, tape)
        s, z = outputs["volatility"], placeholder()
        term = variance.log_density(e, s)
        if self.may_skip:
            term = pt.switch(tape.is_seen, term, 0.0)
        if MEASURE_TERM in outputs:
            outputs[RETURNS_TERM], term = term, term + outputs.pop(MEASURE_TERM)
        outputs["log_likelihood"] = term

        source, shape = self.source, variance.law.par
        branch = Branch(variance.law, variance, implies=source.implies, caveat=source.caveat)
        series = Observed("y", outputs["mean"] + s * z, mean, [branch])
        noises = {x: RandomNumber("standard_normal")() for x in source.noises(tape)}
        u, *others = uniforms = [placeholder() for _ in (z, *noises)]
        quantiles = [self.innovation._quick_quantile(shape, u), *map(Elementwise(ndtri), others)]
        shocks = {z: self.innovation.draw(shape)} | noises
        return Step(outputs, [series], shocks, uniforms, quantiles, noises=len(noises))

    def without_data(self, variances: Sequence[float]) -> Self:
        scale = self.scale or variances[0] ** 0.5
        needs_data = self.rule.variance not in ("number", "implied", "zero")
        target = scale**2 if self.variance_targeting is True else self.variance_targeting
        start = scale**2 if needs_data else self.start
        return replace(self, scale=scale, start=start, variance_targeting=target)

    def typical_variances(self, par: Equations) -> list[Expr]:
        return [par[1].typical_variance()]

    def statistics(self, sample: Sample) -> dict[str, float]:
        y = sample.seen_values
        centre = float(y.mean()) if self.has_constant and self.scale is None else 0.0
        found = {"scale": self.scale or float(y.std()), "centre": centre}
        found |= {"seen_count": len(y)} if self.may_skip else {}
        found |= self.source.statistics(sample, found["scale"], self.scale is not None)
        for _, role, has_constant, _ in self.slopes(sample):
            found |= regressor_statistics(role, sample.inputs[role], has_constant)
        return found | self.variance_statistics(sample)

    def variance_statistics(self, sample: Sample) -> dict[str, float]:
        """The start and the target, where they are numbers."""
        found = {}
        if self.rule.variance == "backcast":
            residuals = self._least_squares_residuals(sample)
            found["start"] = backcast(residuals, self.variance._backcast_power())
        elif self.rule.variance == "number":
            found["start"] = float(self.start)
        if self.variance_targeting is True:
            is_long = self._arma._lag_names[1] if self._arma else self.has_memory
            further = min(_LONG_AR, len(sample) // 50 + 1) * bool(is_long)
            found[TARGET] = float(np.mean(self._least_squares_residuals(sample, further) ** 2))
        elif self.variance_targeting:
            found[TARGET] = float(self.variance_targeting)
        return found

    @property
    def targets(self) -> int:
        return int(self.variance_targeting is True)

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        found = {"y": sample.values} | sample.input_series | self.source.series(sample)
        if self.may_skip:
            found |= {"y": np.nan_to_num(sample.values), "seen": ~np.isnan(sample.values)}
        return found

    def simulated_series(self, sample: Sample) -> dict[str, np.ndarray]:
        seen = {"seen": np.ones(len(sample))} if self.may_skip else {}
        return sample.input_series | self.source.series(sample, is_simulated=True) | seen

    def check_identified(self, sample: Sample) -> None:
        super().check_identified(sample)
        self.source.check_identified(sample, self.fixed_value)
        if (lag := max(self._chosen_lags, default=0)) >= len(sample):
            raise DataError(f"y has {len(sample):,} returns, too few for a lag of {lag:,}.")

    def caution(self, sample: Sample) -> None:
        self.source.caution(sample)
        if self.population:
            self.population.caution(sample)
        warn_of_slipping_lags(sample.dates, self._chosen_lags)

    @property
    def _chosen_lags(self) -> list[int]:
        orders = [
            *self.variance._orders.values(),
            *(getattr(self._arma, k, 0) for k in ("ar", "ma")),
        ]
        return sorted({lag for x in orders if isinstance(x, tuple) for lag in x})

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        has_constant = {"x_mean": self.has_constant, "x_variance": True}
        for role in filter(sample.inputs.__contains__, has_constant):
            columns = self.columns(role)._replace(given=list(sample.inputs[role]))
            yield SlopeGroup("", role, has_constant[role], columns.with_slopes(role))

    def _least_squares_residuals(self, sample: Sample, further: int = 0) -> np.ndarray:
        """On the regressors and the mean's own lags, and on so many ``further`` lags."""
        arma, y, x = self._arma or ARMA(), sample.values, sample.inputs.get("x_mean")
        own, of_ma = map(len, arma._lag_names)
        if x is None and not own + further:
            return sample.seen_values - sample.seen_values.mean() * self.has_constant
        filters = [arma._by_lag(unit, [0.0] * of_ma)[0] for unit in np.eye(own).tolist()]
        filters += list(np.eye(own + further)) if further else []
        lags = max(map(len, filters), default=0)
        if lags >= len(y):
            raise DataError(f"y has {len(y)} returns, and the mean looks {lags} back. Give more.")
        # A missing return stands at the average in the lags, and is left out of the regression.
        filled = np.where(np.isnan(y), sample.seen_values.mean(), y)
        columns = [np.convolve(filled, [0.0, *weights])[lags : len(y)] for weights in filters]
        columns += [np.ones(len(y) - lags)] * self.has_constant
        columns += [] if x is None else list(x.to_numpy()[lags:].T)
        is_seen = ~np.isnan(y[lags:])
        design, y = np.column_stack(columns)[is_seen], y[lags:][is_seen]
        design /= np.linalg.norm(design, axis=0).clip(min=1e-300)
        return y - design @ np.linalg.lstsq(design, y)[0]


def _source_of(variance: Any) -> Source:
    """As it is before it meets a sample."""
    if variance._role == SLOW:
        return OwnVariance(lags=variance.lags, publication_lag=variance.publication_lag)
    return Measure() if variance._role == MEASURE else Source()


class Composite(Specification):
    """Settings given for the whole model override those that a part was built with."""

    @property
    @abstractmethod
    def parts(self) -> dict[str, Univariate]:
        """The parts by prefix, such as ``"regime1."``."""

    @abstractmethod
    def owner(self, name: str) -> tuple[Univariate, str] | None:
        """The part whose settings cover a parameter, and the name that it has there."""

    @property
    def unscored(self) -> int:
        return max((part.unscored for part in self.parts.values()), default=0)

    @property
    def has_memory(self) -> bool:
        return any(part.has_memory for part in self.parts.values())

    @property
    def has_jumps(self) -> bool:
        return any(part.has_jumps for part in self.parts.values())

    @property
    def targets(self) -> int:
        return sum(part.targets for part in self.parts.values())

    def prior_for(self, name: str) -> Prior | Literal["default", "flat"]:
        own, owner = super().prior_for(name), self.owner(name)
        return owner[0].prior_for(owner[1]) if own == "default" and owner else own

    def fixed_value(self, name: str) -> float | None:
        own, owner = look_up(self.fixed, name), self.owner(name)
        return owner[0].fixed_value(owner[1]) if own is None and owner else own

    @property
    def choices(self) -> Hashable:
        return super().choices, tuple(part.choices for part in self.parts.values())
