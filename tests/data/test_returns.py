import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._data.shapes import looks_like_prices

DAYS = pd.date_range("2024-01-01", periods=4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 100 * np.log([1.1, 0.9])),
        ({"percent": False}, np.log([1.1, 0.9])),
        ({"kind": "simple"}, [10, -10]),
        ({"kind": "simple", "percent": False}, [0.1, -0.1]),
    ],
)
def test_kinds_and_units(options, expected):
    np.testing.assert_allclose(bv.to_returns([100, 110, 99], **options), expected)


def test_dated_prices_are_sorted_and_returns_span_gaps():
    prices = pd.Series([100, np.nan, 110, 99], DAYS, name="a")[::-1]
    expected = pd.Series([10.0, -10.0], DAYS[2:], name="a")
    pd.testing.assert_series_equal(bv.to_returns(prices, kind="simple"), expected, check_freq=False)


def test_returns_in_a_row_cover_the_same_period():
    prices = pd.DataFrame({"a": [1, 2, 4, 8], "b": [1, np.nan, 2, 3]}, DAYS)
    returns = bv.to_returns(prices, kind="simple", percent=False)
    assert returns.to_dict("list") == {"a": [3, 1], "b": [1, 0.5]}


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (pd.Series([1, 0, 2, 3], DAYS, name="a"), "column 'a'.* 0 at 2024-01-02"),
        ([1, np.inf], "inf at 1"),
        (pd.Series([1, 2], DAYS[[0, 0]]), "2024-01-01 has more than one"),
        (pd.DataFrame({"day": DAYS, "a": 1.0}, DAYS), "dates belong in the index"),
        ("prices.csv", "read_returns"),
        (["a", "b"], "not columns of numbers"),
        ([1], "two prices"),
    ],
)
def test_bad_prices(prices, message):
    with pytest.raises(bv.DataError, match=message):
        bv.to_returns(prices)


def test_unknown_kind():
    with pytest.raises(bv.SpecError, match="'simple'"):
        bv.to_returns([1, 2], kind="simpel")


def test_text_labels_are_sorted_as_dates_and_kept():
    labels = ["12/28/2023", "12/29/2023", "01/02/2024"]
    y = bv.to_returns(pd.Series([1, 2, 3], labels)[::-1], kind="simple", percent=False)
    assert list(y.items()) == [("12/29/2023", 1), ("01/02/2024", 0.5)]


@pytest.mark.parametrize("n", [10, 100, 2500])
def test_prices_are_told_from_returns_at_any_scale(n):
    rng = np.random.default_rng(n)
    for scale in np.logspace(-6, 6, 25):
        returns = 0.01 * rng.standard_t(5, n)
        assert looks_like_prices(scale * np.exp(returns.cumsum()))
        assert not looks_like_prices(scale * returns)
        assert not looks_like_prices(scale * np.abs(returns))
