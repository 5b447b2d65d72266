"""A mean or a variance together with its parameters and regressors, ready to be stepped."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters, is_number, lag_names
from bayesvol._components.innovations.base import Law
from bayesvol._components.means import ARMA
from bayesvol._components.now import Now
from bayesvol._components.regressors import Slopes, average_effect, declare_slopes, effect
from bayesvol._components.space import Space
from bayesvol._components.starts import Start
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._components.variance.base import Variance, level_from_variance, volatility_from_level
from bayesvol._errors import SpecError


@dataclass(frozen=True, eq=False)
class MeanEquation:
    """``names`` are those of its parameters, in full."""

    arma: ARMA
    par: Parameters
    slopes: Slopes
    space: Space
    names: list[str]

    @classmethod
    def declare(cls, arma: ARMA, space: Space, columns: tuple[str, ...]) -> Self:
        before = len(space._declared.values)
        slopes = declare_slopes(space, "x_mean", columns, space.scale, 1.0)
        par = arma._declare(space, space._statistic("centre") - average_effect(space, slopes))
        return cls(arma, par, slopes, space, list(space._declared.values)[before:])

    @property
    def order(self) -> list[str]:
        return [*vars(self.par), "x_mean"]

    @property
    def lag_names(self) -> tuple[list[str], list[str]]:
        """Those of the AR coefficients, and of the MA ones."""
        prefix = self.space._prefix
        return lag_names(f"{prefix}ar", self.arma.ar), lag_names(f"{prefix}ma", self.arma.ma)

    @property
    def constant_name(self) -> str | None:
        return f"{self.space._prefix}mu" if self.arma.constant else None

    @property
    def premium_name(self) -> str | None:
        return f"{self.space._prefix}in_mean" if self.arma.in_mean else None

    @property
    def has_memory(self) -> bool:
        """Whether a shock moves the means that follow it."""
        return bool(self.arma.ar or self.arma.ma or self.arma.in_mean)

    def step(self, tape: Tape, s: Expr | None) -> tuple[Expr, Expr]:
        """Today's mean and residual."""
        y, e = tape.observe(self.space._data_prefix + "y"), placeholder()
        explained = effect(tape, self.slopes)
        mean = tensor(explained + self.arma._step(self.par, tape, y - explained, e, s))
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

    @classmethod
    def declare(
        cls, variance: Variance, rule: Start, law: Law, space: Space, columns: tuple[str, ...]
    ) -> Self:
        # The intercept depends on the slopes, whose units depend on the equation's power.
        shift = placeholder() if columns else None
        par = variance.declare(replace(space, _shift=shift), law)
        unit = space.scale ** variance.power(par)
        slopes = declare_slopes(space, "x_variance", columns, unit, 0.5)
        average = average_effect(space, slopes)
        if shift is not None:
            space._tape.define(shift, average)
        return cls(variance, rule, par, law, slopes, space, average)

    @property
    def prefix(self) -> str:
        return self.space._prefix

    @property
    def order(self) -> list[str]:
        return [*vars(self.par), "x_variance", *vars(self.law.par)]

    @property
    def power(self) -> Expr:
        return self.variance.power(self.par)

    def step(self, tape: Tape, e: Expr, plain: Expr) -> dict[str, Expr]:
        """Today's volatility and any further paths."""
        power, level = self.power, placeholder()
        s = volatility_from_level(level, power)
        first_variance = self._first_variance(tape, plain)
        first_level = level_from_variance(first_variance, power)
        pinned = {"none": 0, "one": 1, "order": self.variance.order}[self.rule.pins]

        def pin(value: Expr) -> Expr:
            if not pinned:
                return value
            return pt.switch(tape.observe("position") < pinned, first_level, value)

        now = Now(
            tape,
            self.law,
            e=e,
            level=level,
            volatility=s,
            variance=level if is_number(power, 2) else s**2,
            scale=self.space.scale,
            first_level=first_level,
            first_variance=first_variance,
            sample_residual=plain if self.rule.variance == "sample" else None,
            pin=pin,
        )
        equation = tensor(self.variance.step(self.par, now))
        now._refuse_unlagged(equation, type(self.variance).__name__)
        tape.define(level, pin(equation + effect(tape, self.slopes)))
        for path in now._paths.values():
            s = pt.switch(path > 0, s, np.nan)
        return {"volatility": s, **now._paths}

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
    plain = mean.step(tape, None)[1] if mean.arma.in_mean else e
    paths = variance.step(tape, e, plain)
    tape.define(s, paths["volatility"])
    return {"mean": location, **paths}, e
