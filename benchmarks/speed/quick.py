"""The rows about ``sampler="auto"``, and about what is done with its draws."""

from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import bayesvol as bv
from benchmarks.measuring import least_times, print_target, timed
from benchmarks.peers.problem import bulk_ess
from benchmarks.speed.optimiser import with_arch
from benchmarks.speed.session import MAIN, Session


def beside_arch(session: Session) -> None:
    """Each run has a seed of its own, so the medians count any that had to be repeated."""
    for spec in session.options.models:
        sample, rows = _sampler(session, bv.Model.from_spec(spec), "auto"), []
        for _ in range(1 + 8 * session.options.repeats):
            (ours, fit), (theirs, _) = timed(sample), timed(with_arch, spec, session.y)
            rows.append((ours, theirs, bulk_ess(fit._estimate.draws).min()))
        (ours, theirs, ess), least = np.median(rows[1:], axis=0), np.min(rows, axis=0)[2]
        print_target(
            '`sample(sampler="auto")`',
            spec,
            f"{ours * 1e3:.0f} ms, bulk ESS {ess:,.0f} and at least {least:,.0f}",
            f"arch: {theirs * 1e3:.0f} ms",
            ours / theirs,
            most=1 if spec == MAIN else 2,
        )


def after_the_fit(session: Session) -> None:
    fit = session.ours(MAIN, "auto").fit
    jobs = {
        "`volatility()`": lambda x: x.volatility(),
        "LOO": lambda x: bv.compare([x]),
        "a ten-step forecast table": lambda x: x.forecast(10, seed=1).table(),
        "the evidence": lambda x: bv.compare([x], "evidence"),
    }
    for measure, job in jobs.items():
        # A new fit each time, as a fit remembers its last states.
        ours, theirs = least_times(
            1 + 4 * session.options.repeats,
            lambda job=job: job(type(fit)(fit.model, replace(fit._estimate))),
            partial(with_arch, MAIN, session.y),
        )
        times = f"{ours * 1e3:.0f} ms", f"arch: {theirs * 1e3:.0f} ms"
        print_target(measure, MAIN, *times, ours / theirs, most=None if "evid" in measure else 2)


def larger_models(session: Session) -> None:
    for model in bv.Model.from_spec("figarch-t"), bv.MarkovSwitching([MAIN] * 2):
        model.sample(session.y[:100], 10, sampler="independence", retry=False, progress=False)
        found = {}
        for sampler in "nutpie", "independence":
            seconds, fit = timed(_sampler(session, model, sampler))
            rate = np.nanmin(bulk_ess(fit._estimate.draws)) / seconds
            verdict = "" if fit.converged else ", NOT CONVERGED"
            found[sampler] = rate, f"{rate:,.0f} ({seconds:.1f} s{verdict})"
        (nuts, beside), (ours, shown) = found.values()
        measure = "smallest bulk ESS per second, independence Metropolis"
        print_target(measure, model.name, shown, f"NUTS: {beside}", ours / nuts, least=5)


def _sampler(session: Session, model: Any, sampler: str) -> Any:
    seeds, draws = count(1), session.options.draws
    return lambda: model.sample(session.y, draws, seed=next(seeds), sampler=sampler, progress=False)
