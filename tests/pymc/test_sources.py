"""A realized measure, a slow series and missing returns inside PyMC."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pytensor.graph import rewrite_graph

from tests.pymc.test_distribution import PYTHON
from tests.scan_check import assert_matches_scan
from tests.sources.fits import CASES, point

pytestmark = pytest.mark.parametrize("name", CASES)


def test_the_variable_has_the_likelihood_of_the_fit(name):
    (model, y, inputs), fit = CASES[name], point(name)
    with pm.Model() as own:
        variable = model.distribution("y", dict(fit.params), observed=y, **inputs())
    assert own.compile_logp(mode=PYTHON)({}) == pytest.approx(fit.loglik, rel=1e-10)
    drawn = pm.draw(variable, random_seed=1, mode=PYTHON)
    assert drawn.shape == (fit.nobs,)
    assert 0.3 < drawn.std() / y.std() < 3


def test_the_gradient_survives_the_rewrites_that_nutpie_makes_first(name):
    (model, y, inputs), params = CASES[name], dict(point(name).params)
    with pm.Model() as own:
        model.distribution("y", params | {"beta[1]": pm.Flat("beta")}, observed=y, **inputs())
    logp = rewrite_graph(own.logp(), include=["canonicalize", "stabilize"])
    both = pytensor.function(own.value_vars, [logp, *pytensor.grad(logp, own.value_vars)], PYTHON)
    below, (_, slope), above = (both(0.9 * params["beta[1]"] + step) for step in (-1e-6, 0, 1e-6))
    assert slope == pytest.approx((above[0] - below[0]) / 2e-6, rel=1e-4)


def test_the_arviz_data_hold_a_term_for_each_scored_return(name):
    fit = point(name)
    s = fit.volatility()["mean"]
    terms = (-0.5 * (fit.residuals() / s) ** 2 - np.log(s * (2 * np.pi) ** 0.5)).dropna()
    found = fit.idata["log_likelihood"]["y"].to_numpy().ravel()
    np.testing.assert_allclose(found, terms[-fit.nobs :])


@pytest.mark.slow
def test_the_model_on_the_fast_path_has_the_samplers_density(name):
    model, y, inputs = CASES[name]
    assert_matches_scan(model, y[-170:], named=name == "own", **inputs())
