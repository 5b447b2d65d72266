"""The cost of fit_many for each series, and what it implies for 10,000."""

import argparse
import pickle
import time
import warnings

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.table import print_header, print_machine, print_row

SERIES = 500
LENGTH = 2500
MODEL = bv.Model(bv.GARCH(), bv.StudentT())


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


def main(series: int = SERIES, length: int = LENGTH, scheduler: str | None = None) -> None:
    frame = simulated(series, length)
    print_machine()
    print(f"{series:,} simulated GARCH(1,1)-t series of {length:,} returns, with warm caches.")
    print_header(
        "method",
        "seconds",
        "ms per series",
        "local cores busy",
        "kB per fit",
        "converged",
        "minutes for 10,000, extrapolated",
    )
    for method in "mcmc", "mle":
        options = {"method": method, "seed": 1, "executor": scheduler, "progress": False}
        # The table counts the fits that fail their checks.
        with warnings.catch_warnings(action="ignore", category=bv.ConvergenceWarning):
            bv.fit_many(MODEL, frame.iloc[:, :2], **options)
            start, start_cpu = time.perf_counter(), time.process_time()
            fits = bv.fit_many(MODEL, frame, **options)
        seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
        print_row(
            method,
            f"{seconds:.1f}",
            f"{1000 * seconds / series:.1f}",
            f"{cpu / seconds:.1f}",
            f"{len(pickle.dumps(fits['s0'])) / 1000:.0f}",
            f"{sum(fit.converged for fit in fits.values())} of {series}",
            f"{seconds / series * 10_000 / 60:.1f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=SERIES)
    parser.add_argument("--length", type=int, default=LENGTH)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    main(**vars(parser.parse_args()))
