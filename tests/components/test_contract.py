"""What holds for every registered component. A new one joins by existing."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.components.catalogue import PAIRS, returns, source_of

pytestmark = pytest.mark.parametrize("case", PAIRS, ids=str)


@cache
def real_fit(case):
    return case.model().mle(returns(1500), **source_of(case.spec))


@cache
def simulated(case):
    """A model that needs no data, parameters that real returns gave, their path and its inputs."""
    model, truth = case.model(start=0.8, scale=1.0), real_fit(case).params
    slow = {k: x for k, x in source_of(case.spec).items() if k != "realized"}
    path = model.simulate(truth, 3000, seed=4, **slow)
    return model, truth, path, slow | dict(path.filter(["realized"]))


@pytest.mark.parametrize("factor", [1e-2, 1e4])
def test_a_change_of_units_changes_only_the_units(case, factor):
    inputs = {k: x * factor**2 for k, x in source_of(case.spec).items()}
    fit, scaled = real_fit(case), case.model().mle(factor * returns(1500), **inputs)
    assert scaled.loglik + fit.nobs * np.log(factor) == pytest.approx(fit.loglik, abs=1e-5)
    pure = fit.params.index.difference(["mu", "omega", "xi", "level", "theta"])
    np.testing.assert_allclose(scaled.params[pure], fit.params[pure], rtol=1e-3, atol=1e-5)


def test_filtering_a_simulation_returns_its_volatility(case):
    model, truth, path, inputs = simulated(case)
    filtered = model.fix(path["returns"], truth, **inputs).volatility()["mean"]
    assert path["volatility"].iloc[0] == pytest.approx(0.8**0.5)
    np.testing.assert_allclose(filtered, path["volatility"], rtol=1e-9)


def test_parameters_are_recovered(case):
    model, truth, path, inputs = simulated(case)
    fit = model.mle(path["returns"], **inputs)
    ratio = 2 * (fit.loglik - model.fix(path["returns"], truth, **inputs).loglik)
    assert 0 <= ratio < stats.chi2(len(truth)).ppf(0.999)
    assert ((fit.params - truth) / fit.std_errors()).abs().max() < 4
