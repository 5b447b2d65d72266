"""What a fit implies and forecasts."""

import numpy as np
import pytest

import bayesvol as bv
from tests.bekk import by_hand
from tests.bekk.by_hand import DIAGONAL, FULL, A, C, G, given, matrices, named, returns


def expectations(h, steps, parts=(C, A, G)):
    found = [h]
    while len(found) < steps:
        found.append(by_hand.after(*parts, found[-1], found[-1]))
    return np.array(found)


@pytest.fixture(scope="module")
def drawn():
    return DIAGONAL.sample(returns(), seed=1)


def test_the_long_run_is_the_limit_of_the_expectations():
    limit, table = expectations(np.eye(2), 3000)[-1], given().implied()["estimate"]
    np.testing.assert_allclose(given().unconditional_covariance()["estimate"].unstack(), limit)
    assert table["gas.unconditional_variance"] == pytest.approx(limit[1, 1])
    assert table["persistence"] == pytest.approx(by_hand.radius(A, G))
    np.testing.assert_allclose(FULL.implied(named(C, A, G))["estimate"], table)


def test_expected_covariances_are_exact_and_the_paths_agree():
    forecast = given().forecast(8, seed=1, paths=4000)
    expected = expectations(by_hand.path(C, A, G, given().returns.to_numpy())[-1], 8)
    np.testing.assert_allclose(forecast.covariance_matrix(8), expected[-1], rtol=1e-10)
    weights = np.array([2.0, -1.0])
    held = forecast.portfolio({"oil": 2, "gas": -1})
    np.testing.assert_allclose(held.variance, expected @ weights @ weights, rtol=1e-10)
    np.testing.assert_allclose(forecast._joint._means[0], expected, rtol=0.05)


def test_the_response_to_a_date_is_what_it_added_to_the_forecast():
    e, date = given().returns.to_numpy(), given().returns.index[-1]
    before, now = by_hand.path(C, A, G, e)[-2:]
    expected = expectations(now, 6) - expectations(before, 7)[1:]
    found = given().impulse_response(date=date, horizon=6)
    np.testing.assert_allclose(found["gas", "oil"]["median"], expected[:, 0, 1])

    scenario = {"oil": e[-1, :1], "gas": e[-1, 1:]}
    replayed = given().forecast(7, origin=given().returns.index[-2], scenario=scenario, paths=10)
    np.testing.assert_allclose(replayed.variance["gas"][1:], expectations(now, 6)[:, 1, 1])


def test_an_asset_without_a_shock_has_its_conditional_distribution():
    h = by_hand.path(C, A, G, given().returns.to_numpy())[0]
    e = -2 * h[0] / h[0, 0] ** 0.5
    squares = np.outer(e, e) + np.diag([0, h[1, 1] - h[0, 1] ** 2 / h[0, 0]])
    expected = expectations(by_hand.after(C, A, G, squares, h), 4) - expectations(h, 5)[1:]
    found = given().impulse_response({"oil": -2}, 4, shock_in="sd", relative=True)
    np.testing.assert_allclose(found["gas", "gas"]["mean"], expected[:, 1, 1] / h[1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "shock must map"),
        ({"shock": {"coal": 1}}, "Unknown asset"),
        ({"shock": {"oil": np.nan}}, "finite"),
        ({"shock": {"oil": 1}, "date": "2015-01-05"}, "either"),
        ({"date": "2015-01-03"}, "label of one return"),
        ({"date": "01/05/2015"}, "label of one return"),
    ],
)
def test_bad_shocks(options, message):
    with pytest.raises((bv.SpecError, bv.DataError), match=message):
        given().impulse_response(**options)


def test_a_posterior_has_bands_over_its_draws(drawn):
    e, shock = drawn.returns.to_numpy(), np.array([-3.0, 1.0])
    surprise = (np.outer(shock, shock) - e.T @ e / len(e))[0, 0]
    a, g = drawn.draws["A[1, 1]"], drawn.draws["G[1, 1]"]
    expected = np.quantile(a**2 * surprise * (a**2 + g**2) ** 4, [0.1, 0.9])
    found = drawn.impulse_response({"oil": -3, "gas": 1}, 5, 0.8)["oil", "oil"]
    np.testing.assert_allclose(found.loc[5, ["lower", "upper"]], expected)
    assert (a**2 + g**2).max() < 1
    assert len(drawn.plot.impulse_response().collections) == 2


def test_the_news_impact_of_an_own_residual():
    curve = given().news_impact([0, 2])["gas"]["mean"]
    assert curve[2] - curve[0] == pytest.approx((2 * A[1, 1]) ** 2)


def test_a_simulation_follows_the_equation_from_the_long_run():
    path = FULL.simulate(named(C, A, G), 3000, assets=["oil", "gas"], seed=1)
    h, z = expectations(np.eye(2), 3000)[-1], []
    for e, s in zip(path["returns"].to_numpy(), path["volatility"].to_numpy(), strict=True):
        assert abs(s**2 / h.diagonal() - 1).max() < 1e-9
        z.append(np.linalg.solve(np.linalg.cholesky(h), e))
        h = by_hand.after(C, A, G, np.outer(e, e), h)
    np.testing.assert_allclose(np.cov(np.transpose(z)), np.eye(2), atol=0.12)


def test_an_update_and_a_backtest_go_on_with_the_recursion():
    y = returns()[:303]
    fit = DIAGONAL.mle(y[:300])
    parts = matrices(fit.params)
    h = [by_hand.path(*parts, y[:300].to_numpy())[-1]]
    for e in y[300:302].to_numpy():
        h.append(by_hand.after(*parts, np.outer(e, e), h[-1]))
    later = fit.update(y[300:]).volatility()["oil"]["mean"][300:]
    np.testing.assert_allclose(later**2, np.array(h)[:, 0, 0])
    weights = {"oil": 1, "gas": 1}
    tested = bv.backtest(DIAGONAL, y, initial=300, method="mle", refit_every=3, weights=weights)
    np.testing.assert_allclose(tested.forecasts["variance"], np.sum(h, axis=(1, 2)), rtol=1e-6)
