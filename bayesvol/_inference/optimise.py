"""The posterior mode. Under flat priors it is the maximum-likelihood estimate."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, pairwise, product

import numpy as np

from bayesvol._components.priors import Prior
from bayesvol._components.space import Free
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Coordinates, Goal
from bayesvol._graph.specification import group_of
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.multistart import best_of_starts
from bayesvol._inference.newton import TOLERANCE, Optimum, maximise
from bayesvol._inference.relabel import relabel
from bayesvol._inference.usability import SPIKE, vetted
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity

# A start whose log-density is this far below the best start's seldom leads to a higher optimum.
_WITHIN_REACH = 40.0
# Data that tell starts apart by this much cluster too strongly to have a second one.
_DECISIVE = 150.0
# A mode on the boundary must be higher by this much: twice it is a significant likelihood ratio.
_CLEARLY = 2.0
# Samples up to this length need the most starts, and can afford them.
_SHORT = 2000
# Below this power, one residual of zero can move the volatility severalfold.
_LEAST_POWER = 0.25
# Starts to evaluate for each search and each parameter, which together cost about one search. A
# wide grid has as many as this number of searches would.
_STARTS_PER_SEARCH, _STARTS_PER_PARAMETER, _WIDE_SEARCHES = 24, 2, 8
# A wide grid adds a start this many times nearer the lower bound, and fills gaps wider than this.
_NEARER, _WIDE_GAP = 10, 0.3
# Of two optima this close in height, one that converged is preferred.
_TIE = 1e-6
# Ten times the distance at which the box lies inside the admissible region.
_ON_BOUNDARY = 1e-8
# On the bound itself a parameter that vanishes keeps at most this share, from rounding.
_VANISHED = 1e-3
# A parameter is set to 0 only if the log-likelihood falls by less than this.
_HARMLESS = 1e-5
# Starts that differ by less, in one coordinate, are the same there.
_LEAST_SPREAD = 1e-9
# Random starts are this many, at these distances: near the usual ones, and well beyond.
_RANDOM_STARTS, _RANDOM_SPREADS = 2000, (0.1, 1.0, 3.0)
# A likelihood is unbounded if it rises by this much for each factor of e nearer to a bound.
_UNBOUNDED = 0.1


def optimise(engine: Engine, sample: Sample, goal: Goal) -> Estimate:
    assert goal != "mcmc"
    density = LogDensity(engine, sample, goal)
    lower, upper = density.coordinates.box()
    # Under default priors the further starts only lead to the thin peak in `local_optima`.
    is_wide = len(sample) <= _SHORT and not _has_defaults(density.coordinates)
    starts = starting_fractions(density.coordinates, engine.spec.searches, is_wide)
    align_slopes(density, sample, starts[0])

    def estimate_at(optimum: Optimum) -> Estimate:
        draws = relabel(engine, sample, _with_exact_zeros(density, sample, optimum.point)[None])
        notes, cusps = _cusps(engine, draws[0], density.coordinates)
        estimate = vetted(Estimate(engine, sample, goal, draws[None], notes=notes))
        # A flaw explains why the optimiser stopped where it did, and has the better advice.
        problems = (
            estimate.flaws or _staircase(engine) or cusps or _problems(optimum, density.coordinates)
        )
        return replace(estimate, problems=problems) if problems else estimate

    found = map(estimate_at, local_optima(density, starts, lower, upper))
    best = next(found)
    if any(SPIKE in flaw for flaw in best.flaws):
        # An unbounded likelihood has no maximum, and the estimate is its best local one.
        for other in (x for x in found if not x.problems):
            note = f"This is a local optimum. Elsewhere: {best.flaws[0]}"
            return replace(other, notes=(note, *other.notes))
    return best


@lru_cache(maxsize=256)
def starting_fractions(
    coordinates: Coordinates, searches: int, is_wide: bool = False
) -> np.ndarray:
    """The grid of the parameters' own starts, or a fixed choice from it if it is large."""
    axes = [_widened(x) if is_wide else x.starts for x in coordinates.free]
    most = _STARTS_PER_SEARCH * max(
        searches, _WIDE_SEARCHES * is_wide
    ) + _STARTS_PER_PARAMETER * len(coordinates.free)
    if math.prod(map(len, axes)) <= most:
        return np.array(list(product(*axes)), dtype=float)
    rng = np.random.default_rng(0)
    return np.column_stack([rng.choice(axis, most) for axis in axes]).astype(float)


