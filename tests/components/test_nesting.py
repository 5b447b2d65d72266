"""Models that contain each other agree where they meet."""

import pytest

import bayesvol as bv
from tests.components.catalogue import returns

SHARED = {"mu": 0.03, "omega": 0.04, "beta[1]": 0.8}
GARCH = SHARED | {"alpha[1]": 0.1}
ARCH = {"mu": 0.03, "omega": 0.04, "alpha[1]": 0.3}
APARCH = GARCH | {"gamma[1]": 0.4}
DIAGONAL = {"G[1, 1]": 0.1, "G[2, 2]": 0.05, "G[3, 3]": 0, "D[1, 1]": 0.5, "D[2, 2]": 0.2}
CROSSED = dict.fromkeys(["G[1, 2]", "G[1, 3]", "G[2, 3]", "D[1, 2]"], 0)
INTEGRATED = {"mu": 0.03, "omega": 1e-14, "alpha[1]": 0.06}

IDENTITIES = [
    ("aparch", GARCH | {"gamma[1]": 0, "delta": 2}, "garch", GARCH),
    # (|e| - g e)^2 is (1 - g)^2 e^2, plus 4 g e^2 for a loss.
    ("aparch", APARCH | {"delta": 2}, "gjr", SHARED | {"alpha[1]": 0.036, "gamma[1]": 0.16}),
    ("aparch", APARCH | {"delta": 1}, "tarch", SHARED | {"alpha[1]": 0.06, "gamma[1]": 0.08}),
    ("gjr", GARCH | {"gamma[1]": 0}, "garch", GARCH),
    ("garch", ARCH | {"beta[1]": 0}, "arch", ARCH),
    (
        "charma(3,2)",
        {"mu": 0.03, "omega": 0.04} | DIAGONAL | CROSSED,
        "garch(2,2)",
        GARCH | {"alpha[2]": 0.05, "beta[1]": 0.5, "beta[2]": 0.2},
    ),
    ("igarch", INTEGRATED, "ewma", {"mu": 0.03, "decay": 0.94}),
    ("garch-skewnormal", GARCH | {"skew": 1}, "garch", GARCH),
    ("garch-skewt", GARCH | {"skew": 1, "nu": 5}, "garch-t", GARCH | {"nu": 5}),
    ("garch-skewged", GARCH | {"skew": 1, "nu": 1.3}, "garch-ged", GARCH | {"nu": 1.3}),
    ("garch-ged", GARCH | {"nu": 2}, "garch", GARCH),
    ("arma(1,1)-garch", GARCH | {"ar[1]": 0.4, "ma[1]": -0.4}, "garch", GARCH),
    ("ma(1,in_mean=sd)-garch", GARCH | {"ma[1]": 0, "in_mean": 0}, "garch", GARCH),
]


@pytest.mark.parametrize(
    ("wide", "wide_params", "narrow", "narrow_params"),
    IDENTITIES,
    ids=[f"{row[0]} holds {row[2]}" for row in IDENTITIES],
)
def test_the_wider_model_gives_the_narrower_ones_likelihood(
    wide, wide_params, narrow, narrow_params
):
    y = returns(500)
    expected = bv.Model.from_spec(narrow).fix(y, narrow_params).loglik
    assert bv.Model.from_spec(wide).fix(y, wide_params).loglik == pytest.approx(expected, rel=1e-10)


def test_a_lagged_square_as_a_variance_regressor_is_a_lagged_shock():
    y = returns(1500)
    garch = bv.Model(mean=bv.Zero(), start=0.25).mle(y)
    regression = bv.Model(bv.GARCH(0, 1), mean=bv.Zero(), start=0.25).mle(
        y, x_variance=(y**2).shift(fill_value=0).rename("square")
    )
    renamed = regression.params.rename({"x_variance[square]": "alpha[1]"})
    assert regression.loglik == pytest.approx(garch.loglik, rel=1e-10)
    assert dict(renamed) == pytest.approx(dict(garch.params), rel=1e-4)
