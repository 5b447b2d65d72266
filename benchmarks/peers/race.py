"""Effective draws per second, ours beside a peer's, and whether both have the same posterior."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measuring import print_target, timed
from benchmarks.peers.problem import PeerRun, Problem, bulk_ess, largest_shift

MEASURE = "smallest bulk ESS per second"


@dataclass(frozen=True)
class OurRun:
    fit: Any
    seconds: float

    @property
    def draws(self) -> np.ndarray:
        return self.fit._estimate.draws

    @property
    def rate(self) -> float:
        return bulk_ess(self.draws).min() / self.seconds


def sample_warm(problem: Problem, draws: int, repeats: int, sampler: str = "nutpie") -> OurRun:
    """The run with the median rate, after one that compiles and imports what is needed."""
    sample = partial(problem.model.sample, problem.y, sampler=sampler, progress=False)
    sample(10, tune=20, chains=1, seed=0)
    runs = []
    for seed in range(1, repeats + 1):
        seconds, fit = timed(sample, draws, seed=seed)
        runs.append(OurRun(fit, seconds))
    return sorted(runs, key=lambda run: run.rate)[repeats // 2]


def print_race(
    label: str, problem: Problem, ours: OurRun, peer: str, run: PeerRun, least: float | None
) -> None:
    draws, gap = problem.parameters(run)
    rate = bulk_ess(draws).min() / run.seconds
    verdict = "" if ours.fit.converged else ", NOT CONVERGED"
    print_target(
        MEASURE,
        label,
        f"{ours.rate:,.0f} ({ours.seconds:.2f} s{verdict})",
        f"{peer}: {rate:,.1f} ({run.seconds:.1f} s, {run.divergent} divergent)",
        ours.rate / rate,
        least=least,
    )
    print_target("log-density, largest gap", label, "", peer, gap, most=1e-4, unit="")
    shift = largest_shift(ours.draws, draws)
    print_target("posterior means, largest gap", label, "", peer, shift, most=4, unit=" MCSE")
