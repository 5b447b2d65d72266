"""The measure: its gaps, its part in comparisons and forecasts, and the mistakes made with it."""

import numpy as np
import pytest
from scipy import special, stats

import bayesvol as bv
from tests.components.catalogue import daily_range
from tests.reference_data import read_table
from tests.sources.fits import Y, point, posterior

MODEL = bv.Model(bv.RealizedGARCH())


def terms(draws):
    """By draw and date, those of the returns and those of the measure, from a plain loop."""
    par, log_x = dict(zip(draws, draws.to_numpy().T, strict=True)), np.log(daily_range()[Y.index])
    level = np.log(((Y.to_numpy() - par["mu"][:, None]) ** 2).mean(axis=1))
    last, found = log_x.mean(), []
    for y, x in zip(Y, log_x, strict=True):
        level = par["omega"] + par["alpha[1]"] * last + par["beta[1]"] * level
        z, last = (y - par["mu"]) / np.exp(level / 2), x
        usual = par["xi"] + par["phi"] * level + par["tau[1]"] * z + par["tau[2]"] * (z**2 - 1)
        found.append(
            [stats.norm.logpdf(z) - level / 2, stats.norm.logpdf(x, usual, par["sigma_u"])]
        )
    return np.transpose(found, (1, 2, 0))


def test_the_whole_of_the_published_sample():
    """The values are from an independent likelihood."""
    table = 100 * read_table("spyreal")
    model = bv.Model(bv.RealizedGARCH(2, 1), mean=bv.Zero(), start="first")
    fit = model.mle(table["SPY_OC"], realized=table["SPY_RK"])
    expected = [0.0451013, 0.4765603, -0.2027434, 0.7050393, -0.1897959, 1.0273976]
    np.testing.assert_allclose(fit.params, [*expected, -0.0616450, 0.0718297, 0.3815492], atol=1e-5)
    assert fit.loglik == pytest.approx(-2730.7647, abs=1e-4)
    assert "the returns' part is -1973.851" in fit.summary().facts["Fit"]


def test_loo_scores_the_returns_with_the_measure_left_out_too():
    fit = posterior("realized")
    own, measure = terms(fit.draws)
    weights = special.softmax(-own - measure, axis=0)
    expected = special.logsumexp(own, b=weights, axis=0).sum()
    plain = bv.Model().sample(Y, seed=1, sampler="auto")
    with pytest.warns(bv.ConvergenceWarning, match="Pareto k"):
        table = bv.compare({"realized": fit, "plain": plain})
    # Smoothing the weights moves the few dates whose k is high.
    assert table.loc["realized", "elpd"] == pytest.approx(expected, abs=1)
    assert abs(measure.mean(axis=0).sum()) > 500


def test_criteria_of_the_joint_likelihood_do_not_rank_it_against_other_models():
    with pytest.raises(bv.SpecError, match="same realized variance"):
        bv.compare({"realized": point("realized"), "plain": bv.Model().mle(Y)})


def test_the_second_step_allows_for_the_noise_of_the_measure():
    fit = point("realized")
    _, omega, alpha, beta, xi, phi, tilt, bend, noise = fit.params
    first, second = fit.forecast(2, seed=1).variance
    a, b = alpha * tilt, alpha * bend
    news = np.exp(a**2 / (2 - 4 * b) - b) / np.sqrt(1 - 2 * b) * np.exp((alpha * noise) ** 2 / 2)
    expected = np.exp(omega + alpha * xi) * first ** (beta + alpha * phi) * news
    # Leaving the noise out would give 2% less.
    assert second == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("gap", [np.nan, 0.0])
def test_a_gap_takes_the_value_that_the_return_implies(gap):
    fit, date = point("realized"), Y.index[-20]
    par, z = fit.params, fit.residuals(standardized=True)[date]
    level = 2 * np.log(fit.volatility().loc[date, "mean"])
    usual = par["xi"] + par["phi"] * level + par["tau[1]"] * z + par["tau[2]"] * (z**2 - 1)
    model = bv.Model(bv.RealizedGARCH(), start=1.0)
    gapped, filled = (
        model.fix(Y, par, realized=daily_range().mask(daily_range().index == date, x))
        for x in (gap, np.exp(usual))
    )
    np.testing.assert_allclose(gapped.volatility(), filled.volatility(), rtol=1e-9)
    peak = stats.norm.logpdf(0, scale=par["sigma_u"])
    assert gapped.loglik == pytest.approx(filled.loglik - peak, abs=1e-6)
    assert "missing or zero on 1 of 900" in " ".join(gapped.summary().notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: None, "needs a realized variance"),
        (np.log, "not its logarithm"),
        (lambda x: x * np.nan, "no positive value"),
        (lambda x: x * 0 + 1, "too few"),
        (lambda x: bv.load_example("sp500", bars=True), "holds prices"),
        (lambda x: x.to_numpy(), "one row for each"),
    ],
)
def test_a_measure_that_cannot_be_one_is_refused(change, message):
    with pytest.raises(bv.DataError, match=message):
        MODEL.mle(Y, realized=change(daily_range()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.shift(-1), "looks ahead"),
        (lambda x: x.shift(1), "a day behind"),
        (lambda x: x[:-3], "no row for 2018-12-31"),
        (lambda x: x.mask(x.index.year < 2017), "missing or zero on"),
    ],
)
def test_a_measure_that_may_mislead_gets_a_warning(change, message):
    with pytest.warns(bv.DataWarning, match=message):
        MODEL.fix(Y, point("realized").params, realized=change(daily_range()))


@pytest.mark.parametrize("name", ["sp500", "nasdaq"])
@pytest.mark.parametrize("count", [120, 1000])
def test_a_kind_that_leaves_out_the_days_move_is_not_taken_for_another_dates(name, count):
    bars = bv.load_example(name, bars=True)[-1001:]
    y, x = bv.to_returns(bars)[-count:], bv.realized_variance(bars, "rogers-satchell")
    assert MODEL.fix(y, point("realized").params, realized=x).nobs == len(y)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x / 1e4, "far from what the fit"),
        (lambda x: x * 252, "far from what the fit"),
        (lambda x: x[:-1], "no row for 2018-12-31"),
        (lambda x: x.rename("true-range"), "fitted to 'parkinson'"),
    ],
)
def test_one_new_measure_is_checked(change, message):
    with pytest.warns(bv.DataWarning, match=message):
        point("realized", -1).update(Y[-1:], realized=change(daily_range()))
