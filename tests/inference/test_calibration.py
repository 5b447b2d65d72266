"""A small run of the simulation-based calibration, and proof that it can fail."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import Calibration, broken_jacobian, calibrate

# Draws differ between processors, so a right sampler must pass on almost any seed.
LEVEL = 0.002


@pytest.mark.parametrize("sampler", ["nutpie", "independence"])
def test_true_values_have_uniform_ranks(sampler):
    result = calibrate("t", replications=100, n=50, seed=1, sampler=sampler)
    assert len(result.ranks) == 100
    assert not result.replaced
    assert result.p_values().min() > LEVEL
    # Three standard errors, even if each path were covered wholly or not at all.
    assert result.path_coverage.mean() == pytest.approx(0.9, abs=0.09)


def test_a_broken_jacobian_fails():
    with broken_jacobian():
        result = calibrate("t", replications=100, n=50, seed=1)
    assert result.p_values().min() < LEVEL


def test_the_verdict_holds_its_level():
    rng = np.random.default_rng(1)
    results = [
        Calibration(pd.DataFrame(rng.random((200, 3))), np.empty(0), 0, Counter())
        for _ in range(100)
    ]
    # The 99.5% point of a binomial with 100 trials and a probability of 5%.
    assert sum(result.p_values().min() < 0.05 for result in results) <= 11