def _widened(parameter: Free) -> tuple[float, ...]:
    """Its starts, with one close to its lower bound, and one in the middle of any wide gap."""
    starts = sorted(parameter.starts)
    if parameter.region == "real" or len(starts) < 3:
        return parameter.starts
    middles = [(a + b) / 2 for a, b in pairwise(starts) if b - a > _WIDE_GAP]
    return (*starts, starts[0] / _NEARER, *middles)


def local_optima(
    density: LogDensity,
    starts: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    tolerance: float = TOLERANCE,
) -> list[Optimum]:
    """The optima reached from the most promising starts, best first."""
    values = density(starts)[0]
    if values.max() == -np.inf:
        starts, values = _scatter(density, starts, lower, upper)
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    ranked = starts[order]
    if not density.size:
        return [Optimum(ranked[0], values.max(), ranked[0], True)]
    chosen = _far_apart(ranked, density.engine.spec.searches)
    is_for_chains = density.coordinates.goal == "mcmc"
    contenders = ranked[:1] if is_for_chains else _contenders(ranked, values[order])
    has_defaults = _has_defaults(density.coordinates)
    if len(contenders) > 1 and len(chosen) == 1 and not has_defaults:
        # The best start is among the contenders.
        chosen = chosen[:0]
    found = [maximise(density, start, lower, upper, tolerance=tolerance) for start in chosen]
    if len(contenders) > 1:
        rough = maximise(density, best_of_starts(density, contenders, lower, upper), lower, upper)
        # Where no shock counts the memory is free, and a default prior alone puts a thin peak at a
        # unit root. So a mode on the boundary must be clearly the higher one.
        is_thin = has_defaults and on_boundary(rough.point, lower, upper).any()
        if not is_thin or rough.value > max(x.value for x in found) + _CLEARLY:
            found.append(rough)
    if len(found) == 1 and not found[0].converged:
        found += [
            maximise(density, x, lower, upper, tolerance=tolerance) for x in _far_apart(ranked, 2)
        ]
    return sorted(found, key=lambda optimum: -optimum.value - _TIE * optimum.converged)


