"""The plots before a fit, and those of densities and of the long-run component."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from scipy import stats

import bayesvol as bv
from tests.composite_fits import regimes
from tests.views.test_plots import AWKWARD, heights, texts


@pytest.fixture(scope="module")
def found(sp500):
    return bv.describe(sp500)


def standard_t(nu):
    return stats.t(nu, scale=np.sqrt(1 - 2 / nu))


@pytest.mark.parametrize("name", ["series", "acf", "mcleod_li", "histogram", "qq"])
def test_a_plot_draws_on_the_axes_given(found, ax, name):
    assert getattr(found.plot, name)(ax=ax) is ax
    assert {ax.get_xlabel(), ax.get_ylabel()} <= set(texts(ax))
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(("transform", "power"), [(None, None), ("squared", 2), ("absolute", 1)])
def test_correlograms_are_those_of_statsmodels(found, sp500, ax, transform, power, partial):
    x = abs(sp500 - sp500.mean()) ** power if power else sp500
    peer = sm.tsa.pacf(x, 8, method="ywm") if partial else sm.tsa.acf(x, nlags=8)
    found.plot.acf(transform=transform, partial=partial, lags=8, ax=ax)
    assert heights(ax) == pytest.approx(peer[1:])


def test_mcleod_li_shows_the_p_value_up_to_each_lag(ax):
    y = np.random.default_rng(1).normal(size=200)
    points = bv.describe(y).plot.mcleod_li(lags=9, ax=ax).collections[0].get_offsets()
    peer = sm.stats.acorr_ljungbox((y - y.mean()) ** 2, 9)["lb_pvalue"]
    np.testing.assert_allclose(points, peer.reset_index())


@pytest.mark.parametrize("outlier", [0.0, 1e6])
def test_a_histogram_holds_every_return_beside_the_normal_density(ax, outlier):
    y = np.append(np.random.default_rng(1).normal(1, 2, 500), outlier)
    density, edges, _ = bv.describe(y).plot.histogram(log=True, ax=ax).patches[0].get_data()
    assert (edges[0], edges[-1], density @ np.diff(edges)) == pytest.approx((y.min(), y.max(), 1))
    assert len(density) <= 200
    x, curve = ax.lines[0].get_data()
    np.testing.assert_allclose(curve, stats.norm.pdf(x, y.mean(), y.std()))


def test_a_qq_plot_of_returns_takes_any_distribution(found, sp500, ax):
    found.plot.qq(bv.StudentT(), params={"nu": 4}, ax=ax)
    x, y = np.concatenate([line.get_xydata() for line in ax.lines[1:]]).T
    np.testing.assert_allclose(np.sort(y), np.sort(stats.zscore(sp500)))
    assert x.min() == pytest.approx(standard_t(4).ppf(1 - 0.5 ** (1 / len(sp500))))


@pytest.mark.parametrize("name", AWKWARD)
def test_the_overview_of_the_shortest_series_keeps_its_name_as_text(name):
    y = pd.Series(np.r_[np.zeros(24), 1, -2, 3, -1, 2, -3], name=name).sample(
        frac=1, random_state=1
    )
    with pytest.warns(bv.DataWarning, match="zero"):
        axes = bv.describe(y.reset_index(drop=True)).plot.overview()
    assert len(axes) == 6
    assert f"{name}: returns" in texts(axes[0])


def test_the_residuals_stand_beside_the_fitted_density(posterior, ax):
    fitted, normal = posterior.plot.histogram(ax=ax).lines
    z = fitted.get_xdata()
    np.testing.assert_allclose(
        fitted.get_ydata(), standard_t(posterior.draws["nu"].median()).pdf(z)
    )
    np.testing.assert_allclose(normal.get_ydata(), stats.norm.pdf(z))


def test_densities_of_innovations_fits_and_scipys(posterior, ax):
    given = [bv.Normal(), bv.StudentT().freeze(nu=5), stats.laplace(), posterior]
    peers = [stats.norm, standard_t(5), stats.laplace, standard_t(posterior.draws["nu"].median())]
    for line, peer in zip(bv.plot_densities(given, limit=3, ax=ax).lines, peers, strict=True):
        np.testing.assert_allclose(line.get_ydata(), peer.pdf(np.linspace(-3, 3, 801)))
    assert {"StudentT(nu=5)", "laplace", "garch(1,1)-t"} <= set(texts(ax))
    for wrong, message in [([], "Give a dict"), (bv.StudentT(), "needs nu"), ("t", "not 't'")]:
        with pytest.raises(bv.SpecError, match=message):
            bv.plot_densities(wrong)


def test_regimes_have_normal_scores_and_no_single_density(ax):
    fit = regimes()
    (line,) = fit.plot.histogram(ax=ax).lines
    np.testing.assert_allclose(line.get_ydata(), stats.norm.pdf(line.get_xdata()))
    with pytest.raises(bv.SpecError, match="Each regime"):
        bv.plot_densities(fit)


def test_the_long_run_component_is_in_the_units_of_the_volatility(point, sp500, ax):
    values = {"mu": 0, "omega": 4.0, "rho": 0.9, "phi": 0.0, "alpha": 0.1, "beta": 0.7}
    fit = bv.Model(bv.ComponentGARCH()).fix(sp500, values)
    # Without phi the component settles at omega.
    assert fit.plot.long_run(annualize=100, ax=ax).lines[1].get_ydata()[-1] == pytest.approx(20)
    with pytest.raises(bv.SpecError, match="ComponentGARCH"):
        point.plot.long_run()


def test_a_constant_volatility_is_not_magnified_to_its_rounding(sp500, ax):
    fit = bv.Model(bv.ConstantVariance()).fix(sp500, {"mu": 0.0, "omega": 0.7})
    low, high = fit.plot.forecast(5, seed=1, ax=ax).get_ylim()
    assert low <= 0.9 * 0.7**0.5 < 1.1 * 0.7**0.5 < high
