"""A mean or a variance together with its parameters and regressors, ready to be stepped."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Component, Expr, Parameters, is_number
from bayesvol._components.innovations.law import Law
from bayesvol._components.means import ARMA, Linear, Mean
from bayesvol._components.now import MeanNow, Now
from bayesvol._components.regressors import Columns, Slopes, average_effect, declare_slopes, effect
from bayesvol._components.space import PERSISTENCE, Space
from bayesvol._components.starts import Start
from bayesvol._components.tape import Tape, placeholder, placeholders_in_use, tensor
from bayesvol._components.variance.base import Variance, level_from_variance, volatility_from_level
from bayesvol._errors import SpecError
from bayesvol._graph.long_run_rules import impose
from bayesvol._graph.sources import Source


class Follows(NamedTuple):
    """What a mean depends on."""

    past: bool
    volatility: bool


@dataclass(frozen=True, eq=False)
class MeanEquation:
    """``names`` are those of its parameters, in full."""

    mean: Mean
    par: Parameters
    slopes: Slopes
    space: Space
    names: list[str]

    @classmethod
    def declare(cls, mean: Mean, space: Space, columns: Columns) -> Self:
        before = len(space._declared.values)
        slopes = declare_slopes(space, "x_mean", columns, space.scale, 1.0)
        par = mean.declare(replace(space, _explained=average_effect(space, slopes)))
        return cls(mean, checked(par, mean), slopes, space, list(space._declared.values)[before:])

    @property
    def order(self) -> list[str]:
        return [*vars(self.par), "x_mean"]

    @property
    def arma(self) -> Linear | None:
        """None for a user's own step, of which nothing may be assumed."""
        return self.mean._as_arma()

    @property
    def lag_names(self) -> tuple[list[str], list[str]]:
        """Those of the AR coefficients, and of the MA ones."""
        prefix, (ar, ma) = self.space._prefix, (self.arma or ARMA())._lag_names
        return [prefix + name for name in ar], [prefix + name for name in ma]

    @property
    def constant_name(self) -> str | None:
        return name if (name := f"{self.space._prefix}mu") in self.names else None

    @property
    def premium_name(self) -> str | None:
        return f"{self.space._prefix}in_mean" if self.arma and self.arma.in_mean else None

    @cached_property
    def follows(self) -> Follows:
        tape, s = Tape(), placeholder()
        used = set(placeholders_in_use([self.step(tape, s)[0]], tape.definitions))
        return Follows(
            past=tape.series[self.space._data_prefix + "y"] in used, volatility=s in used
        )

    @property
    def has_memory(self) -> bool:
        """Whether a shock moves the means that follow it."""
        return any(self.follows)

    def step(self, tape: Tape, s: Expr | None) -> tuple[Expr, Expr]:
        """Today's mean and residual. Without a volatility, the step gets the data's own."""
        observed, e = tape.observe(self.space._data_prefix + "y"), placeholder()
        y = observed if tape.is_seen is None else placeholder()
        explained = effect(tape, self.slopes)
        par = self.mean._without_premium(self.par) if s is None else self.par
        # These stand apart from what they equal, so that the step's use of them can be told.
        net, volatility = (
            tape.define(placeholder(), x)
            for x in (y - explained, self.space.scale if s is None else s)
        )
        now = MeanNow(tape, y=net, e=e, volatility=volatility, scale=self.space.scale)
        equation = scalar_step(self.mean.step(par, now), self.mean)
        now._refuse_unlagged(equation, type(self.mean).__name__)
        mean = explained + equation if self.slopes else equation
        if tape.is_seen is not None:
            tape.define(y, pt.switch(tape.is_seen, observed, mean))
        return mean, tape.define(e, y - mean)


