"""The check that a user's innovation is what every model takes it to be."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations.numeric import Density, Tails
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder
from bayesvol._errors import ConvergenceWarning, SpecError, warn

# A constant that was written out to six digits passes.
_STANDARD, _ACCURATE = 1e-5, 1e-6
_LEVELS = np.array([0.001, 0.03, 0.3, 0.6, 0.98])
_DISTANCES = np.array([0.3, 1.0, 2.5])
_FROM_PRIOR = 20
# For each innovation that has passed, what is still to be said of it.
_PASSED: dict[Hashable, str] = {}


class Functions(NamedTuple):
    """An innovation's expressions: ``by_name`` in ``x``, and the halves of ``E abs(z)``."""

    density: Density
    x: Expr
    by_name: dict[str, Expr]
    draw: Expr
    halves: list[Expr]


Declare = Callable[[Space], Parameters]
Express = Callable[[Parameters], Functions]


class Trial:
    """An innovation's parameters at each of their starts, and at draws from their priors."""

    def __init__(self, declare: Declare) -> None:
        space = Space(Tape(), lambda name: False, lambda name, keep_prior: "default")
        self.par, self._tape, self._names = declare(space), space._tape, space._declared.values
        free, rng = space._declared.free, np.random.default_rng(0)
        self.starts = max((len(x.starts) for x in free), default=1)
        self._known: dict[Expr, Any] = dict.fromkeys(space._tape.constants.values(), 1.0)
        self._count = self.starts + _FROM_PRIOR * bool(free)
        is_admissible = np.ones(self._count, bool)
        for x in free:
            fractions = np.resize(np.array(x.starts, float), self._count)
            if x.default._is_proper:
                fractions[self.starts :] = x.default._draw(rng, _FROM_PRIOR)
            self._known[x.fraction] = fractions
            lower, upper = x.prior_range
            is_admissible &= (lower < fractions) & (fractions < min(upper, x.ceiling))
        self.rows: Any = slice(None)
        for margin in self.values([x.margin for x in space._declared.requirements]):
            is_admissible &= margin > 0
        self.rows = np.flatnonzero(is_admissible)

    def values(self, expressions: list[Expr], given: Mapping[Expr, Any] = {}) -> list[np.ndarray]:
        """With the trials on the last axis."""
        known = {k: x[self.rows] if np.ndim(x) else x for k, x in self._known.items()}
        found = evaluate(expressions, {**known, **given}, self._tape.definitions)
        return [x + np.zeros(self._count)[self.rows] for x in found]

    def where(self, row: int | np.integer) -> str:
        values = zip(self._names, self.values(list(self._names.values())), strict=True)
        return " at " * bool(self._names) + ", ".join(f"{k} = {x[row]:.4g}" for k, x in values)


def check_standard(key: Hashable, name: str, declare: Declare, express: Express) -> None:
    if key not in _PASSED:
        trial = Trial(declare)
        with np.errstate(all="ignore"):
            _PASSED[key] = _examine(name, trial, express(trial.par)) if len(trial.rows) else ""
    if _PASSED[key]:
        warn(_PASSED[key], ConvergenceWarning)


def _examine(name: str, trial: Trial, functions: Functions) -> str:
    shapes = np.array(trial.values([0.0, *functions.density.inputs])).T[:, 1:]
    tails = Tails(functions.density, shapes)
    mass, second = tails.moments[::2].sum(axis=-1)
    mean = tails.moments[1] @ [-1, 1] / mass
    figures = np.array([mass, mean, second / mass - mean**2]).T
    for row in np.flatnonzero(~(abs(figures - [1, 0, 1]) < _STANDARD).all(axis=1)):
        mass, mean, variance = figures[row].round(9) + 0.0
        raise SpecError(
            f"The density of {name} has mass {mass:.7g}, mean {mean:.7g} and variance "
            f"{variance:.7g}{trial.where(row)}. They must be 1, 0 and 1. If x has the density g, "
            "the mean m and the standard deviation v, then z has the density v g(m + v z)."
        )

    levels, rows = np.meshgrid(_LEVELS, np.arange(len(shapes)), indexing="ij")
    z = tails.quantile(levels.ravel(), rows.ravel()).reshape(rows.shape)
    tail_means = tails.partial_mean(z.ravel(), rows.ravel()).reshape(rows.shape)
    expected = {"cdf": (z, levels), "quantile": (levels, z), "partial_mean": (z, tail_means)}
    for method, (x, true) in expected.items():
        (stated,) = trial.values([functions.by_name[method]], {functions.x: x})
        for place, row in np.argwhere(~(abs(stated - true) < 10 * _STANDARD * (1 + abs(true)))):
            raise SpecError(
                f"{name}.{method}({x[place, row]:.7g}) is {stated[place, row]:.7g}"
                f"{trial.where(row)}, but its log_density gives {true[place, row]:.7g}. Correct "
                "it, or subclass bayesvol.Innovation and leave it out."
            )

    errors = abs(np.array(trial.values(functions.halves)).T - tails.moments[1]).max(axis=1)
    error = errors[trial.rows < trial.starts].max(initial=0.0)
    return (
        f"The moments of {name}, such as E abs(z), are off by {error:.1g}, since its density has a "
        "corner, a jump or a narrow peak. Say where, with the method kink or edges."
    ) * (not error < _ACCURATE)


def check_symmetric(
    name: str, declare: Declare, log_density: Callable[[Parameters, Expr], Expr]
) -> None:
    trial, z = Trial(declare), placeholder()
    sides = [pt.exp(log_density(trial.par, x)) for x in (-z, z)]
    left, right = trial.values(sides, {z: _DISTANCES[:, None]})
    for place, row in np.argwhere(abs(left - right) > _ACCURATE * right):
        raise SpecError(
            f"Only a symmetric innovation can be skewed. The density of {name} is "
            f"{left[place, row]:.4g} at -{_DISTANCES[place]:g} and {right[place, row]:.4g} at "
            f"{_DISTANCES[place]:g}{trial.where(row).replace(' at ', ', for ')}."
        )
