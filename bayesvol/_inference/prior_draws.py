"""The prior as it is once cut to the admissible region: exact draws, and its integral."""

import math
from typing import Any

import numpy as np

from bayesvol._components.evaluate import evaluate
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import fractions_at, population_of
from bayesvol._kernel.engine import Engine

_BATCH = 1000
_MOST_ROUNDS = 200
# The admissible share of the prior is counted in batches of these sizes, to this relative error.
_COUNTS, _PRECISION = (20_000, *[100_000] * 10), 0.003

_NO_MASS = "The priors put almost no mass on admissible values, so they cannot be {}. Narrow them."


def draw_prior(
    engine: Engine, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Parameters of shape (count, parameters), and their fractions (count, free parameters)."""
    priors = _proper_priors(engine, "Flat priors cannot be drawn from")
    kept = np.empty((0, len(engine.names) + len(engine.coordinates("mcmc").free)))
    for _ in range(_MOST_ROUNDS * (1 + count // _BATCH)):
        kept = np.concatenate([kept, _admissible_draws(engine, priors, _BATCH, rng)])
        if len(kept) >= count:
            return kept[:count, : len(engine.names)], kept[:count, len(engine.names) :]
    raise SpecError(_NO_MASS.format("drawn from"))


def log_normaliser(engine: Engine, rng: np.random.Generator) -> tuple[float, float]:
    """Of the integral of the sampler's prior over the admissible region, with its error."""
    need = f"{engine.spec.name} has flat priors, under which the evidence is not defined"
    priors, inside, tried = _proper_priors(engine, need), 0, 0
    for size in _COUNTS:
        inside, tried = inside + len(_admissible_draws(engine, priors, size, rng)), tried + size
        error = math.sqrt(1 / inside - 1 / tried) if inside else math.inf
        if error < _PRECISION:
            break
    if inside < 100:
        raise SpecError(f"{engine.spec.name}: {_NO_MASS.format('normalised')}")
    whole = sum(prior._log_integral for prior in priors.values())
    if population := population_of(engine.spec):
        whole += population.log_integral
    return whole + math.log(inside / tried), error


def _proper_priors(engine: Engine, refusal: str) -> dict[int, Prior]:
    """By place among the free parameters, for those that no population covers."""
    coordinates = engine.coordinates("mcmc")
    priors = [
        coordinates.chosen_prior(engine.spec, x) if isinstance(x.choice, Prior) else x.default
        for x in coordinates.free
    ]
    improper = [
        x.name
        for x, prior in zip(coordinates.free, priors, strict=True)
        if x.choice == "flat" or not prior._is_proper
    ]
    if improper:
        raise SpecError(f"{refusal}. Give proper priors to {', '.join(improper)}.")
    return {place: x for place, x in enumerate(priors) if place not in coordinates.pooled}


def _admissible_draws(
    engine: Engine, priors: dict[int, Prior], size: int, rng: np.random.Generator
) -> np.ndarray:
    """Those among ``size`` draws of the uncut priors, as rows of parameters and then fractions."""
    coordinates = engine.coordinates("mcmc")
    values = coordinates.constants(engine.spec, engine.statistics)
    known: dict[Any, Any] = {coordinates.tape.constants[name]: x for name, x in values.items()}
    # A default prior is on the fraction, and a user's on the parameter itself.
    drawn = [x.value if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    fractions = [x.inverse if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    lower, upper = np.array([x.prior_range for x in coordinates.free]).reshape(-1, 2).T

    known |= {drawn[place]: prior._draw(rng, size) for place, prior in priors.items()}
    if population := population_of(engine.spec):
        for place, points in zip(coordinates.pooled, population.draw(rng, size).T, strict=True):
            known[drawn[place]] = fractions_at(coordinates.free[place].region, points)
    columns = evaluate([*coordinates.parameters, *fractions], known, coordinates.tape.definitions)
    rows = np.column_stack([np.broadcast_to(column, size) for column in columns])
    params, shares = np.hsplit(rows, [len(engine.names)])
    return rows[((shares > lower) & (shares < upper)).all(axis=1) & engine.is_admissible(params)]
