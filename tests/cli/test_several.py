"""Regimes, portfolios and the user's own components."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._cli.specs import parse_model
from bayesvol._components import spec_text
from bayesvol._components.component import Component


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("ms:garch", lambda: bv.MarkovSwitching(["garch", "garch"])),
        ("ms:garch(1,1)+garch-t", lambda: bv.MarkovSwitching(["garch", "garch-t"])),
        ("ccc", lambda: bv.CCC("garch")),
        ("dcc:garch-t", lambda: bv.DCC("garch-t")),
        ("ADCC-t:gjr", lambda: bv.DCC("gjr", bv.StudentT(), asymmetric=True)),
        ("copula", lambda: bv.CopulaDCC()),
        ("copula-normal:garch-t", lambda: bv.CopulaDCC("garch-t", "normal")),
        ("copula-ccc-t:gjr-skewt", lambda: bv.CopulaDCC(dynamic=False)),
        ("copula-adcc", lambda: bv.CopulaDCC(asymmetric=True)),
        ("bekk", lambda: bv.BEKK()),
        ("bekk-t:full", lambda: bv.BEKK("full", bv.StudentT())),
        ("zero-bekk(scalar)-normal", lambda: bv.BEKK("scalar", mean=bv.Zero())),
    ],
)
def test_specs(text, model):
    assert parse_model(text) == model()


def test_regimes(run, prices):
    found = run("fit prices.csv -m ms:garch --method map --horizon 2 -o fit.nc --json")
    expected = bv.load("fit.nc").regime_probabilities("filtered").iloc[-1]
    np.testing.assert_allclose(found.table("regimes")["probability"], expected)


def test_a_portfolio_from_fit_to_update(run):
    y = bv.load_example("markets").iloc[-500:, [0, 2]].set_axis(["A", "B"], axis=1)
    y[:-5].to_csv("old.csv")
    y[["B", "A"]].to_csv("new.csv")
    first = run("fit old.csv --all-columns -m dcc:garch-t --method map --horizon 2 -o fit.nc")
    assert first.code == 0
    assert "Correlation on" in first.out
    assert max(map(len, first.out.splitlines())) <= 80

    weights = "--weight B=0.25 --weight A=0.75"
    found = run(f"update fit.nc new.csv -o fit.nc --horizon 2 --seed 1 --json {weights}")
    fit = bv.load("fit.nc")
    np.testing.assert_allclose(fit.returns, y, atol=1e-12)
    risk = fit.forecast(2, seed=1).portfolio({"A": 0.75, "B": 0.25}).value_at_risk(0.01)
    np.testing.assert_array_equal(found.table("forecast")["value_at_risk_0.01"], risk)
    assert found.table("contributions")["value_at_risk_0.01"].sum() == pytest.approx(risk.iloc[0])

    assert "Unknown asset 'C'" in run("forecast fit.nc --weight C=1").err
    assert pd.read_csv(io.StringIO(run("simulate fit.nc -n 3").out)).shape == (3, 4)
    words = "backtest new.csv --column A --column B -m dcc:garch-t --method map --initial 490"
    outcomes = run(f"{words} --refit-every 10 --json {weights}").table("forecasts")["outcome"]
    np.testing.assert_allclose(outcomes, y[-10:] @ [0.75, 0.25])


def test_bekk(run):
    y = bv.load_example("markets").iloc[-500:, [0, 2]].set_axis(["A", "B"], axis=1)
    y.to_csv("two.csv")
    words = "fit two.csv --all-columns -m zero-bekk --method mle --horizon 1"
    found = run(f"{words} --json").table("parameters")["estimate"]
    np.testing.assert_allclose(found, bv.BEKK(mean=bv.Zero()).mle(y).params, rtol=1e-6)
    assert "--variance-targeting" in run(f"{words} --variance-targeting").err


def test_importing_a_component(run, monkeypatch):
    monkeypatch.setattr(Component, "_known", Component._known.copy())
    Path("mine.py").write_text("import bayesvol as bv\nclass Mine(bv.Zero): pass\n")
    words = "simulate -m mine-garch -p omega=0.1 -p alpha=0.1 -p beta=0.8 -n 2 --json"
    assert "mine" not in spec_text.kinds("mean")
    assert run(f"{words} --import mine.py").json["model"].startswith("mine-garch")
    del sys.modules["mine"]
