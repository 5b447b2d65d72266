"""The cost of fit_many for each series, beside arch's point estimates on the same cores."""

import argparse
import pickle
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from multiprocessing import get_context

import numpy as np
import pandas as pd
from arch import arch_model
from threadpoolctl import threadpool_limits

import bayesvol as bv
from bayesvol._machine import usable_cores
from benchmarks.measuring import timed
from benchmarks.table import print_header, print_machine, print_row

SERIES = 500
LENGTH = 2500
MODEL = bv.Model(bv.GARCH(), bv.StudentT())
ROUTES = {
    "auto-processes": {"sampler": "auto"},
    "auto": {"sampler": "auto"},
    "mle": {"method": "mle"},
    "nuts": {},
}


def simulated(series: int, length: int) -> pd.DataFrame:
    """Each series has parameters of its own, in the range that daily stock returns show."""
    rng, columns = np.random.default_rng(1), {}
    for number in range(series):
        alpha, persistence = rng.uniform(0.04, 0.15), rng.uniform(0.93, 0.995)
        params = {
            "mu": 0.04,
            "omega": rng.uniform(1, 9) * (1 - persistence),
            "alpha[1]": alpha,
            "beta[1]": persistence - alpha,
            "nu": rng.uniform(4, 10),
        }
        columns[f"s{number}"] = MODEL.simulate(params, length, seed=number)["returns"]
    return pd.DataFrame(columns)


def with_arch(y: np.ndarray) -> bool:
    fit = arch_model(y, dist="t").fit(disp="off", show_warning=False)
    return np.isfinite(fit.std_err).all() and not fit.convergence_flag


def time_arch(frame: pd.DataFrame) -> float:
    """With a process on each core, which has started and imported already."""
    columns, cores = list(frame.to_numpy().T), usable_cores()
    with ProcessPoolExecutor(cores, initializer=threadpool_limits, initargs=[1]) as pool:
        list(pool.map(with_arch, columns[: 2 * cores]))
        seconds, passed = timed(lambda: sum(pool.map(with_arch, columns, chunksize=10)))
    count = len(columns)
    print_row(
        "arch", f"{seconds:.1f}", f"{1000 * seconds / count:.1f}", 1, "", "", f"{passed} of {count}"
    )
    return seconds


def main(series: int, length: int, scheduler: str | None, routes: list[str]) -> None:
    frame = simulated(series, length)
    print_machine("arch")
    print(f"{series:,} simulated GARCH(1,1)-t series of {length:,} returns, with warm caches.")
    print_header(
        "route", "seconds", "ms per series", "over arch's time", "local cores busy", "kB per fit",
        "converged",
    )  # fmt: skip
    baseline = time_arch(frame)
    for route in routes:
        is_pool = route.endswith("processes")
        # The table counts the fits that fail their checks.
        with (
            ProcessPoolExecutor(usable_cores(), get_context("spawn"))
            if is_pool
            else nullcontext(scheduler) as executor,
            warnings.catch_warnings(action="ignore", category=bv.ConvergenceWarning),
        ):
            options = {"seed": 1, "executor": executor, "progress": False, **ROUTES[route]}
            # Enough that every process has started and imported, as arch's have.
            bv.fit_many(MODEL, frame.iloc[:, : 20 * usable_cores() if is_pool else 2], **options)
            start_cpu = time.process_time()
            seconds, fits = timed(bv.fit_many, MODEL, frame, **options)
        print_row(
            route,
            f"{seconds:.1f}",
            f"{1000 * seconds / series:.1f}",
            f"{seconds / baseline:.2f}",
            "" if is_pool else f"{(time.process_time() - start_cpu) / seconds:.1f}",
            f"{len(pickle.dumps(fits['s0'])) / 1000:.0f}",
            f"{sum(fit.converged for fit in fits.values())} of {series}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=SERIES)
    parser.add_argument("--length", type=int, default=LENGTH)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    main(**vars(parser.parse_args()))
