"""What the returns tell of the volatility: its bands, its paths, and what it implies."""

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol._predictive import hidden
from tests.stochastic.cases import LEVERAGE, OF_PLAIN, PLAIN, fixed, posterior, returns
from tests.stochastic.peers import DenseFilter, simulate

KINDS = ["predicted", "filtered", "smoothed"]
DATES = [0, 1, 75, 150, 298, 299]


@pytest.mark.parametrize("name", ["plain", "rich"])
def test_bands_are_a_dense_grids(name):
    fit = fixed(name)
    dense = DenseFilter(fit.residuals(), dict(fit.params), 301, 7.0)
    for kind in KINDS:
        bands, masses = fit.volatility(0.98, kind=kind), np.array(getattr(dense, kind))
        np.testing.assert_allclose(bands["mean"], masses @ dense.volatilities, rtol=1e-3)
        for date in DATES:
            ends = bands.iloc[date][["lower", "median", "upper"]].to_numpy()
            scores = stats.norm.ppf(dense.cdf_of_volatility(masses[date], ends))
            np.testing.assert_allclose(scores, stats.norm.ppf([0.01, 0.5, 0.99]), atol=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_a_posteriors_band_mixes_its_draws(kind):
    sets = [OF_PLAIN, {"level": 0.5, "phi": 0.8, "sigma": 0.5}]
    with pytest.warns(bv.ConvergenceWarning, match="too few"):
        fit = PLAIN.from_draws(returns(), {k: [x[k] for x in sets] for k in OF_PLAIN})
    bands, filters = fit.volatility(kind=kind), [DenseFilter(returns(), x) for x in sets]
    masses = [getattr(x, kind) for x in filters]
    for date in DATES:
        ends = bands.iloc[date][["lower", "median", "upper"]].to_numpy()
        shares = [x.cdf_of_volatility(p[date], ends) for x, p in zip(filters, masses, strict=True)]
        np.testing.assert_allclose(np.mean(shares, axis=0), [0.05, 0.5, 0.95], atol=3e-3)


def test_short_runs_of_dates_give_the_same_bands(monkeypatch):
    whole = fixed("rich").volatility(kind="smoothed")
    monkeypatch.setattr(hidden, "_BLOCK_SIZE", 1)
    np.testing.assert_allclose(fixed("rich").volatility(kind="smoothed"), whole, rtol=1e-9)


@pytest.mark.parametrize("name", ["plain", "rich"])
def test_paths_have_the_smoothed_joint_distribution(name):
    fit, count, date = fixed(name), 1000, 150
    dense = DenseFilter(fit.residuals(), dict(fit.params), 301, 7.0)
    paths, smoothed = fit.volatility_paths(count, seed=1), dense.smoothed
    assert paths.index.equals(returns().index)
    assert paths.iloc[date].nunique() == count
    for place in DATES:
        shares = dense.cdf_of_volatility(smoothed[place], paths.iloc[place])
        assert stats.kstest(shares, "uniform").pvalue > 1e-4

    moves = dense.filtered[date][:, None] * dense.transition(fit.residuals().iloc[date])
    pairs = moves * smoothed[date + 1] / np.maximum(dense.predicted[date + 1], 1e-300)
    expected = np.sum(pairs * np.subtract.outer(dense.points, dense.points) ** 2)
    squares = (2 * np.log(paths.iloc[date + 1] / paths.iloc[date])) ** 2
    assert squares.mean() == pytest.approx(expected, abs=4.5 * stats.sem(squares))


def test_paths_follow_their_seed():
    first, again, other = (posterior().volatility_paths(3, seed=k) for k in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_only_a_hidden_volatility_has_kinds():
    with pytest.raises(bv.SpecError, match="kind of volatility"):
        posterior().volatility(kind="smooth")
    with pytest.raises(bv.SpecError, match="no smoothed one"):
        bv.Model().mle(returns()).plot.volatility(kind="smoothed")


def test_simulations_follow_the_equations():
    params, count = OF_PLAIN | {"rho": -0.7}, 50_000
    path = LEVERAGE.simulate(params, count, seed=1)
    gaps = 2 * np.log(path["volatility"].to_numpy()) - params["level"]
    z = (path["returns"] / path["volatility"]).to_numpy()
    v = (gaps[1:] - params["phi"] * gaps[:-1]) / params["sigma"]
    expected = [[1, -0.7, 0], [-0.7, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(np.cov([z[:-1], v, z[1:]]), expected, atol=6.5 / count**0.5)


def test_a_simulation_starts_from_the_stationary_distribution():
    """Near a unit root, that is far wider than any grid."""
    params = {"level": 1.0, "phi": 0.9999, "sigma": 0.05}
    model = bv.StochasticVolatility(mean=bv.Zero(), fixed=params)
    first = model.sample_prior(2, 2000, seed=1)["volatility"][:, 0]
    spread = params["sigma"] / np.sqrt(1 - params["phi"] ** 2)
    assert stats.kstest(2 * np.log(first), stats.norm(1.0, spread).cdf).pvalue > 1e-4


def test_implied_moments_are_those_of_simulated_returns():
    params, rng = {"level": 0.3, "phi": 0.8, "sigma": 0.3, "rho": -0.8}, np.random.default_rng(1)
    implied, acf = LEVERAGE.implied(params)["estimate"], LEVERAGE.implied_acf(params, 2)
    squares = simulate(params, rng.normal(0.3, 0.5, 1_000_000), 3, rng)[0] ** 2
    variance, kurtosis = implied["unconditional_variance"], implied["kurtosis"]
    products = variance**2 * (1 + np.append(1, acf) * (kurtosis - 1))
    found = np.column_stack([squares[:, 0], squares[:, :1] * squares])
    assert (abs(found.mean(axis=0) - [variance, *products]) < 4.5 * stats.sem(found)).all()
    assert implied["half_life"] == pytest.approx(np.log(0.5) / np.log(0.8))
    assert implied["typical_variance"] == pytest.approx(np.exp(0.3))


def test_leverage_and_t_tails_leave_no_long_run_variance():
    assert fixed("rich").implied().loc["unconditional_variance", "estimate"] == np.inf
    with pytest.raises(bv.SpecError, match="no closed form"):
        fixed("rich").implied_acf()


def test_news_impact_is_the_filters_next_variance():
    fit, shocks = fixed("rich"), [-3.0, 0.0, 3.0]
    date = fit.path("volatility")["mean"].to_numpy().argsort()[150]
    filters = [DenseFilter([*fit.residuals()[:date], x], dict(fit.params), 151, 7) for x in shocks]
    expected = [x.next @ np.exp(x.points) for x in filters]
    np.testing.assert_allclose(fit.news_impact(shocks)["mean"], expected, rtol=1e-3)
