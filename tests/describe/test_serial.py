import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal

import bayesvol as bv
from bayesvol._statistics import distribution, serial

# Three standard errors of a rejection rate of 5% in 400 runs.
SIZE = pytest.approx(0.05, abs=0.033)


def test_engles_test_about_zero_gives_tsays_value(intel):
    assert serial.engle_lm(intel.to_numpy(), 12)[0].statistic == pytest.approx(53.6197, abs=5e-5)


def test_the_correlogram_matches_statsmodels(cref):
    table = serial.correlogram(cref, 10, fitted=2)
    peer = sm.stats.acorr_ljungbox(cref, 10, model_df=2)
    np.testing.assert_allclose(table[["q", "p_value"]], peer)
    np.testing.assert_allclose(table["pacf"], sm.tsa.pacf(cref, 10, method="ywm")[1:])
    assert serial.ljung_box(cref, 10, fitted=2).p_value == pytest.approx(peer["lb_pvalue"][10])


def test_the_cross_correlation_looks_forward(cref):
    table = serial.cross_correlation(cref, np.roll(cref, 2), 3)
    assert table["correlation"].idxmax() == 2
    peer = sm.tsa.ccf(np.roll(cref, 2), cref, adjusted=False)[:4]
    np.testing.assert_allclose(table["correlation"], peer)


def test_arch_against_garch_is_the_f_test_of_the_last_lags(cref):
    past, now = sm.tsa.lagmat(cref**2, 4, trim="both", original="sep")
    large, small = (sm.OLS(now, sm.add_constant(past[:, :k])).fit() for k in (4, 1))
    result = serial.arch_against_garch(cref, 1, 3)
    assert (result.statistic, result.p_value, result.df) == pytest.approx(
        large.compare_f_test(small)
    )


def test_the_robust_tests_keep_their_size_under_arch(simulate):
    paths = simulate(0.4, n=1000, runs=400)
    p_values = [
        (
            serial.robust_portmanteau(y, 5).p_value,
            serial.weighted_arch_against_garch(y, 1, 1).p_value,
            serial.cross_correlation(y, y**2, 1)["p_value"][1],
        )
        for y in paths
    ]
    assert np.mean(np.less(p_values, 0.05), axis=0).tolist() == [SIZE] * 3


def test_the_robust_tests_have_power(simulate):
    for y in simulate(0.15, 0.8, n=3000, runs=10):
        assert serial.weighted_arch_against_garch(y, 1, 1).p_value < 0.01
        assert serial.robust_portmanteau(signal.lfilter([1], [1, -0.3], y), 5).p_value < 0.01


@pytest.mark.parametrize("x", [np.full(50, 0.1), np.array([1.0, 2.0])])
def test_constant_or_short_arrays_give_a_reason(x):
    for result in (
        serial.ljung_box(x, 5),
        serial.robust_portmanteau(x, 5),
        *serial.engle_lm(x, 5),
        serial.weighted_arch_against_garch(x, 1, 1),
        distribution.jarque_bera(x),
        distribution.shapiro_wilk(x),
    ):
        assert np.isnan(result.p_value)
        assert result.note


@pytest.mark.parametrize(("p", "q"), [(0, 2), (3, 1), (2, 4)])
def test_a_description_tests_arch_against_garch_at_any_orders(cref, p, q):
    past, now = sm.tsa.lagmat((cref - cref.mean()) ** 2, p + q, trim="both", original="sep")
    design = sm.add_constant(past)
    large, small = (sm.OLS(now, design[:, : k + 1]).fit() for k in (p + q, p))
    found = bv.describe(cref)
    row = found.arch_against_garch(p, q).loc["ARCH v GARCH", ["statistic", "p_value", "df"]]
    assert tuple(row) == pytest.approx(large.compare_f_test(small))
    with pytest.raises(bv.SpecError, match="q must be"):
        found.arch_against_garch(p, 0)
