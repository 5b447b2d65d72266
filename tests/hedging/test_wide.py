"""A few assets of a wide portfolio are filtered and simulated alone."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from tests.portfolios.plain import of_margins

ASSETS = list("ABCDEF")


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(1)
    y = rng.normal(size=(150, 6)) + rng.normal(size=(150, 1)) * np.linspace(0.3, 1.5, 6)
    values = {"a": 0.05, "b": 0.9} | of_margins(ASSETS)
    return bv.DCC(composite=True).fix(pd.DataFrame(y, columns=ASSETS), values)


def test_a_few_assets_have_the_figures_that_all_give(fit):
    h = fit.forecast(1, origin=148).covariance_matrix()
    tools = ["E", "B"]
    ratios = fit.hedge_ratio("D", tools).iloc[-1][:, "mean"]
    np.testing.assert_allclose(ratios, np.linalg.solve(h.loc[tools, tools], h.loc[tools, "D"]))
    assert fit.beta("F", assets="C")["mean"].iloc[-1] == pytest.approx(h["F"]["C"] / h["F"]["F"])
    assert fit.covariance(assets="E")["E", "E", "mean"].iloc[-1] == pytest.approx(h["E"]["E"])


def test_their_forecasts_have_the_same_law(fit):
    forecast = fit.forecast(3, seed=1, paths=4000)
    alone, together = forecast.beta("F", assets="C"), forecast.beta("F")["C"]
    np.testing.assert_allclose(alone.iloc[0], together.iloc[0])
    np.testing.assert_allclose(alone, together, rtol=0.04)
    pair = forecast.correlation(assets=["F", "C"])["C", "F"]
    np.testing.assert_allclose(pair, forecast.correlation()["C", "F"], atol=0.02)
