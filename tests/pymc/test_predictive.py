"""A fit's ArviZ data in PyMC's and ArviZ's own functions."""

from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol import _compat
from tests.components.catalogue import returns

MODEL = bv.Model(start=0.25)
PYTHON = {"mode": pytensor.compile.Mode(linker="py", optimizer="fast_compile")}
both_forms = pytest.mark.parametrize("named", [True, False])


@cache
def fitted():
    return MODEL.sample(returns(80), seed=1)


def shocks(y, params):
    """The z of paths of GARCH(1,1), each under its own draw."""
    mu, omega, alpha, beta = (np.ravel(params[x]) for x in ("mu", "omega", "alpha", "beta"))
    e, h = y.to_numpy().reshape(-1, y.shape[-1]).T - mu, [np.full(len(mu), 0.25)]
    for residuals in e[:-1]:
        h.append(omega + alpha * residuals**2 + beta * h[-1])
    return (e / np.sqrt(h)).ravel()


def predict(pymc_model, idata):
    options = {"progressbar": False, "random_seed": 1, "compile_kwargs": PYTHON}
    return pm.sample_posterior_predictive(idata, pymc_model, **options)["posterior_predictive"]["y"]


@both_forms
def test_the_posterior_predictive_uses_the_posterior(named):
    idata = fitted().to_idata(thin=50)
    z = shocks(predict(MODEL.to_pymc(returns(80), named=named), idata), idata["posterior"])
    assert stats.kstest(z, "norm").pvalue > 1e-4
    assert z.var() == pytest.approx(1, abs=4 * (2 / len(z)) ** 0.5)


@both_forms
@pytest.mark.parametrize("change", [{"omega": 9.0}, {"beta": np.array([0.0])}], ids=str)
def test_do_takes_effect_and_leaves_the_other_parameters_alone(named, change):
    idata, changed = (
        fitted().to_idata(thin=50),
        pm.do(MODEL.to_pymc(returns(80), named=named), change),
    )
    z = shocks(predict(changed, idata), {**idata["posterior"].data_vars, **change})
    assert z.var() == pytest.approx(1, abs=4 * (2 / len(z)) ** 0.5)


@both_forms
@pytest.mark.parametrize("priors", [None, "flat"])
def test_the_free_variables_of_a_fit_give_its_parameters(named, priors):
    model = bv.Model(bv.GARCH(), bv.StudentT(), priors=priors)
    pymc_model, fit = model.to_pymc(returns(500), named=named), model.mle(returns(500))
    posterior = fit.idata["posterior"].isel(chain=0, draw=0)
    values = [pymc_model[name] for name in ("mu", "omega", "alpha", "beta", "nu")]
    function = pytensor.function(pymc_model.free_RVs, values, **PYTHON)
    found = function(*(posterior[x.name].to_numpy() for x in pymc_model.free_RVs))
    np.testing.assert_allclose(np.hstack(found), fit.params)


def test_values_outside_the_prior_have_no_free_variables():
    values = {"mu": 0, "omega": 0, "alpha": -0.01, "gamma": -0.1, "beta": 0.5}
    posterior = bv.Model(bv.EGARCH()).fix(returns(80), values).idata["posterior"]
    assert np.isnan(posterior["coordinates"]).all()


def test_replicates_are_one_step_ahead_so_that_loo_pit_is_right(posterior, sp500):
    idata = posterior.to_idata(thin=4, predictive=True)
    draws, y = idata["posterior"], idata["posterior_predictive"]["y"]
    scale = draws["volatility"] * np.sqrt(1 - 2 / draws["nu"])
    nu = draws["nu"].to_numpy()[..., None]
    own, observed = (
        stats.t.cdf(((x - draws["mu"]) / scale).transpose(*y.dims), nu)
        for x in (y, idata["observed_data"]["y"])
    )
    assert stats.kstest(own[:, ::20].ravel(), "uniform").pvalue > 1e-4
    az = _compat.arviz()
    pit = az.loo_pit(idata)["y"] if _compat.ARVIZ_1 else az.loo_pit(idata, y="y")
    # The error of a share of 1,000 draws is at most 0.016.
    assert np.abs(np.asarray(pit) - observed.mean(axis=(0, 1))).max() < 5 * 0.016


def test_replicates_of_regimes_and_of_unscored_dates():
    model = bv.MarkovSwitching(["garch", "garch"], hold_back=3)
    values = {"mu": 0, "P[1, 1]": 0.9, "P[2, 2]": 0.8, "regime1.omega": 0.02, "regime2.omega": 2.0}
    values |= {f"regime{k}.{x}": 0.3 for k in (1, 2) for x in ("alpha", "beta")}
    one = model.fix(returns(50), values)
    with pytest.warns(bv.ConvergenceWarning):
        fit = model.from_draws(returns(50), pd.concat([one.draws] * 2000))
    y = fit.to_idata(paths=False, predictive=True, seed=1)["posterior_predictive"]["y"]
    assert list(y["time"].to_index()) == list(returns(50).index[3:])
    ratios = (y.to_numpy() / one.volatility()["mean"].to_numpy()[3:]) ** 2
    assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / ratios.size**0.5)


def test_arviz_finds_the_log_prior():
    az, idata, ours = _compat.arviz(), fitted().idata, fitted().prior_sensitivity()["prior"]
    if _compat.ARVIZ_1:
        theirs = az.psense(idata, group="prior", var_names=["mu", "omega"])
    else:
        theirs = az.psens(idata, component="prior", var_names=["mu", "omega"])
    # ArviZ 0 smooths its weights by another rule.
    assert float(theirs["omega"]) == pytest.approx(ours["omega"], rel=0.1)
