"""Stochastic volatility beside the R package stochvol, and on long series.

python -m benchmarks.stochastic      # with an Rscript on PATH that has stochvol
"""

import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._machine import usable_cores
from benchmarks.measuring import (
    in_new_process,
    print_skipped,
    print_target,
    print_targets_header,
    timed,
)
from benchmarks.peers.problem import bulk_ess, largest_shift
from benchmarks.peers.race import MEASURE, OurRun
from benchmarks.table import print_machine

_SCRIPT = Path(__file__).parent / "peers" / "stochvol.R"
# stochvol's defaults.
_PRIORS = {
    "level": bv.Prior("Normal", mu=0, sigma=100),
    "(phi+1)/2": bv.Prior("Beta", alpha=5, beta=1.5),
    "sigma^2": bv.Prior("Gamma", alpha=0.5, beta=0.5),
}
_OF_RHO = {"(rho+1)/2": bv.Prior("Beta", alpha=4, beta=4)}
# Its chains are long, so that their warm-up hardly counts and their ESS can be trusted.
_THEIR_DRAWS = 50_000
_OUR_DRAWS, _SEEDS = (1000, 2500), (1, 2, 3)
_TRUTH = {"level": -0.46, "phi": 0.966, "sigma": 0.287}


def model_of(leverage: bool) -> bv.StochasticVolatility:
    priors = _PRIORS | (_OF_RHO if leverage else {})
    return bv.StochasticVolatility(mean=bv.Zero(), leverage=leverage, priors=priors)


def by_stochvol(y: pd.Series, leverage: bool, baseline: str) -> tuple[np.ndarray, float, str]:
    """A chain on each core at once: the draws, the seconds without R's start, and the version."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(usable_cores()) as pool:
        np.savetxt(returns := Path(folder) / "returns", y)

        def chain(seed: int) -> tuple[np.ndarray, list[str]]:
            output = Path(folder) / str(seed)
            arguments = _SCRIPT, returns, leverage, baseline, _THEIR_DRAWS, seed, output
            said = subprocess.check_output(["Rscript", *map(str, arguments)], text=True)
            return pd.read_csv(output).to_numpy(), said.split()

        draws, said = zip(*pool.map(chain, range(1, usable_cores() + 1)), strict=True)
    return np.array(draws), max(float(x[1]) for x in said), said[0][0]


def race(y: pd.Series, leverage: bool) -> None:
    model = model_of(leverage)
    if not shutil.which("Rscript"):
        print_skipped(MEASURE, model.name, "Rscript is not on PATH")
        return
    theirs = [by_stochvol(y, leverage, x) for x in ("centered", "noncentered")]
    draws, seconds, version = max(theirs, key=lambda x: bulk_ess(x[0]).min() / x[1])
    rate = bulk_ess(draws).min() / seconds
    # This one compiles.
    model.sample(y, seed=0)
    for count in _OUR_DRAWS:
        runs = [OurRun(*timed(model.sample, y, count, seed=seed)[::-1]) for seed in _SEEDS]
        ours = sorted(runs, key=lambda run: run.rate)[len(runs) // 2]
        failed = sum(not run.fit.converged for run in runs)
        print_target(
            MEASURE,
            f"{model.name}, 4 x {count:,} draws",
            f"{ours.rate:,.0f} ({ours.seconds:.1f} s, {failed} of {len(runs)} not converged)",
            f"stochvol {version}: {rate:,.1f} ({seconds:.0f} s)",
            ours.rate / rate,
            least=20,
        )
    shift = largest_shift(ours.draws, draws)
    print_target("posterior means, largest gap", model.name, "", "", shift, most=4, unit=" MCSE")


def long_fit(count: int) -> float:
    """The seconds of sampling. The rest is for the peak of the memory."""
    model = model_of(False)
    y = model.simulate(_TRUTH, count, seed=1)["returns"]
    model.sample(y[:2500], seed=0)
    seconds, fit = timed(model.sample, y, seed=1)
    assert fit.converged
    fit.volatility(kind="smoothed")
    fit.volatility_paths(seed=1)
    fit.forecast(seed=1).table()
    bv.compare({"sv": fit, "garch": bv.Model(mean=bv.Zero()).sample(y, seed=1, sampler="auto")})
    return seconds


def main() -> None:
    print_machine()
    print_targets_header()
    y = bv.load_example("sp500").iloc[-2516:]
    for leverage in (False, True):
        race(y - y.mean(), leverage)
    (short, _), (long, memory) = (in_new_process(long_fit, count) for count in (2500, 25_000))
    name, times = model_of(False).name, (f"{long:.1f} s", f"2,500 returns: {short:.1f} s")
    print_target("time for 25,000 returns", name, *times, long / short, most=12)
    print_target("peak memory, 25,000 returns", name, "", "", memory, most=1, unit=" GB")


if __name__ == "__main__":
    main()
