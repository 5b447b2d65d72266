"""The compiled log posterior held to the PyMC model's, whose priors and Jacobians are PyMC's."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile import Mode

from bayesvol._inference.geometry import find_modes
from bayesvol._kernel.log_density import LogDensity

UNCOMPILED = Mode(linker="py", optimizer=None)


def uncompiled():
    return pytensor.config.change_flags(mode=UNCOMPILED, cxx="")


def density_of(pymc_model):
    """From PyMC's unconstrained values to the log-density and its gradient."""
    with uncompiled():
        values, logp = pymc_model.value_vars, pymc_model.logp()
        gradient = pt.concatenate([x.ravel() for x in pytensor.grad(logp, values)])
        return pytensor.function(values, [logp, gradient], mode=UNCOMPILED)


def assert_matches_scan(model, y, points=None, named=True, **regressors):
    """The two agree at these points, or at random ones around the mode, up to a constant.

    Under default priors PyMC's unconstrained values are the sampler's coordinates.
    """
    fast = LogDensity(*model._prepare(y, regressors), "mcmc")
    if points is None:
        points = find_modes(fast)[0] + np.random.default_rng(0).normal(0, 0.2, (2, fast.size))
    with uncompiled():
        scan = density_of(model.to_pymc(y, named=named, **regressors))
    values, gradients = fast(points)
    expected = [scan(*point) if named else scan(point) for point in points]
    assert len(points) > 1
    assert np.isfinite(values).all()
    constant = (values[0] - expected[0][0]) * named
    np.testing.assert_allclose(values, [x[0] + constant for x in expected], rtol=1e-9)
    for gradient, (_, slopes) in zip(gradients, expected, strict=True):
        assert np.linalg.norm(gradient - slopes) < 1e-9 * np.linalg.norm(gradient)
