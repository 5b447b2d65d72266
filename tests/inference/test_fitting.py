"""The verbs of a model, in the situations that trouble other packages."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol import _compat
from tests.components.catalogue import returns
from tests.published.cases import DATA
from tests.reference_data import read_table

GARCH_T = bv.Model(bv.GARCH(), bv.StudentT())


@pytest.mark.parametrize("factor", [1e-4, 1e-2, 1e4])
def test_the_mode_and_its_errors_follow_the_units(sp500, factor):
    fit, scaled = GARCH_T.map(sp500), GARCH_T.map(factor * sp500)
    units = [factor, factor**2, 1, 1, 1]
    np.testing.assert_allclose(scaled.params, fit.params * units, rtol=1e-5)
    np.testing.assert_allclose(scaled.std_errors(), fit.std_errors() * units, rtol=1e-4)
    np.testing.assert_allclose(scaled.volatility(), factor * fit.volatility(), rtol=1e-5)


def test_the_posterior_follows_the_units(sp500, posterior):
    scaled, summary = GARCH_T.sample(sp500 / 100, seed=2), posterior.summary()
    error = summary["sd"] * (2 / summary["ess_bulk"]) ** 0.5
    assert (abs(scaled.params * [100, 100**2, 1, 1, 1] - posterior.params) < 4 * error).all()


def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores():
    y = returns(500)
    first = GARCH_T.sample(y, cores=2, seed=5)
    pd.testing.assert_frame_equal(GARCH_T.sample(y, cores=1, seed=first.seed).draws, first.draws)
    assert not GARCH_T.sample(y, seed=6).draws.equals(first.draws)


def test_a_script_without_a_main_guard_samples_under_spawn(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import multiprocessing, bayesvol as bv\n"
        "multiprocessing.set_start_method('spawn')\n"
        "y = bv.load_example('sp500').iloc[-500:]\n"
        "print(bv.Model(bv.GARCH(), bv.StudentT()).sample(y, seed=5, cores=2).draws.shape)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == ("(4000, 5)\n", "")


def test_a_failed_fit_says_so_and_leaves_the_warning_filters_alone():
    with pytest.warns(bv.ConvergenceWarning, match="effective sample size|ESS"):  # noqa: PT031
        filters = list(warnings.filters)
        fit = GARCH_T.sample(returns(500), 20, seed=1)
        assert warnings.filters == filters
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)


@pytest.mark.parametrize(("p", "q"), [(2, 2), (1, 2), (2, 1), (3, 0)])
def test_higher_orders_sample_within_one_constraint(p, q):
    fit = bv.Model(bv.GARCH(p, q)).sample(returns(500), seed=1)
    coefficients = fit.draws.filter(regex="alpha|beta")
    assert coefficients.shape[1] == p + q
    assert (coefficients >= 0).all(axis=None)
    assert coefficients.sum(axis=1).max() < 1


def test_an_optimum_on_a_boundary_is_reached_and_reported(sp500):
    fit = bv.Model(bv.GJR()).mle(sp500)
    assert fit.converged
    assert fit.params["alpha[1]"] < 1e-8
    assert list(fit.std_errors().index[fit.std_errors().isna()]) == ["alpha[1]"]
    assert "boundary of the admissible region in alpha[1]" in " ".join(fit.summary().notes)


def test_stationarity_binds_unless_it_is_lifted():
    y = DATA["dmbp"]()
    bound, free = GARCH_T.mle(y), bv.Model(innovation=bv.StudentT(), stationary=False).mle(y)
    assert 1 - 1e-6 < bound.params.filter(regex="alpha|beta").sum() < 1
    assert free.params.filter(regex="alpha|beta").sum() > 1
    assert "stationary=False" in " ".join(bound.summary().notes)


def test_a_regressor_enters_the_default_mean():
    y = returns(1500)
    x = pd.Series(np.random.default_rng(2).normal(50, 10, len(y)), y.index, name="oil")
    fit = bv.Model().mle(y + 0.2 * x, x_mean=x)
    error = fit.std_errors()["x_mean[oil]"]
    assert fit.params["x_mean[oil]"] == pytest.approx(0.2, abs=3 * error)
    assert error < 0.003


def test_laplace_draws_have_the_mode_and_covariance_of_the_fit(sp500):
    fit = bv.Model().mle(sp500)
    draws, errors = fit.laplace(20_000, seed=1).draws, fit.std_errors()
    assert (abs(draws.mean() - fit.params) < 0.15 * errors).all()
    np.testing.assert_allclose(draws.std(), errors, rtol=0.05)
    expected = fit.covariance_of_estimates() / np.outer(errors, errors)
    np.testing.assert_allclose(draws.corr(), expected, atol=0.05)
    assert fit.laplace(50, seed=1).draws.equals(fit.laplace(50, seed=1).draws)


# ArviZ 0.23 calls a function of Matplotlib's in a way that Matplotlib 3.11 deprecates.
@pytest.mark.filterwarnings("ignore:Passing a dict or None as alias_mapping")
def test_arviz_takes_the_fit_as_it_is():
    import matplotlib.pyplot as plt

    # In a shorter sample, one fall has a Pareto k so near 0.7 that LOO warns for some seeds.
    az, y = _compat.arviz(), returns(1000)
    fit = bv.Model(innovation=bv.StudentT(), hold_back=2).sample(y, seed=1)
    table = az.summary(fit.idata, var_names=["~volatility"], round_to="none")
    assert dict(table["mean"].iloc[:5]) == pytest.approx(dict(fit.params))
    alone = az.summary(fit.to_idata(paths=False), round_to="none")
    assert dict(alone["mean"]) == pytest.approx(dict(fit.params))

    terms = fit.idata["log_likelihood"]["y"]
    assert list(terms["time"].to_index()) == list(y.index[2:])
    assert float(terms.sum("time").mean()) == pytest.approx(fit.loglik)
    assert az.loo(fit.idata, pointwise=True).pareto_k.shape == (998,)

    az.plot_trace(fit.idata, var_names=["alpha", "nu"])
    assert sum(len(axes.lines) for axes in plt.gcf().axes) >= 8
    plt.close("all")


def test_an_optimum_in_a_corner_of_the_box_is_admissible():
    """Here beta[2] is 0 and the persistence 1, and the two margins together round to nothing."""
    y = 100 * read_table("dji30ret")["AXP"].iloc[-2516:]
    fit = bv.Model.from_spec("zero-garch(2,2)", start="first").mle(y)
    nested = bv.Model.from_spec("zero-garch(2,2)", start="first", fixed={"beta[2]": 0}).mle(y)
    assert fit.loglik == pytest.approx(nested.loglik, abs=1e-4)
