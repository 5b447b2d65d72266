"""PyMC's own functions on the scan model."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol import _compat
from tests.components import by_hand
from tests.components.catalogue import returns
from tests.scan_check import uncompiled

MODEL = bv.Model(start=0.25)
NAMES = ["mu", "omega", "alpha", "beta"]


def assert_agrees_with_the_fast_sampler(idata):
    az, fast = _compat.arviz(), MODEL.sample(returns(80), seed=1)
    options = {"var_names": NAMES, "round_to": "none"}
    ours, theirs = az.summary(fast.idata, **options), az.summary(idata, **options)
    for moment in ("mean", "sd"):
        error = np.hypot(ours[f"mcse_{moment}"], theirs[f"mcse_{moment}"])
        assert (abs(ours[moment] - theirs[moment]) < 4 * error).all()


@pytest.mark.slow
def test_stock_sampling_agrees_with_the_fast_sampler():
    with MODEL.to_pymc(returns(80)):
        idata = pm.sample(
            600, tune=500, chains=2, cores=1, random_seed=1, target_accept=0.9, progressbar=False,
            nuts_sampler="pymc", var_names=["coordinates", *NAMES],
            compile_kwargs={"mode": "NUMBA"},
        )  # fmt: skip
    assert_agrees_with_the_fast_sampler(idata)


@pytest.mark.slow
def test_pymc_as_the_sampler_agrees_too():
    fit = MODEL.sample(returns(80), 2000, chains=2, tune=400, seed=2, sampler="pymc")
    assert_agrees_with_the_fast_sampler(fit.idata)


@pytest.mark.parametrize("named", [True, False])
def test_the_stock_log_likelihood_has_a_term_for_each_date(named):
    y, idata = returns(80), MODEL.map(returns(80)).idata
    with uncompiled(), MODEL.to_pymc(y, named=named):
        found = pm.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)
    draw = idata["posterior"].isel(chain=0, draw=0)
    params = {name: draw[name].item() for name in ("mu", "omega")}
    params |= {f"{name}[1]": draw[name].item() for name in ("alpha", "beta")}
    terms = found["y"].isel(chain=0, draw=0)
    assert list(terms["time"].to_index()) == list(draw["time"].to_index()) == list(y.index)
    np.testing.assert_allclose(terms, by_hand.log_likelihood(MODEL, y, params), rtol=1e-9)
    np.testing.assert_allclose(terms, stats.norm.logpdf(y, params["mu"], draw["volatility"]))


@pytest.mark.parametrize("named", [True, False])
def test_prior_predictive_paths_are_fed_by_their_own_shocks(named):
    with MODEL.to_pymc(returns(80), named=named):
        idata = pm.sample_prior_predictive(40, random_seed=1)
    prior, y = idata["prior"], idata["prior_predictive"]["y"]
    e, h = y - prior["mu"], prior["volatility"] ** 2
    alpha, beta = (prior[name].sum(f"{name}_lag") for name in ("alpha", "beta"))
    following = (prior["omega"] + alpha * e**2 + beta * h).transpose(*h.dims)
    np.testing.assert_allclose(h[..., 1:], following[..., :-1], rtol=1e-9)
    assert stats.kstest((e / h**0.5).to_numpy().ravel(), "norm").pvalue > 1e-3
    assert float((alpha + beta).max()) < 1
    assert len(np.unique(alpha)) == 40


def test_building_a_model_leaves_pytensors_own_operations_alone():
    from pytensor.link.numba.dispatch import basic

    MODEL.to_pymc(returns(80), named=True)
    for dispatch in basic.numba_funcify, basic.numba_funcify_and_cache_key:
        ours = [k for k, x in dispatch.registry.items() if x.__module__.startswith("bayesvol")]
        assert all(kind.__module__.startswith("bayesvol") for kind in ours)
