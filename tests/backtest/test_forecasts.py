"""What a backtest forecasts, and from which data."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import integrate, stats

import bayesvol as bv
from bayesvol._backtest.scoring import pit_and_crps
from bayesvol._inference.recipe import Recipe
from bayesvol._predictive.marginal import marginals
from bayesvol._predictive.mixture import Mixture

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
KNOWN = {"mu": 0.05, "omega": 0.1, "alpha[1]": 0.1, "beta[1]": 0.8}
FORECAST = ["mean", "variance", "value_at_risk_0.01", "expected_shortfall_0.05"]


def unit_t(nu, mean, sd):
    return stats.t(nu, mean, sd * np.sqrt((nu - 2) / nu))


def crps_by_quadrature(cdf, outcome):
    below = integrate.quad(lambda x: cdf(x) ** 2, -np.inf, outcome)[0]
    return below + integrate.quad(lambda x: (1 - cdf(x)) ** 2, outcome, np.inf)[0]


def test_each_column_against_arch_and_scipy(sp500):
    y = sp500[:606]
    rows = bv.backtest(MODEL, y, initial=600, levels=0.05, method="mle", refit_every=4).forecasts
    assert rows.index.equals(y.index[600:])
    assert list(rows["origin"]) == list(y.index[599:-1])
    assert rows["refit"].tolist() == [True, False, False, False, True, False]
    for t, fitted in (600, 600), (603, 600), (605, 604):
        params, row, outcome = MODEL.mle(y[:fitted]).params, rows.iloc[t - 600], y.iloc[t]
        peer = arch_model(y[:t], dist="t").fix(params.to_numpy()).forecast()
        variance = peer.variance.iloc[-1, 0]
        law = unit_t(params["nu"], params["mu"], variance**0.5)
        quantile = law.ppf(0.05)
        expected = {
            "outcome": outcome,
            "mean": params["mu"],
            "variance": variance,
            "pit": law.cdf(outcome),
            "log_score": law.logpdf(outcome),
            "crps": crps_by_quadrature(law.cdf, outcome),
            "qlike": np.log(variance) + (outcome - params["mu"]) ** 2 / variance,
            "value_at_risk_0.05": -quantile,
            "expected_shortfall_0.05": -law.expect(ub=quantile, conditional=True),
            "breach_0.05": float(outcome < quantile),
            "quantile_loss_0.05": max(0.05 * (outcome - quantile), 0.95 * (quantile - outcome)),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("spread_of_means", "spread_of_scales"), [(0.02, 0.1), (3, 0.3)])
def test_crps_errs_less_than_the_draws_do(posterior, spread_of_means, spread_of_scales):
    rng, params = np.random.default_rng(0), posterior.draws[:500]
    location, scale = rng.normal(0, spread_of_means, 500), rng.lognormal(0, spread_of_scales, 500)
    weights, parts = rng.dirichlet(np.ones(500)), unit_t(params["nu"], location, scale)
    (z,) = marginals(posterior._estimate.engine)[0].innovations(params.to_numpy())
    law = Mixture.of([(z, scale[None], 1.0)], location[None], weights)
    monte_carlo_error = np.hypot(spread_of_means, spread_of_scales) / 500**0.5
    for outcome in 0.1, -6.0:
        exact = crps_by_quadrature(lambda x: weights @ parts.cdf(x), outcome)
        assert pit_and_crps(law, outcome)[1] == pytest.approx(exact, abs=monte_carlo_error / 5)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mcmc", "horizon": [1, 3], "paths": 200, "refit_every": 8},
        {"method": "map", "window": 400, "refit_every": 3},
        {"method": "mle"},
    ],
)
def test_later_returns_change_no_forecast(sp500, options):
    y = sp500[:512]
    changed = pd.concat([y[:505], -3 * y[505:510] - 1])
    first, second = (bv.backtest(MODEL, x, initial=500, seed=1, **options) for x in (y, changed))
    for horizon in first.horizons:
        before, after = (x.at(horizon).forecasts[FORECAST] for x in (first, second))
        # The sixth forecast is made just before the first changed return.
        pd.testing.assert_frame_equal(before[:6], after[:6], check_exact=True)
        assert after["variance"].iloc[6] > before["variance"].iloc[6]


def test_regressors_enter_on_their_own_date_and_no_later_ones(sp500):
    x = pd.Series(np.random.default_rng(0).normal(size=510), sp500.index[:510])
    y, options = sp500[:510] + 2 * x, {"initial": 500, "method": "map", "horizon": [1, 3]}
    bt = bv.backtest(MODEL, y, x_mean=x, seed=1, **options)
    mu, slope = MODEL.map(y[:500], x_mean=x).params[:2]
    assert bt.forecasts["mean"].iloc[0] == pytest.approx(mu + slope * x.iloc[500])
    three = bt.at(3).forecasts.iloc[0]
    assert three["mean"] == pytest.approx(3 * mu + slope * x[500:503].sum(), abs=0.1)
    moved = bv.backtest(MODEL, y, x_mean=x.mask(x.index > x.index[504], 9.0), seed=1, **options)
    pd.testing.assert_frame_equal(bt.forecasts[:5], moved.forecasts[:5], check_exact=True)


def test_a_moving_window_forgets_at_refits(sp500):
    y, options = sp500[:310], {"window": 300, "method": "mle", "refit_every": 5}
    changed = y.mask(y.index < y.index[5], 4.0)
    first, second = (bv.backtest(MODEL, x, **options).forecasts["variance"] for x in (y, changed))
    assert (first == second).tolist() == [False] * 5 + [True] * 5


def test_units_do_not_matter(sp500):
    percent, decimal = (
        bv.backtest(MODEL, sp500[:505] * unit, initial=500, method="map").forecasts
        for unit in (1, 0.01)
    )
    for name in "value_at_risk_0.01", "crps":
        np.testing.assert_allclose(100 * decimal[name], percent[name], rtol=1e-5)
    np.testing.assert_allclose(decimal["log_score"] - np.log(100), percent["log_score"], rtol=1e-5)


def test_reweighting_agrees_with_sampling_again(sp500):
    y, name = sp500[:"2018-02-06"][-420:], "value_at_risk_0.01"
    rows = bv.backtest(MODEL, y, initial=400, draws=1000, seed=1).forecasts
    assert rows["refit"].sum() == 1
    exact = MODEL.sample(y[:-1], 2000, seed=2).forecast(1).value_at_risk(0.01).iloc[0]
    stale = MODEL.sample(y[:400], 2000, seed=3)._estimate
    unweighted = replace(stale, sample=MODEL._spec.make_sample(y[:-1], {}))
    ignored = bv.Fit(MODEL, unweighted).forecast(1).value_at_risk(0.01).iloc[0]
    assert rows[name].iloc[-1] == pytest.approx(exact, rel=0.02)
    # Without the weights the answer would be off by several times that tolerance.
    assert ignored < 0.93 * exact


def test_a_surprise_brings_the_refit_forward(sp500):
    # Normal tails make the crash of February 2018 a great surprise to the draws.
    rows = bv.backtest(bv.Model(), sp500[:"2018-02-09"][-510:], initial=500, seed=1).forecasts
    assert rows["refit"][1:].any()
    assert (rows["pareto_k"] <= 0.7).all()


def test_several_steps_against_the_closed_form(sp500):
    model, y = bv.Model(fixed=KNOWN), sp500[:212]
    bt = bv.backtest(model, y, initial=200, method="mle", horizon=[10, 1], paths=40_000, seed=1)
    rows = bt.at(10).forecasts
    assert bt.horizons == (1, 10)
    assert rows.index.equals(y.index[209:])
    np.testing.assert_allclose(rows["outcome"], y.rolling(10).sum()[209:])
    # Each step's expected variance closes a tenth of its gap to the long-run value of 1.
    total = 10 + (bt.forecasts["variance"][:3].to_numpy() - 1) * (1 - 0.9**10) / 0.1
    np.testing.assert_allclose(rows["variance"], total, rtol=0.03)
    np.testing.assert_allclose(rows["mean"], 0.5, atol=0.06)


def test_a_sum_of_independent_normals_is_normal(sp500):
    model = bv.Model(fixed=KNOWN | {"omega": 1.0, "alpha[1]": 0.0, "beta[1]": 0.0})
    bt = bv.backtest(model, sp500[:104], initial=100, method="mle", horizon=4, paths=50_000, seed=1)
    row, law = bt.forecasts.iloc[0], stats.norm(0.2, 2)
    expected = {
        "value_at_risk_0.01": -law.ppf(0.01),
        "expected_shortfall_0.05": -law.expect(ub=law.ppf(0.05), conditional=True),
        "log_score": law.logpdf(row["outcome"]),
        "crps": crps_by_quadrature(law.cdf, row["outcome"]),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=0.015)


def test_moments_that_do_not_exist_are_infinite(sp500):
    model = bv.Model(bv.EGARCH(), bv.StudentT())
    with pytest.warns(bv.ForecastWarning, match="variance is infinite"):
        bt = bv.backtest(model, sp500[:1004], initial=1000, method="map", horizon=[1, 2], seed=1)
    assert np.isfinite(bt.forecasts[FORECAST]).all(axis=None)
    later = bt.at(2).forecasts
    assert np.isinf(later[["variance", "expected_shortfall_0.01", "crps"]]).all(axis=None)
    assert np.isfinite(later[["value_at_risk_0.01", "log_score"]]).all(axis=None)


def test_failed_windows_are_recorded_and_the_run_goes_on(sp500, monkeypatch):
    y, fit = sp500[:230], Recipe.estimate_window

    def failing(recipe, model, window, seed):
        if len(window) < 204:
            raise bv.DataError("This window is constant.")
        return fit(recipe, model, window, seed)

    monkeypatch.setattr(Recipe, "estimate_window", failing)
    with pytest.warns(bv.ForecastWarning, match="4 of 30 forecasts could not be made"):
        bt = bv.backtest(MODEL, y, initial=200, method="map", refit_every=10)
    assert bt.failures.index.equals(y.index[200:204])
    assert bt.failures.str.contains("constant").all()
    assert bt.forecasts["value_at_risk_0.01"].isna().tolist() == [True] * 4 + [False] * 26
    assert np.flatnonzero(bt.forecasts["refit"]).tolist() == [4, 10, 20]
    assert bt.coverage()["forecasts"].tolist() == [26, 26]
    assert "could not be made" in repr(bt)


def test_a_window_without_trading_fails_by_name(sp500):
    y = sp500[:120].mask(np.arange(120) < 21, 0.0)
    with pytest.warns(bv.ForecastWarning, match="constant from"):
        bt = bv.backtest(bv.Model(fixed=KNOWN), y, window=20, method="mle", refit_every=50)
    assert len(bt.failures) == 2


def test_unconverged_fits_are_marked_with_one_warning(sp500):
    with pytest.warns(bv.ConvergenceWarning, match="6 of 6 forecasts") as caught:  # noqa: PT031
        before = list(warnings.filters)
        bt = bv.backtest(MODEL, sp500[:306], initial=300, draws=40, chains=2, refit_every=3, seed=1)
        assert warnings.filters == before
    assert [w.filename for w in caught] == [__file__]
    assert not bt.forecasts["converged"].any()
    assert bt.failures.empty


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"model": bv.GARCH()}, bv.SpecError, "must be a model"),
        ({"initial": 300}, bv.DataError, "nothing left"),
        ({"initial": 0.5}, bv.SpecError, "whole number"),
        ({"initial": 295, "horizon": [1, 10]}, bv.DataError, "horizon of 10"),
        ({"initial": 100, "window": 200}, bv.SpecError, "first window"),
        ({"levels": 0.99}, bv.SpecError, "pass 0.01"),
        ({"levels": "0.01"}, bv.SpecError, "probabilities"),
        ({"levels": ()}, bv.SpecError, "empty"),
        ({"horizon": 0}, bv.SpecError, "horizon"),
        ({"refit_every": 0}, bv.SpecError, "refit_every"),
        ({"method": "nuts"}, bv.SpecError, "Unknown method"),
        ({"weights": {"a": 1}}, bv.SpecError, "one series"),
        ({"window": 20, "model": bv.Model(hold_back=50)}, bv.DataError, "No forecast.*at least"),
    ],
)
def test_bad_arguments(sp500, change, error, message):
    with pytest.raises(error, match=message):
        bv.backtest(**{"model": MODEL, "y": sp500[:300], "method": "mle"} | change)
