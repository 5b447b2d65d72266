"""Closed forms serve only the steps that they are true of, and infinite moments are said to be."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayesvol as bv
from tests.components.catalogue import returns

PARAMS = {"mu": 0, "omega": 0.05, "alpha[1]": 0.15, "beta[1]": 0.8}


@dataclass(frozen=True)
class Capped(bv.GARCH):
    def step(self, par, now):
        news = pt.minimum(now.e**2, 2 * now.h)
        return par.omega + now.lags(par.alpha, news) + now.lags(par.beta, now.h)


@dataclass(frozen=True)
class Saturating(bv.GARCH):
    """Not even its mean is linear in the level."""

    def step(self, par, now):
        return par.omega + now.lags(par.alpha, pt.minimum(now.e**2, 2)) + now.lags(par.beta, now.h)


@dataclass(frozen=True)
class Tilted(bv.GARCH):
    """Its further term has mean zero, so all that it inherits is true."""

    def step(self, par, now):
        return super().step(par, now) - 0.05 * now.lag(now.e)


@dataclass(frozen=True)
class Quartic(bv.GARCH):
    def step(self, par, now):
        return par.omega + now.lags(par.alpha, now.z**4 / 100) + now.lags(par.beta, now.h)


@dataclass(frozen=True)
class Exponential(bv.Variance):
    """It does not say what it is."""

    def declare(self, space, law):
        return bv.Parameters(alpha=space.real("alpha"))

    def step(self, par, now):
        return par.alpha * now.lag(abs(now.z))

    def power(self, par):
        return 0


def given(variance, **options):
    return bv.Model(variance, **options).fix(returns(300), PARAMS)


def test_an_inherited_claim_gives_way_to_the_step():
    capped = integrate.quad(
        lambda z: min(z * z, 2) * stats.norm.pdf(z), -9, 9, points=[-(2**0.5), 2**0.5]
    )
    persistence, fit = 0.8 + 0.15 * capped[0], given(Capped())
    level, implied = 0.05 / (1 - persistence), fit.implied()["estimate"]
    assert implied["persistence"] == pytest.approx(persistence, rel=1e-5)
    assert implied["half_life"] == pytest.approx(np.log(0.5) / np.log(persistence), rel=1e-4)
    assert implied["unconditional_variance"] == pytest.approx(level, rel=1e-4)

    variance = fit.forecast(30, paths=40_000, seed=1).variance.to_numpy()
    expected = level + (variance[0] - level) * persistence ** np.arange(30)
    # The variance's spread over the paths is below half of its mean.
    np.testing.assert_allclose(variance, expected, rtol=5 * 0.5 / 40_000**0.5)


def test_a_step_without_a_persistence_is_given_none():
    summary = given(Saturating()).summary()
    assert "persistence" not in summary.implied.index
    assert "Saturating states or inherits" in " ".join(summary.notes)


def test_true_claims_keep_their_closed_forms():
    fit = given(Tilted())
    assert fit.implied().loc["persistence", "estimate"] == 0.15 + 0.8
    variance = fit.forecast(10).variance.to_numpy()
    np.testing.assert_allclose(variance, 1 + (variance[0] - 1) * 0.95 ** np.arange(10), rtol=1e-10)


def test_a_start_that_rests_on_a_false_claim_is_refused():
    with pytest.raises(bv.SpecError, match=r"unconditional.*Capped"):
        given(Capped(), start="unconditional")
    assert given(Tilted(), start="unconditional").volatility()["mean"].iloc[0] == pytest.approx(1)


def in_mean(nu):
    model = bv.Model(bv.GARCH(), bv.StudentT(), bv.ARMA(in_mean="variance"))
    return model.fix(returns(300), PARAMS | {"in_mean": 0.1, "nu": nu})


def test_a_variance_in_the_mean_needs_a_fourth_moment():
    forecast = in_mean(3.2).forecast(5, seed=1)
    with pytest.warns(bv.ForecastWarning, match="variance of the returns is infinite from step 2"):
        assert np.isinf(forecast.cumulative_variance).tolist() == [False] + [True] * 4
    assert np.isfinite([forecast.variance, forecast.mean, forecast.expected_shortfall()]).all()
    assert np.isfinite(in_mean(4.5).forecast(5, seed=1).cumulative_variance).all()


def test_so_it_does_in_a_backtest():
    fixed = {"in_mean": 0.02, "nu": 3.2}
    model = bv.Model(bv.GARCH(), bv.StudentT(), bv.ARMA(in_mean="variance"), fixed=fixed)
    with pytest.warns(bv.ForecastWarning, match="infinite"):
        result = bv.backtest(model, returns(300), initial=295, method="mle", horizon=[1, 3], seed=1)
    assert np.isfinite(result.forecasts["variance"]).all()
    assert np.isinf(result.at(3).forecasts["variance"]).all()
    assert np.isfinite(result.at(3).forecasts["crps"]).all()


def test_the_moments_of_a_users_step_are_found_from_its_growth():
    quartic = bv.Model(Quartic(), bv.StudentT())
    with pytest.warns(bv.ForecastWarning, match="infinite from step 2"):
        assert np.isinf(
            quartic.fix(returns(300), PARAMS | {"nu": 3.9}).forecast(2).variance.iloc[1]
        )
    assert np.isfinite(
        quartic.fix(returns(300), PARAMS | {"nu": 9}).forecast(2, seed=1).variance
    ).all()

    fit = bv.Model(Exponential(), bv.StudentT()).fix(returns(300), {"mu": 0, "alpha": 0.1, "nu": 9})
    with pytest.warns(bv.ForecastWarning, match="infinite from step 2"):
        assert np.isinf(fit.forecast(2).expected_shortfall().iloc[1])
