"""Every verb, for each kind of model that reads more than an unbroken series of returns."""

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from tests.sources.fits import CASES, point, posterior

pytestmark = pytest.mark.parametrize("name", CASES)


def test_an_update_carries_the_filter_on(name):
    _, y, inputs = CASES[name]
    old = point(name, -30)
    new = old.update(y[-30:], **inputs())
    # After 870 dates the start is forgotten, so a fresh filter must agree.
    whole = old.model.fix(y, old.params, **inputs())
    np.testing.assert_allclose(new.volatility()[-30:], whole.volatility()[-30:], rtol=1e-6)


def test_a_forecast_from_the_past_is_the_next_volatility(name):
    fit = point(name)
    for place in range(-45, -5):
        forecast = fit.forecast(1, origin=fit.returns.index[place])
        expected = fit.volatility()["mean"].iloc[place + 1]
        assert forecast.variance.iloc[0] == pytest.approx(expected**2, rel=1e-9)


def test_a_backtest_scores_the_density_of_the_return_alone(name):
    model, y, inputs = CASES[name]
    run = bv.backtest(model, y, method="mle", initial=870, refit_every=30, **inputs())
    later = point(name, -30).update(y[-30:], **inputs())
    s = later.volatility()["mean"][-30:]
    expected = stats.norm.logpdf(y[-30:], later.params["mu"], s)
    np.testing.assert_allclose(run.forecasts["log_score"], expected[y[-30:].notna()], atol=1e-6)
    assert ("cover a missing return" in " ".join(run.notes)) == (name == "skip")


def test_a_saved_fit_opens_whole(name, tmp_path):
    fit = posterior(name)
    fit.save(tmp_path / "fit.nc")
    again = bv.load(tmp_path / "fit.nc")
    assert repr(again.summary()) == repr(fit.summary())
    assert again.forecast(30, seed=1).table().equals(fit.forecast(30, seed=1).table())


def test_the_report_draws_every_figure(name, tmp_path):
    point(name).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "not drawn" not in page
    assert ("Lag weights" in page) == (name in ("given", "own"))


def test_it_is_no_regime_and_no_margin(name):
    model = CASES[name][0]
    for compose in (lambda: bv.MarkovSwitching([model, model]), lambda: bv.DCC(model)):
        with pytest.raises(bv.SpecError, match="cannot"):
            compose()
