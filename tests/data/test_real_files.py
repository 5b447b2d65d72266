"""Downloads as people saved them. The expected figures come with the reference data."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from tests.reference_data import data_path, read_table

DOWNLOADS = """
yahoo_null_rows_N225.csv         Adj Close   1219   2018-05-07  2023-05-02  1.235332
yfinance_3row_header_AAPL.csv    Close       1254   2021-03-26  2026-03-24  1.723090
investing_com_SP500.csv          Price       2517   2012-11-13  2022-11-10  1.107923
nasdaq_com_dollar_AAPL.csv       Close/Last  2515   2010-03-02  2020-02-28  1.628701
fred_dot_missing_DEXUSEU.csv     DEXUSEU     1250   2015-06-01  2020-05-29  0.499919
german_semicolon_dax.csv         Schlusskurs 6696   1990-01-03  2016-03-21  1.443754
"""
SAID = {
    "crsp_prc_over_ret.csv": "'PRC' is not adjusted.*'RET' is read instead.*simple.* in decimals",
    "crsp_negative_prc_scattered.csv": "minus signs.*'RET' is read instead.*simple.* in decimals",
    "stacked_gvkey_comnam.csv": "stacked.*column='ACME CORP'",
    "stacked_no_overlap.csv": "asset changes.*column='ACME'",
    "log_close.csv": "logarithms.*kind='difference'",
    "cumulative_return.csv": "cumulative returns",
}


def read(name, **options):
    return bv.read_returns(data_path(f"files/{name}"), **options)


def check(y, n, first, last, sd):
    assert (len(y), f"{y.index[0]:%F}", f"{y.index[-1]:%F}") == (int(n), first, last)
    assert y.std() == pytest.approx(float(sd), abs=5e-7)


@pytest.mark.parametrize("line", DOWNLOADS.strip().splitlines(), ids=lambda line: line.split()[0])
def test_download(line):
    name, *column, n, first, last, sd = line.split()
    y = read(name)
    assert y.name == " ".join(column)
    check(y, n, first, last, sd)


@pytest.mark.parametrize("number", range(19))
def test_layouts_of_real_downloads(number):
    case = read_table("small/expected").iloc[number]
    options = json.loads(case.options) if isinstance(case.options, str) else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            y, said = bv.read_returns(data_path(f"small/{case.file}"), **options), ""
        except bv.DataError as error:
            y, said = None, str(error)
    said += "".join(str(warning.message) for warning in caught)
    assert re.search(SAID.get(case.file, "^$"), said)
    assert "duplicates" not in said
    if case.file == "log_close.csv":
        y = 100 * bv.read_returns(data_path(f"small/{case.file}"), kind="difference")
    if not np.isnan(case.returns):
        assert len(y) == case.returns
        assert y.index[[0, -1]].tolist() == [pd.Timestamp(case[x]) for x in ("first", "last")]
        assert y.std() == pytest.approx(case.sd, rel=2e-5)


def test_suspended_days():
    name = "chinese_gbk_600519.csv"
    with pytest.raises(bv.DataError, match=r"74 zero prices.*2002-02-25.*--drop-nonpositive"):
        read(name)
    with (
        pytest.warns(bv.DataWarning, match="gap of"),
        pytest.warns(bv.DataWarning, match="not adjusted for splits.*2002-07-25.*column='涨跌幅'"),
    ):
        y = read(name, drop_nonpositive=True)
    check(y, 4506, "2001-08-28", "2020-07-15", 2.478169)


def test_negative_oil_price():
    name = "fred_two_sheets_DCOILWTICO.xlsx"
    with pytest.raises(bv.DataError, match=r"-36\.98 on 2020-04-20.*drop_nonpositive=True"):
        read(name)
    check(read(name, drop_nonpositive=True), 10175, "1986-01-03", "2026-06-08", 2.788086)


def test_factors():
    name = "ken_french_factors_monthly.CSV"
    check(read(name, column="Mkt-RF"), 1146, "1926-07-01", "2021-12-01", 5.335271)
    assert list(read(name, all_columns=True)) == ["Mkt-RF", "SMB", "HML", "RF"]
    annual = read(name, column="Mkt-RF", table=2)
    assert (annual.index[0].year, annual.iloc[0], len(annual)) == (1927, 29.47, 95)


@pytest.mark.parametrize("name", ["dmbp", "nikkei", "intel", "smi", "sp500ret", "sp500dge"])
def test_returns_keep_their_units(name):
    y = bv.read_returns(data_path(f"{name}.csv"))
    expected = read_table(name).iloc[:, 0]
    np.testing.assert_allclose(y, expected, rtol=1e-11)
    assert (y.index == expected.index).all()


@pytest.mark.parametrize(
    ("name", "column"),
    [("fedex", "adj_close"), ("nasdaq", "close"), ("cref", "value"), ("djia", "Close")],
)
def test_prices(name, column):
    expected = 100 * np.diff(np.log(read_table(name)[column]))
    np.testing.assert_allclose(bv.read_returns(data_path(f"{name}.csv")), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("name", "shape"), [("eustockmarkets", (1859, 4)), ("globalindices5", (1698, 5))]
)
def test_wide_files(name, shape):
    with pytest.raises(bv.DataError, match=r"Several columns.*--all-columns"):
        bv.read_returns(data_path(f"{name}.csv"))
    assert bv.read_returns(data_path(f"{name}.csv"), all_columns=True).shape == shape
