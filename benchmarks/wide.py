"""DCC on hundreds of assets: its speed and memory, its bias, and the coverage of its intervals.

The returns are simulated from GARCH(1,1) margins and one factor, whose loadings are uniform between
0.3 and 0.8.
"""

import argparse
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measuring import (
    in_new_process,
    print_skipped,
    print_target,
    print_targets_header,
    timed,
)
from benchmarks.table import print_header, print_machine, print_row

MARGIN = {"mu": 0.0, "omega": 0.03, "alpha[1]": 0.07, "beta[1]": 0.9}
# Dates that are dropped, so that a sample does not start at the long run.
BURN_IN = 300


class Case(NamedTuple):
    assets: int
    dates: int
    a: float = 0.02
    b: float = 0.97
    nu: float | None = None

    def __str__(self) -> str:
        shocks = f"t({self.nu:g})" if self.nu else "normal"
        return f"{self.assets} x {self.dates:,}, a = {self.a}, b = {self.b}, {shocks}"

    def simulate(self, seed: int) -> pd.DataFrame:
        names = [f"S{i}" for i in range(self.assets)]
        loadings = np.random.default_rng(seed).uniform(0.3, 0.8, self.assets)
        target = np.outer(loadings, loadings)
        np.fill_diagonal(target, 1)
        params = {f"{x}.{k}": v for x in names for k, v in MARGIN.items()}
        params |= {"a": self.a, "b": self.b} | ({"nu": self.nu} if self.nu else {})
        model = bv.DCC("garch", bv.StudentT() if self.nu else bv.Normal(), composite=True)
        matrix = pd.DataFrame(target, names, names)
        paths = model.simulate(params, BURN_IN + self.dates, correlation=matrix, seed=seed)
        return paths["returns"][BURN_IN:]


WIDE = Case(200, 2500)
BIAS = [Case(10, 2500), Case(25, 2500), Case(50, 2500), Case(50, 1000), Case(50, 2500, 0.05, 0.9)]
COVERAGE = [
    Case(60, 2500),
    Case(60, 1000),
    Case(60, 500),
    Case(60, 1000, 0.05, 0.9),
    Case(60, 1000, 0.05, 0.9, 8),
    Case(200, 2500),
]


def speed(options: argparse.Namespace) -> None:
    print_targets_header()
    y, label = WIDE.simulate(0), f"{WIDE.assets} assets, {WIDE.dates:,} dates"
    ours, peak = in_new_process(_time_point_fit, y)
    if find_spec("multiarch"):
        theirs, _ = in_new_process(_time_multiarch, y)
        beside = f"multiarch: {theirs:.1f} s"
        print_target("time of `mle`", label, f"{ours:.1f} s", beside, ours / theirs, most=1)
    else:
        print_skipped("time of `mle`", label, "multiarch is not installed")
    print_target("peak memory of `mle`", label, "", "", peak, most=2, unit=" GB")
    times, peak = in_new_process(_time_posterior, y)
    print_target("peak memory of `sample` and its uses", label, times, "", peak, most=2, unit=" GB")


def _time_point_fit(y: pd.DataFrame) -> float:
    # A small fit first, so that neither package's time includes compilation.
    bv.DCC(composite=True).mle(y.iloc[:300, :3])
    return timed(bv.DCC().mle, y)[0]


def _time_multiarch(y: pd.DataFrame) -> float:
    import multiarch

    def fit(table: pd.DataFrame) -> Any:
        # Neighbouring pairs and no standard errors are its fastest settings.
        return multiarch.DCC(table, estimator="composite", pairs="adjacent").fit(se=None)

    fit(y.iloc[:300, :3])
    return timed(fit, y)[0]


def _time_posterior(y: pd.DataFrame) -> str:
    seconds, fit = timed(bv.DCC().sample, y, seed=1, sampler="auto", progress=False)
    weights = dict.fromkeys(y, 1 / y.shape[1])
    uses = {
        "summary": fit.summary,
        "portfolio's volatility": lambda: fit.portfolio_volatility(weights),
        "its 10-day VaR": lambda: fit.forecast(10, seed=1).portfolio(weights).value_at_risk(),
    }
    parts = [f"{name} {timed(use)[0]:.0f} s" for name, use in uses.items()]
    return ", ".join([f"fit {seconds:.0f} s" + ("" if fit.converged else " (FAILED)"), *parts])


def bias(options: argparse.Namespace) -> None:
    print_header("case", "likelihood", "mean a", "mean b", "sd of a", "sd of b", "failed")
    for case in _chosen(BIAS, options):
        samples = [case.simulate(seed) for seed in range(options.repeats or 10)]
        for name, composite in {"full": False, "composite": True}.items():
            fits = [bv.DCC(two_stage=True, composite=composite).mle(y) for y in samples]
            table = pd.DataFrame([fit.params[["a", "b"]] for fit in fits])
            cells = [f"{x:.4f}" for x in (*table.mean(), *table.std())]
            print_row(case, name, *cells, sum(not fit.converged for fit in fits))


def coverage(options: argparse.Namespace) -> None:
    """Of 90% intervals. The model is always normal, so with t shocks it is wrong."""
    print_header("case", "method", "samples", "a covered", "b covered", "bias of b / sd", "failed")
    model = bv.DCC()
    fit_by: Callable[..., Any] = {
        "mle": lambda y, seed: model.mle(y),
        "sample": lambda y, seed: model.sample(y, seed=seed, sampler="auto", progress=False),
    }[options.method]
    for case in _chosen(COVERAGE, options):
        truth, rows = pd.Series({"a": case.a, "b": case.b}), []
        for seed in range(options.repeats or 100):
            fit = fit_by(case.simulate(seed), seed)
            lower, upper = fit.intervals(0.9).loc[truth.index].T.to_numpy()
            rows.append([*truth.between(lower, upper), fit.params["b"], not fit.converged])
        a, b, estimates, failed = np.array(rows, dtype=float).T
        off = (estimates.mean() - case.b) / estimates.std()
        shares = f"{a.mean():.0%}", f"{b.mean():.0%}"
        print_row(case, f"`{options.method}`", len(rows), *shares, f"{off:.1f}", int(failed.sum()))


def _chosen(cases: list[Case], options: argparse.Namespace) -> list[Case]:
    return [cases[i] for i in options.cases] if options.cases else cases


def main() -> None:
    studies = {x.__name__: x for x in (speed, bias, coverage)}
    parser = argparse.ArgumentParser("python -m benchmarks.wide", description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--cases", type=int, nargs="+", help="only these, counted from 0")
    parser.add_argument("--repeats", type=int, help="simulated samples for each case")
    parser.add_argument("--method", choices=("mle", "sample"), default="mle")
    options = parser.parse_args()
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    print_machine()
    studies[options.study](options)


if __name__ == "__main__":
    main()
