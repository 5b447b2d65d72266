"""A posterior from PyMC's own NUTS, on the named model."""

import warnings

import numpy as np

from bayesvol import _compat
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import find_modes
from bayesvol._inference.mcmc import checked_estimate
from bayesvol._inference.nuts import STATISTICS, Run, Settings
from bayesvol._interrupts import insisting
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._pymc.pymc_model import build_model
from bayesvol._pymc.variables import free_values, labelled_groups


def sample_with_pymc(engine: Engine, sample: Sample, settings: Settings) -> Estimate:
    if _compat.is_jit_disabled():
        raise SpecError(
            "sampler='pymc' runs on PyTensor's Numba back end, which cannot work while "
            "NUMBA_DISABLE_JIT is set. Unset it, or use the default sampler."
        )
    model, density = build_model(engine, sample, named=True), LogDensity(engine, sample, "mcmc")
    mode = free_values(engine, density.parameters(find_modes(density)[:1])[0])[1]
    groups = labelled_groups(engine.names)
    # PyMC catches Ctrl-C, and returns the draws so far or complains that there are none.
    with insisting(), warnings.catch_warnings():
        # PyTensor 2 says this of its own code when a model is compiled twice in one process.
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        result = _compat.pymc().sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=settings.cores,
            random_seed=settings.seed,
            target_accept=settings.target_accept,
            progressbar=settings.progress,
            nuts_sampler="pymc",
            initvals={name: x[0] for name, x in mode.items()},
            var_names=[group.name for group in groups],
            compute_convergence_checks=False,
            # PyMC 5's default back end runs a scan some thirty times more slowly.
            compile_kwargs={"mode": "NUMBA"},
            model=model,
        )
    posterior, shape = result["posterior"], (settings.chains, settings.draws)
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != shape:
        raise KeyboardInterrupt
    params = np.empty((settings.chains * settings.draws, len(engine.names)))
    for group in groups:
        params[:, group.columns] = posterior[group.name].to_numpy().reshape(len(params), -1)
    points = free_values(engine, params)[0].reshape(*shape, -1)
    stats = {name: result["sample_stats"][name].to_numpy() for name in STATISTICS.values()}
    return checked_estimate(density, sample, Run(points, stats), settings)