def on_boundary(point: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return (point - lower < _ON_BOUNDARY) | (upper - point < _ON_BOUNDARY)


def at_zero(density: LogDensity, point: np.ndarray) -> np.ndarray:
    """Which parameters would be 0, if the optimiser did not stop a hair inside its bounds."""
    lower, upper = density.coordinates.box()
    if not (is_bound := on_boundary(point, lower, upper)).any():
        return np.zeros(len(density.engine.names), dtype=bool)
    near, on = density.parameters(np.stack([point, np.where(is_bound, point.round(), point)]))[0]
    return abs(on) < _VANISHED * abs(near)


def _with_exact_zeros(density: LogDensity, sample: Sample, point: np.ndarray) -> np.ndarray:
    """The parameters at a point. One that must be positive, like omega, stays a hair above 0."""
    row, engine = density.parameters(point[None])[0][0], density.engine
    is_zero = at_zero(density, point)
    # All together, as one may bound another, and failing that each alone.
    for chosen in (is_zero, *np.diag(is_zero)[is_zero]):
        if not row[chosen].any():
            continue
        zeroed = np.where(chosen, 0.0, row)
        with suppress(SpecError):
            engine.check_admissible(zeroed)
            # Under a high power even a tiny coefficient can matter.
            before, after = (
                Estimate(engine, sample, "fixed", x[None, None]).log_likelihood[0]
                for x in (row, zeroed)
            )
            row = zeroed if after > before - _HARMLESS else row
    return row


def _has_defaults(coordinates: Coordinates) -> bool:
    return any(x.choice == "default" for x in coordinates.free)


def _contenders(ranked: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each value that a parameter starts from, the best start that has it, if that is close."""
    # Rows are read from the worst up, so each value is left with its best one.
    places = range(len(ranked))[::-1]
    bests = [dict(zip(column, places, strict=True)) for column in ranked[::-1].T.tolist()]
    rows = np.array(sorted({row for best in bests for row in best.values()}))
    gaps = values[0] - values[rows]
    return ranked[:1] if gaps.max() > _DECISIVE else ranked[rows[gaps < _WITHIN_REACH]]


def _far_apart(ranked: np.ndarray, count: int) -> np.ndarray:
    """The best start, then each time that of the better half furthest from those chosen."""
    if count == 1:
        return ranked[:1]
    pool = ranked[: max(count, len(ranked) // 2)]
    scaled = pool / np.maximum(pool.std(axis=0), _LEAST_SPREAD)
    chosen, distance = [0], np.full(len(pool), np.inf)
    while len(chosen) < min(count, len(pool)):
        distance = np.minimum(distance, np.abs(scaled - scaled[chosen[-1]]).sum(axis=1))
        chosen.append(int(distance.argmax()))
    return pool[chosen]


def _scatter(
    density: LogDensity, starts: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Random starts, for when fixed values or priors rule out all the usual ones."""
    rng = np.random.default_rng(0)
    points = rng.permutation(np.resize(starts, (_RANDOM_STARTS, density.size)))
    points += rng.normal(size=points.shape) * rng.choice(_RANDOM_SPREADS, (len(points), 1))
    is_unit = (lower > -np.inf) & (upper <= 1)
    points = np.where(
        is_unit, rng.beta(0.5, 0.5, points.shape), np.where(lower > -np.inf, np.abs(points), points)
    )
    values = density(points)[0]
    if values.max() == -np.inf:
        raise SpecError(
            "No parameter values are both admissible and give a positive, finite variance on "
            "these data. Check the fixed values (the persistence must be below 1, unless "
            "stationary=False), the ranges of the priors, and any regressors in the variance."
        )
    return points, values


def _cusps(
    engine: Engine, params: np.ndarray, coordinates: Coordinates
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A note, or else a problem, if the mean can exploit the cusp of a low power at zero."""
    trace, free = engine.trace, {x.name for x in coordinates.free}
    powers = [
        (value, name)
        for name, parameter, value in zip(engine.names, trace.parameters, params, strict=True)
        if any(equation.power is parameter for equation in trace.step.variances)
    ]
    delta, name = min(powers, default=(1.0, ""))
    if delta >= 1 or all(free.isdisjoint(mean.names) for mean in trace.step.means):
        return (), ()
    text = (
        f"With {name} at {delta:.2g}, below 1, the likelihood has a peak wherever a residual is "
        "zero, so this optimum is one of many. Fix delta at 1, or use sample() with the default "
        "priors."
    )
    return ((text,), ()) if delta >= _LEAST_POWER else ((), (text,))


def _staircase(engine: Engine) -> tuple[str, ...]:
    return (
        f"The likelihood has no slope in {', '.join(engine.stepwise)}, which the model only "
        "compares with other values, so the optimiser cannot move it. Use sample(), or fix it and "
        "compare the fits at several values.",
    ) * bool(engine.stepwise)


def _problems(optimum: Optimum, coordinates: Coordinates) -> tuple[str, ...]:
    # At a true boundary optimum the slope is finite; here the rise is that of a logarithm.
    x, slopes = optimum.point, optimum.gradient
    rising = np.flatnonzero((x < _ON_BOUNDARY) & (x * slopes < -_UNBOUNDED))
    runaway = [coordinates.free[k].name for k in rising if coordinates.free[k].region != "real"]
    if runaway:
        return (
            f"The likelihood grows without limit as {', '.join(runaway)} falls to its bound, so "
            "there is no optimum. Repeated identical returns cause this: remove them, or use "
            "sample().",
        )
    if not optimum.converged:
        return (
            "The optimiser stopped short of an optimum. The data may not identify this model: try "
            "lower orders or a simpler family, or use sample(), whose priors decide such cases.",
        )
    return ()


def align_slopes(density: LogDensity, sample: Sample, start: np.ndarray) -> None:
    """Turn each equation's axes until their effects are triangular against some fixed series.

    Whitening leaves a rotation open, which follows the order of the columns. A search is not quite
    blind to that, so where there are several optima the order could choose among them.
    """
    columns, axes = sample.input_series, np.eye(density.size)
    if len(columns) < 2:
        return
    jacobian, names = density.jacobian(start), density.engine.names
    free = [x for x in enumerate(density.coordinates.free) if not isinstance(x[1].choice, Prior)]
    for group, members in groupby(free, lambda x: group_of(x[1].name)):
        role = group.rpartition(".")[2]
        if role not in sample.inputs:
            continue
        places, slopes = zip(*members, strict=True)
        x = np.column_stack([columns[role + slope.name.removeprefix(group)] for slope in slopes])
        rows = [names.index(slope.name) for slope in slopes]
        effects = (x - x.mean(axis=0)) @ jacobian[np.ix_(rows, places)]
        if np.isfinite(effects).all():
            turn, triangle = np.linalg.qr(effects.T @ np.random.default_rng(0).normal(size=x.shape))
            axes[np.ix_(places, places)] = turn * np.copysign(1, triangle.diagonal())
    density.whiten(np.zeros(density.size), axes)
