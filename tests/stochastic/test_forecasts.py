"""Forecasts, against the dense filter and a plain simulation from it."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesvol as bv
from bayesvol._predictive import marginal
from tests.stochastic.cases import OF_PLAIN, OF_RICH, PLAIN, fixed, posterior, returns
from tests.stochastic.peers import DenseFilter, simulate

PATHS = 200_000


def paths_after(dense, params, steps):
    rng = np.random.default_rng(1)
    return simulate(
        params, rng.choice(dense.points, PATHS, p=dense.next / dense.next.sum()), steps, rng
    )


def assert_share(is_below, level, own_error=0.0):
    error = np.sqrt(level * (1 - level) / PATHS)
    assert is_below.mean() == pytest.approx(level, abs=4.5 * error + own_error)


def test_the_first_step_is_exact():
    fit, y = fixed("rich"), returns()
    dense, forecast = DenseFilter(fit.residuals(), OF_RICH, 201), fit.forecast(1)
    mean = OF_RICH["mu"] + OF_RICH["ar[1]"] * (y.iloc[-1] - OF_RICH["mu"])
    var, es = forecast.value_at_risk(0.01).iloc[0], forecast.expected_shortfall(0.01).iloc[0]
    assert dense.next_cdf(-var - mean) == pytest.approx(0.01, rel=1e-4)
    assert es == pytest.approx(
        var + integrate.quad(dense.next_cdf, -np.inf, -var - mean)[0] / 0.01, 1e-4
    )
    assert forecast.variance.iloc[0] == pytest.approx(dense.next @ np.exp(dense.points), 1e-4)


@pytest.mark.parametrize("scenario", [[], [-6.0, 0.1]], ids=["free", "scenario"])
def test_later_steps_are_those_of_a_plain_simulation(scenario):
    forecast = fixed("plain").forecast(len(scenario) + 5, seed=1, scenario=scenario or None)
    e, states = paths_after(DenseFilter([*returns(), *scenario], OF_PLAIN, 801), OF_PLAIN, 5)
    # The forecast's own 12,000 paths add at most as much error as 12,000 plain ones.
    own = 4 * np.sqrt(0.05 * 0.95 / 12_000)
    total = forecast.value_at_risk(0.05, cumulative=True).iloc[-1] + sum(scenario)
    assert_share(e.sum(axis=1) < -total, 0.05, own)
    assert_share(e[:, -1] < -forecast.value_at_risk(0.05).iloc[-1], 0.05, own / 4)
    for step in (0, 4):
        band = forecast.volatility().iloc[len(scenario) + step]
        assert_share(states[:, step] < 2 * np.log(band["lower"]), 0.05, own)
        assert_share(states[:, step] > 2 * np.log(band["upper"]), 0.05, own)
    variances = np.exp(states)
    error = 4.5 * variances.std(axis=0) / np.sqrt(12_000 if scenario else PATHS)
    assert (abs(forecast.variance[len(scenario) :] - variances.mean(axis=0)) < error).all()


def test_a_scenarios_own_dates_keep_the_doubt_about_the_state():
    band = fixed("plain").forecast(3, seed=1, scenario=[-6.0, 0.1]).volatility().iloc[1]
    dense = DenseFilter([*returns(), -6.0], OF_PLAIN)
    shares = dense.cdf_of_volatility(dense.next, band[["lower", "upper"]].to_numpy())
    np.testing.assert_allclose(shares, [0.05, 0.95], atol=0.01)


def test_leverage_skews_the_sum_and_t_tails_make_its_variance_infinite():
    fit = fixed("rich")
    forecast = fit.forecast(5, seed=1)
    e = paths_after(DenseFilter(fit.residuals(), OF_RICH, 301), OF_RICH, 5)[0]
    gap, total = returns().iloc[-1] - OF_RICH["mu"], 0.0
    for shock in e.T:
        gap = OF_RICH["ar[1]"] * gap + shock
        total = total + OF_RICH["mu"] + gap
    for level in (0.05, 0.95):
        quantile = forecast.quantile(level, cumulative=True).iloc[-1]
        assert_share(total < quantile, level, 4 * np.sqrt(0.05 * 0.95 / 12_000))
    with pytest.warns(bv.ForecastWarning, match="infinite from step 2"):
        assert np.isinf(forecast.variance).tolist() == [False, True, True, True, True]


def test_a_price_has_no_mean_even_under_normal_innovations():
    with pytest.warns(bv.ForecastWarning, match="infinite"):
        losses = fixed("plain").forecast(2, seed=1).losses(100, 0.01, position="short")
    assert np.isinf(losses["expected_shortfall_0.01"]).all()
    assert np.isfinite(losses["value_at_risk_0.01"]).all()


def test_few_points_of_many_draws_stand_for_all(monkeypatch):
    def figures():
        forecast = posterior().forecast(1)
        return [forecast.value_at_risk(0.001), forecast.variance, forecast.density([-25.0])[-25.0]]

    thinned = figures()
    monkeypatch.setattr(marginal, "_MANY_DRAWS", np.inf)
    np.testing.assert_allclose(thinned[:2], figures()[:2], rtol=2e-4)
    np.testing.assert_allclose(thinned[2], figures()[2], rtol=0.02)


def test_a_backtest_scores_the_forecasts_that_a_fit_makes():
    y = returns()
    result = bv.backtest(PLAIN, y, initial=297, method="mle", refit_every=10, executor=1).forecasts
    fit = PLAIN.mle(y[:297])
    dense = DenseFilter(y, dict(fit.params))
    np.testing.assert_allclose(result["log_score"], dense.terms[-3:], atol=1e-4)
    expected = fit.update(y[297:299]).forecast(1).value_at_risk(0.01).iloc[0]
    assert result["value_at_risk_0.01"].iloc[-1] == pytest.approx(expected, rel=1e-6)

    before, outcome = DenseFilter(y[:-1], dict(fit.params)), y.iloc[-1]
    below = integrate.quad(lambda x: before.next_cdf(x) ** 2, -np.inf, outcome)[0]
    above = integrate.quad(lambda x: (1 - before.next_cdf(x)) ** 2, outcome, np.inf)[0]
    assert result["crps"].iloc[-1] == pytest.approx(below + above, rel=5e-3)


def test_a_posterior_is_backtested_without_needless_fits():
    result = bv.backtest(PLAIN, returns(), initial=295, horizon=[1, 3], seed=1, executor=1)
    rows = result.forecasts
    assert rows["refit"].tolist() == [True, False, False, False, False]
    assert rows["converged"].all()
    assert np.isfinite(rows[["log_score", "crps", "expected_shortfall_0.01"]]).all(axis=None)


def test_a_backtest_fits_again_when_the_volatility_leaves_its_grid():
    model = bv.StochasticVolatility(mean=bv.Zero(), fixed={"phi": 0.95, "sigma": 0.08})
    y = returns() * np.repeat([1, 5], [290, 10])
    rows = bv.backtest(model, y, initial=288, method="mle", refit_every=50, executor=1).forecasts
    assert not rows["refit"].iloc[1:3].any()
    assert rows["refit"].iloc[3:].any()


def test_replicates_follow_the_one_step_distribution():
    draws = {name: np.full(400, value) for name, value in OF_PLAIN.items()}
    with pytest.warns(bv.ConvergenceWarning, match="too few distinct"):
        fit = PLAIN.from_draws(returns(), draws)
    y = fit.to_idata(paths=False, predictive=True, seed=1).posterior_predictive["y"][0].to_numpy()
    dense = DenseFilter(returns(), OF_PLAIN, 101, 7)
    shares = [
        stats.norm.cdf(y[:, date, None] / dense.volatilities) @ dense.predicted[date]
        for date in range(0, 300, 10)
    ]
    assert stats.kstest(np.ravel(shares), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    "options", [{"shocks": "residuals"}, {"scenario": [-2], "scenario_in": "sd"}]
)
def test_a_return_does_not_reveal_its_shock(options):
    with pytest.raises(bv.SpecError, match="no hidden state"):
        fixed("plain").forecast(3, **options)
