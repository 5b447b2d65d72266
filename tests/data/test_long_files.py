"""Assets stacked one below another."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._data.reader import read_file
from bayesvol._data.tables.options import ReadOptions
from tests.data.samples import read

DAYS = pd.bdate_range("2024-01-02", periods=60, name="date")
STEPS = np.random.default_rng(0).normal(0, 1, (60, 3))
WIDE = pd.DataFrame(50 * np.exp(STEPS.cumsum(axis=0) / 100), DAYS, ["AAPL", "MSFT", "NA"])
LONG = WIDE.melt(ignore_index=False, var_name="ticker", value_name="close").reset_index()
LONG = LONG.assign(
    open=LONG["close"] * 0.99 + 0.3,
    permno=LONG["ticker"].map({"AAPL": 14593, "MSFT": 10107, "NA": 20001}),
    sector=LONG["ticker"].map({"AAPL": "tech", "MSFT": "tech", "NA": "banks"}),
)
LAYOUTS = {
    "by asset": LONG,
    "by date": LONG.sort_values("date"),
    "newest first": LONG[::-1],
    "unknown headers": LONG[["sector", "ticker", "date", "close"]].set_axis(list("swxz"), axis=1),
    "yyyymmdd": LONG.assign(date=LONG["date"].dt.strftime("%Y%m%d")),
    "no header": LONG[["ticker", "date", "close"]],
}


def csv(table, **options):
    return table.to_csv(index=False, **options)


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_asset_or_the_panel(name):
    text = csv(LAYOUTS[name], header=name != "no header")
    with pytest.raises(bv.DataError, match=r"stacked.*column='(AAPL|NA)'.*all_columns"):
        read(text)
    one = read(text, column="msft")
    assert (one.name, one.index.tolist()) == ("MSFT", DAYS[1:].tolist())
    np.testing.assert_allclose(one, STEPS[1:, 1])
    np.testing.assert_allclose(read(text, all_columns=True)[list(WIDE)], STEPS[1:])
    np.testing.assert_allclose(read(text, column=["NA", "AAPL"]), STEPS[1:, [2, 0]])


def test_an_asset_by_its_number_and_a_field_by_its_name():
    np.testing.assert_allclose(read(csv(LONG), column=10107), STEPS[1:, 1])
    opens = 100 * np.diff(np.log(WIDE * 0.99 + 0.3), axis=0)
    np.testing.assert_allclose(read(csv(LONG), column=["MSFT", "open"]), opens[:, [1]])
    np.testing.assert_allclose(read(csv(LONG), column="open", all_columns=True), opens)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "close"}, "stacked"),
        ({"column": "tech"}, "stacked"),
        ({"duplicates": "last"}, "stacked"),
        ({"column": "IBM"}, "no column or asset 'IBM'.*'AAPL', 'MSFT'"),
    ],
)
def test_no_option_mixes_the_assets(options, message):
    with pytest.raises(bv.DataError, match=message):
        read(csv(LONG), **options)


def test_without_dates_a_change_of_asset_is_warned_of():
    with pytest.warns(bv.DataWarning, match="asset changes"):
        read(csv(LONG.sort_values("date")), date_column="none", kind="difference")


def test_assets_without_a_name_are_not_offered_duplicates():
    with pytest.raises(bv.DataError, match="stacked") as caught:
        read(csv(LONG[["date", "close"]]))
    assert "duplicates" not in str(caught.value)


def test_a_new_ticker_is_no_new_asset():
    renamed = LONG[:60].assign(ticker=["FB"] * 30 + ["META"] * 30)
    np.testing.assert_allclose(read(csv(renamed)), STEPS[1:, 0])
    panel = read(csv(pd.concat([renamed, LONG[60:]])), all_columns=True)
    assert list(panel) == ["14593", "10107", "20001"]


@pytest.mark.parametrize("names", [["AAPL", "OPEN", "CLOSE"], ["700", "2", "1"]])
def test_a_ticker_may_be_spelled_like_a_header_or_a_position(names):
    text = csv(LONG.assign(ticker=np.repeat(names, 60)))
    np.testing.assert_allclose(read(text, column=names), STEPS[1:])


def test_assets_that_take_turns_and_never_share_a_time():
    table = LONG.assign(date=LONG["date"] + pd.to_timedelta(LONG.index // 60, "h")).sort_values(
        "date"
    )
    with pytest.raises(bv.DataError, match="stacked"):
        read(csv(table))
    with pytest.raises(bv.DataError, match="stacks 3 assets"):
        bv.to_returns(table[["date", "ticker", "close"]])
    np.testing.assert_allclose(read(csv(table), column="MSFT"), STEPS[1:, 1])


def test_a_new_company_under_an_old_ticker():
    with pytest.warns(bv.DataWarning, match="asset changes.*'permno'"):
        read(csv(LONG[:60].assign(permno=np.repeat([1001, 1002], 30))))


def test_a_slip_in_a_ticker_loses_no_row():
    table = LONG.assign(ticker=LONG["ticker"].mask(LONG.index == 9, "Aapl.")).drop(columns="permno")
    np.testing.assert_allclose(read(csv(table), column="AAPL"), STEPS[1:, 0])
    np.testing.assert_allclose(read(csv(table), all_columns=True), STEPS[1:])
    alike = csv(table.assign(ticker=np.repeat(["BCPC", "BCpC", "X"], 60)))
    np.testing.assert_allclose(read(alike, column="BCpC"), STEPS[1:, 1])


def test_labels_that_are_no_assets():
    one = LONG[:60][["date", "close"]]
    joined = pd.concat([one[:40].assign(file_name="a"), one[20:].assign(file_name="b")])
    np.testing.assert_allclose(read(csv(joined)), STEPS[1:, 0])
    cents = (WIDE / 100).round(2).set_axis(["Asset 1", "Security B", "Stock"], axis=1)
    assert list(read(cents.to_csv(), all_columns=True)) == list(cents)
    np.testing.assert_allclose(bv.to_returns(one.assign(permno=1001)), STEPS[1:, :1])


def test_a_century_of_two_digit_years_for_each_asset():
    years = [f"12/31/{year % 100:02}" for year in range(1925, 2025)]
    table = pd.DataFrame({"ticker": np.repeat(["A", "B"], 100), "date": years * 2})
    y = read(csv(table.assign(ret=np.resize(STEPS, 200))), all_columns=True)
    assert (y.shape, y.index[0].year) == ((100, 2), 1925)


def test_a_late_listing():
    text = csv(LONG.drop(range(60, 100)))
    with pytest.warns(bv.DataWarning, match="20 of 60.*'MSFT'"):
        np.testing.assert_allclose(read(text, all_columns=True), STEPS[41:])
    assert read(text, all_columns=True, align=False).count().tolist() == [59, 19, 59]


def test_one_split_makes_the_whole_panel_take_the_returns():
    simple = np.expm1(STEPS / 100)
    table = LONG.assign(
        ret=simple.T.ravel(), close=LONG["close"] / np.where(LONG.index < 150, 1, 2)
    )
    with pytest.warns(bv.DataWarning, match="'NA' is not adjusted.*'ret' is read instead"):
        np.testing.assert_allclose(read(csv(table), all_columns=True), simple)
    np.testing.assert_allclose(read(csv(table), column="AAPL"), STEPS[1:, 0])


def test_regressors_are_shared_by_a_panel():
    table, options = (
        LONG.assign(vix=np.tile(np.arange(60.5, 0.6, -1), 3)),
        ReadOptions(all_columns=True),
    )
    x = read_file(table, options, x_mean=["vix"]).regressors["x_mean"]
    assert x["vix"].tolist() == table["vix"][1:60].tolist()
    with pytest.raises(bv.DataError, match="'open' differs between the assets"):
        read_file(table, options, x_mean=["open"])
