"""What the values of a table say where its headers say too little."""

import io
import uuid
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bayesvol as bv
from tests.data.samples import DAYS, PRICES, check, read, rows

DATES = pd.bdate_range("2023-12-04", periods=80, name="Date")
RNG = np.random.default_rng(0)
STEPS = RNG.normal(0, 1, 80)
CLOSE = pd.Series(100 * np.exp(STEPS.cumsum() / 100), DATES, name="Close")
OPEN = CLOSE.shift().bfill() * np.exp(RNG.normal(0, 0.002, 80))
BARS = pd.DataFrame({"o": OPEN, "h": np.fmax(OPEN, CLOSE) + 0.2, "l": np.fmin(OPEN, CLOSE) - 0.3})
BARS = BARS.assign(c=CLOSE, v=RNG.integers(100, 9000, 80))
UNITS = {
    "simple returns in decimals": np.expm1(STEPS / 100),
    "simple returns in percent": 100 * np.expm1(STEPS / 100),
    "log returns in decimals": STEPS / 100,
    "log returns in percent": STEPS,
}


def check_close(y):
    np.testing.assert_allclose(y, STEPS[1:])
    assert y.index.tolist() == DATES[1:].tolist()


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("direction", [1, -1])
def test_returns_replace_only_prices_that_they_prove_wrong(units, direction):
    table = CLOSE.to_frame().assign(Return=UNITS[units])
    check_close(read(table[::direction].to_csv()))
    # A missing month, a small dividend and a mistyped return prove nothing against the prices.
    mistyped = table.assign(Return=table["Return"].mask(DATES[9] == DATES, 50))
    check_close(read(mistyped[::direction].to_csv()))
    table.loc[DATES[40:], "Close"] /= 1.02
    assert read(table[::direction].to_csv()).name == "Close"
    table.loc[DATES[60:], "Close"] /= 1.1
    with pytest.warns(bv.DataWarning, match="gap of"):
        assert read(table.drop(DATES[45:60])[::direction].to_csv()).name == "Close"
    with pytest.warns(bv.DataWarning, match=f"2024-02-26.*{units}"):
        np.testing.assert_allclose(read(table[::direction].to_csv()), UNITS[units])


def test_the_returns_of_something_else_prove_nothing():
    table = CLOSE.to_frame().assign(market_return=RNG.normal(0, 1, 80))
    table.loc[DATES[60:], "Close"] /= 1.1
    assert read(table.to_csv()).name == "Close"


def test_returns_that_were_clipped_or_skip_weekends_prove_nothing():
    crashed = CLOSE * np.where(np.arange(80) < 60, 1, 0.83)
    clipped = crashed.to_frame().assign(ret=crashed.pct_change().clip(-0.03, 0.03))
    assert read(clipped.to_csv()).name == "Close"
    coin = pd.Series(np.exp(RNG.normal(0, 0.07, 300).cumsum()), pd.date_range("2024", periods=300))
    table = pd.DataFrame({"Close": coin, "Return": coin.pct_change()})
    assert read(table[table.index.day_of_week < 5].to_csv()).name == "Close"


def test_a_split_after_a_long_holiday():
    dates = DATES + pd.to_timedelta(7 * (np.arange(80) >= 40), "D")
    table = pd.DataFrame({"close": CLOSE / np.where(dates > DATES[39], 1.25, 1), "ret": STEPS})
    with pytest.warns(bv.DataWarning, match="'ret' is read instead"):
        np.testing.assert_allclose(read(table.set_axis(dates).to_csv()), STEPS)


@pytest.mark.parametrize("name", ["NAV Cum Fair", "累计净值", "LOG SM Equity", "VOD LN"])
def test_prices_with_misleading_names(name):
    check_close(read((CLOSE / 10).rename(name).to_csv()))


@pytest.mark.parametrize("name", ["lnSP500", "lprice", "log(Close)", "close_log"])
def test_logarithms(name):
    with pytest.raises(bv.DataError, match="logarithms"):
        read(np.log(CLOSE).rename(name).to_csv())


@pytest.mark.parametrize("order", ["".join(x) for x in permutations("ohlc")])
def test_a_bar_without_a_header(order):
    for direction in 1, -1:
        check_close(read(BARS[[*order, "v"]][::direction].to_csv(header=False)))


