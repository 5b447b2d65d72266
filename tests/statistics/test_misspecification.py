"""The statistics on arrays, against publications, peers and closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from bayesvol._diagnostics.mean_fit import MeanFit
from bayesvol._diagnostics.replication import features, predictive_table
from bayesvol._statistics.misspecification import (
    bridge_tail,
    lagged_leverage,
    li_mak,
    nyblom,
    sign_bias,
)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("x", "tail"), [(0.34730, 0.10), (0.46136, 0.05), (0.74346, 0.01)])
def test_one_bridge_has_anderson_and_darlings_1952_quantiles(x, tail):
    assert bridge_tail(x, 1) == pytest.approx(tail, abs=1e-5)


@pytest.mark.parametrize("x", [0.05, 0.3, 0.75, 2.0, 4.0, 50.0])
def test_two_bridges_have_their_closed_form(x):
    j = np.arange(1, 100)
    tail = 2 * np.sum((-1.0) ** (j + 1) * np.exp(-((np.pi * j) ** 2) * x / 2))
    assert bridge_tail(x, 2) == pytest.approx(tail, abs=1e-9)


@pytest.mark.parametrize(("count", "x"), [(3, 1.01), (4, 1.24), (5, 1.47), (20, 4.52)])
def test_hansens_1992_simulated_critical_values_are_near_five_percent(count, x):
    assert bridge_tail(x, count) == pytest.approx(0.05, abs=0.003)


def test_nyblom_is_its_formula_in_any_coordinates(rng):
    scores = rng.normal(size=(300, 3))
    scores -= scores.mean(axis=0)
    sums = scores.cumsum(axis=0)
    expected = np.trace(np.linalg.solve(scores.T @ scores, sums.T @ sums)) / 300
    mixed = scores @ rng.normal(size=(3, 3)) * [1e-8, 1, 1e8]
    assert nyblom(mixed).statistic == pytest.approx(expected)
    assert "not identified" in nyblom(scores[:, [0, 0]]).note


def test_li_mak_without_estimation_is_near_box_pierce(rng):
    z, none = rng.normal(size=20_000), np.empty((20_000, 0))
    for power in 1, 2:
        peer = len(z) * np.sum(sm.tsa.acf(np.abs(z) ** power, nlags=5)[1:] ** 2)
        assert li_mak(z, power, 5, (none, none)).statistic == pytest.approx(peer, rel=0.03)


def test_sign_bias_is_engle_and_ngs_regression(rng):
    z = rng.normal(size=500)
    e = z * rng.uniform(1, 2, 500)
    last, down = e[:-1], e[:-1] < 0
    design = np.column_stack([np.ones(499), down, down * last, ~down * last])
    peer = sm.OLS(z[1:] ** 2, design).fit()
    expected = [*peer.tvalues[1:], 499 * peer.rsquared]
    assert [x.statistic for x in sign_bias(z, 1e-6 * e)] == pytest.approx(expected)
    assert "each sign" in sign_bias(np.abs(z), np.abs(e))[0].note


def test_leverage_looks_forward_only(rng):
    z = rng.normal(size=2000)
    z[1:] *= np.where(z[:-1] < 0, 1.5, 1)
    assert lagged_leverage(z, 5).p_value < 1e-6
    assert lagged_leverage(z[::-1], 5).p_value > 0.01


def test_regression_statistics_are_those_of_least_squares(rng):
    x = sm.add_constant(rng.normal(size=(200, 2)))
    y = x @ [1, 0.3, 0] + rng.normal(size=200)
    peer = sm.OLS(y, x).fit()
    found = MeanFit(np.empty(0), np.empty(0), 0, 3).regression(y, peer.resid)["value"]
    expected = peer.rsquared, peer.rsquared_adj, peer.fvalue, peer.scale**0.5
    assert found.iloc[:4].tolist() == pytest.approx(expected)


def test_inverted_roots_are_those_of_statsmodels():
    ar, ma = np.array([0.5, -0.3]), np.array([0.4])
    peer = sm.tsa.ArmaProcess.from_coeffs(ar, ma)
    found = MeanFit(ar, ma, 3, 4).inverted_roots()
    roots = (found["real"] + 1j * found["imaginary"]).to_numpy()
    assert np.sort_complex(roots[:2]) == pytest.approx(np.sort_complex(1 / peer.arroots))
    assert roots[2] == pytest.approx(1 / peer.maroots[0])


def test_features_match_scipy_and_statsmodels(rng):
    y = rng.standard_t(5, 400)
    size = np.abs(y - y.mean())
    expected = (
        stats.kurtosis(y, fisher=False),
        stats.skew(y),
        sm.tsa.acf(size, nlags=10)[1:].mean(),
        sm.tsa.ccf(size, np.sign(y - y.mean()), adjusted=False)[1:11].mean(),
        -y.min(),
    )
    assert features(y[None])[0] == pytest.approx(expected)


def test_exploded_simulations_give_no_p_value(rng):
    paths = rng.normal(size=(20, 100))
    paths[:5, -1] = np.inf
    advice = dict.fromkeys(["shape", "variance", "asymmetry"], "")
    table = predictive_table(paths[-1], features(paths), advice)
    assert table["p_value"].isna().all()
    assert table["finding"].str.contains("exploded").all()
