"""A population as the prior of one series, against SciPy's multivariate t."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesvol as bv
from bayesvol import _compat
from bayesvol._api.pooled import PooledModel
from bayesvol._compare.evidence import evidence
from bayesvol._components.population import History, Population, warn_of_mixed_periods
from bayesvol._inference.pooling import _fitted_t
from bayesvol._pymc.named_priors import named_priors
from bayesvol._pymc.variables import free_values
from tests.pooled.panels import CENTRE, SPREAD, simulated_panel
from tests.pooled.test_pooled import MODEL, NAMES, coordinates, plain_log_likelihood

CORRELATION = np.array([[1, 0, 0.2, 0], [0, 1, -0.7, 0.3], [0.2, -0.7, 1, 0], [0, 0.3, 0, 1]])
LAW = stats.multivariate_t(CENTRE, CORRELATION * np.outer(SPREAD, SPREAD), df=8)
Y = simulated_panel([40], seed=5)[0]["S0"]


@pytest.fixture(scope="module")
def prior():
    population = Population.of(NAMES, LAW.loc, LAW.shape, LAW.df)
    return PooledModel(MODEL, population.learnt_from({"A": History(Y.index[-1], 1.0)}))


def parameters(x):
    """From the pooled coordinates and the logarithm of omega's fraction."""
    alpha, scale = special.expit(x[..., 1]), Y.std(ddof=0)
    beta = (1 - alpha) * special.expit(x[..., 2])
    omega = np.exp(x[..., 4]) * np.sqrt((1 - alpha - beta) ** 2 + (0.15 * alpha) ** 2 + 1e-6)
    return np.stack([x[..., 0] * scale, omega * scale**2, alpha, beta, 2 + np.exp(x[..., 3])], -1)


def log_prior(x):
    return LAW.logpdf(x[..., :4]) + stats.norm.logpdf(x[..., 4], np.log(0.4), 1.5)


def test_prior_draws_keep_the_dependence(prior):
    draws = coordinates(prior.sample_prior(1, 20_000, seed=1)["params"], 1.0)
    np.testing.assert_allclose(np.corrcoef(draws.T), CORRELATION, atol=0.05)
    np.testing.assert_allclose(draws.std(axis=0), SPREAD * np.sqrt(8 / 6), rtol=0.05)


def test_the_posterior_and_the_evidence_are_those_of_importance_sampling(prior):
    rng = np.random.default_rng(0)
    x = np.c_[LAW.rvs(50_000, rng), rng.normal(np.log(0.4), 1.5, 50_000)]
    engine, sample = MODEL._prepare(Y)
    terms = engine.log_likelihood(parameters(x), sample)[0]
    fit = prior.sample(Y, seed=1)
    means = special.softmax(terms) @ x[:, :4]
    assert (abs(coordinates(fit.draws, Y.std(ddof=0)).mean(axis=0) - means) < 0.12 * SPREAD).all()

    expected = special.logsumexp(terms) - np.log(len(terms))
    assert evidence(fit._estimate, 1).log_evidence == pytest.approx(expected, abs=0.04)


def test_the_mode_is_that_of_the_stated_density(prior):
    def loss(x):
        return -plain_log_likelihood(Y, *parameters(x)) - log_prior(x)

    best = optimize.minimize(loss, np.r_[CENTRE, 0.0])
    np.testing.assert_allclose(prior.map(Y).params, parameters(best.x), rtol=2e-3)


def test_maximum_likelihood_ignores_it(prior, sp500):
    pd.testing.assert_series_equal(prior.mle(sp500).params, MODEL.mle(sp500).params)


def test_the_named_pymc_model_has_the_same_prior(prior):
    pm = _compat.pymc()
    engine, x = prior._prepare(Y)[0], np.array([0.05, -2.0, 2.0, 1.0, -0.5])
    with pm.Model() as model:
        named_priors(engine)
    point = {name: value[0] for name, value in free_values(engine, parameters(x)[None])[1].items()}
    assert model.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(log_prior(x))


def test_a_backtest_keeps_it_and_warns_if_it_has_seen_later_dates(prior):
    with pytest.warns(bv.DataWarning, match="not wholly out of sample"):
        backtest = bv.backtest(prior, Y, initial=39, method="map", levels=0.05)
    risk = prior.map(Y.iloc[:39]).forecast(1).value_at_risk(0.05)
    np.testing.assert_allclose(backtest.forecasts["value_at_risk_0.05"], risk, rtol=1e-4)


def test_a_t_is_fitted_to_draws():
    found = _fitted_t(NAMES, LAW.rvs(16_000, np.random.default_rng(0)))
    root = np.linalg.inv(found.whitening)
    np.testing.assert_allclose(root @ root.T / np.outer(SPREAD, SPREAD), CORRELATION, atol=0.06)
    assert found.dof == pytest.approx(8, rel=0.15)


def test_it_is_never_dropped_in_silence(prior):
    assert "from the population" in repr(prior)
    for make in bv.DCC, lambda x: bv.MarkovSwitching([x, x]):
        with pytest.raises(bv.SpecError, match="cannot be a regime or a margin"):
            make(prior)
    with pytest.raises(bv.SpecError, match="has a population already"):
        bv.Pooled(prior)


def test_a_panel_of_two_frequencies_warns():
    histories = {"daily": History(Y.index[-1], 1.0), "undated": None}
    warn_of_mixed_periods(histories)
    with pytest.warns(bv.DataWarning, match="'daily' are 1 days apart, and those of 'monthly' 31"):
        warn_of_mixed_periods(histories | {"monthly": History(Y.index[-1], 31.0)})
