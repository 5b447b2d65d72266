"""A saved fit. Never write the stored file again: it stands for those of users."""

from pathlib import Path

import numpy as np
import pytest

import bayesvol as bv
from tests.bekk import by_hand
from tests.bekk.by_hand import FULL, matrices

STORED = Path(__file__).parents[1] / "storage" / "fixtures" / "bekk" / "full.nc"


def test_a_stored_fit_opens_and_saves_again(tmp_path):
    bv.load(STORED).save(tmp_path / "fit.nc")
    fit = bv.load(tmp_path / "fit.nc")
    assert isinstance(fit, bv.BEKKFit)
    assert fit.model == FULL
    expected = by_hand.log_likelihood(*matrices(fit.params), fit.returns.to_numpy())
    assert fit.loglik == pytest.approx(expected)
    assert np.isfinite(fit.std_errors().filter(like="A[")).all()
