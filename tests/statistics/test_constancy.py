"""The test of constant correlation: a plain implementation, its size and its power."""

import numpy as np
import pytest
from scipy import linalg, stats

from bayesvol._statistics.constancy import constant_correlation


def residuals(rng, runs, dates, assets, nu=None, a=0.0, b=0.0):
    """From a DCC model whose long-run correlations are 0.5."""
    z, target = rng.standard_normal((runs, dates, assets)), (1 + np.eye(assets)) / 2
    if nu:
        z *= np.sqrt((nu - 2) / rng.chisquare(nu, (runs, dates, 1)))
    if not a:
        return z @ np.linalg.cholesky(target).T
    q = np.tile(target, (runs, 1, 1))
    for row in z.swapaxes(0, 1):
        row[:] = (np.linalg.cholesky(q) @ row[..., None])[..., 0] / np.sqrt(q.diagonal(0, 1, 2))
        q = (1 - a - b) * target + a * row[..., None] * row[:, None] + b * q
    return z


def plain(z):
    """Every pair's products written out, and their inner products U-centred as a matrix."""
    n, assets = z.shape
    e = stats.zscore(z) @ linalg.inv(linalg.sqrtm(np.corrcoef(z.T)))
    products = np.array(
        [[x[i] * x[j] / (4 + x @ x) for i in range(assets) for j in range(i)] for x in e]
    )
    inner = products @ products.T
    np.fill_diagonal(inner, 0)
    sums = inner.sum(axis=1)
    inner -= np.add.outer(sums, sums) / (n - 2) - sums.sum() / ((n - 1) * (n - 2))
    assert inner.sum(axis=1) == pytest.approx(inner.diagonal(), abs=1e-12)
    lags = min(100, n // 5)
    terms = [sum(0.95**k * inner[t, t - k] for k in range(1, min(t, lags) + 1)) for t in range(n)]
    return sum(terms) / np.sqrt(sum(x**2 for x in terms))


@pytest.mark.parametrize(("dates", "assets"), [(60, 2), (600, 4)])
def test_the_statistic_is_that_of_a_plain_implementation(dates, assets):
    (z,) = residuals(np.random.default_rng(1), 1, dates, assets, 6, 0.03, 0.9)
    found = constant_correlation(z)
    assert found.statistic == pytest.approx(plain(z))
    assert found.p_value == pytest.approx(stats.norm.sf(plain(z)))
    assert constant_correlation(3 * z[:, ::-1] + 1).statistic == pytest.approx(found.statistic)


def rejections(samples):
    return np.mean([constant_correlation(z).p_value < 0.05 for z in samples])


@pytest.mark.parametrize("nu", [None, 5])
@pytest.mark.parametrize("assets", [2, 30])
def test_a_true_hypothesis_is_seldom_rejected(assets, nu):
    assert 0.005 < rejections(residuals(np.random.default_rng(1), 400, 150, assets, nu)) < 0.085


@pytest.mark.parametrize("nu", [None, 5])
def test_moving_correlations_are_found(nu):
    assert rejections(residuals(np.random.default_rng(1), 50, 1000, 3, nu, 0.03, 0.95)) > 0.9


def test_too_few_dates_give_a_reason():
    found = constant_correlation(np.random.default_rng(1).normal(size=(50, 40)))
    assert np.isnan(found.p_value)
    assert "80 dates" in found.note
