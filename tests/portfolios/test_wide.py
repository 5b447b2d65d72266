"""The composite likelihood and its shrunk target, against plain NumPy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import bayesvol as bv
from bayesvol._components.shrunk_target import shrunk
from bayesvol._inference.dcc_bias import bias_notes
from tests.portfolios.plain import MARGIN, correlations, of_margins, standardised

ASSETS = list("ABCDEF")
TRUTH = {"a": 0.05, "b": 0.9} | of_margins(ASSETS)
MODEL = bv.DCC(composite=True)
# With the margins known, a fit is the second stage alone.
SECOND_STAGE = bv.DCC(bv.Model(fixed=MARGIN), composite=True)


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


@pytest.fixture(scope="module")
def returns():
    target = pd.DataFrame(one_factor(np.linspace(0.4, 0.9, 6)), columns=ASSETS)
    return MODEL.simulate(TRUTH, 1500, correlation=target, seed=1)["returns"]


def composite_terms(z, a, b):
    """By date: the sum of the neighbouring pairs' normal log-densities, less constants."""
    target, total = np.cov(z.T), 0.0

    def q(i, j):
        news = np.r_[target[i, j], (1 - a - b) * target[i, j] + a * z[:-1, i] * z[:-1, j]]
        return lfilter([1], [1, -b], news)

    for i in range(z.shape[1] - 1):
        r, (x, y) = q(i, i + 1) / np.sqrt(q(i, i) * q(i + 1, i + 1)), z.T[i : i + 2]
        total -= (np.log(1 - r**2) + (x**2 + y**2 - 2 * r * x * y) / (1 - r**2)) / 2
    return total


def jackknifed(z, point):
    halves = [composite_terms(half, *point) for half in np.split(z, 2)]
    return 2 * composite_terms(z, *point) - np.concatenate(halves)


@pytest.mark.parametrize("dates", [60, 400])
def test_the_shrinkage_is_about_the_best_of_its_kind(dates):
    rng = np.random.default_rng(dates)
    truth, pairs = one_factor(rng.uniform(0.2, 0.7, 40)), np.triu_indices(40, 1)
    ours, others, grid = [], [], np.linspace(0, 1, 101)[:, None]
    for _ in range(100):
        z = rng.multivariate_normal(np.zeros(40), truth, dates, method="cholesky")
        r, sd = np.corrcoef(z.T)[pairs], z.std(axis=0, ddof=1)
        others.append((((1 - grid) * r + grid * r.mean() - truth[pairs]) ** 2).mean(axis=1))
        ours.append(((shrunk(z) / np.outer(sd, sd) - truth)[pairs] ** 2).mean())
    errors = np.mean(others, axis=0)
    assert errors[0] - np.mean(ours) > 0.8 * (errors[0] - errors.min())


def test_near_twins_keep_their_hedge_and_do_not_disturb_a_and_b():
    factor = np.linalg.cholesky(one_factor(np.full(6, 0.6)))
    factor[1] = 0.99 * factor[0] + np.sqrt(1 - 0.99**2) * np.eye(6)[1]
    target = pd.DataFrame(factor @ factor.T, columns=ASSETS)
    y = MODEL.simulate(TRUTH, 1000, correlation=target, seed=1)["returns"]
    z, hedge = standardised(y)[0], np.array([1, -1, 0, 0, 0, 0])
    # Two standard errors of the correlation are this share of 1 - r.
    assert hedge @ shrunk(z) @ hedge == pytest.approx((z @ hedge).var(), rel=4.1 / 1000**0.5)
    fit = SECOND_STAGE.mle(y)
    assert (abs(fit.params[["a", "b"]] - [0.05, 0.9]) < 4 * fit.std_errors()[["a", "b"]]).all()


def test_asymmetry_that_could_spoil_a_matrix_is_refused(returns):
    with pytest.raises(bv.SpecError, match="no positive, finite variance"):
        bv.DCC(asymmetric=True, composite=True).fix(returns, TRUTH | {"g": 0.2})


@pytest.mark.parametrize("own", [{"a": 0.05, "b": 0.9, "g": 0.02, "nu": 7.0}, {"nu": 7.0}])
def test_the_filter_matches_the_definition_and_carries_on(returns, own):
    y, options = returns[:120], {"innovation": bv.StudentT(), "composite": True}
    model = bv.DCC(asymmetric=True, **options) if "g" in own else bv.CCC(**options)
    fit = model.fix(y, own | of_margins(ASSETS))
    z, s = standardised(y)
    r = correlations(
        z, *(own.get(name, 0.0) for name in "abg"), (shrunk(z), shrunk(np.minimum(z, 0)))
    )
    terms = [stats.multivariate_t.logpdf(z[t], shape=r[t] * 5 / 7, df=7) for t in range(len(z))]
    assert fit.loglik == pytest.approx(sum(terms) - np.log(s[:-1]).sum(), rel=1e-11)
    np.testing.assert_allclose(fit.correlation(assets=["E", "B"])["B", "E", "mean"], r[:-1, 1, 4])
    np.testing.assert_allclose(fit.forecast(1).covariance_matrix(), r[-1] * np.outer(s[-1], s[-1]))
    later = fit.update(returns[120:130]).forecast(1, origin=y.index[-1])
    np.testing.assert_allclose(later.covariance_matrix(), fit.forecast(1).covariance_matrix())


