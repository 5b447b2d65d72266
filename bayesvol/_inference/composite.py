"""The second stage of a wide portfolio: a composite likelihood, and honest widths for it.

Pairs share their dates, and so the sum of their likelihoods counts each date's evidence many times
over. The truth is Godambe's information, H J^-1 H, where H is the curvature and J the variance of
a date's score summed over the pairs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesvol._components.correlation import loss_weight, target_of
from bayesvol._data.sample import Sample
from bayesvol._errors import unknown
from bayesvol._graph.coordinates import Goal, to_points
from bayesvol._graph.pairs import Pairs, end_to_end
from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference.curvature import KINDS, Curvature
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._inference.mcmc import sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.linked.margins import stage_of
from bayesvol._kernel.log_density import LogDensity

# Differences, in standard deviations of the unadjusted posterior and in the optimiser's fractions.
_STEP, _FRACTION_STEP = 0.01, 1e-7
_LEAST_EIGENVALUE = 1e-9


class Information(NamedTuple):
    """Around the mode, in the coordinates of ``density``: H, J and the prior's curvature."""

    density: LogDensity
    curvature: np.ndarray
    variance: np.ndarray
    prior: np.ndarray

    @property
    def power(self) -> float:
        """The likelihood's power that gives the right widths on average (Pauli and others 2011)."""
        excess = np.trace(np.linalg.solve(self.curvature, self.variance)) / len(self.prior)
        return 1 / max(float(excess), 1.0)


def pairs_stage(whole: Engine, residuals: Sample, goal: Goal) -> tuple[Engine, Sample]:
    """The pairs as a model and its sample. A prior meets their likelihood at its proper power."""
    engine, pairs = _stage(whole, residuals.values)
    if goal == "mle" or not engine.coordinates(goal).free:
        return engine, pairs
    return _at_power(engine, _information(engine, pairs).power), pairs


def sample_pairs(whole: Engine, residuals: Sample, settings: Settings, retry: bool) -> Estimate:
    """Draws at that power, then stretched to Godambe's widths in every direction (Shaby 2014)."""
    engine, pairs = _stage(whole, residuals.values)
    if not engine.coordinates("mcmc").free:
        params = LogDensity(engine, pairs, "mcmc").parameters(np.empty((1, 0)))[0]
        return Estimate(
            engine, pairs, "mcmc", np.tile(params, (settings.chains, settings.draws, 1))
        )
    found = density, h, j, prior = _information(engine, pairs)
    # Each likelihood is a pass over all pairs, and a fitted proposal needs the fewest of them.
    settings = replace(settings, sampler="auto", progress=False)
    estimate = sample_posterior(_at_power(engine, found.power), pairs, settings, retry)

    fractions = density.coordinates.fractions(estimate.params, density.constants, ceilings=False)
    points = to_points(density.coordinates.free, fractions) - density.shift
    points = np.linalg.solve(density.matrix, points.T).T
    wanted, drawn = h @ np.linalg.solve(j, h) + prior, found.power * h + prior
    stretch, centre = _raised(drawn, 0.5) @ _raised(wanted, -0.5), points.mean(axis=0)
    params = density.parameters(centre + (points - centre) @ stretch)[0]
    return replace(estimate, draws=params.reshape(estimate.draws.shape))


class CompositeCurvature(Curvature):
    """Every kind of standard error is the sandwich, as no other means anything here."""

    def scores(self) -> np.ndarray:
        moves, sizes = self._moves(np.full(len(self._point), _FRACTION_STEP))
        return _scores(self._density, self._sample, self._point, moves) / sizes

    def _inner_covariance(self, kind: str) -> np.ndarray:
        if kind not in KINDS:
            raise unknown("kind of standard error", kind, KINDS)
        return super()._inner_covariance("robust")


def _stage(whole: Engine, z: np.ndarray) -> tuple[Engine, Sample]:
    """An estimated target biases b by a multiple of 1 / dates, however many pairs there are.

    Each half of the sample has twice that bias. So twice the likelihood, less those of the halves
    around their own targets, has none to that order (Dhaene and Jochmans 2015).
    """
    spec, half = whole.spec, len(z) // 2
    assert isinstance(spec, Portfolio)
    spans = [(slice(None), 2.0), (slice(half), -1.0), (slice(half, None), -1.0)]
    is_scored, statistics, parts = np.arange(len(z)) >= spec.unscored, {"loss_weight": 1.0}, []
    sources = {"target": z}
    if spec.correlation.asymmetric:
        sources["losses"], statistics["loss_weight"] = np.minimum(z, 0), loss_weight(z, True)
    for dates, weight in spans if spec.correlation.dynamic else [(slice(None), 1.0)]:
        # A pair needs no shrinking, and would raise b to get away from a target not its own.
        targets = {name: target_of(x[dates], is_shrunk=False) for name, x in sources.items()}
        parts.append(end_to_end(z[dates], targets, weight * is_scored[dates], dates.start or 0))
    pairs = Sample(pd.concat(parts))
    own = stage_of(spec, Pairs(None, spec.correlation, spec.innovation, ("a", "b")))
    return Engine(own, statistics | {"count": len(pairs), "unscored": 0, "power": 1.0}), pairs


def _at_power(engine: Engine, power: float) -> Engine:
    return Engine(engine.spec, engine.statistics | {"power": power})


def _information(engine: Engine, pairs: Sample) -> Information:
    density = LogDensity(engine, pairs, "mcmc")
    whiten_at_mode(density)
    of_prior = LogDensity(_at_power(engine, 0.0), pairs.rows(0, 1), "mcmc")
    of_prior.whiten(density.shift, density.matrix)
    moves = _STEP * np.eye(density.size)
    both, prior = ((x(-moves)[1] - x(moves)[1]) / (2 * _STEP) for x in (density, of_prior))
    scores = _scores(density, pairs, np.zeros(density.size), moves) / _STEP
    return Information(density, *(_raised(x, 1) for x in (both - prior, scores.T @ scores, prior)))


def _scores(density: LogDensity, pairs: Sample, point: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Shape (dates, moves): what each move adds to a date's terms, over all pairs."""
    dates = pairs.index.to_numpy()

    def by_date(at: np.ndarray) -> np.ndarray:
        found = density.engine.outputs(density.parameters(at[None])[0], pairs, ["log_likelihood"])
        return np.bincount(dates, found["log_likelihood"][0])

    changes = [(by_date(point + move) - by_date(point - move)) / 2 for move in moves]
    return np.reshape(changes, (len(moves), dates.max() + 1)).T


def _raised(matrix: np.ndarray, power: float) -> np.ndarray:
    """Of a symmetric matrix, made positive definite where the data say next to nothing."""
    strengths, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    return (axes * np.maximum(abs(strengths), _LEAST_EIGENVALUE) ** power) @ axes.T
