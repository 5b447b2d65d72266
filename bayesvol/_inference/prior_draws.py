"""Exact draws from the prior, as it is once cut to the admissible region."""

import numpy as np

from bayesvol._components.evaluate import evaluate
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError
from bayesvol._kernel.engine import Engine

_BATCH = 1000
_MOST_ROUNDS = 200


def draw_prior(
    engine: Engine, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Parameters of shape (count, parameters), and their fractions (count, free parameters)."""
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
        raise SpecError(
            f"Flat priors cannot be drawn from. Give proper priors to {', '.join(improper)}."
        )
    values = coordinates.constants(engine.spec, engine.statistics)
    constants = {coordinates.tape.constants[name]: value for name, value in values.items()}
    # A default prior is on the fraction, and a user's on the parameter itself.
    drawn = [x.value if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    fractions = [x.inverse if isinstance(x.choice, Prior) else x.fraction for x in coordinates.free]
    lower, upper = np.array([x.prior_range for x in coordinates.free]).reshape(-1, 2).T

    kept, size = np.empty((0, len(engine.names) + len(drawn))), _BATCH
    for _ in range(_MOST_ROUNDS * (1 + count // _BATCH)):
        known = constants | {
            x: prior._draw(rng, size) for x, prior in zip(drawn, priors, strict=True)
        }
        columns = evaluate(
            [*coordinates.parameters, *fractions], known, coordinates.tape.definitions
        )
        rows = np.column_stack([np.broadcast_to(column, size) for column in columns])
        params, shares = np.hsplit(rows, [len(engine.names)])
        inside = ((shares > lower) & (shares < upper)).all(axis=1) & engine.is_admissible(params)
        kept = np.concatenate([kept, rows[inside]])
        if len(kept) >= count:
            return kept[:count, : len(engine.names)], kept[:count, len(engine.names) :]
    raise SpecError(
        "The priors put almost no mass on admissible values, so they cannot be drawn from. "
        "Narrow them."
    )
