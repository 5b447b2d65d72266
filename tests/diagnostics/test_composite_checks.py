"""The checks of regimes and of several assets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesvol._predictive.in_sample import residuals_of
from tests.composite_fits import ASSETS, assets, regimes


def test_regimes_are_checked_on_the_normal_scores_of_their_mixture():
    fit = regimes()
    weights, s = (fit._estimate.paths(x)[0] for x in ("predicted_probability", "regime_volatility"))
    pit = np.sum(weights * stats.norm.cdf(fit.returns.to_numpy()[:, None] / s), axis=1)
    assert residuals_of(fit._estimate)[0].z == pytest.approx(stats.norm.ppf(pit), abs=1e-8)
    assert fit.diagnose().tests["p_value"].min() > 0.001
    assert stats.jarque_bera(fit.residuals(standardized=True)).pvalue < 1e-6


def test_estimated_regimes_get_every_test():
    found = regimes().model.mle(regimes().returns).diagnose()
    assert (found.tests["p_value"] > 0.001).all()
    assert "regime2.omega" in found.stability.index


def test_each_asset_has_its_own_checks():
    found = assets().diagnose()
    z = assets().residuals(standardized=True)
    for name in "AB":
        assert found.correlogram.loc[(name, "residuals", 1), "acf"] == pytest.approx(
            z[name].autocorr(), abs=0.002
        )
    assert (found.tests["p_value"] > 0.001).all()
    assert found.criteria.loc["AIC", "total"] == pytest.approx(assets().aic)
    assert found.failures().index.names == ["asset", "test"]
    assert "Correlation between the assets" in repr(found)


def test_correlations_that_are_held_still_are_found_out():
    still = assets().model.fix(assets().returns, ASSETS | {"a": 1e-6}).diagnose()
    assert still.failures().loc[("all", "Ljung-Box, products"), "p_value"] < 1e-6
    assert assets().diagnose().dependence["p_value"].item() > 0.01


def test_moving_correlations_are_a_failure_only_of_a_model_that_holds_them_still():
    row = "Constant correlation"
    assert assets().constant_correlation_test().loc[row, "p_value"] < 1e-6
    assert row not in assets().diagnose().dependence.index
    constant = assets().model.fix(assets().returns, ASSETS | {"a": 0.0})
    failure = constant.diagnose().failures().loc["all", row]
    assert failure["p_value"] == pytest.approx(
        constant.constant_correlation_test()["p_value"].item()
    )


def test_each_asset_of_a_posterior_is_replicated():
    table = assets().laplace(100, seed=1).diagnose().predictive
    assert table.xs("worst loss", level=1)["observed"].equals(-assets().returns.min())
    assert table["p_value"].between(0.002, 0.998).all()


def test_many_assets_are_printed_as_counts():
    found = assets().diagnose()
    tests = pd.concat({f"S{i}": found.tests.loc["A"] for i in range(20)}, names=["asset"])
    tests = tests.assign(p_value=0.5, finding="")
    for test, count in {"Ljung-Box": 2, "Sign bias": 12}.items():
        for i in range(count):
            tests.loc[(f"S{i}", test), ["p_value", "finding"]] = 0.04 / (1 + i), "fails"
    text = " ".join(repr(replace(found, tests=tests)).split())
    assert "Ljung-Box 2 1 S1 Ljung-Box, squares 0 1" in text
    assert "Sign bias 12 1 S11 far more than by chance" in text
    assert "try GJR" in text
    assert "Add an AR" not in text
    assert "S19" not in text
