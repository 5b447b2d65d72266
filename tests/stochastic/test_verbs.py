"""The model is made, stated, compared, stored and shown as any other is."""

import json
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._cli import main
from bayesvol._components.component import Component
from benchmarks.calibration import calibrate
from tests.stochastic.cases import OF_PLAIN, PLAIN, RICH, fixed, posterior, returns
from tests.stochastic.peers import DenseFilter

STATED = {
    "level": bv.Prior("Normal", mu=0, sigma=3),
    "(phi + 1) / 2": bv.Prior("Beta", alpha=20, beta=1.5),
    "sigma**2": bv.Prior("InverseGamma", alpha=2.5, beta=0.025),
}


def test_specs_name_the_model(tmp_path):
    assert bv.Model.from_spec("sv") == bv.StochasticVolatility()
    assert bv.Model.from_spec("ar(1)-sv(leverage=true)-t") == RICH == bv.Model.from_spec(RICH.name)
    (file := tmp_path / "model.toml").write_text('mean = "zero"\nvariance = "sv"\nhold_back = 3\n')
    assert bv.Model.from_spec(file) == bv.StochasticVolatility(mean=bv.Zero(), hold_back=3)


def test_a_users_class_keeps_the_name(monkeypatch):
    monkeypatch.setattr(Component, "_known", dict(Component._known))

    @dataclass(frozen=True)
    class SV(bv.GARCH):
        pass

    assert type(bv.Model.from_spec("sv").variance) is SV


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.StochasticVolatility(bv.GARCH()), r"order is StochasticVolatility\(innovation"),
        (lambda: bv.StochasticVolatility(leverage="yes"), "True or False"),
        (lambda: bv.StochasticVolatility(mean=bv.ARMA(in_mean="sd")), "in-mean"),
        (lambda: bv.StochasticVolatility(fixed={"rho": 0.1}), "only with leverage=True"),
        (lambda: bv.StochasticVolatility(fixed={"phi": 1.0}), "phi must be below 1"),
        (lambda: bv.StochasticVolatility(priors=STATED | {"phi": STATED["level"]}), "two priors"),
        (lambda: bv.Model.from_spec("sv", start="backcast"), "start is for the GARCH models"),
        (lambda: bv.Model.from_spec("midas(sv)"), "MIDAS"),
        (lambda: bv.MarkovSwitching(["sv", "garch"]), "cannot be a regime"),
        (lambda: bv.Model(PLAIN), "a whole model"),
        (lambda: bv.DCC(PLAIN), "or a margin"),
        (lambda: fixed("plain").arch_weights(), "no ARCH"),
        (lambda: PLAIN.mle(returns()).std_errors("robust-expected"), "Use 'robust'"),
        (lambda: fixed("plain").path("grid:predicted"), "path"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(bv.SpecError, match=message):
        make()


def test_only_the_mean_has_regressors():
    x = pd.Series(np.random.default_rng(1).normal(size=300), returns().index, name="news")
    with pytest.raises(bv.DataError, match="does not read x_variance"):
        PLAIN.mle(returns(), x_variance=x)
    fit = PLAIN.fix(returns() + 2 * x, OF_PLAIN | {"x_mean[news]": 2.0}, x_mean=x)
    assert fit.loglik == pytest.approx(fixed("plain").loglik, abs=1e-8)
    assert fit.forecast(2, x_mean=[1.0, -1.0]).mean.tolist() == pytest.approx([2, -2])


def test_priors_are_stated_as_stochvol_states_them():
    model = bv.StochasticVolatility(mean=bv.Zero(), priors=STATED)
    assert model.priors == STATED
    assert "InverseGamma(alpha=2.5, beta=0.025) on sigma^2" in repr(model)
    drawn = model.sample_prior(1, 2000, seed=1)["params"].to_pandas()
    assert stats.kstest((drawn["phi"] + 1) / 2, stats.beta(20, 1.5).cdf).pvalue > 1e-4
    assert stats.kstest(drawn["sigma"] ** 2, stats.invgamma(2.5, scale=0.025).cdf).pvalue > 1e-4


def test_the_posterior_and_the_evidence_are_those_of_quadrature():
    y, known = returns()[:150], {"level": -0.4, "phi": 0.95}
    prior = {"sigma^2": bv.Prior("InverseGamma", alpha=2.5, beta=0.025)}
    fit = bv.StochasticVolatility(mean=bv.Zero(), fixed=known, priors=prior).sample(y, seed=1)
    sigma = np.linspace(0.08, 0.8, 49)
    logs = np.array([DenseFilter(y, known | {"sigma": x}, 101, 7).log_likelihood for x in sigma])
    weights = np.exp(logs - logs.max()) * stats.invgamma.pdf(sigma**2, 2.5, scale=0.025) * 2 * sigma
    row = fit.summary().loc["sigma"]
    error = row["sd"] / row["ess_bulk"] ** 0.5
    assert row["mean"] == pytest.approx(np.average(sigma, weights=weights), abs=4.5 * error)

    table = bv.compare({"sv": fit, "other": PLAIN.sample(y, seed=1)}, ic="evidence", seed=1)
    expected = logs.max() + np.log(weights.sum() * (sigma[1] - sigma[0]))
    assert table.loc["sv", "log_evidence"] == pytest.approx(expected, abs=0.02)


def test_the_default_sampler_is_auto_wherever_it_is_fitted():
    y = returns()
    assert posterior()._estimate.sampler == "independence"
    assert bv.fit_many(PLAIN, {"a": y}, seed=1, executor=1)["a"]._estimate.sampler == "independence"
    with pytest.warns(bv.ConvergenceWarning):
        typed = bv.fit_many(PLAIN, {"a": y[:60]}, draws=20, chains=1, sampler="nutpie", executor=1)
    assert typed["a"]._estimate.sampler == "nuts"


def test_true_values_have_uniform_ranks():
    result = calibrate("sv", replications=60, n=40, seed=1, sampler="independence")
    assert result.p_values().min() > 0.002


def test_search_compare_and_stack_mix_it_with_garch():
    y = returns()
    table = bv.search(
        y, variances=["garch", "sv"], innovations="normal", means="zero", method="mle",
        options={"start": "backcast"}, executor=1,
    )  # fmt: skip
    assert table.fits["zero-sv-normal"].loglik == pytest.approx(PLAIN.mle(y).loglik)

    fits = {"sv": posterior(), "garch": bv.Model(mean=bv.Zero()).sample(y, seed=1, sampler="auto")}
    ranking = bv.compare(fits, ic="waic")
    # WAIC takes from the mean log-likelihood about half the number of parameters.
    assert ranking.loc["sv", "elpd"] == pytest.approx(posterior().loglik - 1.5, abs=1.5)
    assert "measure" not in " ".join(ranking.notes)
    mixed = bv.stack(fits, ic="waic")
    own = [fits[name].forecast(1).cdf([-3.0]).iloc[0, 0] for name in mixed.weights.index]
    assert mixed.forecast(2, seed=1).cdf([-3.0]).iloc[0, 0] == pytest.approx(mixed.weights @ own)


def test_an_updated_posterior_is_that_of_all_the_returns():
    y = returns()
    later, whole = PLAIN.sample(y[:-10], seed=2).update(y[-10:]), posterior().summary()
    assert "reweighting" in " ".join(later.summary().notes)
    errors = whole["sd"] * np.sqrt(1 / whole["ess_bulk"] + 2 / later.summary()["ess_bulk"])
    # The priors differ a little too, as they follow the scale of the first returns.
    assert (abs(later.params - whole["mean"]) < 4.5 * errors + 0.03 * whole["sd"]).all()


def test_a_saved_fit_keeps_its_grid_and_its_priors(tmp_path):
    model = bv.StochasticVolatility(mean=bv.Zero(), priors=STATED)
    fit = model.fix(returns(), OF_PLAIN | {"phi": 0.99})
    fit.save(tmp_path / "fit.nc")
    for again in (bv.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert again.model == model
        assert "on 96 points" in again.summary().facts["Variance"]
        assert again.volatility(kind="smoothed").equals(fit.volatility(kind="smoothed"))


def test_the_summary_says_when_the_prior_decides_the_memory():
    noise = np.random.default_rng(1).standard_normal(100)
    notes = PLAIN.sample(noise, seed=1).summary().notes
    assert "The prior is driving the persistence" in " ".join(notes)


def test_residuals_are_tested_by_their_normal_scores():
    checks = posterior().diagnose()
    assert "leverage=True" in checks.tests.loc["Joint sign bias", "suggestion"]
    assert checks.predictive["p_value"].between(0, 1).all()
    assert posterior().plot.qq().get_xlabel() == "Quantile of the normal distribution"


def test_the_plot_and_the_report_show_the_smoothed_volatility(tmp_path):
    fit = PLAIN.mle(returns())
    ax = fit.plot.volatility(kind="smoothed")
    assert "smoothed volatility" in ax.get_title(loc="left") + ax.get_title()
    np.testing.assert_allclose(ax.lines[0].get_ydata(), fit.volatility(kind="smoothed")["median"])
    assert "Smoothed volatility" in fit.report(tmp_path / "page.html").read_text()


def test_the_command_fits_it(tmp_path, capsys):
    returns().to_csv(file := tmp_path / "returns.csv")
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(file), "-m", "zero-sv", "--method", "mle", "--json"])
    found, fit = json.loads(capsys.readouterr().out), PLAIN.mle(returns())
    assert found["loglik"] == pytest.approx(fit.loglik)
    assert found["volatility"][0]["upper"] == pytest.approx(fit.volatility()["upper"].iloc[-1])
