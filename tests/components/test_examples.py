"""The examples in models/, each through what a user would do with it."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import optimize, stats

import bayesvol as bv
from bayesvol import _compat
from bayesvol._kernel.log_density import LogDensity
from models.normal_mixture import NormalMixture
from models.plain_gjr_t import gjr_t
from models.threshold_ar import ThresholdAR
from tests.components.catalogue import returns
from tests.scan_check import density_of, uncompiled

OWN = bv.Model(bv.GARCH(), NormalMixture(), ThresholdAR())
TRUTH = {"mu": 0.05, "ar_loss": -0.3, "ar_gain": 0.2, "omega": 0.05, "alpha[1]": 0.1}
TRUTH |= {"beta[1]": 0.85, "weight": 0.15, "ratio": 2.5}


@pytest.fixture(scope="module")
def own():
    return OWN.sample(OWN.simulate(TRUTH, 1500, seed=1)["returns"], 500, seed=1)


def test_the_mixture_and_the_threshold_mean_are_recovered_on_the_fast_path(own):
    assert own.converged
    assert bv.Model.from_spec("thresholdar-garch-normalmixture") == OWN
    assert own._estimate.engine.compiled.kernel("likelihood").source is not None
    assert (abs(own.params - pd.Series(TRUTH)) < 4 * own.draws.std()).all()


def test_their_risk_is_that_of_a_mixture_of_normals(own):
    mu, loss, gain, omega, alpha, beta, weight, ratio = own.draws.to_numpy().T
    s = own.idata["posterior"]["volatility"][..., -1].to_numpy().ravel()
    before, last = (mu + (loss if y < 0 else gain) * y for y in own.returns.iloc[-2:])
    h = omega + alpha * (own.returns.iloc[-1] - before) ** 2 + beta * s**2
    widths = np.sqrt(h / (1 - weight + weight * ratio**2)) * np.array([ratio**0, ratio])
    shares = np.array([1 - weight, weight]) / len(h)
    q = optimize.brentq(lambda x: (shares * stats.norm.cdf(x, last, widths)).sum() - 0.01, -50, 0)
    z = (q - last) / widths
    tail = (shares * (last * stats.norm.cdf(z) - widths * stats.norm.pdf(z))).sum() / 0.01
    forecast = own.forecast(5, seed=1)
    assert forecast.value_at_risk(0.01).iloc[0] == pytest.approx(-q, rel=1e-6)
    assert forecast.expected_shortfall(0.01).iloc[0] == pytest.approx(-tail, rel=1e-6)
    assert np.isfinite(forecast.table()).all(axis=None)


def test_they_are_compared_and_saved(own, tmp_path):
    table = bv.compare({"own": own, "plain": bv.Model().sample(own.returns, seed=1)})
    assert table.loc["plain", "elpd_diff"] < -3 * table.loc["plain", "diff_se"]
    own.save(tmp_path / "fit.nc")
    risks = [x.forecast(2, seed=1).value_at_risk() for x in (bv.load(tmp_path / "fit.nc"), own)]
    pd.testing.assert_series_equal(*risks)


def test_plain_pymc_has_the_density_and_the_gradient_of_the_package():
    y = returns(45)
    fast = LogDensity(*bv.Model(bv.GJR(), bv.StudentT())._prepare(y), "mcmc")
    with uncompiled():
        plain = density_of(gjr_t(y))
    points = np.random.default_rng(1).normal(0, 0.6, (3, 6))
    values, gradients = fast(points)
    # PyMC's unconstrained values are the sampler's, except that its mu is in the data's units.
    found = [plain(y.mean() + y.std(ddof=0) * x[0], *x[1:]) for x in points]
    assert np.ptp(values - [x[0] for x in found]) < 1e-6
    np.testing.assert_allclose(
        gradients, [x[1] * [y.std(ddof=0), *[1] * 5] for x in found], rtol=1e-5
    )


@pytest.fixture(scope="module")
def plain():
    nutpie, y = _compat.nutpie(), returns(150)
    options = {"draws": 1500, "chains": 2, "target_accept": 0.95, "seed": 1, "progress_bar": False}
    trace = nutpie.sample(nutpie.compile_pymc_model(gjr_t(y)), **options)
    return bv.Model(bv.GJR(), bv.StudentT()).from_draws(y, trace)


@pytest.mark.filterwarnings("ignore:.*Pareto k is too high")
@pytest.mark.slow
def test_its_draws_are_the_packages_posterior(plain, tmp_path):
    fast = plain.model.sample(plain.returns, seed=1)
    ours, theirs = fast.summary(), plain.summary()
    error = np.sqrt(sum(x["sd"] ** 2 / x["ess_bulk"] for x in (ours, theirs)))
    assert (abs(ours["mean"] - theirs["mean"]) < 4.5 * error).all()
    assert bv.compare([fast, plain])["elpd_diff"].min() > -1
    plain.save(tmp_path / "fit.nc")
    risks = [x.forecast(1).value_at_risk() for x in (fast, bv.load(tmp_path / "fit.nc"))]
    np.testing.assert_allclose(*risks, rtol=0.03)


@pytest.fixture(scope="module")
def client():
    cluster = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(set_as_default=False, **cluster) as client:
        yield client


def test_the_mixture_and_the_threshold_mean_run_on_dask(own, client):
    options = {"initial": 1400, "refit_every": 50, "method": "map", "seed": 1}
    fits = bv.fit_many(OWN, {"a": own.returns}, draws=500, seed=1, executor=client)
    alone = OWN.sample(own.returns, 500, seed=fits["a"].seed)
    pd.testing.assert_frame_equal(fits["a"].draws, alone.draws)
    remote, local = (bv.backtest(OWN, own.returns, executor=x, **options) for x in (client, None))
    pd.testing.assert_frame_equal(remote.forecasts, local.forecasts)


@pytest.mark.slow
def test_the_fit_from_plain_pymc_runs_on_dask(plain, client):
    risk = client.submit(lambda fit: fit.forecast(1).value_at_risk(), plain).result()
    pd.testing.assert_series_equal(risk, plain.forecast(1).value_at_risk())
