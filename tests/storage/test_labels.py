"""Indexes and names survive exactly."""

import datetime as dt
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import bayesvol as bv

N = 40
DAYS = pd.bdate_range("2024-03-01", periods=N, name="date")
HOURS = pd.date_range("2024-11-02 20:00", periods=N, freq="h", tz="America/New_York")
WORDS = [f"day {i}" for i in range(N)]
INDEXES = {
    "range": pd.RangeIndex(5, 5 + 3 * N, 3, name="row"),
    "integers": pd.Index(np.arange(N, dtype="uint16") ** 2),
    "large integers": pd.Index(2**62 + np.arange(N) ** 2),
    "floats": pd.Index(1991.5 + np.arange(N) / 260, name=0),
    "nullable": pd.Index([None, *range(1, N)], dtype="Int64"),
    "text": pd.Index(["", "a\0b", "日本", *WORDS[3:]]),
    "mixed": pd.Index([1, "1", 1.5, None, (1, "a"), dt.date(2020, 1, 1), *WORDS[6:]], dtype=object),
    "business days": DAYS,
    "no frequency": pd.bdate_range("2024-03-01", periods=N + 1).delete(7),
    "own holidays": pd.bdate_range(
        "2024-03-03", periods=N, freq="C", weekmask="Sun Mon Tue", holidays=["2024-04-29"]
    ),
    "business hours": pd.date_range("2024-03-01", periods=N, freq=pd.offsets.BusinessHour()),
    "month ends": pd.date_range("2020-01-31", periods=N, freq="ME"),
    "mid-months": pd.date_range("2020-01-15", periods=N, freq=pd.DateOffset(months=1)),
    "seconds before 1677": pd.date_range("1500-01-01", periods=N, freq="YS", unit="s"),
    "nanoseconds": pd.date_range("2024-01-01", periods=N, freq="7ns", unit="ns"),
    "repeated hour": HOURS,
    "utc": HOURS.tz_convert("UTC"),
    "offset": HOURS.tz_convert(dt.timezone(dt.timedelta(hours=5, minutes=45))),
    "fiscal quarters": pd.period_range("2001Q1", periods=N, freq="Q-MAR"),
    "months": pd.period_range("2001-01", periods=N, freq="M", name=("a", 1)),
    "durations": pd.timedelta_range(0, periods=N, freq="5min"),
    "levels": pd.MultiIndex.from_arrays([["a"] * N, HOURS], names=["asset", None]),
    "categories": pd.CategoricalIndex(WORDS, categories=WORDS[::-1], ordered=True),
    "intervals": pd.interval_range(0, N, closed="left"),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_index(kind, returns, filtered, reloaded):
    y = returns.set_axis(INDEXES[kind])
    found = reloaded(filtered(y)).returns
    pd.testing.assert_series_equal(found, y, check_exact=True, check_index_type=True)


@pytest.mark.parametrize(
    "name",
    [None, "", "None", 7, 1.5, ("Close", "^GSPC"), "a/b\0\x1b\udc80", pd.Timestamp("2020-01-01")],
    ids=ascii,
)
def test_name(name, returns, filtered, reloaded):
    found = reloaded(filtered(returns.rename(name))).returns.name
    assert (found, type(found)) == (name, type(name))


@pytest.mark.skipif(
    pd.__version__.startswith("2.") and int(version("python-dateutil").split(".")[0]) >= 4,
    reason="pandas 2 cannot use the zones of dateutil 4",
)
def test_a_zone_from_dateutil_keeps_its_rules(returns, filtered, reloaded):
    y = returns.set_axis(HOURS.tz_convert(tz.gettz("America/New_York")))
    assert reloaded(filtered(y)).returns.index.equals(HOURS)


def test_a_label_that_cannot_be_stored_is_refused(returns, filtered, path):
    with pytest.raises(bv.SpecError, match="Cannot save frozenset"):
        filtered(returns.rename(frozenset("a"))).save(path)
    assert not path.exists()
