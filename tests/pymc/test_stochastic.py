"""Stochastic volatility as a PyMC model with a scan, and as a distribution in a user's own."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesvol as bv
from tests.scan_check import UNCOMPILED, assert_matches_scan, uncompiled
from tests.stochastic.cases import LEVERAGE, OF_PLAIN, PLAIN, returns
from tests.stochastic.peers import DenseFilter

STATED = {
    "(phi+1)/2": bv.Prior("Beta", alpha=20, beta=1.5),
    "sigma^2": bv.Prior("Gamma", alpha=2, beta=10),
}


@pytest.mark.parametrize(
    "model",
    [PLAIN, LEVERAGE, bv.StochasticVolatility(mean=bv.Zero(), priors=STATED)],
    ids=["plain", "leverage", "stated priors"],
)
def test_the_kernel_is_the_scan(model):
    assert_matches_scan(model, returns()[:60])


def test_a_stated_prior_is_drawn_from_in_pymc():
    model = bv.StochasticVolatility(mean=bv.Zero(), priors=STATED)
    with uncompiled():
        sigma = pm.draw(model.to_pymc(returns()[:60], named=True)["sigma"], 300, 1, mode=UNCOMPILED)
    assert stats.kstest(sigma**2, stats.gamma(2, scale=0.1).cdf).pvalue > 1e-4


def test_it_is_a_distribution_in_a_users_model():
    y = returns()
    with uncompiled(), pm.Model() as own:
        variable = PLAIN.distribution("y", OF_PLAIN | {"level": pm.Normal("level")}, observed=y)
        terms = own.compile_logp([variable], sum=False, mode=UNCOMPILED)({"level": -0.4})[0]
        drawn = pm.draw(variable, random_seed=1, mode=UNCOMPILED)
    np.testing.assert_allclose(terms, DenseFilter(y, OF_PLAIN).terms, atol=1e-4)
    assert np.isfinite(drawn).sum() == len(y)


def test_draws_that_lie_beyond_pymcs_grid_are_flagged():
    rng = np.random.default_rng(1)
    draws = {"level": rng.normal(3, 0.1, 1000), "phi": [0.995] * 1000, "sigma": [0.1] * 1000}
    with pytest.warns(bv.ConvergenceWarning, match="the grid there was too short"):
        fit = PLAIN.from_draws(returns(), draws)
    expected = DenseFilter(returns(), dict(fit.draws.iloc[0])).log_likelihood
    assert fit._estimate.log_likelihood[0] == pytest.approx(expected, abs=1e-3)
