"""compare, backtest, report, simulate, describe and cache."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv


def test_compare_models_on_a_file(run, prices):
    table = run("compare prices.csv -m garch -m garch-t --method mle --json").table("comparison")
    assert table.index.tolist() == ["garch-t", "garch"]
    fit = bv.Model().mle(bv.to_returns(prices["Close"]))
    assert table.loc["garch", "aic"] == pytest.approx(fit.aic)


def test_compare_saved_fits(run, prices):
    for name in ("garch", "garch-t"):
        run(f"fit prices.csv -m {name} --seed 1 --horizon 1 -o {name}.nc")
    code, out, _ = run("compare garch.nc garch-t.nc")
    assert code == 0
    assert out.splitlines()[0] == "Models by LOO, best first"
    assert out.splitlines()[2].startswith("garch-t ")


def test_backtest(run, prices):
    words = "backtest prices.csv --method mle --initial 560 --refit-every 20 --level 0.05 --seed 1"
    y, model = bv.to_returns(prices["Close"]), bv.Model.from_spec("garch-t")
    expected = bv.backtest(
        model, y, method="mle", initial=560, refit_every=20, levels=[0.05], seed=1
    )
    found = run(f"{words} --json --workers 1 --checkpoint work").table("forecasts")
    column = "value_at_risk_0.05"
    np.testing.assert_allclose(found[column], expected.forecasts[column], rtol=1e-5)
    assert list(Path("work").iterdir())
    text = run(words).out
    assert "kupiec" in text.lower()
    assert max(map(len, text.splitlines())) <= 80


def test_report(run, prices):
    code, out, _ = run("report prices.csv --method mle -m garch -m garch-t -o page.html")
    assert (code, out) == (0, "")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "garch-t" in page
    assert "<html" in page


def test_diagnose(run, prices):
    found = run("fit prices.csv --method mle --diagnose --json -o fit.nc").table("tests")
    expected = bv.load("fit.nc").diagnose().tests
    np.testing.assert_allclose(found["p_value"].astype(float), expected["p_value"])


def test_simulate_from_parameters_and_fit_again(run):
    params = {"mu": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}
    out = run("simulate -m garch -n 300 --seed 2", *(f"-p{k}={v}" for k, v in params.items())).out
    expected = bv.Model().simulate(params, 300, seed=2)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected)
    Path("simulated.csv").write_text(out)
    assert run("fit simulated.csv -m garch --method map --json").json["nobs"] == 300


def test_simulate_from_a_saved_fit(run, saved, posterior):
    found = run("simulate -n 5 --seed 2 -p alpha=0.05 --json", saved).json["simulation"]
    expected = posterior.model.simulate(dict(posterior.params) | {"alpha[1]": 0.05}, 5, seed=2)
    pd.testing.assert_frame_equal(pd.DataFrame(found), expected)


def test_describe(run, prices):
    found = run("describe prices.csv --lags 5 --json").table("tests")
    expected = bv.describe(bv.to_returns(prices["Close"]), lags=5).tests
    np.testing.assert_allclose(found["statistic"], expected["statistic"])
    assert "ARCH effects" in run("describe --example markets --column wti").out


def test_cache(run, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVOL_CACHE", str(tmp_path))
    entry, other = tmp_path / "kernels" / ("k" + "0" * 32), tmp_path / "kernels" / "mine"
    entry.mkdir(parents=True)
    other.mkdir()
    (entry / "kernel.py").write_bytes(bytes(300_000))
    assert "Kernels  1, 0.3 MB" in run("cache").out
    assert "Removed  1" in run("cache --clear").out
    assert list(other.parent.iterdir()) == [other]


def test_the_quick_sampler_and_the_evidence(run):
    data = "--example sp500 --seed 1 --sampler auto"
    assert "independence Metropolis" in run(f"fit {data} --model garch-t").out
    table = run(f"compare {data} -m garch -m garch-t --ic evidence --json").table("comparison")
    assert table["weight"].round(6).to_dict() == {"garch-t": 1, "garch": 0}
    for wrong in (
        "--sampler gibbs",
        "--sampler auto --method mle",
        "--sampler independence --tune 9",
    ):
        failed = run(f"fit --example sp500 {wrong}")
        assert failed.code == 2
        assert "sampler" in failed.err
