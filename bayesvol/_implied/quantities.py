"""Which long-run quantities a variance equation has, and by what route each is found."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesvol._components.component import is_number
from bayesvol._components.tape import Recurrence
from bayesvol._data.limits import MAX_ORDER
from bayesvol._implied import claims, level_moments, lyapunov
from bayesvol._implied.affine import Affine, spectral_radius
from bayesvol._implied.fractional import fractional_moment
from bayesvol._implied.level_moments import exponential_moment
from bayesvol._implied.monomials import Polynomials
from bayesvol._implied.recursion import Recursion
from bayesvol._inference.estimate import Estimate

# Slow routes take this many draws. Blocks of this size also stay in the processor's cache.
FEW_DRAWS = 250

Formula = Callable[[Affine], np.ndarray]


class Route(NamedTuple):
    formula: Formula
    is_slow: bool = False
    note: str = ""


def half_life(root: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(root < 1, np.log(0.5) / np.log(abs(root)), np.inf)


def quantities(
    recursion: Recursion, estimate: Estimate, wanted: Sequence[str]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Those of the wanted quantities that can be had, on all draws or on fewer, and notes."""
    found: dict[str, np.ndarray] = {}
    notes: list[str] = []
    with np.errstate(all="ignore"):
        holds = claims.persistence_holds(recursion, estimate)
        if holds is not False and (stated := _stated_persistence(recursion, estimate)) is not None:
            found["persistence"] = stated
            if recursion.is_first_order or recursion.persistence is None:
                found["half_life"] = half_life(stated)
        if recursion.has_long_memory:
            stated_level, note = _of_long_lags(recursion, estimate)
            found, notes = found | stated_level, [note]
        elif missing := [name for name in wanted if name not in found]:
            derived, notes = _derive(missing, recursion, estimate)
            found |= derived
            if "persistence" in found and "half_life" not in found:
                notes.append("This variance is not linear, so its persistence may be only a bound.")
        family = type(recursion.variance).__name__
        if holds is None:
            notes.append(f"The persistence is as {family} states it, and could not be checked.")
        elif not holds and recursion.persistence is not None:
            notes.append(
                f"The persistence that {family} states or inherits is not known to be that of its "
                "step, and is not used."
            )
    return {x: found[x] for x in wanted if x in found and not np.isnan(found[x]).any()}, notes


def _derive(
    names: list[str], recursion: Recursion, estimate: Estimate
) -> tuple[dict[str, np.ndarray], list[str]]:
    if (probe := claims.probe(recursion, estimate)) is None:
        return {}, []
    routes = {name: route for name in names if (route := _route(name, probe))}
    notes = [route.note for route in routes.values() if route.note]
    if probe.is_exact and _dies_out(probe):
        notes.append("Without an intercept, simulated paths of the variance drift to 0.")
    return _follow(routes, recursion, estimate), notes


def _of_long_lags(recursion: Recursion, estimate: Estimate) -> tuple[dict[str, np.ndarray], str]:
    """Matrices with a row for each lag would be too slow, so only what the class states is used."""
    equation = recursion.equation
    variance = equation.long_run_variance() if recursion.is_built_in else None
    if (
        any(isinstance(x, Recurrence) for x in recursion.definitions.values())
        or not recursion.is_built_in
    ):
        return {}, "Shocks fade like a power of the lag here, so there is no half-life."
    note = f"With lags beyond {MAX_ORDER}, the half-life and the higher moments are not worked out."
    if variance is None:
        return {}, note
    name = "unconditional_variance" if is_number(equation.power, 2) else "typical_variance"
    known = recursion.constants(estimate.engine, estimate.params)
    values, persistence = recursion.evaluate([variance, recursion.persistence], known)
    return {name: np.where(persistence < 1, values, np.inf)}, note


def _stated_persistence(recursion: Recursion, estimate: Estimate) -> np.ndarray | None:
    engine, params = estimate.engine, estimate.params
    if recursion.persistence is not None:
        return engine.evaluate([recursion.persistence], params)[0]
    if not hasattr(recursion.variance, "_autoregression"):
        return None
    lags = engine.evaluate(
        recursion.variance._autoregression(recursion.equation.par) or [0.0], params
    )
    companion = np.tile(np.eye(len(lags), k=-1), (len(params), 1, 1))
    companion[:, 0] = np.transpose(lags)
    return spectral_radius(companion)


