"""Power scaling (Kallioinen, Paananen, Bürkner and Vehtari 2024): did the prior make the answer?"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from bayesvol._errors import SpecError
from bayesvol._implied.quantities import quantities
from bayesvol._implied.recursion import Recursion, recursion_of
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.reweight import importance_weights
from bayesvol._kernel.engine import Engine

_POWER = 1.01
# The threshold that ArviZ uses too.
_THRESHOLD = 0.05
# A summary speaks up at twice that, or when the prior moves a mode's persistence this far.
_STRONG, _FAR = 0.1, 0.1


def prior_sensitivity(estimate: Estimate) -> pd.DataFrame:
    """How fast each parameter's posterior moves with the power of the prior and the likelihood.

    Fixed parameters have no row. All the priors are scaled together, so a parameter can be flagged
    for the prior of another that it is correlated with.
    """
    estimate.require_own_prior("Prior sensitivity raises the prior to a power")
    if estimate.method != "mcmc" or "log_prior" not in estimate.stats:
        raise SpecError(
            "Prior sensitivity needs draws from one joint posterior. Use model.sample, and for a "
            "portfolio two_stage=False."
        )
    moving = np.ptp(estimate.params, axis=0) > 0
    densities = {
        "prior": estimate.stats["log_prior"].ravel(),
        "likelihood": estimate.log_likelihood,
    }
    columns = {}
    for name, density in densities.items():
        weights = _scaled_weights(density)
        columns[name] = [_sensitivity(draws, weights) for draws in estimate.params.T[moving]]
    table = pd.DataFrame(columns, index=pd.Index(estimate.engine.names)[moving], dtype=float)
    table["prior_driven"] = table["prior"] >= _THRESHOLD
    table["diagnosis"] = np.select(
        [~table["prior_driven"], table["likelihood"] >= _THRESHOLD],
        ["the data decide", "the prior and the data both move it"],
        "the prior decides",
    )
    return table


def prior_notes(estimate: Estimate) -> list[str]:
    """A sentence for each variance whose persistence owes much to the prior."""
    engine, notes = estimate.engine, []
    readers = _persistence_readers(engine)
    is_mode = estimate.method == "map" and len(readers) == 1
    if engine.spec.priors == "flat" or not (is_mode or "log_prior" in estimate.stats):
        return []
    for prefix, read in readers.items():
        if (values := read(estimate)) is None:
            continue
        if is_mode:
            fitted = estimate.sample.rows(0, estimate.fitted)
            plain = fitter_for(engine.spec).optimise(engine, fitted, "mle")
            other = (values if (own := read(plain)) is None else own)[0]
            is_driven = abs(values[0] - other) > _FAR
            evidence = f"Maximum likelihood puts it at {other:.2f}."
        else:
            # A user's step may give the persistence of only some of the draws.
            log_prior = estimate.stats["log_prior"].ravel()[estimate.spread_rows(len(values))]
            is_driven = np.ptp(values) > 1e-9 and (
                _sensitivity(values, _scaled_weights(log_prior)) >= _STRONG
            )
            evidence = "prior_sensitivity() has the figures."
        if is_driven:
            notes.append(
                f"The prior is driving the {prefix}persistence, and with it "
                f"the half-life and longer forecasts: these data say little about it. {evidence} "
                "Use a longer sample, or try a model with less memory, such as ARCH."
            )
    return notes


def _persistence_readers(engine: Engine) -> dict[str, Callable[[Estimate], np.ndarray | None]]:
    """By each variance's prefix: what gives its persistence, unless that is unknown or a given."""
    if engine.trace.step.hidden:
        return {"": lambda x: abs(x.params[:, engine.names.index("phi")])}

    def read(recursion: Recursion, estimate: Estimate) -> np.ndarray | None:
        if isinstance(recursion.persistence, float):
            return None
        return quantities(recursion, estimate, ["persistence"])[0].get("persistence")

    return {x.prefix: partial(read, recursion_of(x)) for x in engine.trace.step.variances}


def _scaled_weights(log_density: np.ndarray) -> list[np.ndarray]:
    return [importance_weights((x - 1) * log_density).values for x in (1 / _POWER, _POWER)]


def _sensitivity(draws: np.ndarray, scaled: list[np.ndarray]) -> float:
    """The distance that the draws move for each doubling of the power, from the worse side."""
    order = draws.argsort()
    gaps = np.diff(draws[order])
    moves = [
        max(_distance(gaps, weights[order]), _distance(gaps[::-1], weights[order[::-1]]))
        for weights in scaled
    ]
    return float(np.mean(moves) / np.log2(_POWER))


def _distance(gaps: np.ndarray, weights: np.ndarray) -> float:
    """The cumulative Jensen-Shannon distance of weighted draws, in order, from equal ones."""
    plain, weighted = np.arange(1, len(weights)) / len(weights), weights.cumsum()[:-1]
    middle = (plain + weighted) / 2
    divergence = gaps @ (rel_entr(plain, middle) + rel_entr(weighted, middle)) / np.log(2)
    return float(np.sqrt(max(divergence, 0.0) / (2 * gaps @ middle)))
