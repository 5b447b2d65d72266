"""What sets the score-driven model apart: one crash cannot throw it."""

import numpy as np
import pytest

import bayesvol as bv
from tests.components.catalogue import returns

NU, KAPPA, GAMMA = 6.0, 0.04, 0.02
PARAMS = {"mu": 0.0, "omega": 0.0, "phi": 0.97, "kappa": KAPPA, "gamma": GAMMA, "nu": NU}


def next_volatility(last):
    y = returns(300).copy()
    y.iloc[-2] = last
    return bv.Model.from_spec("scoreegarch-t").fix(y, PARAMS).volatility()["mean"].iloc[-1]


@pytest.mark.filterwarnings("ignore::bayesvol.DataWarning")
def test_the_response_to_a_crash_tends_to_harveys_bound():
    # The t's score runs from -1, at a return of zero, up to nu.
    bound = np.exp((KAPPA + GAMMA) * (NU + 1))
    ratios = np.array([next_volatility(x) for x in (-5.0, -20.0, -90.0)]) / next_volatility(0.0)
    assert (np.diff([1, *ratios, bound]) > 0).all()
    assert ratios[-1] == pytest.approx(bound, rel=0.01)