@dataclass(frozen=True, eq=False)
class VarianceEquation:
    """``shift`` is what the regressors add to the level on average."""

    variance: Variance
    rule: Start
    par: Parameters
    law: Law
    slopes: Slopes
    space: Space
    shift: Expr
    source: Source

    @classmethod
    def declare(
        cls,
        variance: Variance,
        rule: Start,
        law: Law,
        space: Space,
        columns: Columns,
        source: Source,
    ) -> Self:
        # The intercept depends on the slopes, whose units depend on the equation's power.
        shift = placeholder() if columns.with_slopes("x_variance") else None
        par = checked(variance.declare(replace(space, _shift=shift), law), variance)
        unit = space.scale ** variance.power(par)
        slopes = declare_slopes(space, "x_variance", columns, unit, 0.5)
        average = average_effect(space, slopes)
        if shift is not None:
            space._tape.define(shift, average)
        impose(variance, par, law, space, average)
        return cls(variance, rule, par, law, slopes, space, average, source)

    @property
    def prefix(self) -> str:
        return self.space._prefix

    @property
    def order(self) -> list[str]:
        return [*vars(self.par), "x_variance", *vars(self.law.par), PERSISTENCE]

    @property
    def power(self) -> Expr:
        return self.variance.power(self.par)

    def step(self, tape: Tape, e: Expr, plain: Expr) -> dict[str, Expr]:
        """Today's volatility, any further paths, and whatever else the equation gives out."""
        now, s = self.date(tape, e, plain)
        return {"volatility": s, **now._paths, **now._outputs}

    def date(self, tape: Tape, e: Expr, plain: Expr) -> tuple[Now, Expr]:
        """Today as the equation has written it, and the volatility: NaN if a path fails."""
        power, level = self.power, placeholder()
        s = volatility_from_level(level, power)
        first_variance = self._first_variance(tape, plain)
        pinned = {"none": 0, "one": 1, "order": self.variance.order}[self.rule.pins]

        def pin(value: Expr) -> Expr:
            if not pinned:
                return value
            end = pinned + self.source.first_date(tape)
            return pt.switch(tape.observe("position") < end, now._first_level, value)

        now = Now(
            tape,
            self.law,
            e=e,
            level=level,
            volatility=s,
            variance=level if is_number(power, 2) else s**2,
            scale=self.space.scale,
            level_of=partial(level_from_variance, exponent=power),
            first_variance=first_variance,
            sample_residual=plain if self.rule.variance == "sample" else None,
            pin=pin,
            source=self.source,
        )
        equation = scalar_step(self.variance.step(self.par, now), self.variance)
        now._refuse_unlagged(equation, type(self.variance).__name__)
        tape.define(level, pin(equation + effect(tape, self.slopes)))
        for path in now._paths.values():
            s = pt.switch(path > 0, s, np.nan)
        return now, s

    def log_density(self, e: Expr, s: Expr) -> Expr:
        return self.law.innovation.log_density(self.law.par, e / s) - pt.log(s)

    def long_run_variance(self) -> Expr | None:
        """The variance at the level's long-run mean."""
        level = self.variance.long_run_level(self.par, self.law, self.shift)
        if level is None:
            return None
        s = volatility_from_level(level, self.power)
        return pt.switch(s > 0, s**2, np.nan)

    def typical_variance(self) -> Expr:
        """The variance at which a simulation starts; NaN if the equation implies none."""
        implied = self.long_run_variance()
        return np.nan if implied is None else implied

    def _first_variance(self, tape: Tape, residual: Expr) -> Expr:
        family = type(self.variance).__name__
        if self.rule.variance == "sample":
            return tape.average(residual**2)
        if self.rule.variance == "zero":
            if not self.variance._starts_from_zero() or is_number(self.power, 0):
                raise SpecError(
                    f"{family} cannot start from a variance of zero. Choose another start."
                )
            return tensor(0.0)
        if self.rule.variance != "implied":
            return tape.constant(self.prefix + "start")
        implied = self.long_run_variance()
        if implied is None or not self.space.stationary:
            which = family if implied is None else "a model with stationary=False"
            raise SpecError(
                f"start='unconditional' needs a finite variance, which {which} lacks. Choose "
                "another start."
            )
        return implied


def joint_step(
    mean: MeanEquation, variance: VarianceEquation, tape: Tape
) -> tuple[dict[str, Expr], Expr]:
    """Today's mean, volatility and any further paths, and the residual."""
    s = placeholder()
    location, e = mean.step(tape, s)
    # The start rules look at residuals without the risk premium, which needs a start itself.
    plain = mean.step(tape, None)[1] if mean.follows.volatility else e
    paths = variance.step(tape, e, plain)
    tape.define(s, paths["volatility"])
    return {"mean": location, **paths}, e


def checked(par: Parameters, component: Component) -> Parameters:
    if not hasattr(par, "__dict__"):
        raise SpecError(
            f"{type(component).__name__}.declare must return bayesvol.Parameters(...), not {par!r}."
        )
    return par


def scalar_step(value: Expr, component: Component) -> Expr:
    if value is None or tensor(value).ndim:
        raise SpecError(
            f"{type(component).__name__}.step must return one number or expression, not {value!r}."
        )
    return tensor(value)
