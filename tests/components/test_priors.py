"""Users' priors and fixed parameters."""

import numpy as np
import pytest
from scipy import optimize, signal, stats

import bayesvol as bv
from bayesvol._components.priors import _FAMILIES
from tests.components.by_hand import garch_log_likelihood
from tests.components.catalogue import returns

P = bv.Prior
EQUIVALENTS = [
    (P("Beta", alpha=2, beta=5), stats.beta(2, 5)),
    (P("Beta", mu=0.5, sigma=0.1), stats.beta(12, 12)),
    (P("Cauchy", alpha=-0.2, beta=0.3), stats.cauchy(-0.2, 0.3)),
    (P("ChiSquared", nu=3), stats.chi2(3)),
    (P("Exponential", lam=4), stats.expon(scale=0.25)),
    (P("Exponential", scale=4), stats.expon(scale=4)),
    (P("Flat"), stats.uniform()),
    (P("Gamma", alpha=3, beta=20), stats.gamma(3, scale=0.05)),
    (P("Gamma", mu=0.2, sigma=0.1), stats.gamma(4, scale=0.05)),
    (P("HalfCauchy", beta=0.1), stats.halfcauchy(scale=0.1)),
    (P("HalfFlat"), stats.uniform()),
    (P("HalfNormal", sigma=0.1), stats.halfnorm(scale=0.1)),
    (P("HalfNormal", tau=100), stats.halfnorm(scale=0.1)),
    (P("HalfStudentT", nu=4, sigma=0.1), stats.t(4, scale=0.1)),
    (P("InverseGamma", alpha=3, beta=0.2), stats.invgamma(3, scale=0.2)),
    (P("InverseGamma", mu=0.1, sigma=0.1), stats.invgamma(3, scale=0.2)),
    (P("Laplace", mu=0.2, b=0.05), stats.laplace(0.2, 0.05)),
    (P("LogNormal", mu=-2, sigma=0.4), stats.lognorm(0.4, scale=np.exp(-2))),
    (P("Logistic", mu=0.1, s=0.05), stats.logistic(0.1, 0.05)),
    (P("Normal", mu=0.1, sigma=0.05), stats.norm(0.1, 0.05)),
    (P("Normal", mu=0.1, tau=400), stats.norm(0.1, 0.05)),
    (P("StudentT", nu=4, mu=0.1, sigma=0.05), stats.t(4, 0.1, 0.05)),
    (
        P("TruncatedNormal", mu=0.1, sigma=0.2, lower=0, upper=1),
        stats.truncnorm(-0.5, 4.5, 0.1, 0.2),
    ),
    (P("Uniform", lower=0, upper=2), stats.uniform(0, 2)),
    (P("Weibull", alpha=2, beta=0.3), stats.weibull_min(2, scale=0.3)),
]


def maximise(objective, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 5000}
    return optimize.minimize(
        lambda x: -objective(x), start, method="Nelder-Mead", options=options
    ).x


def test_every_family_is_compared():
    assert {prior.distribution for prior, _ in EQUIVALENTS} == set(_FAMILIES)


@pytest.mark.parametrize("first", range(0, len(EQUIVALENTS), 9))
def test_the_compiled_prior_is_scipys_up_to_a_constant(first):
    chosen = [EQUIVALENTS[(first + k) % len(EQUIVALENTS)] for k in range(9)]
    names = ["mu", "omega", *(f"alpha[{lag}]" for lag in range(1, 8))]
    priors = {name: prior for name, (prior, _) in zip(names, chosen, strict=True)}
    engine = bv.Model(bv.ARCH(7), priors=priors)._prepare(returns(100))[0]
    coordinates = engine.coordinates("map")
    constants = list(coordinates.constants(engine.spec, engine.statistics).values())
    points = np.random.default_rng(0).uniform(0.05, 0.3, (20, 9))
    inputs = np.column_stack([points, np.zeros((20, 9)), np.tile(constants, (20, 1))])
    outputs = engine.compiled.kernel(coordinates).run(inputs)[0]
    expected = sum(law.logpdf(x) for (_, law), x in zip(chosen, outputs.T, strict=False))
    assert np.ptp(outputs[:, 10] - expected) < 1e-8


