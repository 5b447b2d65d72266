"""The solver behind hedges and minimum-variance weights, against SciPy and LAPACK."""

import numpy as np
import pytest
from scipy.optimize import nnls

from bayesvol._kernel.quadratic import minimisers


def problems(count, size):
    rng = np.random.default_rng(size)
    x = rng.normal(size=(count, size + 2, size)) + 2 * rng.normal(size=(count, size + 2, 1))
    return x.mT @ x, rng.normal(1, 1, (count, size))


@pytest.mark.parametrize("size", [1, 2, 3, 8, 60])
def test_minima_are_those_of_other_solvers(size):
    a, b = problems(3000 // size, size)
    np.testing.assert_allclose(
        minimisers(a, b), np.linalg.solve(a, b[..., None])[..., 0], rtol=1e-7, atol=1e-9
    )
    factors = zip(np.linalg.cholesky(a), b, strict=True)
    bounded = [nnls(root.T, np.linalg.solve(root, target))[0] for root, target in factors]
    found = minimisers(a, b, non_negative=True)
    np.testing.assert_allclose(found, bounded, rtol=1e-7, atol=1e-9)
    assert found.min() == 0


@pytest.mark.parametrize("non_negative", [False, True])
def test_a_bad_problem_is_nan_and_spoils_no_other(non_negative):
    a, b = problems(6, 3)
    sound = minimisers(a, b, non_negative)
    a[1], b[2, 2], b[4], a[4] = np.nan, np.nan, 1, 3 * np.eye(3) - 2
    found = minimisers(a, b, non_negative)
    assert np.isnan(found[[1, 2, 4]]).all()
    np.testing.assert_allclose(found[[0, 3, 5]], sound[[0, 3, 5]])
