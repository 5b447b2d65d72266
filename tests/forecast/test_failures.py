"""Infinite moments, and paths that explode or turn negative."""

import numpy as np
import pytest

import bayesvol as bv

EGARCH = {"mu": 0.05, "omega": 0.01, "alpha[1]": 0.25, "gamma[1]": -0.15, "beta[1]": 0.95}


def test_egarch_with_t_tails_has_quantiles_but_no_moments(sp500):
    fit = bv.Model(bv.EGARCH(), bv.StudentT()).fix(sp500, EGARCH | {"nu": 8})
    forecast = fit.forecast(3, seed=1)
    for read in (
        lambda x: x.variance,
        lambda x: x.cumulative_variance,
        bv.Forecast.expected_shortfall,
    ):
        with pytest.warns(bv.ForecastWarning, match="infinite from step 2"):
            assert np.isposinf(read(forecast)).tolist() == [False, True, True]
    with pytest.warns(bv.ForecastWarning, match="mean of the volatility"):
        bands = forecast.volatility()
    assert np.isposinf(bands.pop("mean")).tolist() == [False, True, True]
    for finite in (bands, forecast.mean, forecast.value_at_risk(), forecast.uncertainty()):
        assert np.isfinite(finite.to_numpy()).all()
    for bounded in (fit.forecast(1), fit.forecast(3, seed=1, shocks="residuals")):
        assert np.isfinite(bounded.table().to_numpy()).all()


def test_ged_tails_and_the_risk_premium(sp500):
    model, values = (
        bv.Model(bv.EGARCH(), bv.GED(), bv.ARMA(in_mean="sd")),
        EGARCH | {"in_mean": -0.1},
    )
    light = model.fix(sp500, values | {"nu": 1.4}).forecast(3, seed=1)
    assert np.isfinite(light.table().to_numpy()).all()
    with pytest.warns(bv.ForecastWarning, match="risk premium is infinite"):
        mean = model.fix(sp500, values | {"nu": 0.9}).forecast(3).mean
    assert np.isneginf(mean).tolist() == [False, True, True]


@pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")
def test_explosive_draws_keep_finite_quantiles(sp500):
    # Under the wide default prior, a chain can start where the filter overflows, and stay there.
    priors = {"beta": bv.Prior("Normal", mu=0.98, sigma=0.02)}
    model = bv.Model(bv.EGARCH(), stationary=False, priors=priors)
    fit = model.sample(sp500.iloc[:100], 300, seed=1)
    assert (fit.draws["beta[1]"] > 1).any()
    forecast = fit.forecast(1000, seed=1, paths=1200)
    with pytest.warns(bv.ForecastWarning, match="explosive.*overflows"):
        assert np.isfinite(forecast.value_at_risk(0.05)).all()
    assert np.isfinite(forecast.volatility().drop(columns="mean").to_numpy()).all()
    assert np.isposinf(forecast.volatility()["mean"].iloc[-1])
    assert np.isposinf(forecast.expected_shortfall().iloc[-1])
    with pytest.warns(bv.ForecastWarning, match="explosive draws") as caught:
        assert np.isposinf(forecast.variance.iloc[-1])
    assert len(caught) == 1


def test_an_exploding_garch_has_an_infinite_variance(sp500):
    values = {"mu": 0, "omega": 0.1, "alpha[1]": 3.0, "beta[1]": 0.5}
    forecast = bv.Model(stationary=False).fix(sp500, values).forecast(700, seed=1, paths=200)
    with pytest.warns(bv.ForecastWarning, match="explosive draws") as caught:
        variance = forecast.variance
    assert [x.filename for x in caught] == [__file__]
    assert variance.is_monotonic_increasing
    assert np.isposinf(variance.iloc[-1])
    assert (forecast.mean == 0).all()


def test_too_few_paths_for_a_tail(posterior):
    with pytest.warns(bv.ForecastWarning, match="too few"):
        posterior.forecast(2, seed=1, paths=100).value_at_risk(0.001)
    with pytest.raises(bv.SpecError, match="paths=8000"):
        posterior.forecast(2, seed=1, paths=100).uncertainty()
