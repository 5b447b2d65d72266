"""The named model: PyMC's priors and Jacobians against the fast path, and its mode."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol import Prior
from bayesvol._components.priors import _FAMILIES
from bayesvol._kernel.log_density import LogDensity
from bayesvol._pymc.variables import free_values, labelled_groups
from tests.components.catalogue import Case, random_points, returns
from tests.scan_check import UNCOMPILED, assert_matches_scan, density_of, uncompiled

SETTINGS = {
    "alpha": 2.0,
    "beta": 3.0,
    "nu": 4.0,
    "lam": 2.0,
    "mu": 0.3,
    "sigma": 0.4,
    "b": 1,
    "s": 1,
}
EVERY_FAMILY = [
    Prior(family, **{name: SETTINGS[name] for name in forms[0].split()})
    for family, (_, forms) in _FAMILIES.items()
]


def assert_same_density(model, y, **regressors):
    """Up to a constant, once the Jacobian between the two sets of coordinates is allowed for."""
    fast = LogDensity(*model._prepare(y, regressors), "mcmc")
    groups = labelled_groups(fast.engine.names)
    order = np.argsort([column for group in groups for column in group.columns])
    with uncompiled():
        named = model.to_pymc(y, named=True, **regressors)
        initial, values = named.initial_point(), named.value_vars
        found = named.replace_rvs_by_values([named[group.name] for group in groups])
        parameters = pytensor.function(values, pt.concatenate([x.ravel() for x in found])[order])
    scan, steps = density_of(named), 1e-5 * np.eye(fast.size)
    assert len(named.free_RVs) == fast.size

    def excess(u):
        params = np.array([parameters(*x) for x in [u, *(u + steps), *(u - steps)]])
        points = free_values(fast.engine, params)[0]
        jacobian = np.subtract(*np.split(points[1:], 2)) / 2e-5
        return scan(*u)[0] - fast(points[:1])[0][0] - np.linalg.slogdet(jacobian)[1]

    start = np.array([initial[x.name] for x in values])
    move = np.random.default_rng(0).normal(0, 0.02, fast.size)
    assert excess(start + move) == pytest.approx(excess(start), abs=1e-6)
    slope = (scan(*start + 1e-4 * move)[0] - scan(*start - 1e-4 * move)[0]) / 2e-4
    assert scan(*start)[1] @ move == pytest.approx(slope, rel=1e-4)


def test_the_variables_tell_the_story():
    model = bv.Model(bv.GARCH(), bv.StudentT(), priors={"mu": Prior("StudentT", nu=3)})
    named = model.to_pymc(returns(45), named=True)
    kinds = {x.name: type(x.owner.op) for x in named.free_RVs}
    assert kinds == {
        "mu": pm.StudentT.rv_type,
        "nu_log_fraction": pm.Normal.rv_type,
        "alpha[1]_fraction": pm.Beta.rv_type,
        "beta[1]_fraction": pm.Beta.rv_type,
        "omega_log_fraction": pm.Normal.rv_type,
    }
    parents = pm.model_graph.ModelGraph(named).make_compute_graph()
    assert parents["beta"] == {"alpha[1]_fraction", "beta[1]_fraction"}
    assert parents["y"] == {"mu", "omega", "alpha", "beta", "nu"}
    assert parents["volatility"] == {"mu", "omega", "alpha", "beta", "y"}


@pytest.mark.parametrize(
    "case",
    [
        Case("garch-t"),
        Case("aparch", regressors=("x_variance",)),
        Case("garch", stationary=False),
        Case("arma(3,3)-garch(2,2)-t", "conditional"),
        Case("gjr-skewt"),
    ],
    ids=str,
)
def test_flat_priors(case):
    y = returns(45)
    assert_same_density(case.model(priors="flat"), y, **case.x(y))


@pytest.mark.slow
@pytest.mark.parametrize("some", [EVERY_FAMILY[::2], EVERY_FAMILY[1::2]], ids=["even", "odd"])
def test_every_family_of_prior(some):
    """A slope has no bounds, and each alpha has the room that those before it leave."""
    priors = {f"alpha[{lag}]": prior for lag, prior in enumerate(some, start=1)}
    priors |= {f"x_mean[x{k}]": prior for k, prior in enumerate(some, start=1)}
    x = np.random.default_rng(1).normal(0, 0.1, (45, len(some)))
    assert_same_density(bv.Model(bv.ARCH(len(some)), priors=priors), returns(45), x_mean=x)


def test_the_start_leaves_every_parameter_room():
    wide = Prior("LogNormal", mu=0.3, sigma=0.4)
    assert_same_density(bv.Model(bv.GJR(), priors={"alpha": wide, "gamma": wide}), returns(45))


def test_priors_with_cuts_of_their_own():
    priors = {"mu": Prior("Normal", upper=0.5), "nu": Prior("Gamma", alpha=2, beta=0.1, upper=40)}
    priors["omega"] = Prior("HalfFlat")
    assert_same_density(bv.Model(bv.GARCH(), bv.StudentT(), priors=priors), returns(45))


def test_a_default_prior_that_covers_part_of_its_region():
    class Leaning(bv.Mean, listed=False):
        def declare(self, space):
            return bv.Parameters(
                mu=space.real("mu", prior=Prior("Normal", lower=-0.1, upper=0.3)),
                ar=space.above("ar", width=0.1, prior=Prior("Gamma", alpha=2, beta=1, upper=3)),
            )

        def step(self, par, now):
            return par.mu + par.ar * now.lag(now.y)

    model = bv.Model(mean=Leaning())
    assert_same_density(model, returns(45))
    mu, ar, *_ = model.sample_prior(10, 200, seed=1)["params"].T
    assert -0.1 < mu.min() < mu.max() < 0.3
    assert ar.max() < 0.3
    density = LogDensity(*model._prepare(returns(45)), "mcmc")
    assert density(np.eye(density.size)[:1])[0] == -np.inf


@pytest.mark.parametrize("spec", ["garch-t", "gjr-skewt"])
def test_the_form_with_coordinates_has_the_density_of_the_fast_path_too(spec):
    case, y = Case(spec), returns(45)
    assert_matches_scan(case.model(), y, random_points(case, y, 2)[1], named=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("priors", "unit"),
    [
        (None, 1),
        ("flat", 0.01),
        ({"beta": Prior("Beta", alpha=20, beta=5), "mu": Prior("Normal")}, 1),
    ],
    ids=["default", "flat", "chosen"],
)
@pytest.mark.filterwarnings("ignore:`find_MAP` will:FutureWarning")
def test_find_map_finds_the_mode_of_map(priors, unit):
    y, model = unit * returns(100), bv.Model(bv.GARCH(), bv.StudentT(), priors=priors)
    fit = model.mle(y) if priors == "flat" else model.map(y)
    with uncompiled(), model.to_pymc(y, named=True):
        found = pm.find_MAP(progressbar=False, tol=1e-13)
    values = np.hstack([found[name] for name in ("mu", "omega", "alpha", "beta", "nu")])
    np.testing.assert_allclose(values, fit.params, rtol=1e-4)


def test_pymc_draws_the_default_priors():
    model = bv.Model(bv.EGARCH(), bv.StudentT(), scale=1.0)
    named = model.to_pymc(returns(45), named=True)
    groups = ["mu", "omega", "alpha", "gamma", "beta", "nu"]
    theirs = pm.draw([named[x] for x in groups], 1000, random_seed=1, mode=UNCOMPILED)
    ours = pd.DataFrame(model.sample_prior(10, 1000, seed=1)["params"])
    for column, draws in enumerate(theirs):
        assert stats.ks_2samp(ours[column], draws.ravel()).pvalue > 1e-4


def test_draws_from_priors_that_are_cut_together_come_with_pymcs_warning():
    model = bv.Model(priors=dict.fromkeys(["alpha", "beta"], Prior("Beta", alpha=2, beta=2)))
    named = model.to_pymc(returns(45), named=True)
    with uncompiled(), named, pytest.warns(UserWarning, match="Potentials"):
        prior = pm.sample_prior_predictive(20, var_names=["alpha", "beta"], random_seed=1)["prior"]
    assert (prior["alpha"].to_numpy() + prior["beta"].to_numpy() < 1).all()
