"""A model as an observed variable in the user's own PyMC model."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol import _compat
from bayesvol._pymc.likelihood_op import KernelCall
from tests.components import by_hand
from tests.components.catalogue import returns

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
VALUES = {"mu": 0.05, "omega": 0.03, "alpha[1]": 0.12, "beta[1]": 0.85, "nu": 6.0}
PYTHON = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


def terms_of(own):
    return own.compile_fn(own.logp(own["y"], sum=False)[0], inputs=[], mode=PYTHON)({})


@pytest.mark.parametrize("hold_back", [0, 7])
@pytest.mark.parametrize("is_data", [False, True])
def test_there_is_a_term_for_each_scored_date(hold_back, is_data):
    y, model = returns(90), bv.Model(bv.GARCH(), bv.StudentT(), hold_back=hold_back)
    with pm.Model(coords={"date": y.index[hold_back:]}) as own:
        observed = pm.Data("returns", y.to_numpy()) if is_data else y
        variable = model.distribution("y", VALUES, observed=observed, dims="date")
    np.testing.assert_allclose(terms_of(own), by_hand.log_likelihood(model, y, VALUES))
    assert pm.draw(variable, random_seed=1, mode=PYTHON).shape == (90 - hold_back,)


def test_set_data_reaches_the_length_the_scale_and_the_regressors():
    model = bv.Model(bv.LogGARCH())
    values = {"mu": 0, "omega": 0.1, "alpha": 0.05, "beta": 0.9, "x_variance": 0.1}
    y, x = 3 * returns(130).to_numpy(), np.cos(np.arange(130))
    with pm.Model() as own:
        given = {
            "observed": pm.Data("r", returns(60).to_numpy()),
            "x_variance": pm.Data("x", x[:60]),
        }
        variable = model.distribution("y", values, **given)
        pm.set_data({"r": y, "x": x})
        assert terms_of(own).sum() == pytest.approx(model.fix(y, values, x_variance=x).loglik)
        assert pm.draw(variable, random_seed=1, mode=PYTHON).shape == (130,)
        pm.set_data({"x": x[1:]})
        with pytest.raises(bv.DataError, match="same rows"):
            terms_of(own)


def test_a_sampler_runs_the_likelihoods_kernel_alone_and_gets_its_gradient():
    y = returns(90)
    with pm.Model() as own:
        MODEL.distribution("y", VALUES | {"mu": pm.Flat("mu")}, observed=pm.Data("r", y.to_numpy()))
    mode = pytensor.compile.Mode(linker="py", optimizer="fast_run")
    function = pytensor.function(own.value_vars, [own.logp(), own.dlogp()], mode=mode)
    calls = [
        x.op.program for x in function.maker.fgraph.apply_nodes if isinstance(x.op, KernelCall)
    ]
    assert set(calls) == {"likelihood"}
    low, middle, high = (
        by_hand.log_likelihood(MODEL, y, VALUES | {"mu": mu}).sum() for mu in (-1e-6, 0, 1e-6)
    )
    np.testing.assert_allclose(np.hstack(function(0.0)), [middle, (high - low) / 2e-6], rtol=1e-6)

    terms = own.logp(own["y"], sum=False)[0]
    doubled, weighted = (
        pytensor.function(own.value_vars, pytensor.grad(terms @ w, own.value_vars[0]), mode=PYTHON)
        for w in (np.full(90, 2.0), np.arange(90.0))
    )
    assert doubled(0.0) == pytest.approx((high - low) / 1e-6)
    with pytest.raises(bv.SpecError, match="Only the total has a gradient"):
        weighted(0.0)


def test_draws_are_paths_of_the_model():
    with pm.Model():
        variable = bv.Model(bv.GARCH(), bv.StudentT(), start=1.0).distribution(
            "y", VALUES, observed=returns(500)
        )
    e, h = pm.draw(variable, 8, random_seed=1, mode=PYTHON).T - 0.05, [np.ones(8)]
    for shocks in e[:-1]:
        h.append(0.03 + 0.12 * shocks**2 + 0.85 * h[-1])
    z = e / np.sqrt(h)
    assert stats.kstest(z.ravel(), stats.t(6, scale=(4 / 6) ** 0.5).cdf).pvalue > 1e-4
    assert len(np.unique(z)) == z.size


def test_pymcs_sampler_and_loo_agree_with_quadrature():
    y, az = returns(200), _compat.arviz()
    with pm.Model():
        MODEL.distribution("y", VALUES | {"omega": pm.Gamma("omega", 2, 40)}, observed=y)
        idata = pm.sample(
            600, tune=200, chains=2, cores=1, random_seed=1, nuts_sampler="pymc", progressbar=False,
            compute_convergence_checks=False,
        )  # fmt: skip
        pm.compute_log_likelihood(idata, progressbar=False)
    grid = np.linspace(1e-3, 0.15, 100)
    terms = np.array([by_hand.log_likelihood(MODEL, y, VALUES | {"omega": x}) for x in grid])
    weights = special.softmax(terms.sum(axis=1) + stats.gamma.logpdf(grid, 2, scale=1 / 40))
    sd = (weights @ grid**2 - (weights @ grid) ** 2) ** 0.5
    # About four Monte Carlo errors, at 400 effective draws.
    assert float(idata["posterior"]["omega"].mean()) == pytest.approx(weights @ grid, abs=0.2 * sd)
    loo = az.loo(idata)
    elpd = loo.elpd if _compat.ARVIZ_1 else loo.elpd_loo
    assert elpd == pytest.approx(-np.log(weights @ np.exp(-terms)).sum(), abs=0.3)


def test_a_portfolio_has_a_joint_term_and_a_column_for_each_asset():
    y = pd.DataFrame({"a": returns(60).to_numpy(), "b": returns(120).to_numpy()[:60]})
    model = bv.DCC("garch")
    values = {f"{x}.{k}": v for x in "ab" for k, v in VALUES.items() if k != "nu"} | {
        "a": 0.05,
        "b": 0.9,
    }
    with pm.Model() as own:
        variable = model.distribution("y", values, observed=y)
    assert terms_of(own).shape == (60,)
    assert terms_of(own).sum() == pytest.approx(model.fix(y, values).loglik)
    assert pm.draw(variable, random_seed=1, mode=PYTHON).shape == (60, 2)


def test_mistakes_are_named():
    y = returns(60)
    with pytest.raises(bv.SpecError, match=r"with pm.Model"):
        MODEL.distribution("y", VALUES, observed=y)
    with pm.Model():
        data = pm.Data("r", y.to_numpy())
        with pytest.raises(bv.SpecError, match=r"backcast.*set_data"):
            bv.Model(bv.GARCH(), bv.StudentT(), start="backcast").distribution(
                "y", VALUES, observed=data
            )
        with pytest.raises(bv.SpecError, match="x_mean must be data"):
            MODEL.distribution("y", VALUES, observed=y, x_mean=pm.Normal("latent", shape=60))
        with pytest.raises(bv.DataError, match="no row can be left out"):
            MODEL.distribution(
                "y", VALUES | {"x_mean": 0}, observed=data, x_mean=y.shift().to_numpy()
            )
        with pytest.raises(bv.SpecError, match="Did you mean 'omega'"):
            MODEL.distribution("y", VALUES | {"omgea": 1}, observed=y)