@pytest.mark.parametrize("factor", [1, 0.01])
def test_map_maximises_likelihood_times_prior_in_the_users_units(factor):
    y, units = factor * returns(400), np.array([factor, factor**2, 1, 1, 1])
    priors = {
        "mu": (P("Normal", mu=0, sigma=0.02 * factor), stats.norm(0, 0.02 * factor)),
        "omega": (P("Gamma", alpha=4, beta=80 / factor**2), stats.gamma(4, scale=factor**2 / 80)),
        "alpha": (P("Beta", alpha=8, beta=80), stats.beta(8, 80)),
        "beta[1]": (P("StudentT", nu=5, mu=0.7, sigma=0.05), stats.t(5, 0.7, 0.05)),
        "nu": (P("LogNormal", mu=2, sigma=0.3), stats.lognorm(0.3, scale=np.exp(2))),
    }

    def log_posterior(x):
        prior = sum(law.logpdf(v) for (_, law), v in zip(priors.values(), x * units, strict=True))
        return prior + garch_log_likelihood(y.to_numpy(), *x * units) if x[1] > 0 else -np.inf

    model = bv.Model(innovation=bv.StudentT(), priors={k: x for k, (x, _) in priors.items()})
    expected = maximise(log_posterior, [0.03, 0.04, 0.1, 0.75, 6]) * units
    np.testing.assert_allclose(model.map(y).params, expected, rtol=1e-4)


def test_map_under_flat_priors_is_the_mle():
    y = returns(1500)
    mode = bv.Model(priors="flat").map(y)
    np.testing.assert_allclose(mode.params, bv.Model().mle(y).params, rtol=1e-7)


def test_mle_ignores_priors():
    y, model = returns(1500), bv.Model(priors={"beta": P("Uniform", lower=0.1, upper=0.2)})
    np.testing.assert_allclose(model.mle(y).params, bv.Model().mle(y).params, rtol=1e-7)


def test_a_posterior_with_a_cut_prior_is_that_of_a_grid():
    y, prior = returns(200), P("Normal", mu=0.1, sigma=0.05, lower=0.06)
    fixed = {"mu": 0.0, "omega": 0.05, "beta[1]": 0.82, "nu": 6.0}
    model = bv.Model(innovation=bv.StudentT(), priors={"alpha": prior}, fixed=fixed)
    fit = model.sample(y, seed=1)
    # Stationarity cuts the prior again, at 1 - beta.
    grid = np.linspace(0.06, 0.18, 601)[1::2]
    height = [garch_log_likelihood(y.to_numpy(), 0, 0.05, alpha, 0.82, 6) for alpha in grid]
    weights = np.exp(height - np.max(height)) * stats.norm(0.1, 0.05).pdf(grid)
    row = fit.summary().loc["alpha[1]"]
    error = row["sd"] / row["ess_bulk"] ** 0.5
    assert row["mean"] == pytest.approx(np.average(grid, weights=weights), abs=4 * error)
    assert fit.draws["alpha[1]"].between(0.06, 0.18).all()
    assert dict(fit.params.drop("alpha[1]")) == fixed


def test_fixed_parameters_are_held_and_the_rest_maximised():
    y = returns(1500)
    fit = bv.Model(innovation=bv.StudentT(), fixed={"mu": 0, "beta": 0.75}).mle(y)
    expected = maximise(
        lambda x: garch_log_likelihood(y.to_numpy(), 0, x[0], x[1], 0.75, x[2]), [0.02, 0.1, 5]
    )
    np.testing.assert_allclose(fit.params[["omega", "alpha[1]", "nu"]], expected, rtol=1e-4)
    assert list(fit.params[["mu", "beta[1]"]]) == [0, 0.75]
    assert list(fit.std_errors().dropna().index) == ["omega", "alpha[1]", "nu"]
    assert fit.aic == pytest.approx(2 * 3 - 2 * fit.loglik)


def test_riskmetrics_has_nothing_to_estimate():
    y, model = returns(400), bv.Model(bv.EWMA(), mean=bv.Zero(), fixed={"decay": 0.94})
    shocks = np.r_[np.mean(y**2), y.iloc[:-1] ** 2]
    expected = signal.lfilter([0.06], [1, -0.94], shocks, zi=[0.94 * shocks[0]])[0] ** 0.5
    np.testing.assert_allclose(model.mle(y).volatility()["mean"], expected, rtol=1e-10)
    with pytest.raises(bv.SpecError, match="nothing to sample"):
        model.sample(y)
