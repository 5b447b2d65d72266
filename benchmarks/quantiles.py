"""The package's quantile solver against SciPy's, on the mixtures of a ten-step forecast."""

import argparse
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

import bayesvol as bv
from bayesvol._predictive.mixture import Mixture
from benchmarks.measuring import least_times
from benchmarks.table import print_header, print_machine, print_row

LEVEL = 0.01


def ours(mixtures: list[Mixture]) -> np.ndarray:
    return np.concatenate([Mixture(x.parts, x.tolerance).quantile(LEVEL) for x in mixtures])


def bracket(mixture: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """Far tighter than any that holds in general, in SciPy's favour."""
    sd = np.sqrt(mixture.variance)
    return mixture.mean - 3.2 * sd, mixture.mean - 2.2 * sd


def with_brentq(mixtures: list[Mixture]) -> np.ndarray:
    def solve(x: Mixture) -> float:
        (low,), (high,) = bracket(x)
        return brentq(lambda q: np.log(x.cdf(q)[0] / LEVEL), low, high, xtol=x.tolerance)

    return np.array([solve(x) for x in mixtures])


def with_find_root(mixtures: list[Mixture]) -> np.ndarray:
    def solve(x: Mixture) -> np.ndarray:
        def miss(q: np.ndarray, rows: np.ndarray) -> np.ndarray:
            everywhere = x.mean.copy()
            everywhere[rows.astype(int)] = q
            return np.log(x.cdf(everywhere)[rows.astype(int)] / LEVEL)

        rows, tolerances = np.arange(len(x.mean)), {"fatol": x.tolerance}
        return find_root(miss, bracket(x), args=(rows,), tolerances=tolerances).x

    return np.concatenate([solve(x) for x in mixtures])


def main(repeats: int) -> None:
    y = bv.load_example("sp500").iloc[-2516:]
    fit = bv.Model.from_spec("garch-t").sample(y, seed=1, progress=False)
    outcome = fit.forecast(10, seed=1)._series[0].outcome
    together = outcome.mixtures(False)
    singly = [outcome.first, *(outcome.simulated(slice(k, k + 1), False)[0] for k in range(1, 10))]
    routes = {
        "bayesvol": partial(ours, together),
        "scipy.optimize.brentq": partial(with_brentq, singly),
        "scipy.optimize.elementwise.find_root": partial(with_find_root, together),
    }

    print_machine("scipy")
    print_header("solver", "ms", "time over ours", "largest difference")
    seconds = least_times(repeats, *routes.values())
    for (name, route), own in zip(routes.items(), seconds, strict=True):
        gap = abs(route() - ours(together)).max()
        print_row(name, f"{own * 1e3:.1f}", f"{own / seconds[0]:.1f}", f"{gap:.0e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    main(**vars(parser.parse_args()))
