"""Short positions, risk on past dates, the expected volatility, prices and money."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import integrate, stats

import bayesvol as bv
from tests.forecast.plain import GARCH, MODELS, assert_is_tail, fixed

NORMAL, STUDENT = GARCH | {"mu": 0.05}, GARCH | {"mu": 0.05, "nu": 5}


@pytest.fixture(scope="module")
def normal(sp500):
    return bv.Model().fix(sp500, NORMAL)


@pytest.fixture(scope="module")
def student(sp500):
    return bv.Model(innovation=bv.StudentT()).fix(sp500, STUDENT)


def test_the_expected_volatility_is_archs_and_comes_last(normal, sp500):
    table = normal.forecast(10).table(0.01, annualize=252, cumulative=True)
    peer = arch_model(sp500).fix([0.05, *GARCH.values()]).forecast(horizon=10).variance.iloc[-1]
    np.testing.assert_allclose(table["expected_volatility"], np.sqrt(252 * peer), rtol=1e-9)
    assert list(table) == [
        *("mean", "variance", "volatility", "volatility_lower", "volatility_upper"),
        *("value_at_risk_0.01", "expected_shortfall_0.01", "expected_volatility"),
    ]


@pytest.mark.parametrize("shocks", ["model", "residuals", "pareto"])
def test_a_short_position_is_a_long_one_in_the_negated_returns(sp500, shocks):
    model, values = bv.Model(innovation=bv.SkewT()), STUDENT | {"skew": 0.8}
    fit, mirror = model.fix(sp500, values), model.fix(-sp500, values | {"mu": -0.05, "skew": 1.25})
    ours = fit.forecast(1, shocks=shocks).table((0.01, 0.3), position="short")
    theirs = mirror.forecast(1, shocks=shocks).table((0.01, 0.3))
    np.testing.assert_allclose(ours.iloc[:, 1:], theirs.iloc[:, 1:], rtol=1e-7)
    ours = fit.expected_shortfall(position="short", shocks=shocks)
    np.testing.assert_allclose(ours, mirror.expected_shortfall(shocks=shocks), rtol=1e-5)


def test_contributions_to_a_short_portfolio(sp500):
    joint = fixed("dcc", sp500).forecast(3, seed=1)
    book, opposite = joint.portfolio({"a": 1, "b": 2}), joint.portfolio({"a": -1, "b": -2})
    for measure in "value_at_risk", "expected_shortfall":
        parts = book.contributions(measure, position="short")
        np.testing.assert_allclose(
            parts.sum(axis=1), getattr(book, measure)(position="short"), 1e-5
        )
        np.testing.assert_allclose(parts.iloc[0], opposite.contributions(measure).iloc[0])


def test_past_risk_has_its_closed_form(student, sp500):
    scale = student.volatility()["mean"] * np.sqrt(3 / 5)
    q = stats.t.ppf(0.99, 5)
    beyond = stats.t.expect(args=(5,), lb=q, conditional=True)
    assert student.value_at_risk().index.equals(sp500.index)
    np.testing.assert_allclose(student.value_at_risk(), scale * q - 0.05, rtol=1e-6)
    np.testing.assert_allclose(student.value_at_risk(position="short"), scale * q + 0.05, rtol=1e-6)
    np.testing.assert_allclose(student.expected_shortfall(0.01), scale * beyond - 0.05, rtol=1e-6)


@pytest.mark.parametrize("name", [*MODELS, "posterior"])
def test_past_risk_is_the_forecast_from_the_day_before(name, sp500):
    y = sp500[-150:]
    fit = (
        bv.Model().mle(sp500[-400:]).laplace(300, seed=1) if name == "posterior" else fixed(name, y)
    )
    forecast = fit.forecast(1, origin=y.index[-2])
    for measure in "value_at_risk", "expected_shortfall":
        expected = getattr(forecast, measure)(0.05).iloc[0]
        np.testing.assert_allclose(getattr(fit, measure)(0.05).iloc[-1], expected, rtol=1e-5)
    if name == "dcc":
        expected = forecast.portfolio({"b": 2, "a": -1}).value_at_risk().iloc[0]
        assert fit.value_at_risk(weights={"b": 2, "a": -1}).iloc[-1] == pytest.approx(
            expected, 1e-5
        )


def test_one_days_price_is_lognormal(normal):
    forecast = normal.forecast(1)
    price = stats.lognorm(forecast.variance.iloc[0] ** 0.5 / 100, scale=50 * np.exp(0.05 / 100))
    np.testing.assert_allclose(forecast.prices(50, prob=0.8).iloc[0], price.ppf([0.5, 0.1, 0.9]))
    low, high = price.ppf([0.01, 0.99])
    below = integrate.quad(lambda x: x * price.pdf(x), 30, low)[0] / 0.01
    above = integrate.quad(lambda x: x * price.pdf(x), high, 80)[0] / 0.01
    np.testing.assert_allclose(forecast.losses(50, 0.01).iloc[0], [50 - low, 50 - below], 1e-7)
    short = forecast.losses(50, 0.01, position="short").iloc[0]
    np.testing.assert_allclose(short, [high - 50, above - 50], 1e-7)


@pytest.mark.filterwarnings("ignore:A short position's expected shortfall")
@pytest.mark.parametrize("kind", ["log", "simple", "difference"])
@pytest.mark.parametrize("name", ["gjr", "regimes"])
def test_prices_and_losses_agree_with_plain_paths(sp500, name, kind):
    # Returns this large set the three kinds well apart.
    model, values = MODELS[name]
    y = pd.Series(5 * sp500.to_numpy(), sp500.index)
    fit = model.fix(y, {k: x * (25 if k.endswith("omega") else 1) for k, x in values.items()})
    paths, forecast = (
        fit.forecast(6, seed=2, paths=200_000).returns.to_numpy(),
        fit.forecast(6, seed=1),
    )
    end = {
        "log": np.exp(paths.sum(axis=1) / 100),
        "simple": np.maximum(1 + paths / 100, 0).prod(axis=1),
        "difference": 1 + paths.sum(axis=1),
    }[kind]
    prices = forecast.prices(1, kind=kind).iloc[-1]
    assert_is_tail(end, 0.05, prices["upper"])
    assert_is_tail(-end, 0.05, -prices["lower"])
    assert_is_tail(1000 * (1 - end), 0.025, *forecast.losses(1000, 0.025, kind=kind).iloc[-1])
    short = forecast.losses(1000, 0.025, kind=kind, position="short").iloc[-1]
    assert_is_tail(1000 * (end - 1), 0.025, *short[: 2 if kind == "difference" else 1])


def test_money_never_comes_from_a_mean_that_does_not_exist(normal, student, sp500):
    with pytest.warns(bv.ForecastWarning, match="has no mean"):
        table = student.forecast(2, seed=1).losses(1, 0.01, position="short")
    assert np.isinf(table).to_numpy().tolist() == [[False, True]] * 2
    with pytest.warns(bv.ForecastWarning, match="one period only"):
        table = normal.forecast(2, seed=1).losses(1, 0.01, position="short")
    assert table.isna().to_numpy().tolist() == [[False, False], [False, True]]
    # The return has no ES here, but a long position can lose no more than its value.
    values = {"mu": 0, "omega": 0.01, "alpha[1]": 0.25, "gamma[1]": -0.15, "beta[1]": 0.95, "nu": 8}
    fit = bv.Model(bv.EGARCH(), bv.StudentT()).fix(sp500, values)
    lost = -np.expm1(fit.forecast(4, seed=2, paths=200_000).returns.sum("time").to_numpy() / 100)
    assert_is_tail(lost, 0.01, *fit.forecast(4, seed=1).losses(1, 0.01).iloc[-1])


def test_the_kind_and_the_units_follow_the_data_or_warn(normal, sp500, tmp_path):
    prices, decimals = 100 * np.exp(sp500.cumsum() / 100), NORMAL | {"mu": 5e-4, "omega": 3e-6}
    bv.Model().fix(bv.to_returns(prices, kind="simple", percent=False), decimals).save(
        tmp_path / "f"
    )
    forecast = bv.load(tmp_path / "f").forecast(1)
    assert forecast.losses(10).iloc[0, 0] == pytest.approx(10 * forecast.value_at_risk().iloc[0])
    with pytest.warns(bv.DataWarning, match="made as 'simple'"):
        forecast.prices(100, kind="log")
    with pytest.warns(bv.DataWarning, match="pass percent=False"):
        forecast.prices(100, percent=True)
    # pandas keeps the record that these were in percent.
    for y in sp500 / 100, sp500.to_numpy() / 100:
        with pytest.warns(bv.DataWarning, match=f"{sp500.std() * 252**0.5 / 100:.3f}% a year"):
            bv.Model().fix(y, decimals).forecast(1).prices(100)
    with pytest.warns(bv.DataWarning, match="pass percent=True"):
        normal.forecast(1).losses(100, percent=False)
    changes = bv.Model().fix(bv.to_returns(prices, kind="difference"), NORMAL).forecast(1)
    assert changes.prices(-3, percent=True)["median"].iloc[0] == pytest.approx(-2.95)


def test_a_portfolio_in_money_needs_shares_or_simple_returns(sp500):
    fit = fixed("dcc", sp500)
    joint = fit.forecast(1)
    for weights in {"a": 60, "b": 40}, {"a": 1.5, "b": -0.5}:
        with pytest.raises(bv.SpecError, match="kind='simple'"):
            joint.portfolio(weights).losses(1)
    with pytest.warns(bv.DataWarning, match="made as|Write 60%") as caught:
        joint.portfolio({"a": 60, "b": 40}).losses(1, kind="simple")
    assert "hold 100 times it" in str(caught[-1].message)
    paths = fit.forecast(5, seed=2, paths=100_000).returns.to_numpy()
    lost = -np.expm1(paths.sum(axis=1) / 100) @ [0.6, 0.4]
    book = fit.forecast(5, seed=1).portfolio({"a": 0.6, "b": 0.4})
    assert_is_tail(lost, 0.05, *book.losses(1, 0.05).iloc[-1])


def test_each_asset_has_its_own_price(sp500):
    joint = fixed("dcc", sp500).forecast(1)
    medians = joint.prices({"b": 20, "a": 10}).xs("median", axis=1, level=1).iloc[0]
    np.testing.assert_allclose(medians, np.array([10, 20]) * np.exp(0.0005))
    with pytest.raises(bv.SpecError, match="last lacks b"):
        joint.prices({"a": 10})


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda x: x.forecast(1).value_at_risk(position="Short"), "Did you mean 'short'"),
        (lambda x: x.forecast(1).prices(0), "last must be a positive number"),
        (lambda x: x.forecast(1).prices(1, kind="logs"), "Did you mean 'log'"),
        (lambda x: x.forecast(1).losses(-5), "position='short'"),
        (lambda x: x.forecast(1).losses("1m"), "value must be a positive number"),
        (lambda x: x.forecast(1).losses(1, []), "levels is empty"),
        (lambda x: x.value_at_risk(0.99), r"pass 0\.01"),
        (lambda x: x.value_at_risk(weights={"a": 1}), "weights are for models of several"),
    ],
)
def test_mistakes_are_named(normal, read, message):
    with pytest.raises(bv.SpecError, match=message):
        read(normal)
