"""The compiled log posterior held to the PyMC model's, in value and in gradient."""

import numpy as np
import pytensor
from pymc.distributions.distribution import support_point
from pytensor.compile import Mode

from bayesvol._kernel.log_density import LogDensity

UNCOMPILED = Mode(linker="py", optimizer=None)


def scan_density(model, y, **regressors):
    """The PyMC model, and a function from its coordinates to the log-density and its gradient."""
    # Noting where each variable was made is half the cost of building a graph.
    with pytensor.config.change_flags(mode=UNCOMPILED, traceback__limit=0, cxx=""):
        pymc_model = model.to_pymc(y, **regressors)
        (point,), logp = pymc_model.value_vars, pymc_model.logp()
        return pymc_model, pytensor.function(
            [point], [logp, pytensor.grad(logp, point)], mode=UNCOMPILED
        )


def assert_matches_scan(model, y):
    """The two agree at random points around the mode."""
    pymc_model, scan = scan_density(model, y)
    centre = support_point(pymc_model["coordinates"]).eval(mode=UNCOMPILED)
    points = centre + np.random.default_rng(0).normal(0, 0.2, (2, len(centre)))
    fast = LogDensity(*model._prepare(y), "mcmc")
    for point, value, gradient in zip(points, *fast(points), strict=True):
        expected = scan(point)
        assert np.isfinite(value)
        np.testing.assert_allclose(value, expected[0], rtol=1e-9)
        np.testing.assert_allclose(gradient, expected[1], rtol=1e-9, atol=1e-9)
