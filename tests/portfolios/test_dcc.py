"""CCC and DCC: the published fit, a plain NumPy filter, recovery and awkward tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from tests.portfolios.plain import correlations, of_margins, standardised
from tests.reference_data import read_table
from tests.scan_check import assert_matches_scan

TRUTH = {"a": 0.06, "b": 0.9, "nu": 7.0} | of_margins("AB")
TARGET = pd.DataFrame([[1, 0.5], [0.5, 1]], columns=["A", "B"])
MODEL = bv.DCC("garch-t")


@pytest.fixture(scope="module")
def returns():
    return MODEL.simulate(TRUTH, 2000, correlation=TARGET, seed=1)["returns"]


@pytest.fixture(scope="module")
def joint(returns):
    return MODEL.sample(returns, seed=1)


def plain_filter(y, a, b, g, nu):
    """The log-likelihood and the covariances, straight from the definition."""
    z, s = standardised(y)
    e, covariances = z * s[:-1], (correlations(z, a, b, g) * s[:, :, None] * s[:, None, :])[:-1]
    terms = [
        stats.multivariate_t.logpdf(x, shape=c * (nu - 2) / nu, df=nu)
        for x, c in zip(e, covariances, strict=True)
    ]
    return sum(terms), covariances


def test_tsmarch_asymmetric_dcc():
    y = read_table("globalindices5")[:1600]
    fit = bv.DCC("zero-gjr", bv.StudentT(), asymmetric=True, two_stage=True).mle(y - y.mean())
    # tsmarch's estimates and standard errors
    published = {
        "a": (0.010269, 0.002646),
        "g": (0.007613, 0.003725),
        "b": (0.972286, 0.005412),
        "nu": (9.188, 0.751),
    }
    for name, (estimate, error) in published.items():
        assert fit.params[name] == pytest.approx(estimate, abs=0.1 * error)
    alone = bv.Model.from_spec("zero-gjr").mle(y["AEX"] - y["AEX"].mean())
    assert fit.std_errors()["AEX.beta[1]"] == pytest.approx(alone.std_errors()["beta[1]"])


def test_filter_matches_the_definition(returns):
    y = returns[:200]
    fit, (loglik, covariances) = MODEL.fix(y, TRUTH), plain_filter(y, 0.06, 0.9, 0.0, 7.0)
    assert fit.loglik == pytest.approx(loglik, rel=1e-11)
    np.testing.assert_allclose(fit.covariance()["A", "B", "mean"], covariances[:, 0, 1], rtol=1e-10)
    np.testing.assert_allclose(fit.volatility()["B", "mean"] ** 2, covariances[:, 1, 1], rtol=1e-10)
    weights = np.array([0.7, -0.3])
    portfolio = fit.portfolio_volatility({"B": -0.3, "A": 0.7})["mean"]
    np.testing.assert_allclose(portfolio**2, weights @ covariances @ weights, rtol=1e-10)


def test_asymmetric_model_matches_the_definition_and_the_scan(returns):
    y, model = returns[:40], bv.DCC("garch-t", asymmetric=True)
    assert model.fix(y, TRUTH | {"g": 0.03}).loglik == pytest.approx(
        plain_filter(y, 0.06, 0.9, 0.03, 7.0)[0], rel=1e-11
    )
    assert_matches_scan(model, y)
    with pytest.raises(bv.SpecError):
        model.fix(y, TRUTH | {"g": 0.3})


def test_the_parts_of_two_stages_run_as_the_whole_step_does(returns):
    y, values = returns[:200], TRUTH | {"A.nu": 5.0, "B.nu": 9.0}
    whole, parts = MODEL.fix(y, TRUTH), bv.DCC("garch-t", two_stage=True).fix(y, values)
    assert parts.loglik == pytest.approx(plain_filter(y, 0.06, 0.9, 0.0, 7.0)[0], rel=1e-11)
    ours, theirs = (x.forecast(3, seed=1, paths=500) for x in (parts, whole))
    pd.testing.assert_frame_equal(ours.table(), theirs.table(), rtol=1e-9)
    pd.testing.assert_frame_equal(ours.covariance_matrix(3), theirs.covariance_matrix(3), rtol=1e-9)


def test_ccc_is_dcc_without_dynamics(returns):
    margins = {name: value for name, value in TRUTH.items() if name not in "ab"}
    fit = bv.CCC("garch-t").fix(returns[:200], margins)
    assert fit.loglik == pytest.approx(plain_filter(returns[:200], 0, 0, 0, 7.0)[0], rel=1e-11)


def test_joint_posterior_recovers_the_parameters(joint):
    assert joint.converged
    assert ((joint.params - pd.Series(TRUTH)).abs() < 3 * joint.draws.std()).all()
    posterior = joint.to_idata(thin=100)["posterior"]
    assert np.linalg.eigvalsh(posterior["correlation"].to_numpy()).min() > 0


def test_two_stages_are_close_to_the_joint_fit_and_say_what_they_are(returns, joint):
    staged = bv.DCC("garch-t", two_stage=True).sample(returns, seed=1)
    assert "approximation" in str(staged.summary())
    for name in ("a", "b", "A.alpha[1]"):
        assert staged.params[name] == pytest.approx(joint.params[name], abs=joint.draws[name].std())
        assert 0.7 < staged.draws[name].std() / joint.draws[name].std() < 1.5
    with pytest.raises(bv.SpecError, match="not one PyMC model"):
        staged.model.to_pymc(returns)


@pytest.mark.parametrize("composite", [False, True])
def test_a_second_stage_may_have_no_parameters(returns, composite):
    fit = bv.CCC(two_stage=True, composite=composite).mle(returns)
    alone = bv.Model().mle(returns["B"]).summary()
    np.testing.assert_allclose(fit.summary().filter(like="B.", axis=0), alone, rtol=1e-6)


def test_two_stages_need_only_the_returns_that_one_margin_does(returns):
    with pytest.raises(bv.DataError, match="at least 12"):
        bv.DCC("garch-t", two_stage=True).mle(returns[:11])


def test_units_of_one_column_do_not_matter(returns):
    first, second = MODEL.mle(returns), MODEL.mle(returns * [1, 0.01])
    np.testing.assert_allclose(
        second.params[["a", "b", "nu"]], first.params[["a", "b", "nu"]], rtol=1e-5
    )
    assert second.loglik == pytest.approx(first.loglik + len(returns) * np.log(100))


def test_holidays_and_late_starts_are_aligned_with_a_note(returns):
    y = returns[:100].copy()
    y.loc[[0, 1, 50], "B"] = np.nan
    with pytest.warns(bv.DataWarning, match="97 common dates"):
        aligned = MODEL.fix(y, TRUTH).returns
    assert aligned.loc[51, "A"] == pytest.approx(y.loc[50, "A"] + y.loc[51, "A"])
    assert aligned.loc[51, "B"] == y.loc[51, "B"]
    pd.testing.assert_frame_equal(aligned.loc[:49], y.loc[2:49], check_index_type=False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(B=2 * y["A"] + 1), "'B' is constant, or a copy"),
        (lambda y: y.set_axis(["A", "A"], axis=1), "different names"),
        (lambda y: y[["A"]], "2 to 500 columns"),
        (lambda y: y.assign(B=y["B"].where(y.index != 7, np.inf)), "'B' is inf at row 7"),
        (lambda y: y.assign(B=np.nan), "no date on which every column"),
    ],
)
def test_bad_tables_are_named(returns, change, message):
    with pytest.raises(bv.DataError, match=message):
        MODEL.mle(change(returns))


def test_mistakes_are_named(returns):
    with pytest.raises(bv.SpecError, match=r"Normal\(\) or StudentT"):
        bv.DCC("garch-skewt")
    with pytest.raises(bv.SpecError, match="two_stage=True"):
        bv.DCC("garch-skewt", bv.StudentT())
    with pytest.raises(bv.SpecError, match="share one nu"):
        bv.DCC({"A": "garch-t", "B": bv.Model.from_spec("garch-t", fixed={"nu": 5})})
    with pytest.raises(bv.DataError, match="one for each"):
        bv.DCC({"A": "garch", "C": "gjr"}).mle(returns)
    with pytest.raises(bv.SpecError, match="Unknown asset 'C'"):
        MODEL.fix(returns, TRUTH).portfolio_volatility({"C": 1})
    with pytest.raises(bv.SpecError, match="positive definite"):
        MODEL.simulate(TRUTH, correlation=TARGET * 3)
