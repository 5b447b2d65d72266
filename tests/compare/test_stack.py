import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesvol as bv

CALM = {"mu": 0.3, "omega": 0.1, "alpha[1]": 0.0, "beta[1]": 0.0}
WILD = {"mu": -0.2, "omega": 4.0, "alpha[1]": 0.0, "beta[1]": 0.0}


@pytest.fixture(scope="module")
def mixed(y):
    """Two models of independent normal returns, so that every step's law is known."""
    fits = {"calm": bv.Model().fix(y, CALM), "wild": bv.Model().fix(y, WILD)}
    return bv.stack(fits, weights={"calm": 4, "wild": 1})


def mixture(function, x, steps=1):
    laws = [stats.norm(p["mu"] * steps, np.sqrt(p["omega"] * steps)) for p in (CALM, WILD)]
    return 0.8 * getattr(laws[0], function)(x) + 0.2 * getattr(laws[1], function)(x)


@pytest.mark.parametrize("level", [0.01, 0.15, 0.5])
def test_risk_is_that_of_the_mixture(mixed, level):
    forecast = mixed.forecast(3, seed=1, paths=200_000)
    for step, tolerance in ((1, 1e-7), (3, 0.03)):
        quantile = optimize.brentq(lambda x, n=step: mixture("cdf", x, n) - level, -30, 30)
        tail = integrate.quad(lambda x, n=step: x * mixture("pdf", x, n), -40, quantile)[0]
        found = [
            risk(level, cumulative=True).iloc[step - 1]
            for risk in (forecast.value_at_risk, forecast.expected_shortfall)
        ]
        assert found == pytest.approx([-quantile, -tail / level], rel=tolerance, abs=tolerance)


def test_moments_density_and_paths(mixed):
    forecast = mixed.forecast(2, seed=1)
    assert forecast.mean.tolist() == pytest.approx([0.2, 0.2])
    assert forecast.variance.tolist() == pytest.approx([0.88, 0.88])
    assert forecast.density(1.0)[1.0].tolist() == pytest.approx([mixture("pdf", 1.0)] * 2)
    assert forecast.uncertainty("returns")["parameters"].tolist() == pytest.approx([0.04] * 2)
    assert forecast.uncertainty()["total"].iloc[1] == pytest.approx(0.16 * np.log(40) ** 2 / 4)
    bands = forecast.volatility().iloc[1]
    assert bands.tolist() == pytest.approx([0.8 * 0.1**0.5 + 0.4, 0.1**0.5, 0.1**0.5, 2])
    assert forecast.returns.equals(mixed.forecast(2, seed=forecast.seed).returns)
    assert "a stack of 2 models" in repr(forecast)


def test_weights_come_from_the_comparison(posteriors):
    table = bv.compare(posteriors, "waic")
    stacked = bv.stack(posteriors, ic="waic")
    assert stacked.weights.to_dict() == pytest.approx(table["weight"].to_dict())
    assert bv.stack(table).weights.to_dict() == pytest.approx(table["weight"].to_dict())
    alone = bv.stack(posteriors, weights={"t": 1, "normal": 0}).forecast(1)
    assert alone.table().iloc[0, -4:].tolist() == pytest.approx(
        posteriors["t"].forecast(1).table().iloc[0, -4:].tolist()
    )


@pytest.mark.parametrize(
    "weights",
    [{"t": 1}, {"t": 1, "normal": -0.5}, {"t": 0, "normal": 0}, [1, 1], {"t": "a", "normal": 1}],
)
def test_bad_weights_are_refused(points, weights):
    with pytest.raises(bv.SpecError, match="weights must"):
        bv.stack(points, weights=weights)


def test_fits_of_other_returns_are_refused(points, y):
    with pytest.raises(bv.DataError, match="different units"):
        bv.stack({"a": points["t"], "b": bv.Model().mle(y * 2)}, weights={"a": 1, "b": 1})
