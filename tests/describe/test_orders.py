import numpy as np
import pytest
from scipy import signal

import bayesvol as bv
from bayesvol._describe.orders import extended_acf


def test_the_extended_acf_matches_tsa(cref):
    # The algorithm of eacf in the R package TSA, run in R on the absolute CREF returns.
    expected = [
        [0.0027049, -0.0113558, 0.0797688, 0.0059227],
        [0.2280348, 0.0011652, 0.0574091, 0.0144988],
        [0.1429755, -0.0153470, 0.0568100, 0.0442441],
        [-0.4231229, -0.4623352, -0.1755526, -0.0206774],
    ]
    table = extended_acf(np.abs(cref), 7, 13).table()
    np.testing.assert_allclose(table.loc[[0, 1, 2, 7], [0, 1, 2, 13]], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([-0.6], []), ([], [0.6]), ([-0.8], [0.5]), ([-1.0, 0.6], [])]
)
def test_the_corner_is_the_arma_order(ar, ma):
    paths = signal.lfilter([1, *ma], [1, *ar], np.random.default_rng(0).normal(size=(20, 2000)))
    corners = [extended_acf(x, 3, 3).corner() for x in paths]
    assert corners.count((len(ar), len(ma))) >= 17


@pytest.mark.parametrize(
    ("alpha", "beta", "evidence", "expected"),
    [
        (0.3, 0.0, ["extended ACF of squares", "PACF of squares"], "arch(1)"),
        (0.1, 0.85, ["extended ACF of squares", "extended ACF of absolute values"], "garch(1,1)"),
        (0.0, 0.0, ["extended ACF of squares", "PACF of squares"], "constant variance"),
    ],
)
def test_simulated_orders_are_recovered(simulate, alpha, beta, evidence, expected):
    found = [bv.describe(y).orders["suggestion"] for y in simulate(alpha, beta, n=5000, runs=10)]
    for row in evidence:
        assert sum(each[row] == expected for each in found) >= 8
    assert sum(each["extended ACF of returns"] == "constant mean" for each in found) >= 8


def test_suggestions_agree_with_the_tests_beside_them(cref):
    found = bv.describe(cref)
    assert found.tests.loc["McLeod-Li", "p_value"] < 1e-8
    assert found.orders["suggestion"].iloc[1:].str.contains("garch").all()
