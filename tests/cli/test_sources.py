"""The flags for a realized measure, a slow series and missing returns."""

import numpy as np
import pytest

import bayesvol as bv
from tests.components.catalogue import weekly_range

MIDAS = "--model midas(lags=4) --method mle"


@pytest.fixture
def bars(run):
    """In bars.csv as Yahoo Finance writes them, with the slow series in slow.csv."""
    bars = bv.load_example("sp500", bars=True)[-601:]
    bars.rename(columns=str.title).assign(Volume=np.arange(601) + 10**6).to_csv("bars.csv")
    weekly_range().to_timestamp().rename("stress").to_csv("slow.csv")
    return bars


@pytest.mark.parametrize("kind", [None, "true-range"])
def test_realized_garch_takes_the_range_of_a_download(run, bars, kind):
    flags = ["--realized", kind] if kind else []
    found = run("fit bars.csv --model realizedgarch --method mle --json", *flags)
    x = bv.realized_variance(bars, kind or "parkinson")
    expected = bv.Model(bv.RealizedGARCH()).mle(bv.to_returns(bars), realized=x)
    np.testing.assert_allclose(found.table("parameters")["estimate"], expected.params, rtol=1e-5)


def test_an_update_takes_the_measure_that_was_fitted(run, bars):
    y, x = bv.to_returns(bars), bv.realized_variance(bars, "true-range")
    old = bv.Model(bv.RealizedGARCH()).mle(y[:-5], realized=x)
    old.save("fit.nc")
    assert run("update fit.nc bars.csv -o fit.nc").code == 0
    expected = old.update(y[-5:], realized=x).volatility()
    np.testing.assert_allclose(bv.load("fit.nc").volatility(), expected)


def test_midas_takes_a_file_and_later_values_reach_a_forecast(run, bars):
    assert run(f"fit bars.csv {MIDAS} --x-long-run slow.csv -o fit.nc").code == 0
    fit = bv.Model(bv.MIDAS(lags=4)).mle(bv.to_returns(bars), x_long_run=weekly_range())
    np.testing.assert_allclose(bv.load("fit.nc").params, fit.params, rtol=1e-5)
    later = weekly_range() + 5 * (weekly_range().index >= "2018-12-31")
    later.to_timestamp().rename("stress").to_csv("later.csv")
    expected = fit.forecast(10, x_long_run=later).variance
    assert expected.iloc[-1] > 1.1 * fit.forecast(10).variance.iloc[-1]
    for command in ("forecast fit.nc", "update fit.nc bars.csv"):
        table = run(f"{command} --x-long-run later.csv --json").table("forecast")
        np.testing.assert_allclose(table["variance"], expected, rtol=1e-4)


def test_a_comparison_scores_the_dates_that_every_model_can(run, bars):
    found = run(f"compare bars.csv {MIDAS} --model garch --json")
    assert len(found.table("comparison")) == 2
    assert "No model scores the first" in found.err


def test_missing_returns_keep_their_dates(run, bars):
    y = bv.to_returns(bars).rename("return")
    y.mask(y.index.day == 13).to_csv("returns.csv")
    assert run("fit returns.csv --skip-missing --method mle -o fit.nc").code == 0
    assert bv.load("fit.nc").returns.isna().tolist() == (y.index.day == 13).tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--realized parkinson", "without --model realizedgarch"),
        ("--x-long-run slow.csv", "without --model midas"),
        ("--model realizedgarch --realized Volume", "holds no realized variance"),
        ("--model realizedgarch --realized High", "holds no realized variance"),
        ("--model realizedgarch --realized rv", "kinds of range"),
        ("--model midas --x-long-run bars.csv", "Choose with --long-run-column."),
        ("--model midas --x-long-run bars.csv --long-run-column High", "1 day apart"),
    ],
)
def test_mistakes(run, bars, flags, message):
    found = run(f"fit bars.csv --method mle {flags}")
    assert found.code
    assert message in " ".join(found.err.split())
