"""Files of every format, from both stacks, stay readable. `make_fixtures.py` wrote them.

Loading warns, and so fails here, unless the log-likelihood is the one that the writer found.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesvol as bv
from bayesvol._inference.optimise import optimise
from tests.storage.make_fixtures import DATES


@pytest.fixture(params=[(x, stack) for x in (1, 2) for stack in ("pymc5", "pymc6")], ids=str)
def fixture(request):
    version, stack = request.param
    return lambda name: Path(__file__).parent / f"fixtures/format{version}/{name}-{stack}.nc"


@pytest.mark.filterwarnings("ignore::bayesvol.ConvergenceWarning")
def test_posterior(fixture):
    fit = bv.load(fixture("posterior"))
    assert (fit.model, fit.method, fit.nobs) == (bv.Model.from_spec("garch-t"), "mcmc", 400)
    assert fit.returns.index.equals(DATES.as_unit("us"))
    shown = xr.load_dataset(fixture("posterior"), group="posterior", engine="h5netcdf")
    np.testing.assert_array_equal(fit.draws["omega"], shown["omega"].values.ravel())

    mu, omega, alpha, beta, _ = fit.draws.to_numpy().T
    h = 1.0  # The start is forgotten after 400 dates, to the precision below.
    for y in fit.returns:
        h = omega + alpha * (y - mu) ** 2 + beta * h
    assert fit.forecast(1).variance.iloc[0] == pytest.approx(h.mean(), rel=1e-8)
    assert not fit.converged
    assert fit._estimate.pool["draws"].shape[-1] == 5
    assert fit.update([0.5], seed=1).nobs == 401


def test_regression(fixture):
    fit = bv.load(fixture("regression"))
    again = bv.Model().mle(fit.returns, x_mean=fit._estimate.sample.inputs["x_mean"])
    pd.testing.assert_series_equal(fit.params, again.params, rtol=1e-5)
    pd.testing.assert_series_equal(fit.std_errors(), again.std_errors(), rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("regimes", lambda: bv.MarkovSwitching(["garch", "garch"])),
        ("portfolio", lambda: bv.DCC("garch-t")),
    ],
)
def test_nested_models(fixture, name, model):
    fit = bv.load(fixture(name))
    assert fit.model == model()
    # Each format's mode is that of the priors as they were then read.
    again = optimise(fit._estimate.engine, fit._estimate.sample, "map")
    assert fit.loglik == pytest.approx(again.log_likelihood[0], abs=1e-3)
    errors = bv.Fit(fit.model, again).std_errors()
    pd.testing.assert_series_equal(fit.std_errors(), errors, rtol=1e-2)
