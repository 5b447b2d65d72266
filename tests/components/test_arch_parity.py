"""With start="backcast", the models shared with arch have arch's likelihood."""

import re

import numpy as np
import pytest
from arch import univariate as peer
from arch.data import nasdaq, sp500, wti

import bayesvol as bv
from models.nagarch import NAGARCH

PRICES = {
    "sp500": (sp500, "Adj Close"),
    "nasdaq": (nasdaq, "Adj Close"),
    "wti": (wti, "DCOILWTICO"),
}
LAWS = {
    bv.Normal: peer.Normal,
    bv.StudentT: peer.StudentsT,
    bv.GED: peer.GeneralizedError,
    bv.SkewT: peer.SkewStudent,
}
SHARED = [
    ("sp500", "garch", peer.GARCH()),
    ("nasdaq", "garch", peer.GARCH()),
    ("wti", "garch", peer.GARCH()),
    ("wti", "zero-garch-t", peer.GARCH()),
    ("nasdaq", "garch(2,2)-ged", peer.GARCH(2, 0, 2)),
    ("wti", "arch(3)", peer.ARCH(3)),
    ("sp500", "gjr-skewt", peer.GARCH(1, 1, 1)),
    ("wti", "gjr-skewt", peer.GARCH(1, 1, 1)),
    ("nasdaq", "tarch", peer.GARCH(1, 1, 1, power=1.0)),
    ("sp500", "egarch", peer.EGARCH(1, 1, 1)),
    ("wti", "egarch", peer.EGARCH(1, 1, 1)),
    ("wti", "aparch", peer.APARCH()),
    ("nasdaq", "aparch", peer.APARCH()),
    ("sp500", "figarch", peer.FIGARCH()),
    ("nasdaq", "ewma", peer.EWMAVariance(None)),
    ("sp500", "harch-t", peer.HARCH([1, 5, 22])),
    ("wti", "harch(2,60)", peer.HARCH([2, 60])),
    ("sp500", NAGARCH.__name__, peer.NGARCH() if hasattr(peer, "NGARCH") else None),
]


def in_our_terms(theirs, names):
    params = dict(theirs)
    if "eta" in params:
        tilt = params.pop("lambda")
        params |= {"nu": params.pop("eta"), "skew": np.sqrt((1 + tilt) / (1 - tilt))}
    if "lam" in params:
        params["decay"] = params.pop("lam")
    return {k if k in names else re.sub(r"\[1\]", "", k): value for k, value in params.items()}


@pytest.mark.parametrize(
    ("data", "spec", "variance"),
    [pytest.param(*row, id=f"{row[0]} {row[1]}") for row in SHARED if row[2] is not None],
)
def test_the_likelihood_is_archs_and_the_optimum_no_lower(data, spec, variance):
    source, column = PRICES[data]
    y = bv.to_returns(source.load()[column].dropna())
    model = bv.Model.from_spec(spec, start="backcast")
    mean = peer.ZeroMean if model.mean == bv.Zero() else peer.ConstantMean
    other = mean(y, volatility=variance, distribution=LAWS[type(model.innovation)]())
    theirs, ours = other.fit(disp="off"), model.mle(y)
    assert ours.loglik > theirs.loglikelihood - 1e-4

    # arch's optimum can lie a rounding error outside its own constraints.
    inside = theirs.params.copy()
    inside[inside.index.str.startswith("beta")] *= 0.99
    inside[inside.index.str.startswith(("alpha", "phi"))] += 1e-6
    inside[inside.index.str.startswith(("gamma", "phi"))] *= 0.99
    fixed = model.fix(y, in_our_terms(inside, ours.params.index))
    assert fixed.loglik == pytest.approx(other.fix(inside).loglikelihood, rel=1e-8)


@pytest.mark.parametrize(
    ("mean", "kind", "lags"),
    [(bv.HAR(), peer.HARX, [1, 5, 22]), (bv.ARMA([1, 5, 60]), peer.ARX, [1, 5, 60])],
    ids=["har", "chosen lags"],
)
def test_long_lags_in_the_mean_are_archs(mean, kind, lags):
    y = bv.load_example("sp500").abs()
    theirs = kind(y, lags=lags).fit(disp="off")
    ours = bv.Model(bv.ConstantVariance(), mean=mean, hold_back=lags[-1]).mle(y)
    mu, *slopes, omega = ours.params
    np.testing.assert_allclose([mu * (1 - sum(slopes)), *slopes, omega], theirs.params, rtol=1e-6)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, rel=1e-10)
