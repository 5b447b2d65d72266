"""P-values, intervals, and how estimates are shown."""

from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model

import bayesvol as bv
from tests.implied.cases import GARCH, fit_at


def test_p_values_and_intervals_are_archs(sp500):
    y = sp500[-500:]
    fit, peer = bv.Model(start="backcast").mle(y), arch_model(y).fit(disp="off", tol=1e-12)
    # arch differentiates numerically, which leaves its standard errors two or three digits.
    np.testing.assert_allclose(fit.p_values("robust"), peer.pvalues, rtol=0.02, atol=1e-8)
    gaps = fit.intervals(0.95, errors="robust").to_numpy() - peer.conf_int().to_numpy()
    assert (abs(gaps) < 0.01 * peer.std_err.to_numpy()[:, None]).all()
    shown = fit.summary(0.95, errors="robust")
    assert shown[["lower", "upper"]].equals(fit.intervals(0.95, errors="robust"))
    assert shown["p_value"].equals(fit.p_values("robust"))


def test_a_posterior_has_quantiles_and_no_p_values(posterior):
    np.testing.assert_allclose(posterior.intervals(0.8), posterior.draws.quantile([0.1, 0.9]).T)
    with pytest.raises(bv.SpecError, match=r"needs a fit by map\(\) or mle\(\)"):
        posterior.p_values()
    with pytest.raises(bv.SpecError, match="prob"):
        posterior.intervals(95)


def test_a_parameter_on_its_boundary_is_zero(sp500):
    model = bv.Model(bv.GJR(), bv.StudentT())
    fit = model.mle(sp500)
    assert fit.params["alpha[1]"] == 0
    assert ["alpha[1]", "0"] in [line.split() for line in str(fit.summary()).splitlines()]
    assert model.fix(sp500, fit.params).loglik == pytest.approx(fit.loglik)
    assert not fit.laplace(20, seed=1).draws["alpha[1]"].any()


def test_an_intercept_on_its_boundary_prints_as_zero_and_stays_admissible():
    y = np.random.default_rng(1).normal(size=1000) * np.geomspace(1, 0.01, 1000)
    fit = bv.Model().mle(y)
    assert "boundary of the admissible region in omega" in " ".join(fit.summary().notes)
    assert fit.summary().loc["omega", "estimate"] == 0 < fit.params["omega"]
    assert fit.model.fix(y, fit.params).loglik == pytest.approx(fit.loglik)


def test_a_parameter_that_the_boundary_leaves_no_room_has_no_standard_error():
    model = bv.Model(bv.FIGARCH(truncation=20))
    fits = [model.mle(np.random.default_rng(seed).standard_normal(150)) for seed in range(8)]
    flat = [fit for fit in fits if not fit.params[["phi", "d"]].any()]
    assert flat
    for fit in flat:
        # What is left is a normal sample, whose mean has the textbook error.
        errors = fit.std_errors()
        assert errors[["phi", "d", "beta"]].isna().all()
        assert errors["mu"] == pytest.approx(fit.returns.std(ddof=0) / 150**0.5, rel=1e-3)


def test_a_fixed_value_has_no_spread():
    draws = GARCH | {"mu": 0.1, "alpha[1]": np.linspace(0.05, 0.1, 999)}
    fit = fit_at(bv.Model(fixed={"mu": 0.1}), draws)
    supplied = bv.Fit(fit.model, replace(fit._estimate, is_supplied=True))
    assert supplied.summary().loc["mu", "sd"] == 0


def test_a_fit_shows_its_estimates_in_a_notebook_and_names_stay_text(sp500):
    fit = bv.Model().mle(sp500.rename("<b>$x$"))
    page = fit._repr_html_()
    assert f"{fit.params['beta[1]']:.4f}" in page
    assert "&lt;b&gt;$x$" in page
    assert "mathjax_ignore" in page


def test_a_persistence_on_its_boundary_has_no_half_life(sp500):
    fit = bv.Model(bv.GARCH(), bv.StudentT()).mle(sp500)
    assert "The persistence is at its limit of 1" in " ".join(fit.summary().notes)
    assert np.isinf(fit.implied().loc[["half_life", "unconditional_variance"], "estimate"]).all()
    with pytest.warns(bv.ForecastWarning, match="persistence is almost 1"):
        fit.model.simulate(fit.params, 10, seed=1)
    started = bv.Model(bv.GARCH(), bv.StudentT(), start=4.0).simulate(fit.params, 10, seed=1)
    assert started["volatility"][0] == pytest.approx(2)
