"""The marginal likelihood, as the mean of the importance ratios under a fitted proposal."""

import math
from typing import NamedTuple

import numpy as np

from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import to_points
from bayesvol._inference.adaptation import LARGEST_BATCH, Adaptation
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._inference.preparation import engine_for
from bayesvol._inference.prior_draws import log_normaliser
from bayesvol._kernel.log_density import LogDensity
from bayesvol._parallel.blas import one_blas_thread
from bayesvol._statistics.importance import pareto_k

# As many proposals as give this many effective ones, in at most this many batches.
_EFFECTIVE_DRAWS, _MOST_BATCHES = 20_000, 4
# So many of the fit's own draws join the modes as starts, in case they have found another.
_OWN_STARTS = 8


class Evidence(NamedTuple):
    """Its logarithm, the Monte Carlo error of that, and the ratios' Pareto k."""

    log_evidence: float
    se: float
    pareto_k: float


@one_blas_thread()
def evidence(estimate: Estimate, seed: int) -> Evidence:
    """Of the model on all of the fit's returns, whichever sampler made the fit."""
    estimate.require_own_prior("The evidence averages the likelihood over the prior")
    spec, sample, rng = estimate.engine.spec, estimate.sample, np.random.default_rng(seed)
    if refusal := fitter_for(spec).caveats.get("evidence"):
        raise SpecError(f"{estimate.name}: {refusal}")
    # An updated fit has the scale and the start of its first returns, which a new one would not.
    engine = engine_for(spec, sample)
    log_constant, prior_error = log_normaliser(engine, rng)

    density = LogDensity(engine, sample, "mcmc")
    modes, coordinates = whiten_at_mode(density), density.coordinates
    own = estimate.params[estimate.spread_rows(_OWN_STARTS)]
    own = to_points(coordinates.free, coordinates.fractions(own, density.constants))
    own = np.linalg.solve(density.matrix, (own - density.shift).T).T
    adaptation = Adaptation(density, np.concatenate([modes, own]), rng)
    adaptation.run()

    wanted = _EFFECTIVE_DRAWS / adaptation.efficiency
    batches = min(math.ceil(wanted / LARGEST_BATCH), _MOST_BATCHES)
    count = int(min(wanted / batches, LARGEST_BATCH))
    log_ratios = np.concatenate([adaptation.draw(count).log_ratios for _ in range(batches)])
    ratios = np.exp(log_ratios - log_ratios.max())
    error = ratios.std() / ratios.mean() / math.sqrt(len(ratios))
    return Evidence(
        float(log_ratios.max() + np.log(ratios.mean()) - log_constant),
        math.hypot(error, prior_error),
        pareto_k(log_ratios),
    )
