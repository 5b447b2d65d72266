"""How often the test of constant correlation rejects at 5%, beside Engle and Sheppard's."""

import argparse
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import bayesvol as bv
from bayesvol._statistics.constancy import constant_correlation, whitened
from benchmarks.table import print_header, print_machine, print_row

LAGS, MARGIN = 5, bv.Model()


class Case(NamedTuple):
    assets: int
    dates: int
    shocks: str
    correlation: float = 0.5
    a: float = 0.0
    b: float = 0.0


SHOCKS = ("normal", "t")
CASES = [Case(n, t, x) for n, t in [(2, 250), (2, 1000), (5, 1000), (50, 500)] for x in SHOCKS]
CASES += [Case(2, 1000, "t", 0.9), Case(2, 1000, "t", 0.0), Case(5, 1000, "skewed")]
CASES += [Case(2, 1000, x, 0.5, *ab) for ab in [(0.02, 0.96), (0.05, 0.85)] for x in SHOCKS]
CASES += [Case(2, 1000, "t", 0.5, 0.1, 0.0), Case(5, 1000, "t", 0.5, 0.005, 0.98)]


def simulate(case: Case, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Shape (runs, dates, assets), with GARCH(1,1) margins. The t has 5 degrees of freedom."""
    y = rng.standard_normal((runs, case.dates, case.assets))
    if case.shocks == "t":
        y *= np.sqrt(3 / rng.chisquare(5, (runs, case.dates, 1)))
    if case.shocks == "skewed":
        y = (4 - rng.gamma(4, size=y.shape)) / 2
    target = case.correlation + (1 - case.correlation) * np.eye(case.assets)
    q, h = target[None], np.ones((runs, case.assets))
    for row in y.swapaxes(0, 1):
        z = (np.linalg.cholesky(q) @ row[..., None])[..., 0] / np.sqrt(q.diagonal(0, 1, 2))
        if case.a:
            q = (1 - case.a - case.b) * target + case.a * z[..., None] * z[:, None] + case.b * q
        row[:] = z * np.sqrt(h)
        h = 0.05 + 0.1 * row**2 + 0.85 * h
    return y


def engle_sheppard(z: np.ndarray) -> float:
    """The p-value of one regression, for all pairs, of the products on a constant and lags."""
    e, (i, j) = whitened(stats.zscore(z), np.corrcoef(z.T)), np.triu_indices(z.shape[1], 1)
    products = e[:, i] * e[:, j]
    y = products[LAGS:].ravel()
    x = np.array([np.ones(len(y)), *(products[LAGS - k : -k].ravel() for k in range(1, LAGS + 1))])
    fitted = np.linalg.solve(x @ x.T, x @ y) @ x
    return stats.chi2.sf(fitted @ fitted / np.var(y - fitted), LAGS + 1)


def outcomes(y: np.ndarray) -> tuple[bool, bool, bool]:
    """Whether each test rejects, and whether a margin's fit failed its checks."""
    fits = [MARGIN.mle(column) for column in y.T]
    z = np.column_stack([fit.residuals(standardized=True) for fit in fits])
    is_flagged = not all(fit.converged for fit in fits)
    return constant_correlation(z).p_value < 0.05, engle_sheppard(z) < 0.05, is_flagged


def main(runs: int) -> None:
    print_machine()
    print_header(*Case._fields, "runs", "bayesvol", "Engle-Sheppard", "fits flagged")
    start = time.perf_counter()
    for seed, case in enumerate(CASES):
        count = runs // (6 if case.assets > 10 else 3 if case.a else 1)
        samples = simulate(case, count, np.random.default_rng(seed))
        with warnings.catch_warnings(action="ignore"):
            ours, theirs, flagged = np.sum([outcomes(y) for y in samples], axis=0)
        print_row(*case, count, f"{ours / count:.1%}", f"{theirs / count:.1%}", flagged)
    print(f"\n{time.perf_counter() - start:.0f} s, and {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=600)
    main(parser.parse_args().runs)
