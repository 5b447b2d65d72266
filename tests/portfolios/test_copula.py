"""CopulaDCC against SciPy's distributions, quadrature, a published fit and its elliptical case."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesvol as bv
from tests.portfolios.plain import MARGIN, correlations, of_margins, standardised
from tests.reference_data import read_table

NU, TAILS = 9.0, np.array([4.5, 20.0])
TRUTH = {"a": 0.06, "b": 0.9, "nu": NU, "A.nu": TAILS[0], "B.nu": TAILS[1]} | of_margins("AB")
TARGET = pd.DataFrame([[1, 0.6], [0.6, 1]], columns=["A", "B"])
MODEL = bv.CopulaDCC("garch-t", "t")
WEIGHTS = {"A": 1.0, "B": -0.7}
# Evenly spaced in arcsinh, so that the trapezium rule reaches far into the tails.
STEP = 0.02
NODES = np.sinh(np.arange(-5.5, 5.5, STEP))
WIDTHS = STEP * np.hypot(1, NODES)


def unit_t(nu):
    return stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def joint_t(r):
    return stats.multivariate_t(shape=r * (NU - 2) / NU, df=NU)


def converted(x, source, target):
    """Between two symmetric distributions, by the smaller tail."""
    return np.sign(x) * target.isf(source.sf(abs(x)))


@pytest.fixture(scope="module")
def returns():
    return MODEL.simulate(TRUTH, 1500, correlation=TARGET, seed=1)["returns"]


@pytest.fixture(scope="module")
def fit(returns):
    return MODEL.fix(returns[:200], TRUTH)


@pytest.fixture(scope="module")
def by_hand(returns):
    z, s = standardised(returns[:200])
    w = converted(z, unit_t(TAILS), unit_t(NU))
    return z, s, w, correlations(w, 0.06, 0.9)


@pytest.mark.slow
def test_tsmarch_asymmetric_t_copula():
    y = read_table("globalindices5")[:1600]
    margins = dict(zip(y, ["zero-gjr-johnsonsu"] * 4 + ["zero-gjr-skewt"], strict=True))
    fit = bv.CopulaDCC(margins, "t", asymmetric=True).mle(y - y.mean())
    # The vignette of tsmarch
    for name, estimate in {"a": 0.009024, "g": 0.010817, "b": 0.977253, "nu": 16.91}.items():
        assert fit.params[name] == pytest.approx(estimate, abs=0.01 * fit.std_errors()[name])
    assert fit.loglik == pytest.approx(19792.3, abs=0.05)


def test_the_likelihood_is_the_margins_and_the_copulas(fit, by_hand):
    z, s, w, r = by_hand
    margins = unit_t(TAILS).logpdf(z) - np.log(s[:-1]) - unit_t(NU).logpdf(w)
    joint = [joint_t(matrix).logpdf(x) for x, matrix in zip(w, r, strict=False)]
    assert fit.loglik == pytest.approx(margins.sum() + sum(joint), abs=1e-4)


def test_covariances_are_those_of_the_returns_and_not_of_the_copula(fit, by_hand):
    _, s, _, r = by_hand
    first, second = (converted(NODES, unit_t(NU), unit_t(nu)) * WIDTHS for nu in TAILS)
    expected = first @ joint_t(r[-1]).pdf(np.stack(np.meshgrid(NODES, NODES), -1)) @ second
    assert abs(expected - r[-1, 0, 1]) > 0.005
    found = fit.forecast(1).covariance_matrix().to_numpy() / np.outer(s[-1], s[-1])
    np.testing.assert_allclose(found, [[1, expected], [expected, 1]], atol=5e-4)


@pytest.mark.parametrize("position", ["long", "short"])
def test_a_portfolios_next_return_matches_quadrature(fit, by_hand, position):
    (s, r), sign = (by_hand[1][-1], by_hand[3][-1, 0, 1]), 1 if position == "long" else -1
    held = sign * np.array([*WEIGHTS.values()])
    # Given the first coordinate of a t, the second is a t with one more degree of freedom.
    given = stats.t(NU + 1, r * NODES, np.sqrt((NU - 2 + NODES**2) * (1 - r**2) / (NU + 1)))
    first = MARGIN["mu"] * held.sum() + held[0] * s[0] * converted(NODES, unit_t(NU), unit_t(4.5))

    def cdf(x):
        w = converted((x - first) / (held[1] * s[1]), unit_t(TAILS[1]), unit_t(NU))
        return (given.cdf if held[1] > 0 else given.sf)(w) @ (unit_t(NU).pdf(NODES) * WIDTHS)

    quantile = optimize.brentq(lambda x: cdf(x) - 0.01, -30, 0)
    nodes, widths = np.polynomial.legendre.leggauss(20)
    beyond = sum(
        k * cdf(2 * quantile / (1 + u)) * 2 / (1 + u) ** 2
        for u, k in zip(nodes, widths, strict=True)
    )
    portfolio = fit.forecast(1, seed=2).portfolio(WEIGHTS)
    options = {"level": 0.01, "position": position}
    # Over seeds, the two have standard deviations of about 0.1% and 0.2%.
    assert portfolio.value_at_risk(**options).item() == pytest.approx(-quantile, rel=0.006)
    shortfall = -quantile * (1 + beyond / 0.01)
    assert portfolio.expected_shortfall(**options).item() == pytest.approx(shortfall, rel=0.012)
    elliptical = -unit_t(NU).ppf(0.01) * np.sqrt(portfolio.variance.item())
    assert elliptical - MARGIN["mu"] * held.sum() != pytest.approx(-quantile, rel=0.012)


def test_with_the_copulas_own_tails_it_is_dcc(returns):
    y, values = returns[:200], TRUTH | {"A.nu": NU, "B.nu": NU}
    ours, exact = (x.fix(y, values) for x in (MODEL, bv.DCC("garch-t", two_stage=True)))
    assert ours.loglik == pytest.approx(exact.loglik, abs=1e-4)
    pd.testing.assert_series_equal(
        *(x.value_at_risk(weights=WEIGHTS) for x in (ours, exact)), rtol=0.01
    )
    for scenario in (None, {"A": [-3.0, 1.0], "B": [-2.0, 0.0]}):
        both = [x.forecast(4, seed=1, scenario=scenario).portfolio(WEIGHTS) for x in (ours, exact)]
        pd.testing.assert_frame_equal(*(x.table() for x in both), rtol=0.03)
        for to in ("value_at_risk", "expected_shortfall"):
            parts, expected = (x.contributions(to, cumulative=True) for x in both)
            total = getattr(both[0], to)(cumulative=True)
            np.testing.assert_allclose(parts.sum(axis=1), total, rtol=1e-5)
            np.testing.assert_allclose(parts, expected, atol=0.05 * total.max())


def test_a_normal_copula_of_normal_margins_is_dcc_even_after_a_crash(returns):
    y, values = returns[:100].copy(), {"a": 0.06, "b": 0.9} | of_margins("AB")
    y.iloc[50] = -15.0
    z, s = standardised(y)
    terms = map(stats.multivariate_normal.logpdf, z, np.zeros(z.shape), correlations(z, 0.06, 0.9))
    fit = bv.CopulaDCC("garch", "normal").fix(y, values)
    assert fit.loglik == pytest.approx(sum(terms) - np.log(s[:-1]).sum(), rel=1e-10)
    portfolio = fit.forecast(1, seed=1).portfolio({"A": 0.5, "B": 0.5})
    normal = stats.norm(portfolio.mean.item(), portfolio.variance.item() ** 0.5)
    x = normal.mean() + normal.std() * np.array([-12, -6.5, -3, 0, 4])
    np.testing.assert_allclose(np.ravel(portfolio.density(x)), normal.pdf(x), rtol=0.03)


def test_each_asset_keeps_its_own_models_forecast(returns):
    own = MARGIN | {"gamma[1]": 0.05, "skew": 0.7, "nu": 6.0}
    values = {k: x for k, x in TRUTH.items() if k[:2] != "B."} | {
        f"B.{k}": x for k, x in own.items()
    }
    joint = (
        bv.CopulaDCC({"A": "garch-t", "B": "gjr-skewt"}).fix(returns, values).forecast(5, seed=1)
    )
    alone = bv.Model.from_spec("gjr-skewt").fix(returns["B"], own).forecast(5, seed=1)
    np.testing.assert_allclose(joint.variance["B"], alone.variance, rtol=1e-10)
    np.testing.assert_allclose(joint.mean["B"], alone.mean, rtol=1e-10)
    ours, theirs = joint.value_at_risk(0.01)["B"], alone.value_at_risk(0.01)
    assert ours.iloc[0] == pytest.approx(theirs.iloc[0], rel=1e-9)
    np.testing.assert_allclose(ours, theirs, rtol=0.015)


def test_the_second_stage_maximises_the_likelihood_that_is_reported(returns):
    fit = MODEL.mle(returns)
    errors = fit.std_errors()
    assert (abs(fit.params - pd.Series(TRUTH)) / errors < 4).all()
    for name in ("a", "b", "nu"):
        up, down = (
            MODEL.fix(returns, {**fit.params, name: fit.params[name] + x * errors[name]}).loglik
            for x in (0.01, -0.01)
        )
        assert up < fit.loglik > down


def test_a_posterior_mixes_its_draws_and_a_backtest_tests_its_forecasts(returns):
    y = returns[:505]
    options = {"method": "mle", "refit_every": 5, "weights": WEIGHTS, "seed": 3, "executor": 1}
    first = bv.backtest(MODEL, y, initial=500, levels=0.05, **options).forecasts.iloc[0]
    expected = MODEL.mle(y[:500]).forecast(1, seed=3).portfolio(WEIGHTS)
    assert first["value_at_risk_0.05"] == pytest.approx(expected.value_at_risk(0.05).item())
    assert first["variance"] == pytest.approx(expected.variance.item())

    with pytest.warns(bv.ConvergenceWarning):
        fit = MODEL.sample(y, 8, chains=1, seed=1, sampler="auto")
    each = [
        MODEL.fix(y, row).forecast(1, seed=1).portfolio(WEIGHTS) for _, row in fit.draws.iterrows()
    ]
    loss = fit.forecast(1, seed=2).portfolio(WEIGHTS).value_at_risk(0.05).item()
    below = [x._series[0].outcome.first.cdf(-loss)[0] for x in each]
    assert np.mean(below) == pytest.approx(0.05, rel=0.02)


def test_replicates_have_each_margins_distribution_and_the_copulas_ranks(returns):
    fit = MODEL.fix(returns, TRUTH)
    drawn = fit.to_idata(paths=False, predictive=True, seed=1)["posterior_predictive"]["y"]
    z, s = standardised(returns)
    x = (drawn.to_numpy()[0, 0] - MARGIN["mu"]) / s[:-1]
    assert (stats.kstest(unit_t(TAILS).cdf(x), "uniform").pvalue > 1e-4).all()
    r = correlations(converted(z, unit_t(TAILS), unit_t(NU)), 0.06, 0.9)[:-1, 0, 1]
    # Sheppard's formula for two signs
    alike = 0.5 + np.arcsin(r) / np.pi
    assert np.mean(x[:, 0] * x[:, 1] > 0) == pytest.approx(alike.mean(), abs=2 / len(x) ** 0.5)


def test_a_saved_fit_opens(fit):
    stored = bv.load(Path(__file__).with_name("fixtures") / "copula.nc")
    assert stored.model == MODEL
    assert stored.loglik == pytest.approx(MODEL.fix(stored.returns, TRUTH).loglik)


def test_mistakes_are_named():
    with pytest.raises(bv.SpecError, match="Unknown copula 'clayton'"):
        bv.CopulaDCC(copula="clayton")
    with pytest.raises(bv.SpecError, match="cannot be asymmetric"):
        bv.CopulaDCC(dynamic=False, asymmetric=True)
    with pytest.raises(bv.DataError, match="2 to 50 columns"):
        MODEL.mle(pd.DataFrame(np.random.default_rng(0).standard_normal((200, 51))))
