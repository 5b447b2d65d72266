"""How little forecasts vary between seeds, and that the weighted paths have no bias."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._components.innovations.t_quantile import at_probability
from bayesvol._forecast.sobol import Points
from tests.forecast.plain import MODELS, assert_is_tail, fixed


def test_the_tenth_days_risk_is_quiet_at_the_defaults(posterior):
    def figures(forecast):
        total = forecast.value_at_risk(0.01, cumulative=True)
        return [forecast.value_at_risk(0.01), forecast.expected_shortfall(0.01), total]

    # Over 40 seeds an sd is known to 11%, and the true ones are at most two thirds of these.
    found = np.array([figures(posterior.forecast(10, seed=seed)) for seed in range(40)])[..., -1]
    assert (found.std(axis=0) / found.mean(axis=0) < [0.003, 0.006, 0.01]).all()
    assert posterior.forecast(10).returns.shape == (12_000, 10)


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model_agrees_with_its_plain_paths(name, sp500):
    fit = fixed(name, sp500)
    forecast, plain = fit.forecast(5, seed=1), fit.forecast(5, seed=2, paths=200_000)
    if name == "dcc":
        forecast, plain = (x.portfolio({"a": 1.5, "b": -0.5}) for x in (forecast, plain))
    for cumulative in False, True:
        paths = plain.returns.cumsum("time") if cumulative else plain.returns
        for position, sign in ("long", -1), ("short", 1):
            options = {"cumulative": cumulative, "position": position}
            table = forecast.table(0.025, **options).iloc[-1]
            risk = table[["value_at_risk_0.025", "expected_shortfall_0.025"]]
            assert_is_tail(sign * paths.to_numpy()[:, -1], 0.025, *risk)
    volatility = plain._series[0].outcome.plain.volatility[:, -1]
    below = [(volatility < x).mean() for x in forecast.volatility().iloc[-1, 1:]]
    assert below == pytest.approx([0.5, 0.05, 0.95], abs=0.025)

    # Counting 12,000 plain paths would miss a 1% quantile by about 2%.
    error = forecast.monte_carlo_error("value_at_risk", repeats=6) / forecast.value_at_risk()
    assert error.iloc[0] == 0 < error.iloc[-1] < 0.01


def test_the_reported_error_is_the_spread_between_seeds(sp500):
    fit, options = fixed("gjr", sp500), {"horizon": 3, "paths": 1000}
    others = [fit.forecast(seed=seed, **options).table(cumulative=True) for seed in range(60)]
    error = fit.forecast(seed=99, **options).monte_carlo_error(cumulative=True, repeats=60)
    assert error.columns.equals(others[0].columns)
    assert (error[["mean", "variance", "expected_volatility"]] == 0).all(axis=None)
    ratio = error.iloc[-1] / pd.DataFrame([x.iloc[-1] for x in others]).std()
    # The logarithm of a ratio of two such estimates has the sd 0.13.
    assert (np.log(ratio.filter(regex="value_at|shortfall|^volatility")).abs() < 0.6).all()


def test_errors_of_assets_pairs_and_stacks(sp500):
    joint = fixed("dcc", sp500).forecast(2, seed=1, paths=500)
    error = joint.monte_carlo_error("correlation", repeats=3)["b", "a"]["mean"]
    assert error.iloc[0] == 0 < error.iloc[1] < 0.01
    fits = {name: fixed(name, sp500) for name in ("gjr", "tarch")}
    mixed = bv.stack(fits, weights={"gjr": 1, "tarch": 1}).forecast(2, seed=1, paths=500)
    error = mixed.monte_carlo_error("variance", repeats=3)
    assert error.iloc[0] == 0 < error.iloc[1] < 0.02 * mixed.variance.iloc[1]
    error = mixed.monte_carlo_error("uncertainty", of="returns", repeats=3)["shocks"]
    assert error.iloc[0] == 0 < error.iloc[1]
    with pytest.raises(bv.SpecError, match="Did you mean 'value_at_risk'"):
        mixed.monte_carlo_error("value at risk")
    with pytest.raises(bv.SpecError, match="takes no arguments"):
        mixed.monte_carlo_error("mean", 0.01)


@pytest.mark.parametrize(("steps", "size"), [(1, 1), (9, 1), (9, 4), (150, 2)])
def test_weighted_points_are_uniform(steps, size):
    points = Points(steps, size, seed=steps)
    uniforms, weights = map(np.concatenate, zip(points.take(7001), points.take(2999), strict=True))
    for step in 0, steps - 1:
        for p in 0.001, 0.3, 0.99:
            terms = weights[:, step] * ((uniforms[:, -1, step] < p) - p)
            assert abs(terms.mean()) < 4.5 * max(terms.std(), (p * (1 - p)) ** 0.5) / 100


def test_the_quick_t_quantile_is_scipys():
    rng = np.random.default_rng(0)
    nu, p = 2 + np.exp(rng.uniform(-7, 12, (500, 1))), stats.norm.cdf(rng.uniform(-8, 5, (500, 9)))
    expected = stats.t.ppf(p, nu) * np.sqrt((nu - 2) / nu)
    np.testing.assert_allclose(at_probability(nu, p), expected, rtol=1e-4)
