"""The coordinates that the optimiser and the sampler move in, and the prior on them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.evaluate import evaluate
from bayesvol._components.population import Population
from bayesvol._components.priors import Prior
from bayesvol._components.space import Choice, Free, Region, Space
from bayesvol._components.tape import Alias, Tape, placeholder, reached, tensor
from bayesvol._errors import SpecError
from bayesvol._graph.program import Program
from bayesvol._graph.specification import Specification

Goal = Literal["mle", "map", "mcmc"]
# A soft interval has a logit in which 1 - w is its positive part, smoothed on this scale.
_SOFTNESS = 1e-3
# At the very ends of its range a fraction gives a variance of 0, or a persistence of 1.
_ABOVE_ZERO, _BELOW_ONE = 1e-10, 1 - 1e-9


class Coordinates:
    """The map from a point to the parameters, with the log prior there.

    A prior is stated in certain terms: a user's as a density of the parameter, and a default as
    one of the fraction, or of its logarithm if that is only known to be positive. The sum of those
    is ``stated_log_prior``, which has no Jacobian to be mistaken for information.

    For the optimiser a point holds the parameters' fractions, and ``log_density`` is that sum. For
    the sampler it holds the fractions stretched over the real line, and ``log_density`` is a
    density of that point.

    A population replaces the defaults of the parameters that it names, and is stated as a density
    of the sampler's coordinates. ``pooled`` holds their places in a point.

    Optima of format 1 were found under other rules, which their standard errors still need: the
    intercept was positive whatever the regressors, and every prior was a density of its parameter.
    """

    def __init__(
        self, spec: Specification, names: list[str], goal: Goal, is_first_format: bool = False
    ) -> None:
        def choose(name: str, keep_prior: bool) -> Choice:
            choice = "flat" if goal == "mle" else spec.prior_for(name)
            if goal != "mcmc" or not keep_prior or choice == "default":
                return choice
            if isinstance(choice, Prior) and not choice._is_proper:
                raise SpecError(
                    f"{choice!r} on {name} makes the posterior improper. Give it a proper prior."
                )
            return "default" if choice == "flat" else choice

        self.goal, self.tape = goal, Tape()
        space = Space(
            self.tape,
            lambda name: spec.fixed_value(name) is not None,
            choose,
            _is_first_format=is_first_format,
        )
        spec.declare(space)
        self.free, self.derived = space._declared.free, space._declared.derived
        self._requirements, self._computed = space._declared.requirements, space._declared.computed
        self.parameters = [space._declared.values[name] for name in names]
        self.fixed = [name for name in names if spec.fixed_value(name) is not None]
        self.point = [placeholder() for _ in self.free]
        self.definitions = dict(self.tape.definitions)

        self.stated_log_prior = self.log_density = tensor(0.0)
        self.pooled: list[int] = []
        if goal != "mle" and (population := population_of(spec)):
            self._add_population(population)
        for place, (parameter, x) in enumerate(zip(self.free, self.point, strict=True)):
            if place in self.pooled:
                continue
            prior, is_default = self._log_prior(parameter), parameter.choice == "default"
            unit = 1.0 if isinstance(parameter.choice, Prior) else parameter.unit
            log_width = pt.log(abs(parameter.width / unit))
            is_logged = is_default and parameter.region == "positive"
            if goal == "mcmc":
                x, log_slope = to_fraction(parameter.region, x)
                self.log_density += prior + log_slope + (0.0 if is_default else log_width)
                self.stated_log_prior += prior + (log_slope if is_logged else 0.0)
            elif is_first_format:
                self.log_density += prior - (log_width if is_default else 0.0)
            else:
                self.log_density += prior + (pt.log(x) if is_logged else 0.0)
            self.definitions[parameter.fraction] = Alias(x)

    def _add_population(self, population: Population) -> None:
        names, point = [x.name for x in self.free], []
        if missing := [name for name in population.names if name not in names]:
            raise SpecError(
                f"The population is a prior of {', '.join(missing)}, which this model does not "
                "estimate. Fit the panel again."
            )
        self.pooled = [names.index(name) for name in population.names]
        for place in self.pooled:
            parameter, x = self.free[place], self.point[place]
            if self.goal == "mcmc":
                fraction = to_fraction(parameter.region, x)[0]
            else:
                fraction, x = x, _to_point(parameter.region, x, pt.log)
            self.definitions[parameter.fraction] = Alias(fraction)
            point.append(x)
        self.stated_log_prior = self.log_density = population.log_density(self.tape, point)

    def program(self) -> Program:
        """(point, weights, constants) -> parameters, stated prior, log-density and a gradient.

        The gradient is that of the log-density plus the weighted sum of the parameters. With the
        likelihood's gradient as weights, it is the gradient of the log posterior.
        """
        weights = [placeholder() for _ in self.parameters]
        objective = self.log_density + sum(
            w * x for w, x in zip(weights, self.parameters, strict=True)
        )
        return Program(
            self.definitions,
            [*self.point, *weights, *self.tape.constants.values()],
            [*self.parameters, self.stated_log_prior, self.log_density],
            objective=objective,
            wrt=self.point,
        )

    def constants(self, spec: Specification, statistics: dict[str, float]) -> dict[str, float]:
        """The values of the tape's constants, in its order."""
        found = statistics | {f"value:{name}": spec.fixed_value(name) for name in self.fixed}
        if self.pooled and (population := population_of(spec)):
            # Measured from its own average, every asset's mean would seem to be the same.
            found |= population.constants | {"centre": 0.0}
        for compute in self._computed:
            found |= compute(statistics)
        for parameter in self.free:
            if isinstance(parameter.choice, Prior):
                prior = self.chosen_prior(spec, parameter)
                settings = prior._shape | dict(zip(("lower", "upper"), prior._support, strict=True))
                found |= {f"prior:{parameter.name}:{k}": value for k, value in settings.items()}
        return {name: found[name] for name in self.tape.constants}  # type: ignore[misc]

    def fractions(
        self, params: np.ndarray, constants: dict[str, float], *, ceilings: bool = True
    ) -> np.ndarray:
        """The optimiser's point at a row of parameters, or at each of several."""
        known = {self.tape.constants[name]: value for name, value in constants.items()}
        known |= dict(zip(self.parameters, params.T, strict=True))
        point = np.array(evaluate([x.inverse for x in self.free], known, self.tape.definitions)).T
        # Where the others leave a parameter no room, any fraction gives it.
        if not np.isfinite(point).all():
            point = np.nan_to_num(point, nan=0.5)
        return point.clip(*self.box(ceilings))

    def at(self, fractions: Iterable[Any], constants: dict[str, float]) -> dict[Expr, Any]:
        """What ``evaluate`` needs for any expression on the tape, from the fractions."""
        known = {self.tape.constants[name]: value for name, value in constants.items()}
        return known | {x.fraction: w for x, w in zip(self.free, fractions, strict=True)}

    def moves(self, expression: Expr) -> bool:
        """Whether an expression on the tape depends on any free parameter."""
        behind = set(reached([tensor(expression)], self.tape.definitions))
        return any(x.fraction in behind for x in self.free)

    @staticmethod
    def chosen_prior(spec: Specification, parameter: Free) -> Prior:
        """The user's prior. The one in the trace has the same form, but may have other numbers."""
        prior = spec.prior_for(parameter.name)
        assert isinstance(prior, Prior)
        return prior

    def check_room(self, spec: Specification) -> None:
        """Raise a SpecError if fixed values or priors break a condition whatever the rest are."""
        values = self.constants(spec, dict.fromkeys(self.tape.constants, np.nan))
        known = dict.fromkeys(self.point, np.nan) | {
            self.tape.constants[k]: x for k, x in values.items()
        }
        margins = evaluate([x.margin for x in self._requirements], known, self.definitions)
        if broken := [
            x.message for x, margin in zip(self._requirements, margins, strict=True) if margin <= 0
        ]:
            shown = ", ".join(f"{name} = {spec.fixed_value(name):g}" for name in self.fixed)
            raise SpecError(
                f"Inadmissible {f'fixed values ({shown})' if shown else 'priors'}: "
                f"{'; '.join(broken)}."
            )

    def box(self, ceilings: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the fractions, a hair inside those of the admissible region."""
        lower = [-np.inf if x.region == "real" else _ABOVE_ZERO for x in self.free]
        upper = [
            min(_BELOW_ONE if x.region == "interval" else np.inf, x.ceiling if ceilings else np.inf)
            for x in self.free
        ]
        return np.array(lower), np.array(upper)

    def _log_prior(self, parameter: Free) -> Expr:
        choice, name = parameter.choice, parameter.name
        if isinstance(choice, Prior):
            shape = {key: self.tape.constant(f"prior:{name}:{key}") for key in choice._shape}
            return choice._log_density(parameter.value, shape)
        if choice == "flat":
            return 0.0
        default, x = parameter.default, parameter.fraction
        log_density = default._log_density(x, default._shape)
        if parameter.prior_range == replace(parameter, choice="flat").prior_range:
            return log_density
        # A user's class can state a default that covers only part of the region.
        lower, upper = parameter.prior_range
        return pt.switch((x > lower) & (x < upper), log_density, -np.inf)


def population_of(spec: Specification) -> Population | None:
    """Only a model of one series can have one."""
    return getattr(spec, "population", None)


def to_fraction(region: Region, x: Expr) -> tuple[Expr, Expr]:
    """The fraction at ``x``, and the logarithm of its derivative."""
    if region == "real":
        return x, 0.0
    if region == "positive":
        return pt.exp(x), x
    if region == "soft interval":
        w = pt.sigmoid(x) * (1 + pt.sqrt(1 + 4 * _SOFTNESS**2 * (1 + pt.exp(x)))) / 2
        return w, -pt.log(1 / w + 1 / pt.sqrt((1 - w) ** 2 + 4 * _SOFTNESS**2))
    return pt.sigmoid(x), -pt.softplus(x) - pt.softplus(-x)


def fractions_at(region: Region, points: np.ndarray) -> np.ndarray:
    """As ``to_fraction``, for numbers."""
    return evaluate([to_fraction(region, x := placeholder())[0]], {x: points})[0]


def to_points(free: Sequence[Free], fractions: np.ndarray) -> np.ndarray:
    """Rows of fractions in the sampler's coordinates."""
    return np.column_stack([_to_point(x.region, w) for x, w in zip(free, fractions.T, strict=True)])


def _to_point(region: Region, w: Any, log: Callable[[Any], Any] = np.log) -> Any:
    if region == "soft interval":
        return log(2 * w / (1 - w + np.hypot(1 - w, 2 * _SOFTNESS)))
    return w if region == "real" else log(w if region == "positive" else w / (1 - w))
