"""ARCH(infinity) weights and the autocorrelation of squares, against closed forms and peers."""

import numpy as np
import pandas as pd
import pytest
from arch.univariate.recursions_python import figarch_weights
from scipy import signal
from statsmodels.tsa.arima_process import arma_acf

import bayesvol as bv
from tests.implied.cases import GARCH, RETURNS, fit_at

LAGS = np.arange(20)
SECOND_ORDER = {"omega": 0.1, "alpha[1]": 0.03, "alpha[2]": 0.07, "beta[1]": 0.5, "beta[2]": 0.3}
COMPONENT = {"omega": 1.0, "rho": 0.98, "phi": 0.03, "alpha": 0.06, "beta": 0.7}


def as_second_order(rho, phi, alpha, beta, **_):
    """Engle and Lee's (1999) reduced form: the alphas and betas of a GARCH(2, 2)."""
    both = alpha + beta
    return (
        [phi + alpha, -(phi * both + alpha * rho)],
        [rho + beta - phi, phi * both - beta * rho],
    )


@pytest.mark.parametrize(
    ("spec", "values", "alpha", "beta"),
    [
        ("garch", GARCH, [0.08], [0.88]),
        ("garch-t", GARCH | {"nu": 12}, [0.08], [0.88]),
        ("arch(2)", {"omega": 1e-6, "alpha[1]": 0.2, "alpha[2]": 0.1}, [0.2, 0.1], [0, 0]),
        ("garch(2,2)", SECOND_ORDER, [0.03, 0.07], [0.5, 0.3]),
        ("componentgarch", COMPONENT, *as_second_order(**COMPONENT)),
        ("constantvariance", {"omega": 2.0}, [0], [0]),
    ],
)
def test_the_squares_of_a_garch_are_an_arma(spec, values, alpha, beta):
    model, alpha, beta = bv.Model.from_spec(spec), np.array(alpha, float), np.array(beta)
    expected = arma_acf(np.r_[1, -alpha - beta], np.r_[1, -beta], 21)[1:]
    np.testing.assert_allclose(model.implied_acf(values, 20), expected, atol=1e-8)
    weights = signal.lfilter(alpha, np.r_[1, -beta], LAGS == 0)
    np.testing.assert_allclose(model.arch_weights(values, 20), weights, atol=1e-10)


def test_gjr_has_he_and_terasvirtas_autocorrelations():
    alpha, gamma, beta = 0.02, 0.1, 0.88
    # With h' = omega + c(z) h: E c, E c^2 and E z^2 c under normal innovations.
    c = alpha + gamma / 2 + beta
    c2 = beta**2 + 2 * beta * (alpha + gamma / 2) + 3 * (alpha**2 + alpha * gamma + gamma**2 / 2)
    tilted = beta + 3 * (alpha + gamma / 2)
    first = (tilted * (1 - c**2) - c * (1 - c2)) / (3 * (1 - c**2) - (1 - c2))
    values = {"omega": 0.05, "alpha": alpha, "gamma": gamma, "beta": beta}
    np.testing.assert_allclose(bv.Model(bv.GJR()).implied_acf(values, 20), first * c**LAGS)


@pytest.mark.parametrize("seed", range(3))
def test_a_loss_and_a_gain_have_their_own_weights(seed):
    rng = np.random.default_rng(seed)
    alpha, gamma, beta, delta = rng.uniform([0.01, 0, 0.3, 1], [0.08, 0.1, 0.8, 2.5])
    values = {"omega": 10 ** rng.uniform(-6, 2), "alpha": alpha, "gamma": gamma, "beta": beta}
    threshold = alpha + gamma, alpha
    tilted = alpha * (1 + gamma) ** delta, alpha * (1 - gamma) ** delta
    for variance, more, (loss, gain) in [
        (bv.GJR(), {}, threshold),
        (bv.TARCH(), {}, threshold),
        (bv.APARCH(), {"delta": delta}, tilted),
    ]:
        for after, first in {"loss": loss, "gain": gain, None: (loss + gain) / 2}.items():
            found = bv.Model(variance).arch_weights(values | more, 20, after=after)
            np.testing.assert_allclose(found, first * beta**LAGS, rtol=1e-7)


def test_integrated_weights_sum_to_one_and_figarchs_are_archs():
    assert bv.Model(bv.EWMA()).arch_weights({"decay": 0.94}, 1000).sum() == pytest.approx(1)
    values = {"omega": 0.05, "phi": 0.2, "d": 0.4, "beta": 0.5}
    found = bv.Model(bv.FIGARCH(truncation=20)).arch_weights(values, 22)
    np.testing.assert_allclose(found, [*figarch_weights(np.array([0.2, 0.4, 0.5]), 1, 1, 20), 0, 0])


