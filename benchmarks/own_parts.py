"""What a user's own innovation or PyMC model costs: ``python -m benchmarks.own_parts``."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import bayesvol as bv
from bayesvol import _compat
from bayesvol._components.innovations import numeric
from benchmarks.measuring import least_times, print_target, print_targets_header, timed
from benchmarks.table import print_machine

MODEL = bv.Model(bv.GARCH(), bv.StudentT())


@dataclass(frozen=True)
class OwnT(bv.Innovation):
    def declare(self, space: bv.Space) -> bv.Parameters:
        return bv.StudentT().declare(space)

    def log_density(self, par: bv.Parameters, z: Any) -> Any:
        return bv.StudentT().log_density(par, z)


def report(measure: str, ours: float, name: str, theirs: float) -> None:
    shown = [f"{x:.2f} s" if x > 0.01 else f"{x * 1e6:.0f} µs" for x in (ours, theirs)]
    print_target(measure, "garch-t", shown[0], f"{name}: {shown[1]}", ours / theirs)


def risk(fit: bv.Fit) -> None:
    # Nothing is remembered from the last round.
    numeric._RECENT.clear()
    ahead = type(fit)(fit.model, replace(fit._estimate)).forecast(10, seed=1)
    ahead.value_at_risk(0.01), ahead.expected_shortfall(0.025)


def own_innovation(y: Any) -> None:
    models = bv.Model(bv.GARCH(), OwnT()), MODEL
    own, built_in = least_times(4, *(partial(x.sample, y, seed=1) for x in models))
    report("sampling, own t", own, "built-in t", built_in)
    own, built_in = least_times(4, *(partial(risk, x.sample(y, seed=1)) for x in models))
    report("ten-step VaR and ES, own t", own, "built-in t", built_in)


def own_model(y: Any, is_observed: bool) -> pm.Model:
    with pm.Model() as model:
        persistence, share = pm.Beta("persistence", 20, 1.5), pm.Beta("share", 2, 10)
        params = {"mu": pm.Normal("mu", 0, 0.1), "omega": pm.LogNormal("omega", -4, 1)}
        params |= {"alpha": persistence * share, "beta": persistence * (1 - share)}
        params["nu"] = 2 + pt.exp(pm.Normal("tails", 1.5, 1))
        if is_observed:
            MODEL.distribution("y", params, observed=y)
        else:
            pm.Potential("y", MODEL.log_likelihood(y, params))
    return model


def per_gradient(compiled: Any) -> float:
    """Under nutpie, with its own work counted."""
    options = {"chains": 1, "seed": 1, "progress_bar": False}
    seconds, trace = timed(_compat.nutpie().sample, compiled, draws=5000, **options)
    return seconds / sum(
        int(trace[x]["n_steps"].sum()) for x in ("sample_stats", "warmup_sample_stats")
    )


def own_priors(y: Any) -> None:
    models = [own_model(y, is_observed) for is_observed in (True, False)]
    compiled = [_compat.nutpie().compile_pymc_model(x) for x in models]
    ours, bare = np.min([[per_gradient(x) for x in compiled] for _ in range(3)], axis=0)
    report("a gradient of distribution, nutpie", ours, "the bare total", bare)
    jobs = []
    for model in models:
        function = model.logp_dlogp_function(ravel_inputs=True)
        function.set_extra_values({})
        jobs.append(partial(function, np.hstack(list(model.initial_point().values()))))
    ours, bare = least_times(2000, *jobs)
    report("a gradient of distribution, pm.sample", ours, "the bare total", bare)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    print_machine()
    print_targets_header()
    returns = bv.load_example("sp500").iloc[-2516:]
    own_innovation(returns)
    own_priors(returns)
