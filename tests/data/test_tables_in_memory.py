"""The verbs, on tables with any usual labels and from any library."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayesvol as bv
from bayesvol import _compat
from tests.data.samples import DATE_LABELS, LABELS, NUMBER_LABELS

GARCH = {"mu": 0.05, "omega": 0.03, "alpha[1]": 0.12, "beta[1]": 0.85}
DCC = {"a": 0.03, "b": 0.9}
LIBRARIES = {
    "polars": lambda frame: pl.from_pandas(frame.reset_index()),
    "arrow": pa.Table.from_pandas,
    "pandas column": pd.DataFrame.reset_index,
}


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[-300:]


@pytest.fixture(scope="module")
def pair():
    return bv.load_example("markets").iloc[-300:, :2].set_axis(["A", "B"], axis=1)


def fixed(y, **regressors):
    slopes = {f"x_mean[{name}]": 0.1 for name in ["lag"] * len(regressors)}
    return bv.Model().fix(y, GARCH | slopes, **regressors)


def portfolio(y, assets=("A", "B")):
    margins = {f"{asset}.{name}": x for asset in assets for name, x in GARCH.items()}
    return bv.DCC().fix(y, DCC | margins)


def next_variance(y):
    """By the recursion, whose start is long forgotten."""
    h = 1.0
    for e in y - GARCH["mu"]:
        h = GARCH["omega"] + GARCH["alpha[1]"] * e**2 + GARCH["beta[1]"] * h
    return h


@pytest.mark.parametrize("form", LABELS)
def test_returns_that_are_newest_first_are_refused_and_the_advice_works(y, form):
    backwards = y.set_axis(LABELS[form](y.index))[::-1]
    for verb in fixed, bv.describe, lambda y: bv.backtest(bv.Model(), y, method="mle"):
        with pytest.raises(bv.DataError, match=r"not oldest first.*\.iloc\[::-1\].*pct_change"):
            verb(backwards)
    with pytest.raises(bv.DataError, match="x_mean is not oldest first"):
        fixed(y.to_numpy(), x_mean=backwards.rename("lag"))
    fit = fixed(backwards.iloc[::-1])
    assert fit.forecast(1).variance.iloc[0] == pytest.approx(next_variance(y))
    if form not in ("iso", "python dates"):
        assert fit.volatility().index.equals(backwards.index[::-1])


@pytest.mark.parametrize("form", DATE_LABELS)
def test_labels_that_spell_dates_serve_as_dates(y, form, tmp_path):
    own = y.set_axis(DATE_LABELS[form](y.index))
    # The last three of these are in December, and alone could be read with the day first.
    fit, plain = fixed(own.iloc[:-17]), fixed(y.iloc[:-17])
    days = [[str(x)[:10] for x in f.forecast(3).index] for f in (fit, plain)]
    assert days[0] == days[1] == ["2018-12-05", "2018-12-06", "2018-12-07"]
    np.testing.assert_allclose(fit.volatility(annualize=True), plain.volatility() * 252**0.5)
    for origin in "2018-06-01", fit.returns.index[y.index.get_loc("2018-06-01")]:
        found = fit.forecast(1, origin=origin).variance.iloc[0]
        assert found == pytest.approx(next_variance(y[:"2018-06-01"]))
    assert len(bv.describe(own).weekdays) == 5

    updated = fit.update(own.iloc[-17:-15]).update(own.iloc[-15:])
    assert updated.returns.index.tolist() == fixed(own).returns.index.tolist()
    with pytest.raises(bv.DataError, match="already runs to"):
        fit.update(own.iloc[-30:])
    if form != "one ticker":
        assert str(fit.update(0.5).forecast(1).index[0]).startswith("2018-12-06")
    updated.save(tmp_path / "fit.nc")
    table = bv.compare({"loaded": bv.load(tmp_path / "fit.nc"), "fresh": updated})
    assert len(table) == 2


@pytest.mark.parametrize("form", ["zoned", "periods", "arrow times", "offsets", *NUMBER_LABELS])
def test_arviz_takes_any_labels(y, form, tmp_path):
    fit = bv.Model().mle(y.set_axis(LABELS[form](y.index))[-100:]).laplace(20, seed=1)
    fit.idata.to_netcdf(tmp_path / "idata.nc")
    # Four parameters, the free variables of PyMC's two forms, and the volatility.
    assert len(_compat.arviz().summary(fit.idata, kind="stats")) == 4 + 2 * 4 + 100
    with xr.open_dataset(tmp_path / "idata.nc", group="posterior") as stored:
        expected = y.index if form in DATE_LABELS else LABELS[form](y.index)
        assert stored.indexes["time"].tolist() == expected[-100:].tolist()


def test_the_repeated_hour_of_autumn_keeps_both_its_rows(y):
    hours = pd.date_range("2024-11-02", periods=len(y), freq="h", tz="America/New_York")
    time = fixed(y.set_axis(hours)).idata.posterior.indexes["time"]
    assert time.tolist() == hours.tz_convert(None).tolist()


@pytest.mark.parametrize("library", LIBRARIES)
def test_other_libraries_are_read_by_name_and_date(y, pair, library):
    make, lag = LIBRARIES[library], y.shift().fillna(0).to_frame("lag")
    expected = fixed(y[50:-5], x_mean=lag)
    fit = fixed(make(y[50:-5].to_frame()), x_mean=make(lag))
    pd.testing.assert_frame_equal(fit.volatility(), expected.volatility(), check_index_type=False)
    wide = make(lag.assign(other=9.0)[["other", "lag"]])
    ahead = [f.forecast(1, x_mean=x).mean for f, x in ((fit, wide), (expected, lag))]
    np.testing.assert_allclose(*ahead)
    updated = fit.update(make(y[-5:].to_frame()), x_mean=wide)
    assert updated.loglik == pytest.approx(expected.update(y[-5:], x_mean=lag).loglik)
    assert updated.returns.index[-1] == y.index[-1]

    joint = portfolio(make(pair[:-5])).update(make(pair[-5:][["B", "A"]]))
    pd.testing.assert_frame_equal(joint.returns, pair, check_index_type=False)
    fits = bv.fit_many(bv.Model(), make(pair), method="mle")
    assert list(fits) == ["A", "B"]
    assert fits["B"].returns.to_dict() == pair["B"].to_dict()


def test_named_columns_follow_unnamed_ones_by_position(y, pair):
    fit = bv.Model().fix(y, GARCH | {"x_mean[x1]": 0.5}, x_mean=pair["B"].to_numpy())
    assert fit.forecast(1, x_mean=pl.DataFrame({"v": [2.0]})).mean.iloc[0] == pytest.approx(1.05)
    joint = portfolio(pair.to_numpy()[:-1], ["x1", "x2"]).update(pl.from_pandas(pair[-1:]))
    np.testing.assert_array_equal(joint.returns, pair)


def test_a_regressor_dated_by_numbers_is_matched_by_date(y):
    x = pd.DataFrame({"date": LABELS["yyyymmdd"](y.index), "lag": y.to_numpy()[::-1]})
    assert (
        fixed(y[1:], x_mean=x).loglik == fixed(y[1:], x_mean=x[["lag"]][1:].to_dict("list")).loglik
    )
    with pytest.raises(bv.DataError, match="no row for 2018-12-31"):
        fixed(y[1:], x_mean=x[:-1])


def test_a_panel_is_refused_except_by_fit_many(pair):
    holed = pair.mask((pair.index == pair.index[9])[:, None] & (pair.columns == "B"))
    stacked = holed.rename_axis(columns="ticker").stack(future_stack=True).dropna().rename("ret")
    coded = stacked.rename({"A": 10107, "B": 14593}, level=1).rename_axis(["date", "permno"])
    forms = [stacked, stacked.swaplevel().sort_index(), coded, stacked.reset_index()]
    forms.append(stacked.reset_index("ticker"))
    for panel in [*forms, pl.from_pandas(coded.reset_index())]:
        for verb in fixed, portfolio, bv.to_returns, fixed(pair["A"][:5]).update:
            with pytest.raises(bv.DataError, match=r"stacks 2 assets.*unstack"):
                verb(panel)
        first, second = bv.fit_many(bv.Model(), panel, method="mle").values()
        assert first.returns.to_dict() == pair["A"].to_dict()
        assert second.returns.to_dict() == holed["B"].dropna().to_dict()


@pytest.mark.parametrize("names", [["date", "hour"], [None, None]])
def test_days_and_hours_are_one_series(y, names):
    index = pd.MultiIndex.from_product([y.index[:12], range(24)], names=names)
    assert fixed(y[:288].set_axis(index)).nobs == 288


def test_each_column_can_keep_its_own_span(pair):
    prices = np.exp(pair.cumsum() / 100)
    prices.iloc[[*range(200), 250], 1] = np.nan
    with pytest.warns(bv.DataWarning, match="99 of 300.*'B'.*align=False"):
        bv.to_returns(prices)
    fits = bv.fit_many(bv.Model(), bv.to_returns(prices, align=False), method="map")
    np.testing.assert_allclose(fits["A"].returns, pair["A"][1:])
    np.testing.assert_allclose(fits["B"].returns, 100 * np.diff(np.log(prices["B"].dropna())))


def test_a_gap_is_warned_of_once(y):
    holed = y.drop(y["2018-03":"2018-06"].index)
    with pytest.warns(bv.DataWarning, match="gap of 124 days") as in_memory:
        fixed(holed)
    with pytest.warns(bv.DataWarning) as in_file:
        read = bv.read_returns(io.StringIO(holed.to_csv()))
    assert str(in_file[0].message) == str(in_memory[0].message)
    fixed(read)


class TestCalendarsThatDiffer:
    @pytest.fixture
    def prices(self):
        steps = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 2100)
        days = pd.date_range("2015-01-01", periods=2100)
        prices = pd.DataFrame(np.exp(steps.cumsum(axis=0) / 100), days, ["A", "B"])
        return prices.assign(B=prices["B"].where(days.day_of_week < 5))

    def test_lost_mondays_are_named_and_the_advice_works(self, prices):
        lossy = 100 * (prices / prices.shift() - 1)
        for table in lossy, lossy.dropna():
            with pytest.warns(bv.DataWarning, match="Monday's returns .* lost.*to_returns"):
                portfolio(table)
        with pytest.warns(bv.DataWarning, match="rows have a value in every column"):
            returns = portfolio(bv.to_returns(prices)).returns
        # The standard error is (1 - 0.8^2) / sqrt(1500), and a little more for the Mondays.
        assert returns.corr().iloc[0, 1] == pytest.approx(0.8, abs=0.045)

    def test_lost_returns_after_holidays(self, prices):
        prices = prices.dropna()
        prices.iloc[20::47, 1] = np.nan
        with pytest.warns(bv.DataWarning, match="'B', the returns after its holidays"):
            portfolio(100 * np.log(prices).diff())

    def test_returns_that_span_their_gaps_lose_nothing(self, prices):
        spanning = prices.apply(lambda x: 100 * np.log(x.dropna()).diff())
        with pytest.warns(bv.DataWarning, match="aligned") as caught:
            found = portfolio(spanning).returns
        assert "lost" not in str(caught[0].message)
        np.testing.assert_allclose(found, 100 * np.diff(np.log(prices.dropna()), axis=0))


def test_levels_that_cross_zero_get_a_warning_unless_the_mean_can_follow_them(y):
    levels = y.ewm(alpha=0.2).mean()
    with pytest.warns(bv.DataWarning, match="levels.*kind='difference'"):
        fixed(levels)
    bv.Model(mean=bv.ARMA(1)).fix(levels, GARCH | {"ar[1]": 0.8})


def test_a_code_for_a_missing_return_is_pointed_out(y):
    with pytest.warns(bv.DataWarning, match=r"-99\.99 at 2018-06-01"):
        fixed(y.mask(y.index == "2018-06-01", -99.99))


def test_a_forecast_beyond_nanoseconds_can_be_plotted(y):
    fit = fixed(y[:100].set_axis(pd.date_range("2200", periods=100, freq="ME", unit="ns")))
    ax = fit.plot.forecast(fit.forecast(700, paths=20), ax=Figure().subplots())
    assert str(ax.lines[-1].get_xdata()[-1]).startswith("2266-08-31")


def test_fix_points_to_update(y):
    assert "fit.update" in " ".join(fixed(y).summary().notes)


def test_columns_of_two_levels(pair):
    table = pd.concat({"Close": pair}, axis=1, names=["Price", "Ticker"])
    fit = portfolio(table[:-5], list(table))
    for new in table[-5:], table.iloc[-5:, ::-1], pair[-5:]:
        np.testing.assert_array_equal(fit.update(new).returns, pair)
    plain = portfolio(pair[:-5])
    expected = plain.covariance()["A", "B"]
    assert len(plain.covariance().columns) == 3 * 4
    for found in plain, fit:
        pd.testing.assert_frame_equal(found.covariance()["B", "A"], expected)
        assert found.forecast(1).covariance()["B", "A", "mean"].iloc[0] > 0
    pd.testing.assert_frame_equal(fit.covariance()[("Close", "B"), ("Close", "A")], expected)
    with pytest.raises(KeyError):
        fit.covariance()["B", "C"]


def test_rows_before_a_lagged_regressor_starts_are_dropped_with_a_note(y, tmp_path):
    lag = y.shift(5).rename("lag")
    expected = fixed(y[5:], x_mean=lag[5:])
    for x in lag, lag.dropna(), lag.to_frame().to_dict("list"):
        fit = fixed(y, x_mean=x)
        assert fit.loglik == expected.loglik
    fit.save(tmp_path / "fit.nc")
    assert "first 5 of the 300 returns" in bv.load(tmp_path / "fit.nc").summary().notes[0]
    found = bv.backtest(bv.Model(), y, x_mean=lag, initial=293, method="map")
    assert "first 5 of the 300 returns" in " ".join(found.notes)
    with pytest.warns(bv.DataWarning, match="first 100 of the 300"):
        fixed(y, x_mean=lag[100:])
    # An update cannot leave out a return.
    with pytest.raises(bv.DataError, match="'lag' is nan at 2018-12-24"):
        fixed(y[:-5], x_mean=lag).update(y[-5:], x_mean=lag[-5:].shift())
