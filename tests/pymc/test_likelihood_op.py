"""The compiled likelihood inside a user's own PyMC model."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.gradient import NullTypeGradError
from pytensor.graph import vectorize_graph
from scipy import stats

import bayesvol as bv
from bayesvol._pymc.likelihood_op import KernelCall
from tests.reference_data import read_table

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
VALUES = {"mu": 0.05, "omega": 0.03, "alpha[1]": 0.12, "beta[1]": 0.85, "nu": 6.0}
POINT = np.array(list(VALUES.values()))
PYTHON = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


def textbook_terms(y, mu, omega, alpha, beta, nu):
    e = np.asarray(y) - mu
    h = [omega + (alpha + beta) * np.mean(e**2)]
    for shock in e[:-1]:
        h.append(omega + alpha * shock**2 + beta * h[-1])
    return stats.t.logpdf(e, nu, scale=np.sqrt(np.array(h) * (nu - 2) / nu))


def symbolic(y, **options):
    point = pt.dvector()
    params = {name: point[i] for i, name in enumerate(VALUES)}
    return point, MODEL.log_likelihood(y, params, **options)


def value_of(expression):
    return pytensor.function([], expression, mode=PYTHON)()


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[-400:]


@pytest.fixture(scope="module", params=[PYTHON, "NUMBA"], ids=["python", "numba"])
def density(request, y):
    point, total = symbolic(y)
    return pytensor.function([point], [total, pytensor.grad(3 * total, point)], mode=request.param)


def test_value_and_gradient_match_the_textbook_recursion(density, y):
    value, gradient = density(POINT)
    slopes = [
        (textbook_terms(y, *POINT + step) - textbook_terms(y, *POINT - step)).sum() / 2e-6
        for step in 1e-6 * np.eye(5)
    ]
    assert value == pytest.approx(textbook_terms(y, *POINT).sum(), rel=1e-12)
    np.testing.assert_allclose(gradient, 3 * np.array(slopes), rtol=1e-6)


def test_one_kernel_call_gives_value_and_gradient(density):
    assert sum(isinstance(x.op, KernelCall) for x in density.maker.fgraph.apply_nodes) == 1


@pytest.mark.parametrize(("place", "bad"), [(0, np.nan), (1, -1), (1, np.inf), (3, 0.9), (4, 2)])
def test_bad_values_give_minus_infinity_and_no_slope(density, place, bad):
    value, gradient = density(np.where(np.arange(5) == place, bad, POINT))
    assert value == -np.inf
    assert not gradient.any()


def test_pointwise_terms(y):
    point, terms = symbolic(y, pointwise=True)
    function = pytensor.function([point], terms, mode=PYTHON)
    np.testing.assert_allclose(function(POINT), textbook_terms(y, *POINT), rtol=1e-11)
    assert (function(POINT * [1, 1, 2, 1, 1]) == -np.inf).all()


def test_held_back_dates_have_no_term(y):
    model = bv.Model(bv.GARCH(), bv.StudentT(), hold_back=7)
    expected = textbook_terms(y, *POINT)[7:]
    np.testing.assert_allclose(value_of(model.log_likelihood(y, VALUES, pointwise=True)), expected)
    assert value_of(model.log_likelihood(y, VALUES)) == pytest.approx(expected.sum())


def test_derivatives_that_do_not_exist_are_refused_not_zero(y):
    point, terms = symbolic(y, pointwise=True)
    with pytest.raises(NullTypeGradError, match="to_pymc"):
        pytensor.grad(terms.sum(), point)
    point, total = symbolic(y)
    with pytest.raises(NullTypeGradError, match="to_pymc"):
        pytensor.grad(pytensor.grad(total, point)[0], point)


def test_fixed_and_derived_parameters(y):
    model = bv.Model(bv.IGARCH(), bv.StudentT(), fixed={"mu": 0.05, "nu": 6})
    alpha = pt.dscalar()
    total = model.log_likelihood(y, {"omega": 0.03, "alpha": alpha})
    value, slope = pytensor.function([alpha], [total, pytensor.grad(total, alpha)], mode=PYTHON)(
        0.1
    )
    low, middle, high = (
        textbook_terms(y, 0.05, 0.03, a, 1 - a, 6).sum() for a in (0.1 - 1e-6, 0.1, 0.1 + 1e-6)
    )
    assert value == pytest.approx(middle, rel=1e-12)
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-6)
    with pytest.raises(bv.SpecError, match="fixes nu at 6"):
        model.log_likelihood(y, {"omega": 0.03, "alpha": 0.1, "nu": pt.dscalar()})


def test_a_group_takes_a_vector(y):
    x = pd.DataFrame(np.random.default_rng(1).normal(size=(len(y), 2)), y.index, ["b", "a"])
    slopes = pt.dvector()
    total = MODEL.log_likelihood(y, VALUES | {"x_mean": slopes}, x_mean=x)
    function = pytensor.function([slopes], total, mode=PYTHON)
    assert function([0.1, -0.2]) == pytest.approx(textbook_terms(y - x @ [0.1, -0.2], *POINT).sum())
    with pytest.raises(bv.SpecError, match="a vector of 2"):
        function([0.1, -0.2, 0.3])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (VALUES | {"omgea": 1}, "Did you mean 'omega'"),
        ({k: v for k, v in VALUES.items() if k != "nu"}, "params lacks nu"),
        (VALUES | {"nu": "6"}, "nu must be a number"),
        (VALUES | {"nu": None}, "nu must be a number"),
        (VALUES | {"mu": pt.zeros(10)}, "mu must be a scalar"),
        (list(POINT), "must map names"),
    ],
)
def test_bad_params_are_named(y, params, message):
    with pytest.raises(bv.SpecError, match=message):
        MODEL.log_likelihood(y, params)


def test_threads_do_not_share_a_work_area(sp500):
    import numba
    from pytensor.link.numba.dispatch import numba_funcify

    node = symbolic(sp500)[1].owner.inputs[0].owner
    call, series = numba_funcify(node.op, node=node), node.inputs[1].data

    @numba.njit(nogil=True)
    def repeat(inputs, series):
        return [call(inputs, series)[1][1] for _ in range(500)]

    rows = [np.r_[POINT * k, node.op.engine.constants] for k in (1.0, 0.9, 0.8, 0.7)]
    alone = [repeat(row, series) for row in rows]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(repeat, rows, [series] * 4)) == alone


@pytest.mark.slow
def test_a_pickled_function_runs_in_another_process_with_the_same_caches(y, tmp_path):
    # PyTensor caches a vectorised Op under the key of the Op inside, so that is where an address
    # from this process would be left behind.
    node = symbolic(y)[1].owner.inputs[0].owner
    rows = pt.tensor(shape=(None, *node.inputs[0].type.shape))
    totals = vectorize_graph(node.outputs[0], {node.inputs[0]: rows})
    function = pytensor.function([rows], totals, mode="NUMBA")
    row = np.r_[POINT, node.op.engine.constants]
    expected = textbook_terms(y, *POINT).sum()
    assert function([row]).item() == pytest.approx(expected)
    (tmp_path / "job").write_bytes(pickle.dumps((function, [row])))
    script = "import pickle; f, x = pickle.load(open('job', 'rb')); print(f(x).item())"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(expected)


def test_pymc_sampler_matches_quadrature(y):
    with pm.Model():
        omega = pm.Gamma("omega", 2, 40)
        pm.Potential("y", MODEL.log_likelihood(y, VALUES | {"omega": omega}))
        pm.Deterministic(
            "terms", MODEL.log_likelihood(y, VALUES | {"omega": omega}, pointwise=True)
        )
        posterior = pm.sample(
            600, tune=200, chains=2, cores=1, random_seed=1, nuts_sampler="pymc", progressbar=False,
            compute_convergence_checks=False,
        ).posterior  # fmt: skip
    grid = np.linspace(1e-3, 0.08, 200)
    logs = [textbook_terms(y, POINT[0], x, *POINT[2:]).sum() for x in grid]
    weights = np.exp(logs - np.max(logs)) * stats.gamma.pdf(grid, 2, scale=1 / 40)
    mean = np.average(grid, weights=weights)
    sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
    draws = posterior["omega"].to_numpy()
    # About four Monte Carlo errors, at 400 effective draws.
    assert draws.mean() == pytest.approx(mean, abs=0.2 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.15)
    expected = textbook_terms(y, POINT[0], draws[1, 5], *POINT[2:])
    np.testing.assert_allclose(posterior["terms"][1, 5], expected)


@pytest.mark.slow
def test_hierarchical_gjr_pools_ten_stocks_under_nutpie():
    import nutpie

    stocks = 100 * read_table("dji30ret").iloc[-750:, :10]
    model = bv.Model(bv.GJR(), bv.StudentT(), mean=bv.Zero())
    with pm.Model() as hierarchy:
        offsets = pm.Normal("offsets", shape=10)
        share = pm.math.sigmoid(pm.Normal("centre", -2, 1) + pm.HalfNormal("spread", 0.3) * offsets)
        gamma = pm.Deterministic("gamma", 2 * 0.96 * share)
        omega, nu = pm.LogNormal("omega", -3, 1, shape=10), 2 + pm.LogNormal("tails", 1.8, 1)
        for i, stock in enumerate(stocks):
            own = {"omega": omega[i], "gamma": gamma[i], "beta": 0.96 - gamma[i] / 2}
            pm.Potential(
                stock, model.log_likelihood(stocks[stock], own | {"alpha": 0.03, "nu": nu})
            )
    result = nutpie.sample(
        nutpie.compile_pymc_model(hierarchy), draws=300, tune=300, chains=2, seed=1,
        target_accept=0.95, progress_bar=False,
    )  # fmt: skip
    pooled = result.posterior["gamma"].mean(["chain", "draw"]).to_numpy()
    fits = [model.mle(stocks[stock]) for stock in stocks]
    alone = np.array([fit.params["gamma[1]"] for fit in fits])
    assert not result.sample_stats["diverging"].any()
    assert pooled.std() < alone.std()
    assert pooled.mean() == pytest.approx(alone.mean(), abs=alone.std())
