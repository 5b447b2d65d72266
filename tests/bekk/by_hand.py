"""BEKK written out with NumPy's matrices and SciPy's densities, and the fits that tests share."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import bayesvol as bv

C = np.array([[0.25, 0.0], [0.1, 0.3]])
A = np.array([[0.3, 0.12], [-0.05, 0.25]])
G = np.array([[0.92, -0.04], [0.02, 0.93]])
FULL = bv.BEKK("full", mean=bv.Zero())
DIAGONAL = bv.BEKK("diagonal", mean=bv.Zero())


def named(c, a, g):
    return {
        f"{name}[{i + 1}, {j + 1}]": x
        for name, matrix in zip("CAG", (c, a, g), strict=True)
        for (i, j), x in np.ndenumerate(matrix)
        if name != "C" or j <= i
    }


def matrices(params, size=2):
    return [
        np.array(
            [[params.get(f"{x}[{i + 1}, {j + 1}]", 0.0) for j in range(size)] for i in range(size)]
        )
        for x in "CAG"
    ]


def after(c, a, g, squares, h):
    return c @ c.T + a.T @ squares @ a + g.T @ h @ g


def path(c, a, g, e):
    """H on every date, and on the next."""
    found = [e.T @ e / len(e)]
    for row in e:
        found.append(after(c, a, g, np.outer(row, row), found[-1]))
    return np.array(found)


def log_likelihood(c, a, g, e, nu=None):
    pairs = zip(e, path(c, a, g, e), strict=False)
    if nu is None:
        return sum(stats.multivariate_normal.logpdf(x, cov=h) for x, h in pairs)
    return sum(stats.multivariate_t.logpdf(x, shape=h * (nu - 2) / nu, df=nu) for x, h in pairs)


def radius(a, g):
    return abs(np.linalg.eigvals(np.kron(a, a) + np.kron(g, g))).max()


@cache
def returns(count=1500):
    rng, h, rows = np.random.default_rng(5), np.eye(2), []
    for _ in range(count):
        rows.append(np.linalg.cholesky(h) @ rng.standard_normal(2))
        h = after(C, A, G, np.outer(rows[-1], rows[-1]), h)
    return pd.DataFrame(rows, pd.bdate_range("2015-01-01", periods=count), ["oil", "gas"])


@cache
def given():
    return FULL.fix(returns()[:300], named(C, A, G))


@cache
def optimum():
    return FULL.mle(returns())
