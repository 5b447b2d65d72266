"""Independence Metropolis from a fitted proposal, which needs no gradients.

The proposal is fixed before the chains start, and they run on fresh draws of it, so this is exact
MCMC. It cannot see a mode or a tail that the proposal misses, which is what its checks look for.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._inference import convergence
from bayesvol._inference.adaptation import LARGEST_BATCH, Adaptation, Batch, largest_ratio
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.nuts import Settings
from bayesvol._inference.relabel import relabel
from bayesvol._inference.usability import vetted
from bayesvol._kernel.log_density import LogDensity
from bayesvol._machine import spare_cores
from bayesvol._parallel.blas import one_blas_thread
from bayesvol._progress import progress_bar
from bayesvol._statistics.importance import MOST_PARETO_K, pareto_k

# A kept draw gets about this many effective proposals, out of at most this many.
_EFFECTIVE_STEPS, _MOST_STEPS = 1.2, 16
# Each chain first drops this many draws, or as many as give Pareto's k this many proposals.
_WARM_UP, _LEAST_PROPOSALS = 10, 2200
_LEAST_ACCEPTANCE = 0.15
# Above this k the ratios have no variance, and a chain's tails are too thin for a long time. But k
# is their shape and not their size, so the usual limit serves if none is this many times the mean.
_MOST_K, _SMALL_RATIO = 0.5, 10

_REPEATED = (
    "The first run failed its checks, so the proposal was fitted again, and it was repeated with "
    "more proposals for each draw."
)
_ADVICE = "Use sampler='auto', which goes over to NUTS in such a case."


@one_blas_thread()
def sample_independently(
    density: LogDensity, modes: np.ndarray, sample: Sample, settings: Settings, retry: bool
) -> tuple[Estimate, str]:
    """The estimate, and why NUTS would do better, if it would. ``modes`` are whitened points."""
    rng, start = np.random.default_rng(settings.seed), density.parameters(modes[:1])[0]
    adaptation = Adaptation(density, modes, rng, min(settings.cores, spare_cores()))
    adaptation.run()
    run = partial(_run, adaptation, sample, settings, start)
    estimate, batch = run(steps := _steps(adaptation, settings))
    # One proposal a draw now and then leaves fewer than half of the draws effective.
    if retry and steps == 1 and (estimate.checks["ess_bulk"] < len(estimate.params) / 2).any():
        estimate, batch = run(2)
    if _reason(estimate) and retry:
        adaptation.learn(batch)
        estimate, _ = run(2 * _steps(adaptation, settings))
        estimate = replace(estimate, notes=(*estimate.notes, _REPEATED))
    return estimate, _reason(estimate)


def _steps(adaptation: Adaptation, settings: Settings) -> int:
    steps = 1 if adaptation.is_close else math.ceil(_EFFECTIVE_STEPS / adaptation.efficiency)
    return max(min(steps, _MOST_STEPS), settings.thin)


def _reason(estimate: Estimate) -> str:
    """The first failure, unless the draws are too few for any sampler to pass."""
    is_short = len(estimate.params) <= convergence.LEAST_ESS
    found = _own_failures(estimate.proposal_checks) if is_short else estimate.problems
    # The rest of it is advice, which no longer applies.
    return found[0].partition(". ")[0].removesuffix(".") + "." if found else ""


def _run(
    adaptation: Adaptation, sample: Sample, settings: Settings, start: np.ndarray, steps: int
) -> tuple[Estimate, Batch]:
    """Checked draws that are ``steps`` proposals apart, and the batch with the largest ratio."""
    chains, rng = settings.chains, adaptation.rng
    total = max(settings.draws + _WARM_UP, math.ceil(_LEAST_PROPOSALS / (chains * steps)))
    length = max(LARGEST_BATCH // (chains * steps), 1)

    # A row holds a log ratio, the log posterior, the log prior and the parameters. A chain leaves
    # its start for the first admissible proposal.
    engine, heaviest = adaptation.engine, None
    states = np.hstack([np.full((chains, 3), -np.inf), start.repeat(chains, axis=0)])
    kept, accepted, log_ratios = [], [], []
    with progress_bar(chains * total, "Sampling", settings.progress) as advance:
        for first in range(0, total, length):
            count = min(length, total - first)
            batch = adaptation.draw(chains * count * steps)
            values, params, log_prior = batch.posterior
            log_ratios.append(batch.log_ratios)
            if heaviest is None or log_ratios[-1].max() > heaviest.log_ratios.max():
                heaviest = batch
            rows = np.concatenate(
                [states, np.column_stack([log_ratios[-1], values, log_prior, params])]
            )
            places = _metropolis(rows[:, 0], chains, rng)
            is_new = places == np.arange(chains, len(rows)).reshape(chains, -1)
            accepted.append(is_new.reshape(chains, count, steps).mean(axis=2))
            kept.append(rows[places[:, steps - 1 :: steps]])
            states = kept[-1][:, -1]
            advance(chains * count)

    rows, rates = (np.concatenate(x, axis=1) for x in (kept, accepted))
    every = np.concatenate(log_ratios)
    own = {
        "pareto_k": pareto_k(every),
        "largest_ratio": largest_ratio(every),
        "acceptance": float(rates.mean()),
    }
    rows, rates = rows[:, -settings.draws :], rates[:, -settings.draws :]
    params = relabel(engine, sample, rows[..., 3:].reshape(-1, len(engine.names)))
    draws = np.ascontiguousarray(params).reshape(chains, settings.draws, -1)
    checks = convergence.chain_checks(draws)
    stats = {"lp": rows[..., 1].copy(), "acceptance_rate": rates, "log_prior": rows[..., 2].copy()}
    problems = _own_failures(own)
    problems += convergence.failures(checks, np.zeros(0), engine.names)
    estimate = Estimate(
        engine, sample, "mcmc", draws, settings.seed, problems, stats=stats, checks=checks
    )
    assert heaviest is not None
    return vetted(replace(estimate, sampler="independence", proposal_checks=own)), heaviest


def _metropolis(log_ratios: np.ndarray, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Where each chain stands after each of its proposals, as places in ``log_ratios``.

    Those begin with the chains' present states, and go on with one chain's proposals after another.
    """
    ratios = log_ratios.tolist()
    offers = (log_ratios + rng.standard_exponential(len(ratios))).tolist()
    count, places = len(ratios) // chains - 1, []
    for chain in range(chains):
        current = chain
        for place in range(chains + chain * count, chains + (chain + 1) * count):
            if offers[place] > ratios[current]:
                current = place
            places.append(current)
    return np.array(places).reshape(chains, count)


def _own_failures(checks: dict[str, float]) -> tuple[str, ...]:
    limit = MOST_PARETO_K if checks["largest_ratio"] < _SMALL_RATIO else _MOST_K
    if not checks["pareto_k"] <= limit:
        return (
            f"The proposal may miss part of the posterior: Pareto k is {checks['pareto_k']:.2f}, "
            f"above {limit}. {_ADVICE}",
        )
    if checks["acceptance"] < _LEAST_ACCEPTANCE:
        return (f"Only {checks['acceptance']:.1%} of the proposals were accepted. {_ADVICE}",)
    return ()
