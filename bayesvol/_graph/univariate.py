"""A mean, a variance and an innovation joined into one step."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from .._components.component import Expr, Parameters, identity, is_number, spec_name
from .._components.innovations.base import Innovation, Law
from .._components.means import Constant, Mean, Zero
from .._components.now import Now
from .._components.regressors import (
    Slopes,
    average_effect,
    declare_slopes,
    effect,
    regressor_statistics,
)
from .._components.space import Space
from .._components.starts import Start, backcast, start_rule
from .._components.tape import Tape, placeholder, tensor
from .._components.variance.base import (
    Variance,
    level_from_variance,
    volatility_from_level,
)
from .._data.sample import Sample
from .._errors import SpecError
from .specification import Branch, Priors, SlopeGroup, Specification, Step


@dataclass(frozen=True, eq=False)
class MeanPart:
    par: Parameters
    slopes: Slopes
    space: Space


@dataclass(frozen=True, eq=False)
class VariancePart:
    par: Parameters
    law: Law
    slopes: Slopes
    space: Space
    # What the regressors add to the level on average.
    shift: Expr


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

    @property
    def name(self) -> str:
        parts = [] if self.mean == Constant() else [self.mean]
        return "-".join(map(spec_name, [*parts, self.variance, self.innovation]))

    @property
    def facts(self) -> dict[str, str]:
        # Packages disagree on which order is p, so they are spelt out.
        meanings = {"p": "lagged shock", "o": "asymmetry term", "q": "lagged variance"}
        counts = {
            meaning: getattr(self.variance, x)
            for x, meaning in meanings.items()
            if hasattr(self.variance, x)
        }
        orders = ", ".join(
            f"{count} {meaning}{'s' * (count != 1)}" for meaning, count in counts.items()
        )
        rules = f"start {self.start}" + ("" if self.stationary else ", stationarity not imposed")
        return {"Variance": f"{orders}; {rules}" if orders else rules}

    @cached_property
    def rule(self) -> Start:
        return start_rule(self.start)

    @cached_property
    def structure(self) -> Hashable:
        components = (self.mean._as_arma(), self.variance, self.innovation)
        return (
            *map(identity, components),
            self.rule,
            self.stationary,
            self.x_mean,
            self.x_variance,
        )

    @property
    def unscored(self) -> int:
        return max(self.hold_back, self.variance.order * self.rule.skips_order)

    @property
    def searches(self) -> int:
        arma = self.mean._as_arma()
        return max(self.variance.searches, 6 if arma.ar and arma.ma else 1)

    @property
    def has_jumps(self) -> bool:
        return self.variance._jumps() and (
            bool(self.x_mean) or self.mean._as_arma() != Zero()._as_arma()
        )

    @property
    def has_memory(self) -> bool:
        return self.mean._as_arma().ar > 0

    def bound_to(self, sample: Sample) -> Self:
        x_mean, x_variance = (
            () if x is None else tuple(x.columns) for x in (sample.x_mean, sample.x_variance)
        )
        if (x_mean, x_variance) == (self.x_mean, self.x_variance):
            return self
        return replace(self, x_mean=x_mean, x_variance=x_variance)

    def declare(self, space: Space) -> tuple[MeanPart, VariancePart]:
        return self.declare_mean(space), self.declare_variance(space)

    def declare_mean(self, space: Space) -> MeanPart:
        slopes = declare_slopes(space, "x_mean", self.x_mean, space.scale, 1.0)
        centre = space._statistic("centre") - average_effect(space, slopes)
        return MeanPart(self.mean._as_arma()._declare(space, centre), slopes, space)

    def declare_variance(self, space: Space, law: Law | None = None) -> VariancePart:
        """``law`` replaces the model's own innovation, as a joint law does."""
        space = replace(space, stationary=self.stationary)
        law = law or Law(self.innovation, self.innovation.declare(space))
        # The intercept depends on the slopes, whose units depend on the equation's power.
        shift = placeholder() if self.x_variance else None
        par = self.variance.declare(replace(space, _shift=shift), law)
        unit = space.scale ** self.variance.power(par)
        slopes = declare_slopes(space, "x_variance", self.x_variance, unit, 0.5)
        average = average_effect(space, slopes)
        if shift is not None:
            space._tape.define(shift, average)
        return VariancePart(par, law, slopes, space, average)

    def order(self, par: tuple[MeanPart, VariancePart]) -> list[str]:
        return [*vars(par[0].par), "x_mean", *self.variance_order(par[1])]

    def variance_order(self, part: VariancePart) -> list[str]:
        return [*vars(part.par), "x_variance", *vars(part.law.par)]

    def step(self, par: tuple[MeanPart, VariancePart], tape: Tape) -> Step:
        outputs, e = self.margin(par, tape)
        mean, s, law, z = outputs["mean"], outputs["volatility"], par[1].law, placeholder()
        outputs["log_likelihood"] = self.log_density(par[1], e, s)
        return Step(outputs, {"y": mean + s * z}, {z: self.innovation.draw(law.par)}, [Branch(law)])

    def margin(
        self, par: tuple[MeanPart, VariancePart], tape: Tape
    ) -> tuple[dict[str, Expr], Expr]:
        """Today's mean, volatility and any further paths, and the residual."""
        s = placeholder()
        mean, e = self.mean_step(par[0], tape, s)
        # The start rules look at residuals without the risk premium, which needs a start itself.
        plain = self.mean_step(par[0], tape, None)[1] if self.mean._as_arma().in_mean else e
        paths = self.variance_step(par[1], tape, e, plain)
        tape.define(s, paths["volatility"])
        return {"mean": mean, **paths}, e

    def mean_step(self, part: MeanPart, tape: Tape, s: Expr | None) -> tuple[Expr, Expr]:
        """Today's mean and residual."""
        y, e = tape.observe(part.space._data_prefix + "y"), placeholder()
        explained = effect(tape, part.slopes)
        mean = tensor(explained + self.mean._as_arma()._step(part.par, tape, y - explained, e, s))
        return mean, tape.define(e, y - mean)

    def variance_step(
        self, part: VariancePart, tape: Tape, e: Expr, plain: Expr
    ) -> dict[str, Expr]:
        """Today's volatility and any further paths."""
        power, level = self.variance.power(part.par), placeholder()
        s = volatility_from_level(level, power)
        first_variance = self._first_variance(part, tape, plain)
        first_level = level_from_variance(first_variance, power)
        pinned = {"none": 0, "one": 1, "order": self.variance.order}[self.rule.pins]

        def pin(value: Expr) -> Expr:
            return (
                pt.switch(tape.observe("position") < pinned, first_level, value)
                if pinned
                else value
            )

        now = Now(
            tape,
            part.law,
            e=e,
            level=level,
            volatility=s,
            variance=level if is_number(power, 2) else s**2,
            scale=part.space.scale,
            first_level=first_level,
            first_variance=first_variance,
            sample_residual=plain if self.rule.variance == "sample" else None,
            pin=pin,
        )
        equation = tensor(self.variance.step(part.par, now))
        now._refuse_unlagged(equation, type(self.variance).__name__)
        tape.define(level, pin(equation + effect(tape, part.slopes)))
        for path in now._paths.values():
            s = pt.switch(path > 0, s, np.nan)
        return {"volatility": s, **now._paths}

    def log_density(self, part: VariancePart, e: Expr, s: Expr) -> Expr:
        return self.innovation.log_density(part.law.par, e / s) - pt.log(s)

    def long_run_variance(self, part: VariancePart) -> Expr | None:
        """The variance at the level's long-run mean."""
        level = self.variance.long_run_level(part.par, part.law, part.shift)
        if level is None:
            return None
        s = volatility_from_level(level, self.variance.power(part.par))
        return pt.switch(s > 0, s**2, np.nan)

    def variances(self, par: tuple[MeanPart, VariancePart]) -> dict[Any, tuple[Any, Any]]:
        return {None: (self, par[1])}

    def started_at(self, variance: float) -> Self:
        return (
            self
            if self.rule.variance in ("given", "implied", "zero")
            else replace(self, start=variance)
        )

    def typical_variance(self, par: tuple[MeanPart, VariancePart]) -> Expr:
        implied = self.long_run_variance(par[1])
        return np.nan if implied is None else implied

    def statistics(self, sample: Sample) -> dict[str, float]:
        y = sample.values
        centre = float(y.mean()) if self.mean._as_arma().constant and self.scale is None else 0.0
        found = {"scale": self.scale or float(y.std()), "centre": centre}
        for role, frame in sample.regressors.items():
            found |= regressor_statistics(role, frame, self._has_constant(role))
        return found | self.start_statistics(sample)

    def start_statistics(self, sample: Sample) -> dict[str, float]:
        if self.rule.variance == "backcast":
            return {
                "start": backcast(
                    self._least_squares_residuals(sample), self.variance._backcast_power()
                )
            }
        return {"start": float(self.start)} if self.rule.variance == "given" else {}

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        return {"y": sample.values} | sample.regressor_series

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        return (("", role, self._has_constant(role)) for role in sample.regressors)

    def _has_constant(self, role: str) -> bool:
        return role == "x_variance" or self.mean._as_arma().constant

    def _first_variance(self, part: VariancePart, tape: Tape, residual: Expr) -> Expr:
        family = type(self.variance).__name__
        if self.rule.variance == "sample":
            return tape.average(residual**2)
        if self.rule.variance == "zero":
            if not self.variance._starts_from_zero() or is_number(self.variance.power(part.par), 0):
                raise SpecError(
                    f"{family} cannot start from a variance of zero. Choose another start."
                )
            return tensor(0.0)
        if self.rule.variance != "implied":
            return tape.constant(part.space._prefix + "start")
        implied = self.long_run_variance(part)
        if implied is None or not self.stationary:
            which = family if implied is None else "a model with stationary=False"
            raise SpecError(
                f"start='unconditional' needs a finite variance, which {which} lacks. Choose "
                "another start."
            )
        return implied

    def _least_squares_residuals(self, sample: Sample) -> np.ndarray:
        arma, y = self.mean._as_arma(), sample.values
        if sample.x_mean is None and not arma.ar:
            return y - y.mean() * arma.constant
        columns = [y[arma.ar - lag : -lag] for lag in range(1, arma.ar + 1)]
        columns += [np.ones(len(y) - arma.ar)] * arma.constant
        columns += [] if sample.x_mean is None else list(sample.x_mean.to_numpy()[arma.ar :].T)
        design = np.column_stack(columns)
        design /= np.linalg.norm(design, axis=0).clip(min=1e-300)
        return y[arma.ar :] - design @ np.linalg.lstsq(design, y[arma.ar :])[0]
