"""The likelihood on the grid, against filters that share no code with it."""

import numpy as np
import pytensor.tensor as pt
import pytest

import bayesvol as bv
from bayesvol._inference import refinement
from tests.stochastic.cases import (
    LEVERAGE,
    OF_PLAIN,
    OF_RICH,
    PLAIN,
    RICH,
    fixed,
    posterior,
    returns,
)
from tests.stochastic.peers import DenseFilter, particle_filter

both = pytest.mark.parametrize("name", ["plain", "rich"])


@both
def test_the_likelihood_is_a_particle_filters(name):
    fit, rng = fixed(name), np.random.default_rng(1)
    runs = [particle_filter(fit.residuals(), dict(fit.params), 2000, rng) for _ in range(12)]
    # It is the likelihood itself that a particle filter estimates without bias.
    ratios = np.exp(np.array(runs) - fit.loglik)
    assert ratios.std() < 0.6
    assert ratios.mean() == pytest.approx(1, abs=5 * ratios.std(ddof=1) / len(runs) ** 0.5)


@both
def test_each_term_is_a_dense_grids(name):
    fit = fixed(name)
    dense = DenseFilter(fit.residuals(), dict(fit.params), 201)
    terms = fit.idata.log_likelihood["y"].to_numpy().ravel()
    np.testing.assert_allclose(terms, dense.terms, atol=1e-4)
    deviations = np.sqrt(np.array(dense.predicted) @ np.exp(dense.points))
    np.testing.assert_allclose(fit.path("volatility")["mean"], deviations, rtol=1e-4)


class Logistic(bv.Innovation):
    def log_density(self, par, z):
        x = z * np.pi / 3**0.5
        return np.log(np.pi / 3**0.5) - pt.softplus(x) - pt.softplus(-x)


@pytest.mark.parametrize(
    ("innovation", "shape"),
    [
        (bv.GED(), {"nu": 1.4}),
        (bv.SkewT(), {"skew": 0.8, "nu": 6}),
        (bv.JohnsonSU(), {"skew": -0.3, "nu": 2}),
        (Logistic(), {}),
    ],
    ids=["ged", "skewt", "johnsonsu", "own"],
)
def test_any_innovation_is_filtered(innovation, shape):
    y, params = with_values({5: 0.0})[:100], OF_PLAIN | {"rho": -0.5} | shape
    engine, sample = bv.StochasticVolatility(innovation, bv.Zero(), leverage=True)._prepare(y)
    row = np.array([[params[name] for name in engine.names]])
    dense = DenseFilter(y, params, 201, law=innovation.freeze(**shape))
    found = engine.log_likelihood_alone(row, engine.series(sample))[0]
    assert found == pytest.approx(dense.log_likelihood, abs=1e-3)


def test_the_residuals_are_those_of_the_mean():
    y = returns()
    expected = (y - OF_RICH["mu"]) - OF_RICH["ar[1]"] * (y.shift() - OF_RICH["mu"])
    np.testing.assert_allclose(fixed("rich").residuals()[1:], expected[1:], atol=1e-12)


def with_values(changes):
    y = returns().copy()
    for place, value in changes.items():
        y.iloc[place] = value
    return y