def test_four_assets_or_a_second_close_are_no_plain_bar():
    assets = pd.DataFrame(np.exp(RNG.normal(0, 0.01, (80, 4)).cumsum(axis=0)) * [3, 9, 1, 4], DATES)
    for table in assets, BARS.assign(adjusted=CLOSE * np.where(np.arange(80) < 30, 0.5, 1)):
        with pytest.raises(bv.DataError, match="Several columns"):
            read(table.to_csv(header=False))


@pytest.mark.parametrize("other", ["pre_close", "Close Bid", "close_usd", "log_close"])
def test_an_exact_name_wins(other):
    check_close(read(pd.DataFrame({other: OPEN, "close": CLOSE}).to_csv()))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("yr,mo,dy,", "%y,%m,%d,"),
        ("D,M,Y,", "%d,%m,%Y,"),
        ("Mon,Day,Year,", "%b,%d,%Y,"),
        ("yyyy,mm,dd,", "%Y.0,%m.0,%d.0,"),
        ("", "%m,%d,%Y,"),
        ("", "%Y,%m,%d,"),
    ],
)
def test_dates_split_over_columns(header, form):
    lines = [f"{day.strftime(form)}{x}" for day, x in CLOSE[::-1].items()]
    check_close(read("\n".join([header + "x"] * bool(header) + lines)))


@pytest.mark.parametrize(
    ("freq", "header", "form"),
    [
        ("h", "Date,Hour", "{0:%F},{0.hour}"),
        ("h", "Date,Hours", "{0:%F},{0:%H} - {1:%H}"),
        ("h", "MTU", "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}"),
        ("QS", "year,qtr", "{0.year},Q{0.quarter}"),
    ],
)
def test_parts_of_a_day_or_a_year(freq, header, form):
    times = pd.date_range("2004-01-13", periods=81, freq=freq)
    lines = [f"{form.format(*times[i : i + 2])},{x}" for i, x in enumerate(CLOSE)]
    y = read("\n".join([f"{header},x", *lines]))
    assert y.index.tolist() == times[1:80].tolist()
    np.testing.assert_allclose(y, STEPS[1:])


def test_a_factor_is_no_adjusted_close():
    check_close(read(CLOSE.to_frame().assign(adj=np.repeat([0.97, 1], 40)).to_csv()))


@pytest.mark.parametrize(
    ("first", "last", "freq", "form"),
    [
        ("1926-01", "2025-01", "ME", "%m/%d/%y"),
        ("1920-01", "2025-01", "YE", "%d-%b-%y"),
        ("1915-01", "1935-01", "MS", "%b-%y"),
        ("1995-01", "2005-01", "MS", "%d/%m/%y"),
        ("1871-01", "1880-01", "MS", "%Y.%m"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_years_follow_the_rows(first, last, freq, form, direction):
    dates = pd.date_range(first, last, freq=freq)
    y = pd.Series(
        np.random.default_rng(1).normal(size=len(dates)), dates.strftime(form), name="ret"
    )
    found = read(y[::direction].rename_axis("Date").to_csv())
    assert found.index.tolist() == dates.tolist()
    np.testing.assert_allclose(found, y)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Сбер", "ГАЗП", "Нефть", "Лукойл", "золото", "ВТБ", "Индекс РТС", "Яндекс"]),  # noqa: RUF001
        ("gb18030", ["茅台", "黄金", "上证指数", "万科A", "沪深300", "原油", "平安银行", "铜"]),
        ("cp1252", ["Nestlé", "Société Générale", "Größe", "Ørsted", "Itaú", "€", "São Paulo"]),
        ("cp932", ["トヨタ", "日経平均"]),
        ("cp949", ["삼성전자", "코스피"]),
        ("cp950", ["台積電", "加權指數"]),
    ],
)
def test_short_names_in_code_pages(encoding, names):
    assert [read(f"Date,{name}\n{rows()}".encode(encoding)).name for name in names] == names


def test_parquet_columns_that_are_no_data_are_passed_over():
    ids = pa.array([uuid.UUID(int=2**127 + i).bytes for i in range(3)], pa.binary(16))
    ids = pa.ExtensionArray.from_storage(pa.uuid(), ids) if hasattr(pa, "uuid") else ids
    spans = pa.array([1, 2, 3], pa.duration("s"))
    table = pa.table({"id": ids, "span": spans, "Date": DAYS, "Close": PRICES})
    pq.write_table(table, stream := io.BytesIO())
    check(read(stream.getvalue()))
