"""The likelihood, the admissible region and the estimates."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._inference.prior_draws import draw_prior
from bayesvol._kernel.log_density import LogDensity
from tests.bekk import by_hand
from tests.bekk.by_hand import DIAGONAL, FULL, A, C, G, given, matrices, named, optimum, returns
from tests.scan_check import assert_matches_scan


def test_the_covariances_and_the_likelihood():
    e = given().returns.to_numpy()
    expected = by_hand.path(C, A, G, e)[:-1]
    np.testing.assert_allclose(given().covariance()["oil", "gas"]["mean"], expected[:, 0, 1])
    np.testing.assert_allclose(given().volatility()["gas"]["mean"] ** 2, expected[:, 1, 1])
    assert given().loglik == pytest.approx(by_hand.log_likelihood(C, A, G, e))


def test_three_assets_with_means_and_t_tails():
    rng = np.random.default_rng(1)
    y = pd.DataFrame(rng.standard_t(6, (60, 3)), columns=["x", "y", "z"])
    c, a = np.tril(rng.uniform(0.1, 0.4, (3, 3))), 0.3 * np.eye(3) + rng.normal(0, 0.05, (3, 3))
    g, mu = 0.8 * np.eye(3) + rng.normal(0, 0.03, (3, 3)), np.array([0.1, -0.2, 0.3])
    params = named(c, a, g) | {"nu": 6} | {f"{k}.mu": x for k, x in zip(y, mu, strict=True)}
    fit = bv.BEKK("full", bv.StudentT()).fix(y, params)
    assert fit.loglik == pytest.approx(by_hand.log_likelihood(c, a, g, y.to_numpy() - mu, 6))

    # Given one t residual, the others' squares are those of draws in a narrow slice.
    h = by_hand.path(c, a, g, y.to_numpy() - mu)[0]
    e = rng.multivariate_normal(np.zeros(3), h, 1_000_000)
    e *= np.sqrt(4 / rng.chisquare(6, (len(e), 1)))
    e = e[abs(abs(e[:, 0]) - 3) < 0.1]
    expected = a.T @ (e.T @ e / len(e) - h) @ a
    found = fit.impulse_response({"x": -3}, 1)["y", "y"]["mean"]
    assert found.item() == pytest.approx(expected[1, 1], rel=0.15)


def test_the_gradient_is_that_of_pymc():
    assert_matches_scan(FULL, returns()[:30])


def test_the_coordinates_cover_only_stationary_models_and_can_be_inverted():
    engine, sample = FULL._prepare(returns())
    params, fractions = draw_prior(engine, 50, np.random.default_rng(0))
    density = LogDensity(engine, sample, "map")
    np.testing.assert_allclose(density.parameters(fractions)[0], params, rtol=1e-8)
    np.testing.assert_allclose(density.coordinates.fractions(params, density.constants), fractions)
    place = [x.name for x in density.coordinates.free].index("G[1, 1]")
    for row, root in zip(params, fractions[:, place], strict=True):
        _, a, g = matrices(dict(zip(engine.names, row, strict=True)))
        assert by_hand.radius(a, g) == pytest.approx(root**2)
        assert min(np.trace(a), g[0, 0]) > 0


def test_the_truth_is_recovered():
    errors = (optimum().params - pd.Series(named(C, A, G))) / optimum().std_errors()
    assert optimum().converged
    assert errors.abs().max() < 3.5


def test_units_that_differ_by_asset_change_nothing():
    units = np.array([1e-4, 1e3])
    fit = FULL.mle(returns() * units)
    c, a, g = matrices(optimum().params)
    ratios = units / units[:, None]
    expected = pd.Series(named(c * units[:, None], a * ratios, g * ratios))
    np.testing.assert_allclose(fit.params, expected, rtol=1e-4)
    np.testing.assert_allclose(
        fit.unconditional_covariance()["estimate"],
        optimum().unconditional_covariance()["estimate"] * np.outer(units, units).ravel(),
        rtol=1e-4,
    )


def test_a_full_model_without_spillovers_is_the_diagonal_one():
    zeros = dict.fromkeys(["A[1,2]", "A[2, 1]", "G[1, 2]", "G[2, 1]"], 0)
    fit, plain = (
        bv.BEKK("full", mean=bv.Zero(), fixed=zeros).mle(returns()),
        DIAGONAL.mle(returns()),
    )
    np.testing.assert_allclose(fit.params[plain.params.index], plain.params, rtol=1e-4)
    assert fit.aic == pytest.approx(plain.aic)


@pytest.mark.parametrize(
    ("c", "a", "g", "message"),
    [
        (C, -A, G, "trace of A"),
        (C, A, -G, r"G\[1, 1\] must be at least 0"),
        (-C, A, G, r"C\[1, 1\] must be at least 0"),
        # Each diagonal alone would be stationary.
        (C, A, np.array([[0.92, 0.1], [0.1, 0.93]]), "persistence must be below 1"),
    ],
)
def test_other_signs_and_explosive_values_are_refused(c, a, g, message):
    with pytest.raises(bv.SpecError, match=message):
        FULL.fix(returns(), named(c, a, g))


@pytest.mark.parametrize(("form", "most"), [("scalar", 8), ("diagonal", 8), ("full", 4)])
def test_too_many_assets(form, most):
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(500, most + 1)))
    with pytest.raises(bv.DataError, match=f"at most {most} assets, not {most + 1}"):
        bv.BEKK(form).mle(y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "diag"}, "diagonal"),
        ({"form": bv.StudentT()}, "The order is BEKK"),
        ({"innovation": bv.SkewT()}, "Normal"),
        ({"mean": bv.ARMA(in_mean="sd")}, "in-mean"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(bv.SpecError, match=message):
        bv.BEKK(**options)


def test_regressors_in_the_covariance_are_refused():
    with pytest.raises(bv.DataError, match="x_variance"):
        FULL.mle(returns(), x_variance=returns()["oil"].abs())


def test_a_fixed_value_that_leaves_no_room():
    with pytest.raises(bv.SpecError, match=r"G\[2, 2\] must be below 1"):
        bv.BEKK(mean=bv.Zero(), fixed={"G[2, 2]": 1.2}).mle(returns())


def test_a_unit_root_makes_only_its_own_long_run_infinite():
    y = returns().assign(oil=returns()["oil"] * np.geomspace(1, 100, len(returns())))
    is_finite = np.isfinite(DIAGONAL.mle(y).unconditional_covariance()["estimate"])
    assert is_finite.tolist() == [False, True, True, True]
