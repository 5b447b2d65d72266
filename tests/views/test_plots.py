"""What the plots draw, and that they leave everything else alone."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from statsmodels.tsa.stattools import acf, ccf

import bayesvol as bv
from tests.composite_fits import assets, regimes

SINGLE = [
    "volatility", "returns", "residuals", "forecast", "acf", "cross_correlation", "qq", "pit",
    "news_impact", "persistence", "histogram",
]  # fmt: skip
AWKWARD = ["$x^$", "<script>", "_hidden", r"a\$b$"]


def texts(ax):
    """The strings of the figure as it is rendered."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.BytesIO(), format="svg")
    return [x.text for x in ElementTree.fromstring(file.getvalue()).findall(".//{*}text")]


def heights(ax):
    return [bar.get_height() for bar in ax.containers[0]]


def extent(shade):
    y = shade.get_paths()[0].vertices[:, 1]
    return y.min(), y.max()


@pytest.mark.parametrize("name", SINGLE)
def test_a_plot_draws_on_the_axes_given_and_changes_nothing_else(point, ax, name):
    settings = matplotlib.rcParams.copy()
    assert getattr(point.plot, name)(ax=ax) is ax
    assert "" not in (ax.get_xlabel(), ax.get_ylabel())
    assert {ax.get_xlabel(), ax.get_ylabel()} <= set(texts(ax))
    assert matplotlib.rcParams == settings
    assert not pyplot.get_fignums()


def test_volatility_has_its_band_dates_and_units(posterior):
    ax, bands = posterior.plot.volatility(annualize=True), posterior.volatility(annualize=True)
    assert ax.lines[0].get_ydata() == pytest.approx(bands["median"].to_numpy())
    assert extent(ax.collections[0]) == pytest.approx((bands["lower"].min(), bands["upper"].max()))
    assert {"2012", "Volatility per year (%)", "90% band"} <= set(texts(ax))


def test_returns_beyond_the_value_at_risk_or_two_sd_are_marked(point, sp500):
    z = point.residuals(standardized=True)
    marked = point.plot.returns(band="var", level=0.05).lines[-1].get_ydata()
    assert marked.tolist() == sp500[z < stats.norm.ppf(0.05)].tolist()
    assert point.plot.returns().lines[-1].get_ydata().tolist() == sp500[z.abs() > 2].tolist()


def test_correlations_are_those_of_statsmodels(point, sp500):
    z, e = point.residuals(standardized=True), sp500 - sp500.mean()
    assert heights(point.plot.acf(transform="squared", lags=5)) == pytest.approx(
        acf(z**2, nlags=5)[1:]
    )
    earlier, later = ccf(e, e**2, adjusted=False), ccf(e**2, e, adjusted=False)
    found = heights(point.plot.cross_correlation("returns", lags=3))
    assert found == pytest.approx([*earlier[3:0:-1], *later[:4]])


def test_qq_takes_the_fitted_law_or_any_other(point, posterior):
    def expected(fit, *law, **options):
        return fit.plot.qq(*law, **options).lines[0].get_xdata()

    ranks = np.arange(1, point.nobs + 1)
    levels, nu = stats.beta.median(ranks, ranks[::-1]), posterior.draws["nu"].median()
    assert expected(posterior) == pytest.approx(stats.t.ppf(levels, nu) * np.sqrt(1 - 2 / nu))
    five = expected(point, bv.StudentT(), params={"nu": 5})
    assert five == pytest.approx(stats.t.ppf(levels, 5) * 0.6**0.5)
    assert expected(point, stats.laplace()) == pytest.approx(stats.laplace.ppf(levels))


def test_the_fan_starts_at_the_forecasts_origin(point, ax):
    forecast = point.forecast(5, origin="2016-06-24", seed=1)
    point.plot.forecast(forecast, of="returns", history=7, ax=ax)
    past, median = ax.lines
    assert past.get_ydata().tolist() == point.returns[:"2016-06-24"].iloc[-7:].tolist()
    assert median.get_xdata()[1:].tolist() == forecast.index.to_numpy().tolist()
    assert extent(ax.collections[0])[1] == pytest.approx(forecast.quantile(0.975).max())


