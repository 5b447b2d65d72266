"""What holds for every registered component. A new one joins by existing."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.components.catalogue import PAIRS, returns

pytestmark = pytest.mark.parametrize("case", PAIRS, ids=str)


@cache
def real_fit(case):
    return case.model().mle(returns(1500))


@cache
def simulated(case):
    """A model that needs no data, parameters that real returns gave, and a path from them."""
    model, truth = case.model(start=0.8, scale=1.0), real_fit(case).params
    return model, truth, model.simulate(truth, 3000, seed=4)


@pytest.mark.parametrize("factor", [1e-2, 1e4])
def test_a_change_of_units_changes_only_the_units(case, factor):
    fit, scaled = real_fit(case), case.model().mle(factor * returns(1500))
    assert scaled.loglik + fit.nobs * np.log(factor) == pytest.approx(fit.loglik, abs=1e-5)
    pure = fit.params.index.difference(["mu", "omega"])
    np.testing.assert_allclose(scaled.params[pure], fit.params[pure], rtol=1e-3, atol=1e-5)


def test_filtering_a_simulation_returns_its_volatility(case):
    model, truth, path = simulated(case)
    filtered = model.fix(path["returns"], truth).volatility()["mean"]
    assert path["volatility"].iloc[0] == pytest.approx(0.8**0.5)
    np.testing.assert_allclose(filtered, path["volatility"], rtol=1e-9)


def test_parameters_are_recovered(case):
    model, truth, path = simulated(case)
    fit = model.mle(path["returns"])
    ratio = 2 * (fit.loglik - model.fix(path["returns"], truth).loglik)
    assert 0 <= ratio < stats.chi2(len(truth)).ppf(0.999)
    assert ((fit.params - truth) / fit.std_errors()).abs().max() < 4
