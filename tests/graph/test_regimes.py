"""Markov switching: the published likelihood, a plain Hamilton filter, and recovery."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._inference import convergence, geometry
from bayesvol._inference.newton import Optimum
from bayesvol._kernel.log_density import LogDensity
from tests.reference_data import read_table
from tests.scan_check import assert_matches_scan

TRUTH = {
    "mu": 0.05,
    "regime1.omega": 0.03,
    "regime1.alpha[1]": 0.05,
    "regime1.beta[1]": 0.8,
    "regime2.omega": 1.0,
    "regime2.alpha[1]": 0.15,
    "regime2.beta[1]": 0.7,
    "P[1, 1]": 0.98,
    "P[2, 2]": 0.95,
}
MODEL = bv.MarkovSwitching(["garch", "garch"])


@pytest.fixture(scope="module")
def returns():
    return MODEL.simulate(TRUTH, 2500, seed=1)["returns"]


@pytest.fixture(scope="module")
def fit(returns):
    return MODEL.sample(returns, seed=1)


def test_msgarch_likelihood_and_optimum():
    # Ardia, Bluteau, Boudt, Catania and Trottier (2019), the SMI example.
    published = {
        "regime1.omega": 0.021631876,
        "regime1.alpha[1]": 0.087024443,
        "regime1.beta[1]": 0.881493722,
        "regime2.omega": 0.020659832,
        "regime2.alpha[1]": 0.005396009,
        "regime2.beta[1]": 0.994040729,
        "P[1, 1]": 0.978348087,
        "P[2, 1]": 0.998703302,
    }
    y = read_table("smi")["ret"]
    model = bv.MarkovSwitching(
        ["garch", "garch"], mean=bv.Zero(), start="unconditional", hold_back=1
    )
    assert model.fix(y, published).aic == pytest.approx(6794.5925, abs=1e-4)
    assert model.mle(y).aic <= 6794.5925


def test_filter_and_smoother_match_a_sum_over_all_paths(returns):
    y = returns[:9].to_numpy()
    e, transition = y - TRUTH["mu"], np.array([[0.98, 0.02], [0.05, 0.95]])
    densities = np.empty((len(y), 2))
    for k in range(2):
        omega, alpha, beta = (TRUTH[f"regime{k + 1}.{x}"] for x in ("omega", "alpha[1]", "beta[1]"))
        h = omega + (alpha + beta) * np.mean(e**2)
        for t in range(len(y)):
            densities[t, k] = stats.norm.pdf(e[t], scale=np.sqrt(h))
            h = omega + alpha * e[t] ** 2 + beta * h
    paths = np.array(list(product((0, 1), repeat=len(y))))
    weights = (
        np.array([5, 2])[paths[:, 0]] / 7 * transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    )
    weights *= densities[np.arange(len(y)), paths].prod(axis=1)

    fit = MODEL.fix(y, TRUTH)
    assert fit.loglik == pytest.approx(np.log(weights.sum()), rel=1e-12)
    smoothed = weights @ paths / weights.sum()
    np.testing.assert_allclose(fit.regime_probabilities()[2], smoothed, rtol=1e-9)
    assert fit.regime_probabilities("filtered")[2].iloc[-1] == pytest.approx(smoothed[-1])
    assert fit.regime_probabilities("predicted")[2].iloc[0] == pytest.approx(2 / 7)
    np.testing.assert_allclose(fit.expected_durations()["median"], [50, 20])


def test_one_regime_is_the_plain_model(sp500):
    one, plain = bv.MarkovSwitching(["garch"]).mle(sp500), bv.Model().mle(sp500)
    assert one.loglik == pytest.approx(plain.loglik, abs=1e-8)
    np.testing.assert_allclose(one.params, plain.params, rtol=1e-5)
    np.testing.assert_allclose(one.volatility(), plain.volatility(), rtol=1e-5)


def test_posterior_recovers_the_parameters(fit):
    assert fit.converged
    truth, draws = pd.Series(TRUTH), fit.draws[list(TRUTH)]
    assert ((draws.mean() - truth).abs() < 3 * draws.std()).all()
    assert fit.idata["posterior"]["filtered_probability"].dims == (
        "chain",
        "draw",
        "time",
        "regime",
    )


def test_every_draw_and_optimum_has_the_calm_regime_first(fit, returns):
    levels = fit.to_idata(thin=20)["posterior"]["regime_volatility"].mean("time")
    assert (levels.sel(regime=1) < levels.sel(regime=2)).all()
    for y in (returns[:1200], returns[1200:], returns[600:1800]):
        point = MODEL.mle(y)
        level = point.path("regime_volatility").xs("mean", axis=1, level=1).mean()
        assert level[1] < level[2]
        assert MODEL.fix(y, point.params).loglik == pytest.approx(point.loglik)
        assert point.loglik > MODEL.fix(y, TRUTH).loglik


def test_separate_modes_are_reported():
    draws = np.random.default_rng(0).normal(size=(4, 500, 2))
    draws[:2, :, 1] += 6
    problems = convergence.failures(
        convergence.chain_checks(draws), np.zeros((4, 500), bool), ["x", "y"]
    )
    assert "separate modes, which differ in y." in problems[-1]


def test_three_unlike_regimes_match_the_scan(returns):
    model = bv.MarkovSwitching(["garch", "egarch-t", "arch-ged"], mean=bv.ARMA(ar=1), hold_back=2)
    assert_matches_scan(model, returns[:50])


def test_chains_do_not_start_on_a_spike(returns, monkeypatch):
    density = LogDensity(*MODEL._prepare(returns[:300]), "mcmc")
    modes, local_optima = geometry.find_modes(density), geometry.local_optima
    spike = Optimum(np.full(density.size, -300.0), 1e100, np.ones(density.size), False)
    monkeypatch.setattr(
        geometry, "local_optima", lambda *x, **options: [spike, *local_optima(*x, **options)]
    )
    np.testing.assert_array_equal(geometry.find_modes(density), modes)


def test_an_outlier_does_not_underflow(returns):
    y = returns[:300].copy()
    y.iloc[150] = 400.0
    assert np.isfinite(MODEL.fix(y, TRUTH).loglik)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.MarkovSwitching(["garch"] * 4), "one to three"),
        (lambda: bv.MarkovSwitching(["zero-garch", "garch"]), "share one mean"),
        (lambda: bv.MarkovSwitching(["garch"] * 2, mean=bv.ARMA(in_mean="sd")), "in-mean"),
        (lambda: bv.MarkovSwitching(["garch"] * 2, fixed={"omega": 1.0}), "regime1.omega"),
        (lambda: MODEL.simulate(TRUTH | {"P[1, 2]": 0.5}), "must be 1"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(bv.SpecError, match=message):
        make()
