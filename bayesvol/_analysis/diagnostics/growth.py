"""Persistence as the sample grows. Breaks in the level of variance push it towards 1."""

import numpy as np
import pandas as pd

from ..._data.limits import check_count
from ..._errors import DataError, SpecError
from ..._inference.estimate import Estimate
from ..._inference.optimise import optimise
from ..._inference.windows import for_window
from ..._kernel.engine import Engine
from ..implied import implied

_SHORTEST = 100


def persistence_by_length(estimate: Estimate, steps: int) -> pd.DataFrame:
    """The persistence by maximum likelihood, as a prior would weigh more on short samples."""
    spec, n, rows = estimate.engine.spec, len(estimate.sample), {}
    steps, shortest = check_count("steps", steps, 2, 1000), _SHORTEST + spec.unscored
    if "persistence" not in implied(estimate, 0.9).index:
        raise SpecError(f"{spec.name} has no single persistence. Plot that of a bayesvol.Model.")
    if n < 2 * shortest:
        raise DataError(f"This needs at least {2 * shortest} returns, and the fit has {n}.")
    for length in np.unique(np.linspace(max(shortest, n / steps), n, steps).round().astype(int)):
        sample = estimate.sample.rows(0, length)
        found = optimise(Engine.for_sample(for_window(spec, sample)[0], sample), sample, "mle")
        rows[length] = implied(found, 0.9).loc["persistence"].iloc[0], not found.problems
    return pd.DataFrame.from_dict(rows, orient="index", columns=["persistence", "converged"])
