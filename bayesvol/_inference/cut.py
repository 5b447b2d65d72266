"""The second stage of a cut posterior (Plummer 2015).

Every kept draw has its own draw of the margins, and so its own residuals, given which the few
correlation parameters are drawn.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._inference import convergence
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._inference.nuts import Settings
from bayesvol._interrupts import in_threads
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._progress import progress_bar

# The residuals under the margins' draw with this number.
Residuals = Callable[[int], Sample]

# The proposal is a t with these degrees of freedom, so that its tails cover the posterior's.
_PROPOSAL_TAILS, _SAFE_TAILS = 8, 2
_LEAST_ACCEPTANCE = 0.35
_WORTH_RETRYING = 2 * convergence.LEAST_ESS


def sample_given_margins(
    second: Engine, residuals: Residuals, settings: Settings, seeds: list[int], retry: bool
) -> Estimate:
    # With many assets each step is expensive, but the posterior is then close to normal.
    steps, more = (4, 20) if len(second.trace.step.series) > 10 else (12, 150)
    run = partial(_correlations, second, residuals, settings, seeds)
    estimate = run(steps, _PROPOSAL_TAILS)
    if estimate.problems and retry and settings.draws * settings.chains >= _WORTH_RETRYING:
        note = "The first run failed its checks, so it was repeated with more and wider proposals."
        return replace(run(more, _SAFE_TAILS), notes=(note,))
    return estimate


def _correlations(
    second: Engine,
    residuals: Residuals,
    settings: Settings,
    seeds: list[int],
    steps: int,
    tails: int,
) -> Estimate:
    """The second stage, checked."""
    rows = np.arange(settings.chains * settings.draws).reshape(settings.chains, -1)
    chain = partial(_chain, second, residuals, steps, tails)
    with progress_bar(rows.size, "Correlations", settings.progress) as advance:

        def watched(own: np.ndarray) -> Iterator[int]:
            for row in own:
                yield row
                advance()

        jobs = [partial(chain, watched(own), seed) for own, seed in zip(rows, seeds, strict=True)]
        draws, accepted = zip(*in_threads(jobs, settings.cores), strict=True)
    problems: tuple[str, ...] = ()
    if np.mean(accepted) < _LEAST_ACCEPTANCE:
        problems = (
            f"Only {np.mean(accepted):.0%} of the proposals for the correlation parameters were "
            "accepted, so their draws are unreliable. The correlations may hardly move: try "
            "constant ones, or a joint DCC of fewer assets.",
        )
    if second.coordinates("mcmc").free:
        problems += convergence.failures(
            convergence.chain_checks(np.array(draws)), np.zeros(0), second.names
        )
    return Estimate(second, residuals(0), "mcmc", np.array(draws), problems=problems)


def _chain(
    second: Engine,
    residuals: Residuals,
    steps: int,
    tails: int,
    rows: Iterable[int],
    seed: int,
) -> tuple[np.ndarray, float]:
    """A draw of the correlation parameters for each of ``rows``, and the acceptance rate.

    A run of NUTS for each would cost a thousand gradients. But new residuals move the conditional
    posterior and hardly change its shape, so a Newton step finds its centre, and a few independence
    Metropolis steps around that give a draw from it.
    """
    density, rng = LogDensity(second, residuals(0), "mcmc"), np.random.default_rng(seed)
    size = density.size
    if not size:
        return density.parameters(np.empty((len(list(rows)), 0)))[0], 1.0
    whiten_at_mode(density)
    points, offset, accepted = [], np.zeros(size), 0
    for row in rows:
        density.replace_data(residuals(row))
        centre = np.zeros(size)
        for _ in range(5):
            (value,), (gradient,) = density(centre[None])
            length = np.linalg.norm(gradient) if value > -np.inf else 0.0
            centre += gradient / max(1.0, length / 3) if length else 0.0
            if length < 2:
                break
        spreads = np.sqrt(tails / rng.chisquare(tails, (steps, 1)))
        offsets = np.concatenate([offset[None], rng.standard_normal((steps, size)) * spreads])
        proposal = -(tails + size) / 2 * np.log1p((offsets**2).sum(axis=1) / tails)
        log_weights, current = density(centre + offsets)[0] - proposal, 0
        for step in range(1, steps + 1):
            if log_weights[step] > log_weights[current] - rng.exponential():
                current, accepted = step, accepted + 1
        offset = offsets[current]
        points.append(centre + offset)
    return density.parameters(np.array(points))[0], accepted / (steps * len(points))
