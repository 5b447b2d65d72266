"""The options of one run, and the measurements that several of its rows use."""

from argparse import Namespace
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

import bayesvol as bv
from bayesvol._machine import usable_cores
from benchmarks.measuring import in_new_process
from benchmarks.peers import scan, stan
from benchmarks.peers.problem import Chains, MissingPeerError, PeerRun, Problem, bulk_ess
from benchmarks.peers.race import OurRun, sample_warm

MAIN = "garch-t"
MODELS = [MAIN, "gjr-skewt", "egarch-t"]


class Session:
    def __init__(self, options: Namespace) -> None:
        self.options, self.y = options, bv.load_example("sp500").iloc[-options.returns :]
        self.ours, self.peer = cache(self._ours), cache(self._peer)

    def problem(self, spec: str) -> Problem:
        return Problem(bv.Model.from_spec(spec), self.y)

    def _ours(self, spec: str, sampler: str = "nutpie") -> OurRun:
        return sample_warm(self.problem(spec), self.options.draws, self.options.repeats, sampler)

    def _peer(self, peer: str, spec: str) -> PeerRun:
        """The better of a diagonal and a dense mass matrix."""
        problem = self.problem(spec)
        kinds = [True] if self.options.peer_dense else [False] + [True] * (peer != "scan")
        runs = [self._peer_run(peer, spec, dense) for dense in kinds]
        best = max(runs, key=lambda x: bulk_ess(problem.parameters(x)[0]).min() / x.seconds)
        return replace(best, compile_seconds=runs[0].compile_seconds)

    def _peer_run(self, peer: str, spec: str, dense: bool) -> PeerRun:
        options, problem, name = self.options, self.problem(spec), spec.replace("-", "_")
        if peer not in options.peers:
            raise MissingPeerError(f"{peer} was not asked for")
        chains = Chains(options.draws, options.peer_tune, usable_cores(), dense)
        nodes, weights = np.polynomial.legendre.leggauss(12)
        data = problem.data | {"nodes": (nodes + 1) / 2, "weights": weights / 2}
        if peer == "scan":
            return scan.sample(problem, chains)
        if peer == "stan":
            recompile = spec == MAIN and "cold" in options.rows and dense == options.peer_dense
            return stan.sample(name, data, problem.mode, chains, recompile=recompile)
        if not find_spec("numpyro"):
            raise MissingPeerError("numpyro is not installed")
        return in_new_process(_sample_with_numpyro, name, data, chains)[0]


def _sample_with_numpyro(*arguments: Any) -> PeerRun:
    from benchmarks.peers import numpyro_models

    return numpyro_models.sample(*arguments)