def _route(name: str, probe: Affine) -> Route | None:
    match name:
        case "persistence" if probe.has_linear_mean:
            return Route(lambda x: x.root)
        case "half_life" if probe.has_linear_mean:
            return Route(lambda x: half_life(x.root))
        case "lyapunov" if probe.is_exact:
            return _exponent(probe)
        case _ if _dies_out(probe):
            return None
        case "unconditional_variance":
            return _variance_moment(probe, 1)
        case "typical_variance" if probe.is_exact and (probe.power != 2).any():
            return Route(_typical_variance)
        case "kurtosis":
            mean, square = _variance_moment(probe, 1), _variance_moment(probe, 2)
            if mean and square:
                formula = partial(_kurtosis, mean.formula, square.formula)
                return Route(formula, mean.is_slow or square.is_slow)
    return None


def _dies_out(probe: Affine) -> bool:
    return not (probe.has_intercept or (probe.power == 0).all())


def _exponent(probe: Affine) -> Route:
    if probe.is_additive:
        return Route(lyapunov.additive_exponent)
    if probe.is_scalar:
        return Route(lyapunov.scalar_exponent)
    return Route(lyapunov.simulated_exponent, True, "The Lyapunov exponent is simulated.")


def _variance_moment(probe: Affine, order: int) -> Route | None:
    """The route to ``E h^order``."""
    if (probe.power == 0).all():
        if probe.is_exact and probe.is_additive:
            return Route(partial(exponential_moment, order=order), is_slow=True)
        return None
    of_level = 2 * order / probe.power
    if (of_level == 1).all() and probe.has_linear_mean:
        return Route(level_moments.first_moment)
    if (of_level == 2).all() and probe.is_exact:
        return Route(level_moments.second_moment)
    if not (probe.is_exact and probe.is_scalar):
        polynomials = Polynomials(probe, order)
        return Route(polynomials.moment, is_slow=True) if polynomials.is_closed else None
    if (of_level == round(of_level[0])).all():
        return Route(partial(level_moments.scalar_moment, order=round(of_level[0])))
    return Route(lambda x: fractional_moment(x, 2 * order / x.power), is_slow=True)


def _typical_variance(system: Affine) -> np.ndarray:
    """The variance at which the level has its long-run mean."""
    if (system.power == 0).all():
        return np.where(system.root < 1, np.exp(system.mean_levels[:, 0]), np.inf)
    return level_moments.first_moment(system) ** (2 / system.power)


def _kurtosis(mean: Formula, square: Formula, system: Affine) -> np.ndarray:
    fourth = system.shocks.kurtosis * square(system)
    return np.where(fourth == np.inf, np.inf, fourth / mean(system) ** 2)


def systems(recursion: Recursion, estimate: Estimate, most: int) -> Iterator[Affine]:
    """The equation under at most this many evenly spaced draws, a block of them at a time."""
    params, block = estimate.params[estimate.spread_rows(most)], FEW_DRAWS // recursion.fineness
    for first in range(0, len(params), block):
        yield Affine(recursion, estimate.engine, params[first : first + block])


def _follow(
    routes: dict[str, Route], recursion: Recursion, estimate: Estimate
) -> dict[str, np.ndarray]:
    # The work for each draw grows steeply with the number of lags.
    size = 0 if recursion.is_first_order else len(recursion.memory)
    most = len(estimate.params) if size <= 4 else max(FEW_DRAWS, 25_000 // size**2)
    most = most if recursion.is_built_in else min(most, 4 * FEW_DRAWS)
    blocks: dict[str, list[np.ndarray]] = {name: [] for name in routes}
    for is_slow, count in ((False, most), (True, FEW_DRAWS)):
        names = [name for name, route in routes.items() if route.is_slow == is_slow]
        for system in systems(recursion, estimate, count) if names else ():
            for name in names:
                blocks[name].append(routes[name].formula(system))
    return {name: np.concatenate(parts) for name, parts in blocks.items()}