HARD = {
    "phi near 1": ({"phi": 0.9995, "sigma": 0.15}, {}),
    "sigma near 0": ({"sigma": 1e-6}, {}),
    "no memory": ({"phi": 0.0, "sigma": 1.5}, {}),
    "negative phi": ({"phi": -0.8}, {}),
    "a 20-sd return": ({}, {40: -20.0}),
    "a 20-sd return in a still market": ({"phi": 0.5, "sigma": 0.1}, {40: -20.0}),
    "exact zeros": ({}, dict.fromkeys([*range(50, 56), *range(100, 300, 20)], 0.0)),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_are_within_the_tolerance(case):
    params, y = OF_PLAIN | HARD[case][0], with_values(HARD[case][1])
    fit = PLAIN.fix(y, params)
    dense = DenseFilter(y, params, 1201, 7.0 if case == "phi near 1" else 20.0)
    assert fit.converged
    assert fit.loglik == pytest.approx(dense.log_likelihood, abs=1e-3)


def test_without_noise_the_returns_are_normal():
    y, variance = returns(), np.exp(OF_PLAIN["level"])
    expected = -0.5 * np.sum(y**2 / variance + np.log(2 * np.pi * variance))
    assert PLAIN.fix(y, OF_PLAIN | {"sigma": 1e-9}).loglik == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_random_parameters_are_within_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    params = {"level": rng.normal(), "phi": rng.uniform(-0.5, 0.98), "sigma": rng.uniform(0.1, 1)}
    y = PLAIN.simulate(params, 150, seed=seed)["returns"]
    expected = DenseFilter(y, params).log_likelihood
    assert PLAIN.fix(y, params).loglik == pytest.approx(expected, abs=1e-3)


def test_the_posteriors_grid_holds_over_its_bulk():
    fit, rows = posterior(), np.arange(0, 4000, 200)
    exact = [DenseFilter(returns(), dict(fit.draws.iloc[k])).log_likelihood for k in rows]
    errors = abs(fit._estimate.log_likelihood[rows] - exact)
    assert np.sort(errors)[-4] < 1e-3
    assert errors.max() < 0.1


def test_returns_beyond_any_grid_warn_in_an_update(monkeypatch):
    monkeypatch.setattr(refinement, "SIZES", refinement.SIZES[:2])
    first = PLAIN.fix(returns()[:280], OF_PLAIN | {"sigma": 0.08})
    with pytest.warns(bv.DataWarning), pytest.warns(bv.ConvergenceWarning, match="too coarse"):
        assert not first.update(30 * returns()[280:]).converged


def test_a_grid_that_cannot_be_refined_warns(monkeypatch):
    monkeypatch.setattr(refinement, "SIZES", refinement.SIZES[:2])
    with pytest.warns(bv.ConvergenceWarning, match="grid of log variances is too coarse"):
        fit = PLAIN.fix(returns(), OF_PLAIN | {"phi": 0.9995, "sigma": 0.03})
    assert not fit.converged


@pytest.mark.filterwarnings("ignore:23% of the values")
@pytest.mark.parametrize("method", ["mle", "sample"])
def test_many_exact_zeros_are_named(method):
    y = returns().mask(np.arange(300) % 9 < 2, 0.0)
    with pytest.warns(bv.ConvergenceWarning, match="68 of the 300 returns are exact zeros"):
        assert not getattr(PLAIN, method)(y).converged


def test_an_optimum_that_zeros_outdo_says_so():
    fit = PLAIN.mle(returns().mask(np.arange(300) % 6 == 0, 0.0))
    assert "local optimum. 50 of the 300 returns are exact zeros" in fit.summary().notes[0]
    assert not PLAIN.mle(returns().mask(np.arange(300) % 30 == 0, 0.0)).summary().notes


def test_an_optimum_without_noise_warns():
    with pytest.warns(bv.ConvergenceWarning, match="rho nears 1 in size"):
        LEVERAGE.mle(bv.load_example("sp500").iloc[-1000:-940])


@both
def test_the_gradient_is_the_likelihoods_slope(name):
    estimate = fixed(name)._estimate
    engine, row, series = estimate.engine, estimate.params, estimate.engine.series(estimate.sample)
    moves = 1e-5 * np.eye(row.size)
    above, below = (engine.log_likelihood_alone(row + x, series) for x in (moves, -moves))
    gradient = engine.log_likelihood(row, estimate.sample)[1][0]
    np.testing.assert_allclose(gradient, (above - below) / 2e-5, rtol=1e-5, atol=1e-5)


def test_other_units_move_only_the_level():
    percent, decimal = PLAIN.mle(returns()), PLAIN.mle(returns() / 100)
    shift = [2 * np.log(100), 0, 0]
    np.testing.assert_allclose(decimal.params + shift, percent.params, atol=1e-5)
    np.testing.assert_allclose(decimal.std_errors(), percent.std_errors(), rtol=1e-3)


def test_a_few_dates_at_a_time_give_the_same():
    """Short runs do without the table of weights."""
    y = returns()
    later = PLAIN.fix(y[:-5], OF_PLAIN).update(y[-5:])
    assert later.loglik == pytest.approx(fixed("plain").loglik, abs=1e-8)
    later = RICH.fix(y[:-5], OF_RICH).update(y[-5:])
    assert later.loglik == pytest.approx(fixed("rich").loglik, abs=1e-8)


def test_an_update_that_leaves_the_grid_gets_a_wider_one():
    params = {"level": -0.4, "phi": 0.95, "sigma": 0.08}
    y = returns() * np.repeat([1, 4], [280, 20])
    first = PLAIN.fix(y[:280], params)
    later = first.update(y[280:])
    assert later._estimate.engine.spec.grid.size > first._estimate.engine.spec.grid.size
    assert later.loglik == pytest.approx(DenseFilter(y, params, 801, 30).log_likelihood, abs=1e-3)
