"""What users get without tuning anything: the default priors, the checks and the retry."""

import warnings

import numpy as np
import pytest

import bayesvol as bv


def test_medians_are_within_half_a_standard_error_of_an_interior_mle():
    y, model = bv.load_example("nasdaq").iloc[-2500:], bv.Model.from_spec("garch-t")
    point, medians = model.mle(y), model.sample(y, seed=1).draws.median()
    assert ((medians - point.params).abs() < 0.5 * point.std_errors()).all()


@pytest.mark.parametrize("spec", ["garch-t", "gjr-skewt", "egarch-t"])
def test_prior_predictive_series_are_plausible(spec):
    returns = bv.Model.from_spec(spec, scale=2.0).sample_prior(500, 300, seed=1)["returns"]
    low, middle, high = np.quantile(returns.std("time"), [0.1, 0.5, 0.9]) / 2.0
    assert low > 0.1
    assert 0.5 < middle < 2
    assert high < 10


def test_printing_a_model_lists_every_prior():
    text = str(
        bv.Model.from_spec(
            "igarch-t", priors={"nu": bv.Prior("Gamma", alpha=2, beta=0.1)}, fixed={"mu": 0}
        )
    )
    lines = {line.split()[0]: line for line in text.splitlines()}
    assert "fixed at 0" in lines["mu"]
    assert "Gamma(alpha=2, beta=0.1)" in lines["nu"]
    assert "Beta(" in lines["alpha[1]"]
    assert "follows from the others" in lines["beta[1]"]


def test_flat_priors_leave_nu_a_proper_one():
    lines = str(bv.Model.from_spec("garch-t", priors="flat")).splitlines()
    assert "flat" in lines[-2]
    assert "LogNormal" in lines[-1]
    with pytest.raises(bv.SpecError, match="improper"):
        bv.Model.from_spec("garch-t", priors={"nu": bv.Prior("HalfFlat")}).sample(
            np.arange(50) % 7 - 3.5
        )


def test_a_failed_first_run_is_repeated_and_the_summary_says_so(sp500):
    model, y = bv.Model.from_spec("garch-t"), sp500.iloc[:500]
    with pytest.warns(bv.ConvergenceWarning, match="diverged.*target_accept"):
        assert not model.sample(y, seed=1, target_accept=0.15, retry=False).converged
    fit = model.sample(y, seed=1, target_accept=0.15)
    assert fit.converged
    assert fit.draws.shape == (4000, 5)
    assert "first run failed its checks" in " ".join(fit.summary().notes)


def test_white_noise_samples_cleanly_or_warns():
    """About one such series in twenty fails its checks, and rounding decides which."""
    passed = 0
    for y in np.random.default_rng(0).standard_normal((6, 1000)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = bv.Model().sample(y, seed=1)
        assert [x.category for x in caught] == [bv.ConvergenceWarning] * (not fit.converged)
        assert fit.params["alpha[1]"] < 0.05
        passed += fit.converged
    assert passed >= 4


def test_a_likelihood_with_jumps_is_sampled_cleanly():
    returns = bv.load_example("sp500")[-250:]
    fit = bv.Model(bv.ComponentGARCH(asymmetric=True), bv.StudentT()).sample(returns, seed=1)
    # Engle and Lee's condition for a positive variance, on the day after a loss.
    assert (fit.draws[["alpha[1]", "gamma[1]", "beta[1]"]].sum(axis=1) < fit.draws["rho"]).all()
    assert fit.converged