def test_a_posterior_has_bands_and_says_which_draws_have_no_autocorrelation():
    alpha = np.linspace(0.05, 0.29, 301)
    fit = fit_at("garch", {"omega": 0.1, "alpha[1]": alpha, "beta[1]": 0.7})
    band = fit.arch_weights(2, prob=0.5).loc[2, ["lower", "median", "upper"]]
    np.testing.assert_allclose(band, 0.7 * np.quantile(alpha, [0.25, 0.5, 0.75]))
    # Bollerslev (1988): the fourth moment's condition, and the first autocorrelation.
    kept = alpha[3 * alpha**2 + 1.4 * alpha + 0.49 < 1]
    with pytest.warns(bv.SpecWarning, match=f"only {len(kept)} of 301 draws"):
        table = fit.implied_acf(1)
    first = kept * (1 - 0.7 * kept - 0.49) / (1 - 1.4 * kept - 0.49)
    assert table.loc[1, "mean"] == pytest.approx(first.mean())


@pytest.mark.parametrize(
    ("spec", "values", "method", "message"),
    [
        (
            "egarch",
            {"omega": 0, "alpha": 0.1, "gamma": 0, "beta": 0.9},
            "arch_weights",
            "EGARCH is",
        ),
        ("componentgarch(asymmetric=true)", COMPONENT | {"gamma": 0.1}, "arch_weights", "is not a"),
        ("tarch", GARCH | {"gamma": 0.01}, "implied_acf", "no closed form"),
        ("igarch", {"omega": 0.1, "alpha": 0.1}, "implied_acf", "no finite fourth moment"),
        ("garch-t", GARCH | {"nu": 4}, "implied_acf", "no finite fourth moment"),
        ("garch", GARCH | {"alpha[1]": 0.2}, "implied", "Inadmissible"),
        ("garch", {"omega": 0.1}, "implied", r"lacks alpha\[1\], beta\[1\]"),
    ],
)
def test_what_does_not_exist_is_refused(spec, values, method, message):
    with pytest.raises(bv.SpecError, match=message):
        getattr(bv.Model.from_spec(spec), method)(values)


@pytest.mark.parametrize("omega", [2e-8, 0.02, 2e4])
def test_a_model_implies_bollerslevs_moments_without_data(omega):
    found = bv.Model().implied(GARCH | {"omega": omega})["estimate"]
    expected = {
        "persistence": 0.96,
        "half_life": np.log(0.5) / np.log(0.96),
        "unconditional_variance": omega / 0.04,
        "kurtosis": 3 * (1 - 0.96**2) / (1 - 0.96**2 - 2 * 0.08**2),
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-7)


def test_each_regime_has_weights_and_what_needs_data_says_so():
    values = {
        f"regime{k}.{name}": x * k if name == "omega" else x
        for k in (1, 2)
        for name, x in GARCH.items()
    }
    values |= {"regime2.alpha[1]": 0.1, "P[1, 1]": 0.9, "P[2, 2]": 0.8}
    regimes = bv.MarkovSwitching(["garch", "garch"])
    assert regimes.arch_weights(values, 1).loc[1].to_dict() == pytest.approx({1: 0.08, 2: 0.1})
    assert regimes.implied(values).loc["regime2.persistence", "estimate"] == pytest.approx(0.98)
    with pytest.raises(bv.SpecError, match="no closed form"):
        regimes.implied_acf(values)
    with pytest.raises(bv.SpecError, match="assets come from data"):
        bv.DCC().implied({})
    with pytest.raises(bv.SpecError, match="Give omega"):
        bv.Model(variance_targeting=True).implied({"alpha": 0.1, "beta": 0.8})


def test_a_constant_variance_leaves_least_squares():
    x = pd.Series(np.sin(np.arange(len(RETURNS))), name="wave")
    fit = bv.Model(bv.ConstantVariance()).mle(RETURNS + 0.5 * x, x_mean=x)
    (slope, mean), squares, *_ = np.polyfit(x, RETURNS + 0.5 * x, 1, full=True)
    expected = {"mu": mean, "x_mean[wave]": slope, "omega": squares[0] / len(x)}
    assert fit.params.to_dict() == pytest.approx(expected, rel=1e-5)
