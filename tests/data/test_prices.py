"""Bars from files, the realized measure beside a file's returns, and rows that stay missing."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._data.reader import read_file
from bayesvol._data.tables.options import ReadOptions
from tests.data.bars import as_file, before_a_split, parkinson, simulated_bars
from tests.data.samples import read
from tests.reference_data import data_path

BARS = simulated_bars()
TRADED = before_a_split(BARS)
RETURNS = 100 * np.log(BARS.close).diff()
OTHER = simulated_bars(seed=2)
STACKED = pd.concat([OTHER.assign(ticker="B"), BARS.assign(ticker="LOW")])
WIDE = pd.concat({"B": OTHER, "LOW": BARS}, axis=1).swaplevel(axis=1)
close_to = np.testing.assert_allclose

LAYOUTS = {
    "newest first": (BARS[::-1].to_csv(), {}),
    "adjusted": (TRADED.assign(adj_close=BARS.close).to_csv(), {}),
    "both sets": (TRADED.join(BARS.add_prefix("Adj. ")).to_csv(), {}),
    "no header": (BARS.to_csv(header=False), {}),
    "no header, adjusted": (TRADED.assign(x=BARS.close).to_csv(header=False), {"column": 6}),
    "no dates": (BARS.to_csv(index=False), {}),
    "polish": (
        BARS.to_csv(
            header=["Otwarcie", "Najwyzszy", "Najnizszy", "Zamknięcie"], sep=";", decimal=","
        ),
        {},
    ),
    "numbered": (BARS.to_csv(header=["1. open", "2. high", "3. low", "4. close"]), {}),
    "bloomberg": (BARS.to_csv(header=["PX_OPEN", "PX_HIGH", "PX_LOW", "PX_LAST"]), {}),
    "volume in millions": (BARS.assign(Volume="1.2M").to_csv(), {}),
    "stacked": (STACKED.to_csv(), {"column": "LOW"}),
    "tickers": (pd.concat({"B": OTHER, "A": BARS}, axis=1).to_csv(), {"column": "A"}),
    "ticker like a field": (WIDE.to_csv(), {"column": "close LOW"}),
    "prefixes": (OTHER.join(BARS.add_prefix("A_")).to_csv(), {"column": "A_close"}),
}


def realized(text, name, **options):
    reading = read_file(io.StringIO(text), ReadOptions(**options), realized=[name])
    found = reading.regressors["realized"]
    assert list(found) == [name]
    assert found.index.equals(reading.returns.index)
    return found[name], reading.note


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    text, options = LAYOUTS[layout]
    bars = bv.read_prices(io.StringIO(text), quiet=True, **options)
    close_to(bars[list(BARS)], BARS)
    y = read(text, **options)
    for prices in (bars, bars["close"]):
        pd.testing.assert_series_equal(
            bv.to_returns(prices), y, check_names=False, check_freq=False
        )
    close_to(bv.realized_variance(bars)[y.index], parkinson(BARS)[1:])
    close_to(realized(text, "parkinson", **options)[0], parkinson(BARS)[1:])


@pytest.mark.parametrize(
    "name",
    [
        "files/investing_com_SP500.csv",
        "files/nasdaq_com_dollar_AAPL.csv",
        "files/yahoo_null_rows_N225.csv",
        "files/yfinance_3row_header_AAPL.csv",
        "files/german_semicolon_dax.csv",
        "small/dukascopy_daily_dst.csv",
        "small/moex_begin_end.csv",
        "small/mt4_no_header.csv",
        "small/tsay_mon_day_year.txt",
        "small/tushare_pre_close.csv",
    ],
)
def test_downloads(name):
    bars, y = bv.read_prices(data_path(name)), bv.read_returns(data_path(name))
    assert list(bars)[:4] == list(BARS)
    assert bars.index[1:].equals(y.index)
    close_to(bv.to_returns(bars), y)
    assert (bars.close.between(bars.low, bars.high) | bars.high.isna()).mean() > 0.99


def test_a_download_with_suspended_days():
    path = data_path("files/chinese_gbk_600519.csv")
    with pytest.raises(bv.DataError, match="drop_nonpositive"):
        bv.read_prices(path)
    with pytest.warns(bv.DataWarning, match="not adjusted"):
        bars = bv.read_prices(path, drop_nonpositive=True)
    assert bars.iloc[-1].tolist() == [1744.88, 1782.6, 1744.71, 1752.53, 4071294]


def test_a_table_keeps_its_zone_and_the_note_is_printed(capsys):
    table = TRADED.assign(adj_close=BARS.close).tz_localize("Asia/Tokyo")
    bars = bv.read_prices(table)
    assert capsys.readouterr().err == bars.attrs["note"] + "\n"
    assert "scaled by its adjusted close" in bars.attrs["note"]
    assert bv.realized_variance(bars).index[1:].equals(bv.read_returns(table).index)


def test_chosen_columns_of_bars_are_assets_again():
    bars = bv.read_prices(BARS, quiet=True)
    assert list(bv.to_returns(bars[["open", "close"]])) == ["open", "close"]
    assert list(bv.to_returns(BARS)) == list(BARS)


def test_a_range_without_a_close():
    bars = bv.read_prices(as_file(BARS[["low", "high"]]), quiet=True)
    assert list(bars) == ["high", "low"]
    close_to(bv.realized_variance(bars), parkinson(BARS))


def test_another_series_does_not_borrow_the_highs():
    bars = bv.read_prices(as_file(BARS.assign(vix=OTHER.close)), column="vix", quiet=True)
    assert list(bars) == ["close"]


def test_returns_adjust_the_bars_beside_them():
    text = TRADED.assign(ret=BARS.close.pct_change()).to_csv()
    with pytest.warns(bv.DataWarning, match="adjusted by the returns in 'ret'"):
        close_to(bv.read_prices(io.StringIO(text), quiet=True)[list(BARS)], BARS)
    with pytest.warns(bv.DataWarning, match="is read instead"):
        x, _ = realized(text, "true-range")
    close_to(x[1:], bv.realized_variance(BARS, "true-range", percent=False)[2:])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (RETURNS.rename("return"), {}, "holds returns"),
        (STACKED, {"column": ["B", "LOW"]}, "one asset"),
        (BARS, {"kind": "returns"}, "use bayesvol.read_returns"),
        (pd.concat([BARS, BARS[:1].assign(high=200)]), {}, "two values in column 'high'"),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises((bv.DataError, bv.SpecError), match=words):
        bv.read_prices(as_file(table), **options)


def test_example_bars():
    close_to(bv.to_returns(bv.load_example("nasdaq", bars=True)), bv.load_example("nasdaq"))
    with pytest.raises(bv.SpecError, match="have bars"):
        bv.load_example("wti", bars=True)


def test_a_realized_column_keeps_its_gaps():
    rv = parkinson(BARS).mask(np.arange(120) % 10 == 5)
    x, note = realized(pd.DataFrame({"y": RETURNS, "rv": rv})[::-1].to_csv(), "rv")
    close_to(x, rv[1:])
    assert "from 'rv', in the file's own units, with 12 values missing" in note


@pytest.mark.parametrize("scale", [1, 0.01])
def test_a_range_takes_the_units_of_the_files_returns(scale):
    text = BARS[["high", "low"]].assign(ret=scale * RETURNS).to_csv()
    close_to(realized(text, "parkinson")[0], scale**2 * parkinson(BARS)[1:])


@pytest.mark.parametrize(
    ("table", "name", "options", "words"),
    [
        (BARS.close, "parkinson", {}, "needs a high and a low.*--realized COLUMN"),
        (BARS, "rv", {}, "no column 'rv'.*'garman-klass'"),
        (BARS, "parkinson", {"kind": "difference"}, "--realized COLUMN"),
        (STACKED, "parkinson", {"all_columns": True}, "one asset"),
        (BARS.assign(ret=100 * RETURNS), "parkinson", {"column": "ret"}, "neither decimals"),
    ],
)
def test_refusals_of_a_realized_measure(table, name, options, words):
    with pytest.raises((bv.DataError, bv.SpecError), match=words):
        realized(table.to_csv(), name, **options)


@pytest.mark.parametrize("written", ["dated", "NA", '""', "empty lines"])
def test_missing_returns_can_be_kept(written):
    y = RETURNS.rename("return").mask(np.isin(np.arange(120), [5, 6, 40, 119]))
    text = y.to_csv(index=False, na_rep="?").replace("?", written.removeprefix("empty lines"))
    text = y[::-1].to_csv() if written == "dated" else text
    found = read(text, keep_missing=True, align=False)
    close_to(found, y[1:-1])
    assert "missing" not in found.attrs
    assert "3 missing returns kept as NaN" in found.attrs["note"]
    assert "left out" not in found.attrs["note"]


def test_a_missing_price_costs_two_returns():
    prices = BARS.close.mask(np.arange(120) == 9)
    found = read(prices.to_csv(), keep_missing=True)
    close_to(found, 100 * np.log(prices).diff()[1:])
    assert list(found.index) == list(BARS.index[1:])
    table = prices.to_frame().reset_index(drop=True)
    close_to(bv.read_returns(table, keep_missing=True, quiet=True), found)
    stacked = pd.concat([prices.to_frame().assign(ticker=name) for name in "AB"])
    close_to(read(stacked.to_csv(), all_columns=True, keep_missing=True)["B"], found)


def test_no_error_advises_an_option_that_read_prices_lacks():
    bars = simulated_bars()
    stacked = pd.concat([bars.assign(ticker="A"), (2 * bars).assign(ticker="B")])
    with pytest.raises(bv.DataError, match="Pick one") as caught:
        bv.read_prices(as_file(stacked))
    assert "all_columns" not in str(caught.value)
