"""update takes the rows that are new, and refuses a file that does not continue the fit."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv


@pytest.fixture
def y(prices, run):
    """All the returns, of which fit.nc has seen all but ten."""
    y = bv.to_returns(prices["Close"])
    bv.Model().mle(y[:-10]).save("fit.nc")
    return y


@pytest.mark.parametrize("first", [0, -30, -11])
def test_only_the_new_rows_are_added(run, prices, y, first):
    prices[first:].to_csv("new.csv")
    found = run("update fit.nc new.csv -o fit.nc --json")
    assert (found.json["nobs"], found.json["last_date"]) == (600, "2018-12-31")
    assert "Added 10 new returns" in found.err
    np.testing.assert_allclose(bv.load("fit.nc").returns, y, atol=1e-9)


def test_a_second_run_changes_nothing(run, y):
    first, second = (run("update fit.nc prices.csv -o fit.nc --seed 1") for _ in range(2))
    assert "Added 0 new returns" in second.err
    assert (second.code, second.out) == (0, first.out)


@pytest.mark.parametrize("first", [0, -10])
def test_without_dates(run, y, first):
    bv.Model().mle(y.to_numpy()[:-10]).save("fit.nc")
    y[first:].rename("return").to_csv("new.csv", index=False)
    assert run("update fit.nc new.csv -o new.nc").code == 0
    np.testing.assert_allclose(bv.load("new.nc").returns, y, atol=1e-9)


def test_a_files_dates_take_the_fits_zone(run, y):
    bv.Model().mle(y[:-10].tz_localize("Asia/Tokyo")).save("fit.nc")
    assert run("update fit.nc prices.csv -o new.nc").code == 0
    assert bv.load("new.nc").returns.index.equals(y.index.tz_localize("Asia/Tokyo"))


def test_regressors_come_from_their_columns(run, prices, y):
    bv.Model().mle(y[:-10], x_mean=prices[["news"]]).save("fit.nc")
    assert run("update fit.nc prices.csv -o new.nc").code == 0
    fit = bv.load("new.nc")
    mean = fit.params["mu"] + fit.params["x_mean[news]"] * prices["news"][1:]
    np.testing.assert_allclose(fit.path("mean")["mean"], mean)


def test_a_fit_of_differences_goes_on_with_differences(run, prices):
    prices[:-10].to_csv("old.csv")
    prices[-11:].to_csv("new.csv")
    assert run("fit old.csv --kind difference --model garch --method mle -o fit.nc").code == 0
    assert run("update fit.nc new.csv -o fit.nc").code == 0
    np.testing.assert_allclose(bv.load("fit.nc").returns, np.diff(prices["Close"]))


def test_an_asset_of_a_long_file(run, prices, y):
    long = pd.concat({"A": prices[["Close"]] + 50, "B": prices[["Close"]]}, names=["ticker"])
    long.to_csv("long.csv")
    bv.Model().mle(y[:-10].rename("B").set_axis(y.index[:-10].strftime("%m/%d/%Y"))).save("fit.nc")
    assert run("update fit.nc long.csv -o fit.nc").code == 0
    np.testing.assert_allclose(bv.load("fit.nc").returns, y)


def test_a_return_is_never_skipped(run, prices, y):
    prices[-10:].to_csv("new.csv")
    code, _, err = run("update fit.nc new.csv")
    assert code == 2
    assert f"Include the price of {y.index[-11].date()}" in err


def test_other_units_are_noticed(run, y):
    (y / 100).rename("return").to_csv("new.csv")
    code, _, err = run("update fit.nc new.csv")
    assert code == 2
    assert "different returns" in err