def test_the_expected_volatility_converges_to_the_long_run_level(point, ax):
    point.plot.forecast(point.forecast(800, paths=200, seed=1), annualize=4, ax=ax)
    *_, expected, level = ax.lines
    omega, alpha, beta = point.params[["omega", "alpha[1]", "beta[1]"]]
    assert level.get_ydata()[0] == pytest.approx(2 * np.sqrt(omega / (1 - alpha - beta)))
    assert expected.get_ydata()[-1] == pytest.approx(level.get_ydata()[0], rel=0.01)
    assert "root of expected variance" in texts(ax)


def test_other_shocks_have_no_long_run_level_and_a_scenario_is_named(point, ax):
    point.plot.forecast(point.forecast(3, shocks="pareto", scenario=[-3], seed=1), ax=ax)
    assert "long-run" not in str(texts(ax))
    assert ax.get_title("left").endswith("in a scenario")


def test_the_fan_of_prices_follows_the_real_ones(point, ax):
    forecast = point.forecast(3, seed=1)
    point.plot.forecast(forecast, of="prices", last=2506.85, history=3, ax=ax)
    # The S&P 500's last three closes of 2018.
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [2488.83, 2485.74, 2506.85], atol=0.01)
    assert extent(ax.collections[0])[1] == forecast.prices(2506.85, prob=0.95)["upper"].max()


def test_persistence_ends_at_that_of_the_whole_sample(point, ax):
    lengths, values = point.plot.persistence(steps=3, ax=ax).lines[1].get_data()
    assert lengths[-1] == point.nobs
    assert values[-1] == pytest.approx(point.params[["alpha[1]", "beta[1]"]].sum())


def test_traces_and_priors_have_a_panel_for_each_parameter(posterior):
    panels = posterior.plot.trace()
    assert [x.get_title("left") for x in panels] == list(posterior.params.index)
    assert np.concatenate([x.get_ydata() for x in panels[-1].lines]).tolist() == list(
        posterior.draws["nu"]
    )
    (panel,) = posterior.plot.prior_posterior("nu")
    after, before = (patch.get_data() for patch in panel.patches)
    assert after.values @ np.diff(after.edges) == pytest.approx(1, abs=0.003)
    # The default prior of nu - 2 is log-normal, with median 6 and a log sd of 1.
    masses = np.diff(stats.lognorm(1, 2, 6).cdf(before.edges))
    errors = np.sqrt(masses * (1 - masses) / 10_000)
    assert (np.abs(before.values * np.diff(before.edges) - masses) < 4 * errors).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(300),
        pd.period_range("1990-01", periods=300, freq="M"),
        pd.date_range("2020-01-01", periods=300, freq="h", tz="Asia/Tokyo"),
        pd.Index([f"row{k}" for k in range(300)]),
    ],
)
def test_any_index_can_be_plotted(point, index, ax):
    fit = point.model.fix(point.returns.iloc[:300].set_axis(index), point.params)
    assert len(fit.plot.returns(band="var").lines[1].get_xdata()) == 300
    past, median, *_ = fit.plot.forecast(3, ax=ax).lines
    assert past.get_xdata()[-1] == median.get_xdata()[0] < median.get_xdata()[1]
    assert "median" in texts(ax)


def test_a_long_series_is_thinned_but_keeps_its_extremes(point, ax):
    y = np.random.default_rng(1).normal(size=100_001)
    fit = point.model.fix(y, point.params)
    drawn = fit.plot.returns(band=None, ax=ax).lines[0].get_ydata()
    assert len(drawn) <= 40_000
    assert (drawn.min(), drawn.max()) == (y.min(), y.max())
    ordered = np.concatenate([x.get_ydata() for x in fit.plot.qq().lines[1:]])
    assert len(ordered) <= 3000
    assert ordered.min() == pytest.approx(fit.residuals(standardized=True).min())


@pytest.mark.parametrize("name", AWKWARD)
def test_a_column_name_stays_text(point, ax, name):
    fit = point.model.fix(point.returns.rename(name), point.params)
    assert f"{name}: conditional volatility" in texts(fit.plot.volatility(ax=ax))


def test_model_names_stay_text(point):
    fits = dict.fromkeys(AWKWARD, point)
    for ax in bv.plot_news_impact(fits), bv.plot_volatility(fits):
        assert set(AWKWARD) <= set(texts(ax))
    assert set(AWKWARD) <= set(texts(bv.plot_comparison(bv.compare(fits))))


