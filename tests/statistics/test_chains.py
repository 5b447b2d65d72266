"""R-hat, effective sample sizes and Pareto smoothing, held to ArviZ's."""

import numpy as np
import pytest
from scipy import signal, stats

from bayesvol import _compat
from bayesvol._inference.convergence import chain_checks
from bayesvol._inference.reweight import importance_weights
from bayesvol._statistics.importance import largest, pareto_k, smoothed_tail

az = _compat.arviz()


@pytest.mark.parametrize("shape", [(4, 1000), (2, 167), (3, 9), (1, 400)], ids=str)
def test_the_checks_are_arvizs(shape):
    noise = np.random.default_rng(0).standard_t(3, shape)
    kinds = [signal.lfilter([1], [1, -memory], noise) for memory in (-0.7, 0, 0.8, 1)]
    kinds += [noise.round(), noise + np.arange(shape[0])[:, None], np.ones(shape)]
    found = chain_checks(np.stack(kinds, axis=-1))
    assert np.isnan([values[-1] for values in found.values()]).all()
    for k, draws in enumerate(kinds[:-1]):
        assert found["ess_bulk"][k] == pytest.approx(float(az.ess(draws, method="bulk")))
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
        assert found["ess_tail"][k] == pytest.approx(float(tail))
        if shape[0] > 1:
            assert found["r_hat"][k] == pytest.approx(float(az.rhat(draws)))


@pytest.mark.parametrize("count", [100, 3600])
@pytest.mark.parametrize("spread", [0.2, 1, 4])
def test_the_smoothing_is_arvizs(count, spread):
    log_ratios = spread * np.random.default_rng(1).normal(size=count)
    if _compat.ARVIZ_1:
        from arviz_stats.base import array_stats

        # This one takes log-likelihoods to leave out.
        log_weights, k = array_stats.psislw(-log_ratios, axis=-1)
    else:
        log_weights, k = az.psislw(log_ratios)
    found = importance_weights(log_ratios)
    assert found.pareto_k == pytest.approx(float(k))
    assert pareto_k(log_ratios) == pytest.approx(float(k))
    np.testing.assert_allclose(found.values, np.exp(log_weights), rtol=1e-7)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_k_is_the_shape_of_a_pareto_tail(shape):
    ratios = stats.genpareto(shape).rvs((50, 10_000), random_state=1)
    # Each estimate has a standard error of (1 + shape) / sqrt(300), and a prior that counts for 10.
    expected = (300 * shape + 5) / 310
    assert smoothed_tail(largest(ratios))[1].mean() == pytest.approx(expected, abs=0.06)


def test_ratios_that_cannot_be_fitted_have_an_infinite_k():
    one_apart = np.concatenate([np.zeros(999), [9.0]])
    assert pareto_k(one_apart) == pareto_k(np.full(100, -np.inf)) == np.inf
    found = importance_weights(one_apart)
    assert found.pareto_k == np.inf
    assert found.values[-1] == pytest.approx(np.exp(9) / (999 + np.exp(9)))
