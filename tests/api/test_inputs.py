"""What people pass by mistake, and the forms that good data come in."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._kernel import cache
from tests.components.catalogue import returns

GOOD = {"mu": 0.0, "omega": 0.05, "alpha[1]": 0.1, "beta[1]": 0.8}
FORMS = {
    "list": list,
    "tuple": tuple,
    "array": np.array,
    "column": lambda y: y.to_numpy()[:, None],
    "strided": lambda y: np.repeat(y.to_numpy(), 2)[::2],
    "masked": lambda y: np.ma.masked_invalid(np.r_[np.nan, y]),
    "frame": pd.Series.to_frame,
    "decimals": lambda y: [Decimal(x) for x in y],
    "leading NaN": lambda y: pd.concat([pd.Series(np.nan, [pd.Timestamp("2000-01-03")]), y]),
    **{
        kind: lambda y, kind=kind: y.astype(kind)
        for kind in ("int16", "int64", "float32", "Int64", "Float64", "object", "double[pyarrow]")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_same_numbers_gives_the_same_fit(form):
    basis_points = (100 * returns(300)).round()
    fit = bv.Model().mle(FORMS[form](basis_points))
    assert fit.nobs == 300
    pd.testing.assert_series_equal(fit.params, bv.Model().mle(basis_points).params)


def test_a_fit_keeps_its_own_copy_of_the_returns():
    y = returns(300).to_numpy(copy=True)
    fit = bv.Model().fix(y, GOOD)
    y[:] = 0
    np.testing.assert_array_equal(fit.returns, returns(300))


def test_prices_get_a_warning_that_names_the_remedy():
    with pytest.warns(bv.DataWarning, match="prices.*to_returns"):
        bv.Model().fix(100 * np.exp(returns(500).cumsum() / 100), GOOD)


@pytest.mark.parametrize("verb", ["sample", "map", "mle", "to_pymc"])
@pytest.mark.parametrize(
    ("y", "expected"),
    [
        (np.full(100, 0.3), "constant"),
        ([0.1, -0.2, 0.3], "3 returns.*at least"),
        ([], "empty"),
        ([np.nan] * 50, "only missing"),
        (np.ones((50, 2)), "2 columns"),
        ("prices.csv", "read_returns"),
        (["0.1", "0.2"], "not a number|real numbers"),
        ([True, False] * 30, "real numbers"),
        (None, "one series"),
    ],
)
def test_unusable_returns_are_refused_before_anything_compiles(monkeypatch, verb, y, expected):
    monkeypatch.delattr(cache, "load")
    with pytest.raises(bv.DataError, match=expected):
        getattr(bv.Model(bv.GARCH(4, 3)), verb)(y)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("where", ["y", "x_mean", "x_variance"])
def test_a_hole_is_named_by_column_and_date(where, value):
    holed = returns(300).rename("oil").copy()
    holed.loc[["2018-03-06", "2018-07-02"]] = value
    with pytest.raises(bv.DataError, match=r"'oil'.*2018-03-06"):
        bv.Model().mle(**{"y": returns(300), where: holed})


def test_a_regressor_on_other_dates_is_refused():
    oil = returns(300).rename("oil").drop(pd.Timestamp("2018-03-06"))
    with pytest.raises(bv.DataError, match=r"oil.*2018-03-06"):
        bv.Model().mle(returns(300), x_mean=oil)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: bv.Model.from_spec("grach"), "Did you mean 'garch'.*figarch"),
        (lambda: bv.Model.from_spec("garch-cauchy"), "innovation 'cauchy'.*skewt"),
        (lambda: bv.Model.from_spec("var-garch-t"), "mean 'var'.*arma"),
        (lambda: bv.Model.from_spec("garch(1,1,1)"), "Valid for garch: p, q"),
        (lambda: bv.Model.from_spec("garch(1.5)"), "GARCH's p"),
        (lambda: bv.Model.from_spec(""), "Cannot read"),
        (lambda: bv.Model.from_spec("componentgarch(asymmetric=no)"), "True or False"),
        (lambda: bv.Model.from_spec("egarch(shared_asymmetry=no)"), "True or False"),
        (lambda: bv.Model("gjr"), "from_spec"),
        (lambda: bv.Model(bv.GJR), r"GJR\(\)"),
        (lambda: bv.Model(bv.StudentT()), "The order is"),
        (lambda: bv.Model(start="backast"), "Did you mean 'backcast'"),
        (lambda: bv.Model(start=-1), "positive"),
        (lambda: bv.Model(hold_back=-1), "hold_back"),
        (lambda: bv.Model(fixed={"nu": 5}), r"'nu'.*mu, omega, alpha\[1\], beta\[1\]"),
        (lambda: bv.Model(fixed={"omega": 0}), "omega must be above 0"),
        (lambda: bv.Model(fixed={"alpha": 0.3, "beta": 0.8}), "stationary=False"),
        (lambda: bv.Model(priors={"Omega": bv.Prior("HalfNormal")}), "Did you mean 'omega'"),
        (lambda: bv.Model(priors={"mu": "Normal"}), "bayesvol.Prior"),
        (lambda: bv.Model(priors={"mu": bv.Prior("Normal")}, fixed={"mu": 0}), "both"),
        (lambda: bv.Prior("Gaussian"), "Valid: .*Normal"),
        (lambda: bv.Prior("Gamma", shape=2, rate=1), "alpha, beta"),
        (lambda: bv.Prior("Normal", mu=0, sigma=-1), "positive"),
        (lambda: bv.Model().fix(returns(300), {"mu": 0}), "lacks omega"),
        (lambda: bv.Model().fix(returns(300), GOOD | {"alpha[1]": -0.1}), "at least 0"),
        (lambda: bv.Model().simulate(GOOD | {"gamma[1]": 0.1}), r"'gamma\[1\]'"),
        (
            lambda: bv.Model().sample(returns(300), sampler="stan"),
            "nutpie, auto, independence, pymc",
        ),
        (lambda: bv.Model().mle(returns(300)).std_errors("white"), "opg, robust"),
        (
            lambda: bv.Model(priors={"omega": bv.Prior("Uniform", lower=-2, upper=-1)}).map(
                returns(300)
            ),
            "prior",
        ),
    ],
)
def test_a_mistaken_model_is_explained(make, expected):
    with pytest.raises(bv.SpecError, match=expected):
        make()