def test_simulated_paths_are_those_of_the_full_model():
    target, values = pd.DataFrame([[1, 0.5], [0.5, 1]], columns=["A", "B"]), {"a": 0.05, "b": 0.9}
    models = bv.DCC("garch", bv.StudentT(), composite=True), bv.DCC("garch-t")
    values |= {"nu": 7.0} | of_margins("AB")
    paths = [x.simulate(values, 100, correlation=target, seed=1) for x in models]
    pd.testing.assert_frame_equal(*paths, rtol=1e-9)


def test_the_estimate_and_its_sandwich_match_the_definition(returns):
    fit, z, step = SECOND_STAGE.mle(returns), standardised(returns)[0], 1e-5
    point, moves = fit.params[["a", "b"]].to_numpy(), step * np.eye(2)

    def scores(at):
        return np.array([jackknifed(z, at + x) - jackknifed(z, at - x) for x in moves]) / (2 * step)

    bread = np.linalg.inv(
        [(scores(point + x) - scores(point - x)).sum(1) / (2 * step) for x in moves]
    )
    errors = np.sqrt(np.diag(bread @ scores(point) @ scores(point).T @ bread))
    assert (abs(bread @ scores(point).sum(axis=1)) < 1e-3 * errors).all()
    for kind in ("hessian", "opg"):
        np.testing.assert_allclose(fit.std_errors(kind)[["a", "b"]], errors, rtol=2e-3)
    assert (abs(point - [0.05, 0.9]) < 4 * errors).all()


def test_the_posterior_has_the_sandwichs_width(returns):
    # Heavy common tails make the plain composite likelihood far too sure.
    y = returns.mul(np.sqrt(6 / np.random.default_rng(0).chisquare(8, len(returns))), axis=0)
    fit, point = MODEL.sample(y, seed=1, sampler="auto"), MODEL.mle(y)
    assert "composite likelihood, an approximation" in fit.summary().facts["Route"]
    errors = point.std_errors()[["a", "b"]]
    # The prior and the skew of so small a portfolio account for most of the difference.
    np.testing.assert_allclose(fit.draws[["a", "b"]].std(), errors, rtol=0.25)
    assert (abs(fit.params - point.params)[["a", "b"]] < errors).all()


def test_more_than_fifty_assets_may_outnumber_their_dates():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.standard_normal((50, 52)) + rng.standard_normal((50, 1))).add_prefix("S")
    y["index"] = y.mean(axis=1)
    fit = bv.DCC(bv.Model(fixed=MARGIN), fixed={"b": 0.5}).mle(y)
    assert np.linalg.eigvalsh(fit.forecast(2, seed=1, paths=20).covariance_matrix(2)).min() > 0.01
    with pytest.raises(bv.DataError, match="'copy' is constant, or a copy"):
        bv.DCC().mle(y.assign(copy=1 - 2 * y["S3"]))
    with pytest.raises(bv.DataError, match="composite=True"):
        bv.DCC(composite=False).mle(y)
    with pytest.raises(bv.SpecError, match="second stage"):
        bv.DCC(composite=True, two_stage=False)


def test_a_fit_that_is_likely_to_be_biased_says_so(returns):
    def notes(assets, dates, composite):
        spec = replace(bv.DCC(composite=composite)._spec, assets=tuple(range(assets)))
        return " ".join(bias_notes(spec, MODEL.fix(returns, TRUTH)._estimate, dates))

    assert "understates a" in notes(50, 2500, None)
    assert "b is probably too low" in notes(51, 150, None)
    assert not notes(10, 2500, None) + notes(50, 2500, True)
    slow = bv.DCC(bv.Model(fixed=MARGIN), composite=True, fixed={"b": 0.97}).mle(returns[:200])
    assert "b is probably too low" in " ".join(slow.summary().notes)


def test_a_saved_fit_opens():
    stored = bv.load(Path(__file__).with_name("fixtures") / "composite.nc")
    assert stored.model == MODEL
    assert stored.loglik == pytest.approx(MODEL.fix(stored.returns, TRUTH).loglik)
