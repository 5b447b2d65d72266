"""The rows about sampling, beside other samplers."""

import numpy as np

from benchmarks.measuring import least_time, print_skipped, print_target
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
                least = 100 if (spec, peer) == (MAIN, "numpyro") else None
                quick = session.ours(spec, "auto")
                print_race(f"{spec}, auto", session.problem(spec), quick, name, run, least)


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
