"""The plain PyMC model, with its recursion in a scan, on PyTensor's Numba back end."""

import numpy as np

from bayesvol import _compat
from bayesvol._components.evaluate import evaluate
from bayesvol._graph import coordinates as transforms
from bayesvol._graph.specification import group_of
from benchmarks.measuring import least_time, timed
from benchmarks.peers.problem import Chains, PeerRun, Problem


def gradient_seconds(problem: Problem) -> tuple[float, np.ndarray]:
    """The time of one log-density with its gradient, and the point at which it was taken."""
    model = problem.model.to_pymc(problem.y)
    function = model.compile_fn(
        [model.logp(), model.dlogp()], inputs=model.value_vars, point_fn=False, mode="NUMBA"
    )
    function.trust_input = True
    point = model.initial_point()["coordinates"]
    return least_time(500, function, point), point


def sample(problem: Problem, chains: Chains) -> PeerRun:
    """Under nutpie, with its own default warm-up. The volatility is not recorded."""
    nutpie, model = _compat.nutpie(), problem.model.to_pymc(problem.y)
    compile_seconds, compiled = timed(nutpie.compile_pymc_model, model, var_names=["coordinates"])
    seconds, result = timed(
        nutpie.sample, compiled, draws=chains.draws, chains=chains.count, cores=chains.cores,
        tune=min(chains.tune, 400), seed=1, progress_bar=False,
    )  # fmt: skip
    points, stats = result.posterior["coordinates"].to_numpy(), result.sample_stats
    given = dict(
        zip(problem.engine.coordinates("mcmc").point, np.moveaxis(points, -1, 0), strict=True)
    )
    fractions = {
        group_of(free.name): evaluate([transforms.to_fraction(free.region, x)[0]], given)[0]
        for free, x in zip(problem.free, given, strict=True)
    }
    divergent = int(stats["diverging"].sum())
    return PeerRun(fractions, stats["logp"].to_numpy(), divergent, seconds, compile_seconds)
