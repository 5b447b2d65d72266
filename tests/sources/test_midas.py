"""Which values of the slow series enter when, and mfGARCH's results."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from tests.components.by_hand import long_run_variance
from tests.components.catalogue import weekly_range
from tests.reference_data import read_table
from tests.sources.fits import Y, point

MODEL = bv.Model(bv.MIDAS(lags=4), start=1.0, scale=1.0)
VALUES = {"mu": 0.0, "alpha[1]": 0.1, "beta[1]": 0.8, "level": -0.3, "theta": 0.4, "w2": 2.5}
NAMES = ["mu", "alpha[1]", "beta[1]", "gamma[1]", "level", "theta", "w2"]


def noise(frequency):
    periods = pd.period_range("2012-01-01", "2020-12-31", freq=frequency)
    return pd.Series(np.random.default_rng(1).normal(size=len(periods)), periods)


def long_run(x, model=MODEL, y=Y):
    return model.fix(y, VALUES, x_long_run=x).path("long_run_variance")["mean"]


def as_mfgarch(y, x, values):
    """Its short run starts at the sample variance."""
    values, variance = dict(zip(NAMES, values, strict=True)), bv.MIDAS(bv.GJR(), lags=52)
    first = long_run_variance(variance, values, x, y.index)
    model = bv.Model(variance, start=first[np.isfinite(first)][0] * y.var())
    return model.fix(y, values, x_long_run=x), model.mle(y, x_long_run=x)


def test_the_variance_ratio_in_the_tests_of_mfgarch():
    table = read_table("mfgarch_financial").iloc[:3000]
    x = table.groupby(table.index.to_period("W-THU"))["nfci"].first()
    values = [0.0115485, 0.0278841, 0.9396495, 0.0358648, -0.6476208, 0.3191486, 5.7430943]
    theirs, ours = as_mfgarch(table["return"], x, values)
    assert (theirs.nobs, theirs.loglik) == (2747, pytest.approx(-3375.664093, abs=1e-6))
    assert ours.loglik > theirs.loglik
    paths = theirs.path("long_run_variance")["mean"], theirs.volatility()["mean"] ** 2
    tau, h = (np.log(x[-2747:].groupby(table["week"]).mean()).var() for x in paths)
    # The parameters are rounded to seven places.
    assert 100 * tau / h == pytest.approx(54.052884656, rel=1e-5)


def test_the_long_sample_of_mfgarch():
    """The values are from an independent likelihood."""
    table = read_table("mfgarch_macro")
    x = table.groupby(table.index.to_period("W-SAT"))["nfci"].first()
    values = [0.02925, 0.01688, 0.90193, 0.11462, -0.10309, 0.25132, 2.887]
    theirs, ours = as_mfgarch(table["return"], x, values)
    assert theirs.loglik == pytest.approx(-15102.810, abs=1e-3)
    assert ours.loglik > theirs.loglik


@pytest.mark.parametrize("frequency", ["W", "W-WED", "M", "Q", "Q-NOV"])
def test_periods_may_be_given_by_their_dates(frequency):
    x = noise(frequency)
    expected = long_run_variance(MODEL.variance, VALUES, x, Y.index)
    ends = [] if frequency[0] == "W" else [x.to_timestamp(how="end")]
    for given in (x, x.to_timestamp(), x.to_timestamp().tz_localize("Asia/Tokyo"), *ends):
        np.testing.assert_allclose(long_run(given), expected)


@pytest.mark.parametrize(("delay", "first"), [(0, "2018-07-02"), (1, "2018-08-01")])
def test_no_value_enters_before_it_is_published(delay, first):
    model, x = bv.Model(bv.MIDAS(lags=4, publication_lag=delay), start=1.0), noise("M")
    fit, other = (
        model.fix(Y, VALUES, x_long_run=given) for given in (x, x + (x.index >= "2018-06"))
    )
    differs = (fit.volatility() != other.volatility())["mean"]
    assert differs.idxmax() == pd.Timestamp(first)
    origin = Y.index[differs.argmax() - 2]
    ours, theirs = (k.forecast(60, origin=origin, seed=1).table() for k in (fit, other))
    assert ours.equals(theirs)


def test_later_values_change_no_earlier_forecast_of_a_backtest():
    x, options = weekly_range(), {"method": "mle", "initial": 860, "horizon": (1, 10)}
    runs = [
        bv.backtest(MODEL, Y, x_long_run=given, seed=1, **options).at(10)
        for given in (x, x + (x.index >= "2018-11-26"))
    ]
    before, after = (run.forecasts.set_index("origin")["log_score"] for run in runs)
    assert (before != after).idxmax() == pd.Timestamp("2018-11-30")


def test_a_forecast_says_what_it_assumes_and_takes_other_values():
    x = noise("M")
    fit = MODEL.fix(Y, VALUES, x_long_run=x)
    held, given = fit.forecast(40), fit.forecast(40, x_long_run=x)
    assert "After 2018-12, x_long_run is assumed to stay at" in " ".join(repr(held).split())
    for forecast, series in (given, x), (held, x.mask(x.index > "2018-12").ffill()):
        tau = long_run_variance(MODEL.variance, VALUES, series, forecast.index)
        short = 1 + (forecast.variance.iloc[0] / tau[0] - 1) * 0.9 ** np.arange(40)
        np.testing.assert_allclose(forecast.variance, tau * short, rtol=1e-9)


def test_the_returns_own_variance_is_that_of_each_calendar_month():
    y = Y["2016":]
    x = np.log((y**2).groupby(y.index.to_period("M")).sum())
    fit, scored = MODEL.fix(y, VALUES), y["2016-05":].index
    assert fit.nobs == len(scored)
    expected = long_run_variance(MODEL.variance, VALUES, x, scored)
    np.testing.assert_allclose(fit.path("long_run_variance")["mean"][scored], expected)


def test_the_lag_weights():
    fit = point("given")
    raw = (1 - np.arange(1, 5) / 5) ** (fit.params["w2"] - 1)
    np.testing.assert_allclose(fit.lag_weights()["mean"], raw / raw.sum())
    assert fit.plot.lag_weights().get_xlabel() == "Lag, in weeks"


def test_all_weight_on_the_latest_period_is_a_boundary():
    x = noise("W")
    y = MODEL.simulate(VALUES | {"theta": 1.0, "w2": 500}, 2000, x_long_run=x, seed=1)["returns"]
    # This series asks for a negative weight on its second lag.
    summary = MODEL.mle(y, x_long_run=x + 0.4 * x.shift()).summary()
    assert np.isnan(summary.loc["w2", "std_error"])
    assert "boundary of the admissible region in w2" in " ".join(summary.notes)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (noise("D").to_timestamp(), "1 day apart"),
        (noise("M").to_numpy(), "needs dates"),
        (noise("M")[:"2018-06"], "no value for 2018-07"),
        (noise("M").drop(pd.Period("2017-03")), "no value for 2017-03"),
        (noise("M").to_timestamp().shift(14, "D"), "neither all at the start"),
        (noise("M").to_timestamp().tz_localize("Asia/Tokyo").tz_convert("UTC"), "time zone"),
        (noise("M") * 0, "cannot be estimated"),
        (noise("M")["2019":], "Give a longer series"),
    ],
)
def test_a_series_that_cannot_be_placed_is_refused(x, message):
    with pytest.raises(bv.DataError, match=message):
        MODEL.mle(Y, x_long_run=x)


def test_too_few_months_are_refused():
    with pytest.raises(bv.DataError, match="fewer than 3 values"):
        MODEL.mle(Y["2018-07":])


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (noise("M")["2016":], "are not scored"),
        ((noise("M") + 1).cumsum() + 100, "index that grows"),
    ],
)
def test_a_series_that_may_mislead_gets_a_warning(x, message):
    with pytest.warns(bv.DataWarning, match=message):
        MODEL.map(Y, x_long_run=x)


def test_an_update_keeps_the_values_that_were_used():
    x = noise("M")
    old = MODEL.fix(Y[:"2018-10"], VALUES, x_long_run=x[:"2018-09"])
    with pytest.raises(bv.DataError, match="no value for 2018-10"):
        old.update(Y["2018-11":])
    with pytest.warns(bv.DataWarning, match="differs from the fit's"):
        new = old.update(Y["2018-11":], x_long_run=x + (x.index < "2018-10"))
    np.testing.assert_allclose(new.path("long_run_variance")["mean"], long_run(x))
