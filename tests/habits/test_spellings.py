"""What users of arch, statsmodels and PyMC type gets an error that names our spelling."""

import copy
import pickle
import re

import pytest

import bayesvol as bv
from bayesvol._components.component import Component
from bayesvol._habits import spellings


@pytest.fixture(scope="module")
def names(sp500):
    fit = bv.Model().mle(sp500)
    return {"bv": bv, "y": sp500, "model": fit.model, "fit": fit, "forecast": fit.forecast(2)}


@pytest.mark.parametrize(
    ("typed", "error", "advice"),
    [
        ("model.fit(y)", AttributeError, "model.mle(y)"),
        ("bv.DCC().fit(y)", AttributeError, "model.sample(y)"),
        ("fit.conditional_volatility", AttributeError, "fit.volatility()"),
        ("fit.resid", AttributeError, "fit.residuals()"),
        ("fit.std_resid", AttributeError, "fit.residuals(standardized=True)"),
        ("fit.pvalues", AttributeError, "fit.p_values()"),
        ("fit.conf_int()", AttributeError, "fit.intervals(0.95)"),
        ("forecast.simulations", AttributeError, "forecast.returns"),
        ("bv.arch_model(y)", AttributeError, "bv.Model"),
        ("fit.plot()", TypeError, ".plot.volatility()"),
        ("bv.Model(dist='t')", TypeError, "bv.StudentT()"),
        ("bv.Model.from_spec('garch', dist='t')", TypeError, "bv.StudentT()"),
        ("bv.Model(y, vol='GARCH', p=1, q=1)", TypeError, "bv.GJR(p=1, o=1, q=1)"),
        ("model.sample(y, random_seed=1)", TypeError, "'random_seed'. Use seed."),
        ("bv.compare([fit], random_seed=1)", TypeError, "Use seed."),
        ("model.mle(y, cov_type='robust')", TypeError, 'fit.summary(errors="robust")'),
        ("fit.residuals(standardised=True)", TypeError, "Use standardized."),
        ("fit.plot.residuals(standardised=True)", TypeError, "Use standardized."),
        ("fit.intervals(alpha=0.05)", TypeError, "1 - alpha"),
        ("forecast.value_at_risk(alpha=0.05)", TypeError, "Use level."),
        ("fit.forecast(horizons=3)", TypeError, "Did you mean 'horizon'?"),
        ("fit.residuals(colour=1)", TypeError, "Valid: standardized."),
        ("bv.StudentT(nu=5)", TypeError, 'fixed={"nu": 5}'),
        ("bv.Constant(y)", TypeError, "model.mle(y)"),
        ("bv.Normal(0, 1)", TypeError, 'bv.Prior("Normal"'),
        ("fit.intervals(0.05)", bv.SpecError, "Did you mean 0.95?"),
        ("setattr(model, 'volatility', bv.EGARCH())", AttributeError, "Make a new one"),
        ("setattr(model, 'distribution', bv.StudentT())", AttributeError, "Make a new one"),
        ("bv.StudentT(5)", TypeError, "fixed="),
        ("bv.EWMA(lam=0.94)", TypeError, 'fixed={"decay": 0.94}'),
        ("bv.SkewT(lam=-0.1)", TypeError, 'fixed={"skew": X}'),
        ("bv.GARCH(o=1)", TypeError, "bv.GJR(p=1, o=1, q=1)"),
        ("bv.GARCH(1, 1, 1)", TypeError, "bv.GJR(p=1, o=1, q=1)"),
        ("bv.Model.from_spec('garch(o=1)')", bv.SpecError, "bv.GJR(p=1, o=1, q=1)"),
        ("bv.Model.from_spec('gjrGARCH')", bv.SpecError, "Did you mean 'gjr'?"),
        ("bv.Model.from_spec('gjr-sstd')", bv.SpecError, "Did you mean 'skewt'?"),
    ],
)
def test_the_error_names_our_spelling(names, typed, error, advice):
    with pytest.raises(error, match=re.escape(advice)):
        eval(typed, names.copy())


def test_all_advice_names_what_exists_and_hides_nothing(names):
    tables = {"model": spellings.MODEL, "fit": spellings.FIT, "forecast": spellings.FORECAST}
    for owner, table in tables.items():
        assert not set(table) & set(dir(names[owner]))
        assert not any(hasattr(names[owner], name) for name in table)
    tables |= {k: x for k, x in vars(spellings).items() if k.isupper()}
    text = " ".join(str(x) for table in tables.values() for x in table.values())
    mentioned = re.findall(r"\b(bv|model|fit|forecast)\.(\w+)", text)
    assert [x for x in mentioned if x[1] not in dir(names[x[0]])] == []
    assert set(spellings.CLASSES.values()) <= set(bv.__all__)


def test_other_errors_are_left_as_they_are(names):
    class Own(bv.Model):
        @property
        def broken(self):
            return self.name.missing

    class Plain(bv.Mean, listed=False):
        def step(self, par, now):
            return 0.0

    with pytest.raises(AttributeError, match="'str' object has no attribute 'missing'"):
        _ = Own().broken
    with pytest.raises(TypeError, match="missing 1 required positional argument"):
        names["fit"].path()
    with pytest.raises(TypeError, match="takes no arguments"):
        Plain(1)


@pytest.mark.parametrize("kind", [bv.GJR, bv.TARCH, bv.APARCH, bv.EGARCH])
def test_two_orders_warn_only_where_the_readings_differ(kind):
    name = kind.__name__
    spelt = rf"2 lagged shocks, 0 asymmetry terms and 1 lagged variance.*{name}\(2, 1, 0\)"
    with pytest.warns(bv.SpecWarning, match=spelt) as caught:
        made = kind(2, 0)
    assert [x.filename for x in caught] == [__file__]
    with pytest.warns(bv.SpecWarning, match=spelt):
        model = bv.Model.from_spec(f"{name.lower()}(2,0)")
    # Any warning below would be an error.
    assert made == model.variance == kind(2, 0, 1) == kind(2, o=0) == kind(2, 0, q=1)
    assert made == copy.deepcopy(made) == pickle.loads(pickle.dumps(made))
    assert bv.Model.from_spec(model.name) == model
    assert kind(2, 1) == kind(p=2, q=1)


def test_archs_power_is_not_silently_taken_for_a_truncation():
    with pytest.warns(bv.SpecWarning, match="only 2 lags"):
        made = bv.FIGARCH(1, 1, 2)
    assert made == bv.FIGARCH(truncation=2)


def test_the_help_of_a_model_lists_what_can_go_in_it():
    public = [x for x in Component._built_in.values() if getattr(bv, x.__name__, None) is x]
    concrete = [x.__name__ for x in public if x not in (bv.Variance, bv.Innovation, bv.Mean)]
    assert {"GARCH", "SkewT", "ARMA"} < set(concrete)
    assert [name for name in concrete if f"``{name}``" not in bv.Model.__doc__] == []
