"""Equal returns, on whose dates a hidden log variance can fall without limit."""

from dataclasses import replace

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.usability import ties_in
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity

# Real returns give a sigma well below the first, and the optimiser stops at the second.
_WILD_SIGMA, _WILDEST = 2.0, 5.0


def runs_off(engine: Engine, sample: Sample, params: np.ndarray) -> bool:
    """Whether these parameters follow the ties, so that no grid can hold their log variance."""
    sigma = params[:, engine.names.index("sigma")]
    return bool(np.median(sigma) > _WILD_SIGMA and ties_in(sample.seen_values))


def outdo(optimum: Estimate) -> bool:
    """Whether a log variance without memory, which swings wildly, does better than an optimum."""
    if not ties_in(optimum.sample.seen_values):
        return False
    params, names = optimum.params.repeat(4, axis=0), optimum.engine.names
    params[1:, names.index("level")] -= [2, 4, 8]
    params[1:, [names.index("phi"), names.index("sigma")]] = 0, _WILDEST
    density = LogDensity(optimum.engine, optimum.sample, optimum.method)  # type: ignore[arg-type]
    values = density(density.coordinates.fractions(params, density.constants))[0]
    return bool(values[1:].max() > values[0] + 1)


def explained(sample: Sample) -> str:
    return (
        f"{ties_in(sample.seen_values)}. The log variance can fall without limit on those dates, "
        "so the likelihood has no maximum. Drop them, or use a lower frequency."
    )


def flagged(estimate: Estimate) -> Estimate:
    """With the ties as its one problem, since any other would only be a symptom."""
    text = explained(estimate.sample)
    return replace(estimate, problems=(text,), flaws=(text,))
