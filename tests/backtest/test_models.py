"""Backtests of regimes and of portfolios."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._inference import fitter
from bayesvol._parallel.tasks import task_seed

WEIGHTS = {"B": -0.5, "A": 1.0}


@pytest.fixture(scope="module")
def pair(sp500):
    other = 0.6 * sp500[:606] + 0.8 * sp500[1000:1606].to_numpy()
    return pd.DataFrame({"A": sp500[:606], "B": other})


def test_regimes_score_as_their_likelihood_does(sp500):
    model, y = bv.MarkovSwitching(["garch", "garch"]), sp500[:803]
    bt = bv.backtest(model, y, initial=800, method="map", horizon=[1, 2], seed=1)
    fit = model.map(y[:800])
    rows, gain = bt.forecasts, fit.update(y[800:801]).loglik - fit.loglik
    assert rows["log_score"].iloc[0] == pytest.approx(gain)
    risk = fit.forecast(2, seed=1).value_at_risk(0.05, cumulative=True)
    assert rows["value_at_risk_0.05"].iloc[0] == pytest.approx(risk.iloc[0])
    assert bt.at(2).forecasts["value_at_risk_0.05"].iloc[0] == pytest.approx(risk.iloc[1], rel=0.06)


def test_a_portfolio_has_the_law_of_its_weighted_sum(pair):
    model, w = bv.DCC("garch-t"), np.array([1.0, -0.5])
    options = {"initial": 600, "method": "map", "horizon": [1, 3], "paths": 20_000, "seed": 1}
    bt = bv.backtest(model, pair, weights=WEIGHTS, refit_every=10, **options)
    fit = model.map(pair[:600])
    sd = fit.update(pair[600:]).portfolio_volatility(WEIGHTS)["mean"][600:]
    nu, mean = fit.params["nu"], fit.params[["A.mu", "B.mu"]] @ w
    law = stats.t(nu, mean, sd * np.sqrt((nu - 2) / nu))
    np.testing.assert_allclose(bt.forecasts["value_at_risk_0.01"], -law.ppf(0.01), rtol=1e-7)
    np.testing.assert_allclose(bt.forecasts["pit"], law.cdf(pair[600:] @ w), rtol=1e-7)
    three = bt.at(3).forecasts
    np.testing.assert_allclose(three["outcome"], (pair @ w).rolling(3).sum()[602:])
    np.testing.assert_allclose(three["variance"], 3 * sd[:4] ** 2, rtol=0.1)


def test_two_stage_draws_are_not_reweighted(pair):
    model = bv.DCC("garch-t", two_stage=True)
    bt = bv.backtest(model, pair, initial=600, weights=WEIGHTS, draws=400, seed=1)
    assert bt.forecasts["pareto_k"].isna().all()
    assert np.ptp(bt.forecasts["mean"]) == 0
    assert "cannot be reweighted" in bt.notes[-1]


@pytest.mark.parametrize(("weights", "message"), [(None, "weights must"), ({"C": 1}, "asset 'C'")])
def test_a_portfolio_needs_weights_by_name(pair, weights, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.backtest(bv.DCC("garch-t"), pair, weights=weights)


@pytest.mark.parametrize("role", ["x_mean", "x_variance"])
def test_a_dummy_is_held_at_zero_in_windows_without_its_event(sp500, role):
    y = sp500.iloc[-1000:]
    event = y.iloc[450:500].abs().idxmax()
    dummy = {role: (y.index == event).astype(float)}
    options = {"initial": 900, "window": 450, "method": "mle", "refit_every": 10}
    result, plain = (bv.backtest(bv.Model(), y, **options, **x) for x in (dummy, {}))
    assert result.failures.empty
    assert f"Held at 0: {role}[" in " ".join(result.notes)
    np.testing.assert_allclose(
        result.forecasts["variance"].iloc[50:], plain.forecasts["variance"].iloc[50:], rtol=1e-4
    )


def forecast_columns(forecast, step, outcome):
    """What a backtest's row holds, as the forecast itself reports it."""
    found = {
        "mean": forecast.cumulative_mean,
        "variance": forecast.uncertainty("returns", cumulative=True)["total"],
        "pit": forecast.cdf(outcome, cumulative=True)[outcome],
        "log_score": np.log(forecast.density(outcome, cumulative=True)[outcome]),
        "value_at_risk_0.01": forecast.value_at_risk(0.01, cumulative=True),
        "expected_shortfall_0.05": forecast.expected_shortfall(0.05, cumulative=True),
    }
    return {name: values.iloc[step] for name, values in found.items()}


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (bv.Model.from_spec("garch-t"), "mcmc"),
        (bv.Model(mean=bv.ARMA(ma=1, in_mean="sd")), "map"),
        (bv.MarkovSwitching(["garch", "garch"]), "map"),
        (bv.DCC("garch-t"), "map"),
    ],
    ids=["posterior", "in-mean", "regimes", "portfolio"],
)
def test_a_row_is_the_forecast_from_its_origin(pair, model, method):
    y, weights = (pair, WEIGHTS) if isinstance(model, bv.DCC) else (pair["A"], None)
    options = {"horizon": [1, 2, 5], "paths": 4000, "seed": 7, "refit_every": 1, "weights": weights}
    bt = bv.backtest(model, y[:605], initial=599, method=method, **options)
    for k in 0, 1:
        past = y[: 599 + k]
        if method == "mcmc":
            fit = model.sample(past, 500, seed=task_seed(7, "fit", len(past)), sampler="auto")
        else:
            fit = model.map(past)
        forecast = fit.forecast(5, paths=4000, seed=7 + k)
        forecast = forecast.portfolio(weights) if weights else forecast
        for horizon in bt.horizons:
            row = bt.at(horizon).forecasts.iloc[k]
            expected = forecast_columns(forecast, horizon - 1, row["outcome"])
            assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


def test_draws_that_cannot_be_reweighted_go_stale_by_one_rule(pair, monkeypatch):
    # A joint fit is far quicker than one in two stages, and only the schedule is in question.
    monkeypatch.setattr(fitter, "JOINT", fitter.JOINT._replace(can_reweight=False))
    model, y = bv.Model.from_spec("garch-t"), pair["A"][:525]
    fit = model.sample(y[:500], 500, seed=1)
    refits = bv.backtest(model, y, initial=500, seed=1).forecasts["refit"]
    # 2% of 500 returns are 10, and 2% of 511 are 10.2.
    assert np.flatnonzero(refits).tolist() == [0, 11, 22]
    assert bv.compare([fit.update(y[500:])], "lfo", initial=500)["refits"].item() == 2
    assert fit.update(y[500:510]).draws.equals(fit.draws)
    assert "sampled again" in fit.update(y[500:511]).summary().notes[-1]