def test_the_comparison_shows_each_gap_with_its_errors(point, sp500, ax):
    table = bv.compare([point, bv.Model.from_spec("garch-t").mle(sp500)])
    bv.plot_comparison(table, ax=ax)
    gap, error = table.iloc[1][["diff", "diff_se"]]
    ends = ax.collections[1].get_segments()[1][:, 0]
    assert ends == pytest.approx([gap - 2 * error, gap + 2 * error])
    assert ax.get_yticklabels()[0].get_text() == "garch(1,1)-t"


def test_a_backtest_shows_its_breaches_and_pits(point, sp500):
    found = bv.backtest(point.model, sp500, initial=2216, method="mle", refit_every=300, executor=1)
    table = found.forecasts
    marked = found.plot.breaches(0.05).lines[-1].get_ydata()
    assert marked.tolist() == table["outcome"][table["breach_0.05"] == 1].tolist()
    assert heights(found.plot.pit(bins=2)) == [sum(table["pit"] < 0.5), sum(table["pit"] >= 0.5)]
    with pytest.raises(bv.SpecError, match=r"0\.01, 0\.05"):
        found.plot.breaches(0.1)


def test_regimes_have_their_probabilities_and_a_curve_each(ax):
    fit = regimes()
    wild = fit.regime_probabilities()[2]
    drawn = fit.plot.regimes(ax=ax).collections[1].get_paths()[0].vertices[:, 1]
    assert drawn.sum() == pytest.approx(wild.sum(), abs=2)
    assert {"regime 1", "regime 2"} <= set(texts(fit.plot.news_impact()))
    with pytest.raises(bv.SpecError, match="no single persistence"):
        fit.plot.persistence()
    with pytest.raises(bv.SpecError, match="no single distribution"):
        fit.plot.qq(bv.Normal())


def test_assets_have_their_correlation_and_a_volatility_each():
    fit = assets()
    expected = fit.correlation()["A", "B", "median"].to_numpy()
    assert fit.plot.correlation().lines[0].get_ydata() == pytest.approx(expected)
    assert fit.plot.volatility().lines[1].get_ydata() == pytest.approx(
        fit.volatility()["B", "median"].to_numpy()
    )
    assert fit.plot.residuals(asset="B").lines[0].get_ydata() == pytest.approx(
        fit.residuals()["B"].to_numpy()
    )
    with pytest.raises(bv.SpecError, match="Valid: A, B"):
        fit.plot.qq(asset="C")
    with pytest.raises(bv.SpecError, match="pairs must be a list"):
        fit.plot.correlation(("A", "B"))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("trace", {}, "draws of sample"),
        ("prior_posterior", {}, "draws of sample"),
        ("regimes", {}, "no regimes"),
        ("correlation", {}, "one series"),
        ("volatility", {"asset": "A"}, "several assets"),
        ("volatility", {"ax": "left"}, "one Matplotlib Axes"),
        ("returns", {"band": "es"}, "Unknown band"),
        ("returns", {"band": "var", "level": 5}, "between 0 and 1"),
        ("acf", {"of": "prices"}, "Unknown series"),
        ("acf", {"transform": "square"}, "Did you mean 'squared'"),
        ("forecast", {"of": "returns", "annualize": True}, "Only volatility"),
        ("qq", {"law": "t"}, "law must be like"),
        ("qq", {"law": bv.StudentT()}, "needs nu"),
        ("qq", {"law": bv.StudentT(), "params": {"nu": 1}}, "Inadmissible"),
        ("pit", {"bins": 1}, "bins"),
    ],
)
def test_a_plot_without_meaning_says_so_and_opens_no_figure(point, name, options, message):
    with pytest.raises(bv.SpecError, match=message):
        getattr(point.plot, name)(**options)
    assert not pyplot.get_fignums()


def test_every_lag_of_a_long_correlogram_is_seen(posterior):
    ax = posterior.plot.acf("returns", transform="absolute", lags=400)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    tall = [bar for bar in ax.containers[0] if bar.get_height() > 0.03]
    assert len(tall) > 100
    for bar in tall:
        x, y = ax.transData.transform((bar.get_center()[0], 0.015)).astype(int)
        # The background is light grey or white.
        assert pixels[y, x].min() < 180
