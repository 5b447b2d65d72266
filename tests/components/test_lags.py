"""Chosen lags and windows. Their equations are held to a plain loop with the other models."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv

HOURLY = bv.Model(bv.ConstantVariance(), mean=bv.ARMA([1, 24, 168]))
VALUES = {"mu": 0.0, "ar[1]": 0.3, "ar[24]": 0.2, "ar[168]": 0.1, "omega": 1.0}


@pytest.fixture(scope="module")
def hours():
    y = HOURLY.simulate(VALUES, 4000, seed=1)["returns"]
    return y.set_axis(pd.date_range("2024-01-01", periods=4000, freq="h", tz="Europe/Paris"))


@pytest.mark.parametrize(
    ("spec", "variance", "mean"),
    [
        ("harch(3)", bv.HARCH([1, 2, 3]), bv.Constant()),
        ("harch([3])", bv.HARCH([3]), bv.Constant()),
        ("har(1)-harch(5,1)", bv.HARCH((1, 5)), bv.HAR([1])),
        ("ar([24,1])-garch([1,2],1)", bv.GARCH(2, 1), bv.ARMA([1, 24])),
        ("midas(gjr([1,5],1,1),lags=36)", bv.MIDAS(bv.GJR([1, 5]), 36), bv.Constant()),
    ],
)
def test_a_spec_and_a_name_give_the_model(spec, variance, mean):
    for text in (spec, bv.Model(variance, mean=mean).name):
        model = bv.Model.from_spec(text)
        assert (model.variance, model.mean) == (variance, mean)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.GARCH([1, 1]), "each once"),
        (lambda: bv.ARMA([0, 1]), "between 1 and"),
        (lambda: bv.ARMA(168), r"as in \[1, 168\]"),
        (lambda: bv.EGARCH([1, 5]), "Chosen lags are for"),
        (lambda: bv.HARCH([]), "is empty"),
        (lambda: bv.Model.from_spec("har-t"), "as in har-garch-t"),
    ],
)
def test_lags_without_meaning_are_refused(make, message):
    with pytest.raises(bv.SpecError, match=message):
        make()


def test_the_stationary_region_is_that_of_the_roots():
    rng, verdicts = np.random.default_rng(1), []
    for slopes in rng.uniform(-0.7, 0.7, (12, 3)):
        polynomial = np.zeros(169)
        polynomial[[0, 1, 24, 168]] = [1, *-slopes]
        verdicts.append(abs(np.roots(polynomial)).max() < 1)
        values = VALUES | dict(zip(["ar[1]", "ar[24]", "ar[168]"], slopes, strict=True))
        if verdicts[-1]:
            assert len(HOURLY.simulate(values, 5, seed=1)) == 5
        else:
            with pytest.raises(bv.SpecError, match="unit circle"):
                HOURLY.simulate(values, 5, seed=1)
    assert 0 < sum(verdicts) < 12


def test_a_forecast_reaches_back_a_week(hours):
    fit, y = HOURLY.mle(hours), list(hours)
    mu, *slopes, _ = fit.params
    for _ in range(200):
        y.append(mu + np.dot(slopes, np.array([y[-1], y[-24], y[-168]]) - mu))
    np.testing.assert_allclose(fit.forecast(200).mean, y[-200:], atol=1e-10)


def test_absent_hours_get_a_warning(hours):
    with pytest.warns(bv.DataWarning, match="lag 168 falls at another time of day"):
        HOURLY.mle(hours.drop(hours.index[500::200]))


def test_a_lag_beyond_the_sample_is_refused(hours):
    with pytest.raises(bv.DataError, match="too few for a lag of 168"):
        HOURLY.mle(hours[:150])


def test_the_arch_weights_of_harch_are_its_averages():
    values = {"omega": 1.0, "alpha[1]": 0.1, "alpha[4]": 0.2, "alpha[35]": 0.35}
    weights = bv.Model(bv.HARCH([1, 4, 35])).arch_weights(values, 40)
    np.testing.assert_allclose(weights, np.repeat([0.16, 0.06, 0.01, 0], [1, 3, 31, 5]), atol=1e-12)
