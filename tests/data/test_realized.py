"""Realized measures, against TTR, closed forms and a simulated Brownian motion."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayesvol as bv
from tests.data.bars import before_a_split, parkinson, simulated_bars
from tests.data.samples import LABELS
from tests.reference_data import data_path, read_table

BARS = simulated_bars()
RANGES = ["parkinson", "garman-klass", "rogers-satchell", "true-range"]
close_to = np.testing.assert_allclose


def lost(x):
    return np.flatnonzero(x.isna()).tolist()


@pytest.mark.parametrize(
    ("kind", "name"), list(zip(RANGES, ["allParkinson", "allGK", "allRS"], strict=False))
)
def test_ttr(kind, name):
    expected = read_table("ttrc_expected")[name]
    bars = bv.read_prices(data_path("ttrc.csv"), quiet=True)
    for rows in (bars, bars[:250]):
        x = bv.realized_variance(rows, kind, percent=False)
        close_to(np.sqrt(260 * x.rolling(10).mean())[:250], expected, rtol=1e-9)


@pytest.mark.parametrize(("kind", "total"), [("sum", 0.003525284591), ("bipower", 0.003328347779)])
def test_one_minute_prices(kind, total):
    bars = bv.read_prices(data_path("one_minute.csv"), column="STOCK", quiet=True)
    x = bv.realized_variance(bars, kind, every="5min", percent=False)
    assert (x.name, len(x)) == (kind, 22)
    assert x.sum() == pytest.approx(total, abs=1e-12)


@pytest.mark.parametrize("kind", RANGES[:3])
def test_ranges_are_unbiased_for_brownian_motion(kind):
    steps = 1000
    x = bv.realized_variance(simulated_bars(2000, steps), kind)
    # Each extreme of a walk falls short by 0.5826 of a step's sd (Asmussen, Glynn and Pitman 1995).
    shortfall, mean_range = 2 * 0.5826 / np.sqrt(steps), np.sqrt(8 / np.pi)
    slope = 2 / np.log(16) if kind == "parkinson" else 1
    assert x.mean() == pytest.approx(1 - slope * mean_range * shortfall, abs=3 * x.sem())


def test_true_range_reaches_back_to_the_previous_close():
    bars = pd.DataFrame(
        {"high": [101, 106, 105], "low": [99, 104, 102], "close": [100, 104.5, 103]}
    )
    expected = (100 * np.log([np.nan, 106 / 100, 105 / 102])) ** 2 / np.log(16)
    close_to(bv.realized_variance(bars, "true-range"), expected)


@pytest.mark.parametrize("labels", LABELS)
def test_labels_are_those_of_the_returns(labels):
    bars = BARS.set_axis(LABELS[labels](BARS.index))[::-1]
    x = bv.realized_variance(bars)
    close_to(x, parkinson(BARS))
    assert x.index[1:].equals(bv.to_returns(bars["close"]).index)


@pytest.mark.parametrize(
    "dressed",
    [
        lambda x: x.rename(columns=str.upper).assign(Volume=0, Note="a"),
        lambda x: pd.concat({"LOW": x.rename(columns=str.title)}, axis=1).swaplevel(axis=1),
        lambda x: pd.concat({"AAPL": x}, axis=1).reset_index(),
        lambda x: x.add_prefix("AAPL."),
        lambda x: x.set_axis(list("ohlc"), axis=1),
        lambda x: x.assign(**{"52 week high": 500.0}).iloc[:, ::-1].astype("Float64"),
        lambda x: pl.from_pandas(x.reset_index()),
    ],
)
def test_tables_of_other_libraries(dressed):
    x = bv.realized_variance(dressed(BARS), "rogers-satchell")
    o, h, low, c = (100 * np.log(BARS[name]) for name in BARS)
    close_to(x, (h - c) * (h - o) + (low - c) * (low - o), atol=1e-9)
    assert (x.index == BARS.index).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: {"high": x.low, "low": x.high}, "high is below the low"),
        (lambda x: dict.fromkeys(["open", "high", "low"], x.close), "high equals the low"),
        (lambda x: {"low": 0}, "missing or not positive"),
        (lambda x: {"high": np.nan}, "missing or not positive"),
        (lambda x: {"low": x.low / 100}, "over 4.5 times"),
        (lambda x: {"close": x.high * 1.01}, "close is outside"),
        (lambda x: BARS.iloc[6].to_dict(), "copy of the one before"),
    ],
)
@pytest.mark.parametrize("kind", RANGES[:3])
def test_one_faulty_bar_is_nan_with_a_note(kind, change, words):
    bars = BARS.copy()
    for name, value in change(BARS.iloc[7]).items():
        bars.loc[bars.index[7], name] = value
    x = bv.realized_variance(bars, kind)
    assert lost(x) == [7]
    assert words in x.attrs["note"]
    assert "on 2020-01-15" in x.attrs["note"]
    with pytest.warns(bv.DataWarning, match=f"1 cannot be known.*{words}"):
        bv.realized_variance(bars[:50], kind)


@pytest.mark.parametrize("lag", [0, 1])
def test_opens_that_repeat_a_close(lag):
    bars = BARS.copy()
    bars.loc[bars.index[30:70], "open"] = BARS.close.shift(lag)
    bars = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1))
    close_to(bv.realized_variance(bars), parkinson(bars))
    with pytest.warns(bv.DataWarning, match="opens only repeat.*'parkinson' needs only"):
        x = bv.realized_variance(bars, "garman-klass")
    assert lost(x) == list(range(30, 70))
    with pytest.raises(bv.DataError, match=r"No value.*opens only repeat"):
        bv.realized_variance(bars[30:70], "rogers-satchell")


def test_a_market_that_never_closes_opens_at_the_previous_close():
    bars = BARS.assign(open=BARS.close.shift())[1:]
    bars = bars.assign(high=bars.max(axis=1), low=bars.min(axis=1))
    for step in ("D", "h"):
        bars.index = pd.date_range("2020-01-01", periods=len(bars), freq=step)
        assert bv.realized_variance(bars, "garman-klass").notna().all()


def test_yahoos_old_opens_of_the_sp500():
    with pytest.warns(bv.DataWarning, match="repeat the previous close"):
        x = bv.realized_variance(bv.load_example("sp500", bars=True), "garman-klass")
    assert x[:"2005"].isna().all()
    assert x["2008":"2011"].notna().all()


def test_highs_and_lows_that_were_made_from_the_open_and_the_close():
    ends = BARS[["open", "close"]]
    with pytest.raises(bv.DataError, match="only repeat the open and the close"):
        bv.realized_variance(ends.assign(high=ends.max(axis=1), low=ends.min(axis=1)))


@pytest.mark.parametrize("kind", RANGES)
def test_bars_are_scaled_to_the_adjusted_close(kind):
    traded, expected = before_a_split(BARS), bv.realized_variance(BARS, kind)
    for bars in (traded, BARS.assign(close=traded.close)):
        x = bv.realized_variance(bars.assign(**{"Adj Close": BARS.close}), kind)
        close_to(x, expected, atol=1e-9)


@pytest.mark.parametrize("factor", [2, 1.005])
def test_an_adjusted_close_beside_unadjusted_highs(factor):
    bars = before_a_split(BARS, factor=factor).assign(close=BARS.close)
    x = bv.realized_variance(bars)
    close_to(x, parkinson(BARS))
    assert "adjusted close" in x.attrs["note"]
    for kind in RANGES[1:]:
        with pytest.raises(bv.DataError, match=r"unadjusted highs.*'parkinson' needs only"):
            bv.realized_variance(bars, kind)


def test_true_range_does_not_span_a_split():
    assert lost(bv.realized_variance(before_a_split(BARS), "true-range")) == [0, 60]


def minutes(days=200, seed=2):
    """Prices from 10:00 to 16:00 in Sydney, with a large move each night."""
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.01 / np.sqrt(360), (days, 361))
    moves[:, 0] = rng.normal(0, 0.03, days)
    clock = pd.timedelta_range("10h", "16h", freq="min").to_numpy()
    times = pd.bdate_range("2021-01-04", periods=days).to_numpy()[:, None] + clock
    return pd.Series(50 * np.exp(moves.cumsum()), pd.DatetimeIndex(times.ravel(), tz=SYDNEY))


SYDNEY = "Australia/Sydney"


@pytest.mark.parametrize(("kind", "mean"), [("sum", 1), ("bipower", 71 / 72)])
def test_intraday_measures_are_unbiased_and_leave_out_the_night(kind, mean):
    prices = minutes()
    x = bv.realized_variance(prices[::-1], kind)
    assert x.mean() == pytest.approx(mean, abs=3 * x.sem())
    assert x.index[1:].equals(bv.to_returns(prices.resample("D").last()).index)


def test_intraday_bars_start_from_the_open():
    prices = minutes(5)
    closes = prices.between_time("10:01", "16:00")
    bars = pd.DataFrame({"open": prices.shift(), "close": closes}).dropna()
    close_to(bv.realized_variance(bars, "sum"), bv.realized_variance(prices, "sum"))
    copied = bars.assign(open=closes.shift())
    close_to(bv.realized_variance(copied, "sum"), bv.realized_variance(closes, "sum"))


def test_sessions_on_the_wrong_clock():
    prices = minutes(20)
    with pytest.warns(bv.DataWarning) as caught:
        x = bv.realized_variance(prices.tz_convert("UTC"), "sum")
    assert "runs over midnight" in str(caught[0].message)
    assert x.max() < 2


def test_round_the_clock_every_return_counts():
    hours = pd.date_range("2024-01-01", periods=72, freq="h")
    x = bv.realized_variance(pd.Series(np.exp(0.01 * np.arange(72)), hours), "sum")
    close_to(x, [23, 24, 24])


def test_a_day_that_is_cut_short():
    with pytest.warns(bv.DataWarning, match="less than half of the usual hours"):
        assert lost(bv.realized_variance(minutes(5)[:-300], "sum")) == [4]


@pytest.mark.parametrize(
    ("prices", "options", "words"),
    [
        (BARS[["close"]], {}, "needs the high and the low"),
        (BARS.close, {}, "needs the high and the low"),
        (BARS.drop(columns="open"), {"kind": "garman-klass"}, "needs the open"),
        (BARS, {"kind": "sum"}, "several prices a day"),
        (BARS, {"kind": "parkinsons"}, "Did you mean 'parkinson'"),
        (BARS, {"every": "5min"}, "every is for"),
        (BARS, {"kind": "sum", "every": 5}, "such as '5min'"),
        (BARS, {"kind": "sum", "every": "5"}, "such as '5min'"),
        (BARS[:0], {}, "too few prices"),
        (BARS.set_axis(list("wxyz"), axis=1), {}, "name the columns"),
        (pd.concat({"A": BARS, "B": BARS}, axis=1), {}, "several assets"),
        (pd.concat({"A": BARS, "B": BARS}), {}, "stacks 2 assets"),
        ("prices.csv", {}, "read_prices"),
    ],
)
def test_refusals(prices, options, words):
    with pytest.raises((bv.DataError, bv.SpecError), match=words):
        bv.realized_variance(prices, **options)
