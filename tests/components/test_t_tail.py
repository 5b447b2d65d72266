import mpmath as mp
import numpy as np
import pytest
from scipy.special import stdtr

from bayesvol._components.innovations.t_tail import t_tail

NU = np.append(2 + np.geomspace(1e-9, 1e5, 596), [1e9, 1e15, 1e40, 1e200])


@pytest.mark.parametrize("shape", [(600,), (1, 600), (3, 200)])
def test_a_posterior_matches_scipy(shape):
    nu = NU.reshape(shape)
    t = 10 ** np.random.default_rng(0).uniform(-3, 2.5, (100, *shape))
    np.testing.assert_allclose(t_tail(nu, t), stdtr(nu, -t), rtol=2e-13)


@pytest.mark.parametrize("t", [1e-9, 0.7, 3.7, 30.0])
def test_a_posterior_matches_mpmath(t):
    with mp.workdps(40):
        expected = [
            float(mp.betainc(nu / 2, 0.5, 0, nu / (nu + mp.mpf(t) ** 2), regularized=True) / 2)
            for nu in NU[:500:25]
        ]
    np.testing.assert_allclose(t_tail(NU, np.array(t))[:500:25], expected, rtol=2e-13)


def test_the_ends_and_lost_draws():
    nu = np.append(np.nan, NU)
    found = t_tail(nu, np.array([[0.0], [np.inf], [np.nan]]))
    np.testing.assert_array_equal(found[:, 1:].T, [[0.5, 0, np.nan]] * len(NU))
    assert np.isnan(found[:, 0]).all()
