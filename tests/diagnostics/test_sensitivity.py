import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesvol as bv
from bayesvol import _compat


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")
def test_it_is_arvizs_measure(posterior):
    estimate, table = posterior._estimate, posterior.prior_sensitivity()

    def dataset(values):
        return xr.Dataset({k: (("chain", "draw"), x.reshape(4, -1)) for k, x in values.items()})

    data = _compat.inference_data(
        {
            "posterior": dataset({k: x.to_numpy() for k, x in posterior.draws.items()}),
            "log_prior": dataset({"all": estimate.stats["log_prior"]}),
            "log_likelihood": dataset({"y": estimate.log_likelihood}),
        }
    )
    for part in ("prior", "likelihood"):
        if _compat.ARVIZ_1:
            theirs = _compat.arviz().psense(data, group=part, alphas=(1 / 1.01, 1.01))
        else:
            theirs = _compat.arviz().psens(data, component=part)
        # ArviZ smooths the largest weights, each version by a rule of its own.
        wanted = [float(theirs[name]) for name in table.index]
        assert table[part].tolist() == pytest.approx(wanted, rel=0.03, abs=1e-3)


def test_default_priors_do_not_drive_ten_years_of_returns(posterior):
    assert not posterior.prior_sensitivity()["prior_driven"].any()


def test_default_priors_are_scaled_as_they_are_stated(posterior, sp500):
    mu, omega, alpha, beta, nu = posterior.draws.to_numpy().T
    blend = np.sqrt((1 - alpha - beta) ** 2 + (0.15 * alpha) ** 2 + 1e-3**2)
    stated = (
        stats.norm.logpdf(mu, sp500.mean(), 0.5 * sp500.std(ddof=0))
        + stats.beta.logpdf(alpha, 1, 3)
        + stats.beta.logpdf(beta / (1 - alpha), 4, 1)
        + stats.norm.logpdf(np.log(omega / sp500.var(ddof=0) / blend), np.log(0.4), 1.5)
        + stats.norm.logpdf(np.log(nu - 2), np.log(6))
    )
    assert np.ptp(posterior._estimate.stats["log_prior"].ravel() - stated) < 1e-6


@pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")
def test_the_default_prior_drives_beta_in_white_noise():
    fit = bv.Model().sample(np.random.default_rng(0).normal(size=1000), seed=1, retry=False)
    flagged = fit.prior_sensitivity()["prior_driven"]
    assert flagged["beta[1]"]
    assert not flagged["mu"]


@pytest.mark.parametrize(
    ("centre", "sigma", "diagnosis"),
    [
        (0.08, 0.001, "the prior decides"),
        (-0.05, 0.02, "the prior and the data both move it"),
        (0.0, 10.0, "the data decide"),
    ],
)
def test_a_tight_or_a_conflicting_prior_is_flagged(sp500, centre, sigma, diagnosis):
    prior = bv.Prior("Normal", mu=centre, sigma=sigma)
    model = bv.Model(priors={"mu": prior}, fixed={"beta[1]": 0.8})
    table = model.sample(sp500.iloc[-1000:], seed=1).prior_sensitivity()
    assert list(table.index) == ["mu", "omega", "alpha[1]"]
    assert table.loc["mu", "diagnosis"] == diagnosis
    assert table.loc["mu", "prior_driven"] == (sigma < 1)
    assert np.isfinite(table[["prior", "likelihood"]]).all(axis=None)


def test_it_needs_a_sampled_posterior(sp500):
    point = bv.Model().mle(sp500)
    for fit in (point, point.laplace(seed=1)):
        with pytest.raises(bv.SpecError, match=r"Use model\.sample"):
            fit.prior_sensitivity()
