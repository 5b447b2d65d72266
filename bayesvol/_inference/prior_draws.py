"""The prior as it is once cut to the admissible region: exact draws, and its integral."""

import math

import numpy as np

from bayesvol._components.evaluate import evaluate
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError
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
    kept = np.empty((0, len(engine.names) + len(priors)))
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
    return sum(prior._log_integral for prior in priors) + math.log(inside / tried), error


def _proper_priors(engine: Engine, refusal: str) -> list[Prior]:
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
    return priors


def _admissible_draws(
    engine: Engine, priors: list[Prior], size: int, rng: np.random.Generator
) -> np.ndarray:
    """Those among ``size`` draws of the uncut priors, as rows of parameters and then fractions."""
    coordinates = engine.coordinates("mcmc")
    values = coordinates.constants(engine.spec, engine.statistics)
    known = {coordinates.tape.constants[name]: value for name, value in values.items()}
    # A default prior is on the fraction, and a user's on the parameter itself.
    drawn = [x.value if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    fractions = [x.inverse if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    lower, upper = np.array([x.prior_range for x in coordinates.free]).reshape(-1, 2).T

    known |= {x: prior._draw(rng, size) for x, prior in zip(drawn, priors, strict=True)}
    columns = evaluate([*coordinates.parameters, *fractions], known, coordinates.tape.definitions)
    rows = np.column_stack([np.broadcast_to(column, size) for column in columns])
    params, shares = np.hsplit(rows, [len(engine.names)])
    return rows[((shares > lower) & (shares < upper)).all(axis=1) & engine.is_admissible(params)]
