"""missing="skip". The equations themselves are held to a plain loop with the other models."""

import numpy as np
import pytest

import bayesvol as bv
from tests.sources.fits import GAPPED, Y, point


def test_without_gaps_nothing_changes():
    skipping, plain = bv.Model(missing="skip").mle(Y), bv.Model().mle(Y)
    assert skipping.loglik == pytest.approx(plain.loglik, abs=1e-8)
    np.testing.assert_allclose(skipping.std_errors(), plain.std_errors(), rtol=1e-4)


def test_gaps_are_refused_unless_asked_for():
    with pytest.raises(bv.DataError, match="missing='skip'"):
        bv.Model().mle(GAPPED)


def test_gaps_at_the_end_are_steps_of_a_forecast():
    fit = point("skip", 499)
    later = fit.update(Y[499:503] * np.nan)
    np.testing.assert_allclose(later.forecast(3).variance, fit.forecast(7).variance[4:])


def test_a_missing_date_has_a_volatility_and_is_not_scored():
    fit = point("skip")
    assert fit.nobs == GAPPED.count()
    assert fit.volatility().notna().all(axis=None)
    assert fit.residuals().isna().equals(GAPPED.isna())
    assert "an approximation" in " ".join(fit.summary().notes)
    assert f"on {fit.nobs} returns" in fit.diagnose().title
    drawn = fit.plot.residuals().lines[0].get_ydata()
    assert np.isnan(drawn).sum() == GAPPED.isna().sum()
