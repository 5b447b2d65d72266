"""Which regime held on each date, and how long regimes last."""

import numpy as np
import pandas as pd

from bayesvol._errors import unknown
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import band_frame, summarise
from bayesvol._predictive.hidden import KINDS

_CHUNK_SIZE = 10_000_000


def transition_matrices(estimate: Estimate) -> np.ndarray:
    """Shape (draws, from, to)."""
    rows = estimate.engine.trace.par.transition
    return np.moveaxis(
        np.array([estimate.engine.evaluate(row, estimate.params) for row in rows]), -1, 0
    )


def regime_labels(estimate: Estimate) -> pd.Index:
    return pd.Index([branch.label for branch in estimate.engine.trace.step.branches], name="regime")


def expected_durations(estimate: Estimate, prob: float) -> pd.DataFrame:
    staying = transition_matrices(estimate).diagonal(axis1=1, axis2=2)
    with np.errstate(divide="ignore"):
        return band_frame(summarise(1 / (1 - staying), prob), regime_labels(estimate))


def regime_probabilities(estimate: Estimate, kind: str) -> pd.DataFrame:
    return pd.DataFrame(
        _probabilities(estimate, kind), estimate.sample.index, regime_labels(estimate)
    )


def _probabilities(estimate: Estimate, kind: str) -> np.ndarray:
    """Shape (dates, regimes), averaged over the draws."""
    if kind not in KINDS:
        raise unknown("kind of probability", kind, KINDS)
    if kind != "smoothed":
        name = f"{kind}_probability"
        return np.concatenate([found[name].mean(axis=0) for _, found in estimate.blocks([name])])
    transitions = transition_matrices(estimate)
    chunks = min(len(transitions), 1 + len(transitions) * len(estimate.sample) // _CHUNK_SIZE)
    parts = np.array_split(np.arange(len(transitions)), chunks)
    sums = [
        _smooth(estimate.paths("filtered_probability", rows), transitions[rows]).sum(axis=0)
        for rows in parts
    ]
    return np.sum(sums, axis=0) / len(transitions)


def _smooth(probabilities: np.ndarray, transitions: np.ndarray) -> np.ndarray:
    """Kim's (1994) backward pass over filtered probabilities (draws, dates, regimes), in place."""
    for t in range(probabilities.shape[1] - 2, -1, -1):
        predicted = np.einsum("di,dij->dj", probabilities[:, t], transitions)
        surprise = probabilities[:, t + 1] / np.maximum(predicted, 1e-300)
        probabilities[:, t] *= np.einsum("dij,dj->di", transitions, surprise)
    return probabilities
