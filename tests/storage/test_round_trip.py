"""A loaded or unpickled fit is the fit that was saved."""

import pickle
import subprocess
import sys
from dataclasses import dataclass, fields
from weakref import WeakValueDictionary

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol import _compat
from bayesvol._api.definition import ModelDefinition
from bayesvol._components import component
from bayesvol._components.component import Component
from bayesvol._storage import model_forms
from bayesvol._storage.codec import Codec


def assert_same(found, fit, **future):
    assert (type(found), found.model) == (type(fit), fit.model)
    for name in {x.name for x in fields(fit._estimate)} - {"engine", "sample"}:
        np.testing.assert_equal(getattr(found._estimate, name), getattr(fit._estimate, name))
    assert found.returns.equals(fit.returns)
    assert found.returns.attrs == fit.returns.attrs
    assert repr(found.summary()) == repr(fit.summary())
    paths = [x.forecast(3, seed=1, paths=50, **future).returns for x in (found, fit)]
    assert paths[0].identical(paths[1])


def test_a_posterior(posterior, reloaded):
    assert_same(reloaded(posterior), posterior)


def test_pickle(posterior):
    assert pickle.loads(pickle.dumps(posterior.model)) == posterior.model
    assert_same(pickle.loads(pickle.dumps(posterior)), posterior)


@pytest.mark.parametrize("method", ["mle", "map"])
def test_a_point_fit(method, sp500, reloaded):
    fit = getattr(bv.Model(), method)(sp500[-500:])
    assert_same(reloaded(fit), fit)
    assert_same(reloaded(fit.laplace(50, seed=1)), fit.laplace(50, seed=1))


def test_regressors_and_a_time_zone(sp500, reloaded):
    y = sp500[-500:].tz_localize("America/New_York")
    x = pd.DataFrame({"a/b\0[=": np.random.default_rng(1).normal(size=500)}, y.index)
    fit = bv.Model().mle(y, x_mean=x)
    assert_same(reloaded(fit), fit, x_mean=np.ones(3))


def test_an_updated_fit_goes_on_from_its_frozen_start(posterior, reloaded):
    updated = posterior.update([0.5, -1.0], seed=1)
    found = reloaded(updated)
    assert_same(found, updated)
    assert found.update([2.0], seed=2).draws.equals(updated.update([2.0], seed=2).draws)


def test_regimes(sp500, reloaded):
    fit = bv.MarkovSwitching(["garch", "garch"]).map(sp500[-600:])
    assert_same(reloaded(fit), fit)


def test_a_portfolio(reloaded):
    y = bv.load_example("markets").iloc[-500:, [0, 2]].set_axis(["A", "B"], axis=1)
    fit = bv.DCC("garch-t").map(y)
    assert_same(reloaded(fit), fit)


def test_every_component_and_setting_is_made_again():
    prior = {"nu": bv.Prior("Gamma", alpha=2, beta=0.1, upper=np.inf)}
    settings = {"start": 1.5, "stationary": False, "hold_back": 3, "scale": 2.0, "fixed": {"mu": 0}}
    ours = [kind for kind in Component._kinds().values() if kind.__module__.startswith("bayesvol")]
    values = [
        *(kind(bv.GED()) if kind is bv.Skewed else kind() for kind in ours),
        bv.ARMA(2, 1, in_mean="sd"),
        bv.Model(bv.GARCH(), bv.StudentT(), priors=prior, **settings),
        bv.Model(priors="flat"),
        bv.CCC({"x": "gjr", "y": "garch"}, two_stage=True),
        bv.DCC("garch", bv.StudentT(), asymmetric=True, fixed={"a": 0.02}),
    ]
    codec = Codec([*model_forms.FORMS, model_forms.model_form(ModelDefinition._classes)])
    assert len(ours) > 20
    assert codec.decode(codec.encode(values)) == values


def test_a_new_process_gives_the_same_forecast(posterior, path):
    posterior.save(path)
    script = (
        "import sys, bayesvol as bv;"
        "print(bv.load(sys.argv[1]).forecast(3, seed=7).value_at_risk().tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert printed.strip() == str(posterior.forecast(3, seed=7).value_at_risk().tolist())


def test_arviz_opens_the_file(posterior, path):
    posterior.save(path)
    az = _compat.arviz()
    means = az.summary(az.from_netcdf(path), kind="stats", round_to=8)["mean"]
    pd.testing.assert_series_equal(means.astype(float), posterior.params, check_names=False)


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.setattr(Component, "_known", Component._known.copy())
    monkeypatch.setattr(component, "_COPIES", WeakValueDictionary())
    return Component._known


def own_variance(weight, **keywords):
    @dataclass(frozen=True)
    class Fading(bv.Variance, **keywords):
        floor: float = 0.1

        def declare(self, space, law):
            return bv.Parameters(
                omega=space.above("omega", 0.0, prior=bv.Prior("HalfNormal"), starts=(1.0,))
            )

        def step(self, par, now):
            return self.floor + par.omega + weight * now.lag(now.e**2)

    return Fading


def test_a_users_own_component(registry, returns, path):
    fit = bv.Model(own_variance(0.2)(floor=0.3)).fix(returns, {"mu": 0, "omega": 0.5})
    fit.save(path)
    assert bv.load(path).model == fit.model
    del registry["fading"]
    with pytest.raises(bv.SpecError, match=r"Fading'.*Import"):
        bv.load(path)
    own_variance(0.4)
    with pytest.warns(bv.DataWarning, match=r"equations of fading.* have changed"):
        bv.load(path)


@pytest.mark.parametrize("name", [None, "myclass"])
def test_a_class_that_has_been_through_cloudpickle(registry, returns, path, name):
    kind = own_variance(0.2, name=name)
    fit = bv.Model(kind(floor=0.3)).fix(returns, {"mu": 0, "omega": 0.5})
    before, pickled = Component._kinds(), cloudpickle.dumps(fit)
    cloudpickle.loads(pickled).save(path)
    assert bv.load(path).model == fit.model
    assert Component._kinds() == before

    # As in a notebook, where a result of the old class may arrive after the new one is defined.
    redefined = own_variance(0.4, name=name)
    cloudpickle.loads(pickled)
    assert type(bv.Model.from_spec(f"{name or 'fading'}-t").variance) is redefined


@pytest.mark.parametrize("listed", [True, False])
def test_a_class_that_is_known_only_from_a_pickle(registry, listed, monkeypatch):
    pickled = cloudpickle.dumps(own_variance(0.2, name="arrived", listed=listed))
    registry.pop("arrived", None)
    # Another process would not have the class under the number that it was pickled with.
    monkeypatch.setattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {})
    copy = cloudpickle.loads(pickled)
    assert Component._kinds().get("arrived") is (copy if listed else None)
    assert "fading" not in Component._kinds()


def test_a_class_that_would_load_as_one_of_ours_is_refused(registry):
    with pytest.raises(bv.SpecError, match="name of its own"):
        Codec(model_forms.FORMS).encode(own_variance(0.2, name="garch")())
