"""The rows about sampling, and about what is done with the draws."""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import least_time, least_times, print_skipped, print_target
from benchmarks.peers import scan
from benchmarks.peers.problem import MissingPeerError
from benchmarks.peers.race import MEASURE, print_race
from benchmarks.speed.session import MAIN, Session

_PEERS = {"numpyro": ("NumPyro", 10), "stan": ("Stan", 40), "scan": ("PyMC scan, nutpie", None)}


def effective_draws(session: Session) -> None:
    for spec in session.options.models:
        for peer in session.options.peers:
            # The scan has no target here, and takes a minute or more for each model.
            if peer == "scan" and spec != session.options.models[0]:
                continue
            ours, (name, least) = session.ours(spec), _PEERS[peer]
            try:
                run = session.peer(peer, spec)
            except MissingPeerError as reason:
                print_skipped(MEASURE, spec, reason)
            else:
                least = least if spec == MAIN else None
                print_race(spec, session.problem(spec), ours, name, run, least)


def gradient(session: Session) -> None:
    for spec in session.options.models:
        problem = session.problem(spec)
        theirs, point = scan.gradient_seconds(problem)
        # Called from compiled code, as the sampler calls it, with priors and transforms.
        ours = least_time(200, problem.density, np.tile(point, (50, 1))) / 50
        print_target(
            "one log-density with gradient",
            spec,
            f"{ours * 1e6:.1f} µs",
            f"scan under Numba: {theirs * 1e6:,.0f} µs",
            theirs / ours,
            least=40 if spec == MAIN else None,
        )


def forecast(session: Session) -> None:
    run = session.ours(MAIN)

    def job() -> None:
        # A new fit each time, as a fit remembers its last states.
        fit = type(run.fit)(run.fit.model, replace(run.fit._estimate))
        ahead = fit.forecast(10, seed=1)
        ahead.value_at_risk(0.01), ahead.expected_shortfall(0.025)

    def sample() -> None:
        run.fit.model.sample(session.y, session.options.draws, seed=run.fit.seed, progress=False)

    seconds, sampling = least_times(1 + 4 * session.options.repeats, job, sample)
    print_target(
        f"10-step forecast with VaR and ES, {len(run.fit.draws):,} draws",
        MAIN,
        f"{seconds * 1e3:.0f} ms",
        f"sampling: {sampling * 1e3:.0f} ms",
        seconds / sampling,
        most=0.1,
    )
