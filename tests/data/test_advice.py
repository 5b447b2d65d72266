"""Each option that a message offers gives the right data, or says again what is wrong."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from tests.data.samples import read

DAYS = pd.bdate_range("2024-01-02", periods=200, name="Date")
RNG = np.random.default_rng(0)
PRICES = pd.Series(100 * np.exp(RNG.normal(0, 0.01, 200).cumsum()), DAYS, name="Close").round(4)
POWER = pd.Series(RNG.normal(0, 40, 200), DAYS, name="Price").ewm(alpha=0.3).mean() + 10
RATE = (PRICES - PRICES.quantile(0.2)).round(0).rename("Close") / 100
SIMPLE = PRICES.pct_change().rename("RET")
ODD = DAYS.isin(DAYS[[50, 51, 120]])
STACKED = pd.concat({"A": PRICES, "B": PRICES[::-1].set_axis(DAYS)}, names=["Ticker"])
UNADJUSTED = pd.concat([PRICES.mask(DAYS[99] < DAYS, PRICES / 1.1), SIMPLE], axis=1)


def logs(prices):
    return 100 * np.diff(np.log(prices), axis=0)


# A file, the options already given, and what each offer must lead to. None marks an offer whose
# stated condition does not hold here.
CASES = {
    "suspended days": (PRICES.mask(ODD, 0), {}, {"drop_nonpositive=True": logs(PRICES[~ODD])}),
    "marking signs": (PRICES.mask(ODD, -PRICES), {}, {"drop_nonpositive=True": logs(PRICES[~ODD])}),
    "one negative price": (
        PRICES.mask(DAYS[50] == DAYS, -37),
        {},
        {
            "kind='difference'": np.diff(PRICES.mask(DAYS[50] == DAYS, -37)),
            "drop_nonpositive=True": logs(PRICES.drop(DAYS[50])),
        },
    ),
    "power": (POWER, {}, {"kind='difference'": np.diff(POWER)}),
    "a rate": (RATE, {}, {"kind='difference'": np.diff(RATE)}),
    "a rate at its floor": (RATE.clip(0), {}, {"kind='difference'": np.diff(RATE.clip(0))}),
    "an unnamed spread": (RATE.rename("x"), {}, {"kind='difference'": np.diff(RATE)}),
    "logarithms": (
        np.log(PRICES).rename("LogPrice"),
        {},
        {"kind='difference'": logs(PRICES) / 100, "kind='prices'": None},
    ),
    "cumulative": (
        np.log(PRICES / 100).rename("cum_ret"),
        {},
        {"kind='difference'": logs(PRICES) / 100},
    ),
    "cumulative percentages": (
        (PRICES.sort_values() - PRICES.min() + 2).set_axis(DAYS).rename("Cumulative Return (%)"),
        {},
        {"kind='difference'": np.diff(PRICES.sort_values())},
    ),
    "weeks of a year": (
        pd.DataFrame({"Week": np.arange(200) % 50, "x": PRICES}).set_index(
            pd.Index(2000 + np.arange(200) // 50, name="Year")
        ),
        {"column": "x"},
        {
            "date_column='none'": logs(PRICES),
            "duplicates='first'": logs(PRICES[::50]),
            "duplicates='last'": logs(PRICES[49::50]),
        },
    ),
    "an index called a return": (
        PRICES.rename("Total Return"),
        {},
        {"kind='prices'": logs(PRICES), "kind='difference'": np.diff(PRICES)},
    ),
    "returns called prices": (
        SIMPLE[1:30].rename("Close"),
        {},
        {"kind='returns'": SIMPLE[1:30], "kind='difference'": None},
    ),
    "stacked": (
        STACKED,
        {},
        {"column='A'": logs(PRICES), "all_columns=True": logs(STACKED.unstack(0))},
    ),
    "one after another": (
        STACKED.iloc[np.r_[:100, 300:400]],
        {},
        {"column='A'": logs(PRICES[:100])},
    ),
    "a correction": (
        pd.concat([PRICES, PRICES[-1:] + 1]),
        {},
        {
            "duplicates='first'": logs(PRICES),
            "duplicates='last'": logs(PRICES + (DAYS[-1] == DAYS)),
        },
    ),
    "unadjusted": (UNADJUSTED, {"column": "Close"}, {"column='RET'": SIMPLE[1:]}),
    "a missing code": (SIMPLE.fillna(-99.99), {}, {"missing='-99.99'": SIMPLE[1:]}),
    "two assets": (STACKED.unstack(0), {}, {"all_columns=True": logs(STACKED.unstack(0))}),
    "a late listing": (
        pd.DataFrame({"A": PRICES, "B": PRICES[150:]}),
        {"all_columns": True},
        {"align=False": logs(pd.DataFrame({"A": PRICES, "B": PRICES[150:]}))},
    ),
    "day or month": (
        PRICES[:3].set_axis(["03/01/2024", "02/01/2024", "01/01/2024"]),
        {},
        {"date_order='dmy'": logs(PRICES[2::-1]), "date_order='mdy'": logs(PRICES[2::-1])},
    ),
    "no year": (
        PRICES[:5].set_axis([f"Jan-{day}" for day in range(15, 10, -1)]),
        {},
        {"date_column='none'": None},
    ),
    "a bad date, newest first": (
        PRICES[::-1].set_axis(["soon", *DAYS[-2::-1].strftime("%F")]).rename_axis("Date"),
        {},
        {},
    ),
    "a bad date, oldest first": (
        PRICES.set_axis([*DAYS[:-1].strftime("%F"), "2024-13-45"]).rename_axis("Date"),
        {},
        {"date_column='none'": logs(PRICES)},
    ),
    "a thousand or a unit": (
        "Date;Close\n2024-01-02;1.234\n2024-01-03;1.250\n",
        {},
        {"decimal='.'": logs([1.234, 1.25]), "decimal=','": logs([1234, 1250])},
    ),
    "one number or two": (
        "12,5\n13,25\n12,75\n",
        {},
        {"separator='none'": logs([12.5, 13.25, 12.75]), "separator=','": None},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice(name):
    table, options, offers = CASES[name]
    text = table if isinstance(table, str) else table.to_csv()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((bv.DataError, bv.DataWarning)) as caught:
            read(text, **options)
    offered = re.findall(r"\b(\w+=(?:'[^']*'|True|False))", str(caught.value))
    assert set(offered) == set(offers)
    for offer, expected in offers.items():
        if expected is not None:
            keyword, value = offer.split("=")
            found = read(text, **options | {keyword: ast.literal_eval(value)})
            np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("prices", "advice"),
    [
        (POWER, "kind='difference'"),
        (PRICES.mask(ODD, 0), r"prices\.where\(prices > 0\)"),
        (PRICES.mask(ODD, -PRICES), "absolute values"),
        (SIMPLE, "use them as they are"),
    ],
)
def test_advice_in_memory_names_no_option_of_files(prices, advice):
    with pytest.raises(bv.DataError, match=advice) as caught:
        bv.to_returns(prices)
    assert not re.search("drop_nonpositive|kind='returns'", str(caught.value))
