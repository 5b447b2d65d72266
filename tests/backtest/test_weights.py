"""Weights that change by date."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._backtest import holdings, walk
from bayesvol._data.tables.options import ReadOptions
from bayesvol._data.weights_file import read_weights
from bayesvol._inference.reweight import importance_weights

MODEL = bv.DCC("garch-t")
OPTIONS = {"initial": 400, "method": "map", "refit_every": 20, "seed": 1, "executor": 1}
OPTIONS |= {"levels": 0.05, "paths": 100}


def simulated():
    rng = np.random.default_rng(1)
    z = rng.standard_t(6, (445, 2)) @ [[1, 1.1], [0, 0.6]]
    size = 1 + 0.5 * np.sin(np.arange(445)[:, None] / [15, 25])
    return pd.DataFrame((z * size).round(3), pd.bdate_range("2020", periods=445), ["A", "B"])


Y = simulated()
TABLE = pd.DataFrame({"B": (np.arange(445) % 7 - 2) / 4}, Y.index).assign(A=lambda x: 1 - x["B"])


def run(weights, y=Y, **options):
    return bv.backtest(MODEL, y, weights=weights, **OPTIONS | options)


@pytest.fixture(scope="module")
def own():
    return run("minimum_variance", horizon=[1, 3])


@pytest.fixture(scope="module")
def given():
    return run(TABLE[400:], horizon=[1, 3])


def test_a_row_is_held_from_its_own_date_over_the_whole_horizon(given):
    np.testing.assert_allclose(given.forecasts["outcome"], (TABLE * Y).sum(axis=1)[400:])
    np.testing.assert_array_equal(given.weights, TABLE[["A", "B"]][400:])
    np.testing.assert_array_equal(given.at(3).weights, given.weights[:-2])
    outcomes = (TABLE.shift(2) * Y.rolling(3).sum()).sum(axis=1)[402:]
    np.testing.assert_allclose(given.at(3).forecasts["outcome"], outcomes)
    fixed = run(TABLE.iloc[404], horizon=[1, 3])
    for h in 1, 3:
        row = fixed.at(h).forecasts.iloc[4]
        pd.testing.assert_series_equal(given.at(h).forecasts.iloc[4][row.index], row)


@pytest.mark.parametrize("rule", list(holdings.WEIGHT_RULES))
def test_the_models_own_weights_are_those_of_its_forecast(rule):
    bt, later = run(rule, Y[:420]), MODEL.map(Y[:400]).update(Y[400:420])
    aa, ab, bb = later.covariance().xs("mean", axis=1, level=2).to_numpy()[400:].T
    share = (bb - ab) / (aa + bb - 2 * ab)
    assert share.min() < 0 or share.max() > 1
    share = share.clip(0, 1) if "long_only" in rule else share
    np.testing.assert_allclose(bt.weights, np.column_stack([share, 1 - share]), atol=1e-9)
    pd.testing.assert_frame_equal(run(bt.weights, Y[:420]).forecasts, bt.forecasts)
    assert "minimum-variance weights" in repr(bt)


def test_a_posteriors_weights_follow_its_reweighted_covariance():
    fit = MODEL.map(Y[:400]).laplace(4, seed=1)
    shares = importance_weights(np.array([0.0, -np.inf, 0.0, -np.inf]))
    origin = replace(fit.forecast(1)._origin, weights=shares)
    kept = [MODEL.fix(Y[:400], fit.draws.iloc[k]).forecast(1).covariance_matrix() for k in (0, 2)]
    expected = np.linalg.solve(sum(kept), np.ones(2))
    chosen = holdings.Holdings(Y, rule="minimum_variance").chosen_at(origin)
    assert chosen == pytest.approx(expected / expected.sum())


def test_a_return_moves_no_weight_up_to_its_own_date(own):
    shocked = Y.copy()
    shocked.iloc[420] = [-9, 4]
    moved = (run("minimum_variance", shocked).weights != own.weights).any(axis=1)
    assert moved.tolist() == [False] * 21 + [True] * 24


def test_a_return_that_spans_a_holiday_has_the_weights_of_its_start():
    y = Y[:410].copy()
    y.iloc[404, 1] = np.nan
    with pytest.warns(bv.DataWarning, match="common dates"):
        bt, without = run(TABLE, y), run(TABLE.drop(Y.index[404]), y)
    assert bt.weights.loc[Y.index[405], "B"] == TABLE["B"].iloc[404]
    assert without.weights.loc[Y.index[405], "B"] == TABLE["B"].iloc[405]


def test_dates_on_which_nothing_is_held_are_left_out(given):
    table = TABLE.copy()
    table.iloc[400:403] = 0
    bt = run(table, horizon=[1, 3])
    pd.testing.assert_frame_equal(bt.forecasts, given.forecasts[3:], check_freq=False)
    assert bt.notes == ["3 forecasts are left out, as all their weights are 0."]


def test_weights_at_the_close_are_warned_of():
    values = np.exp(Y.cumsum() / 100)
    drifting = values.div(values.sum(axis=1), axis=0)
    with pytest.warns(bv.DataWarning, match=r"weights\.shift"):
        run(drifting)
    assert not run(drifting.shift()).notes


def test_a_failure_has_no_weights_and_is_reported(monkeypatch):
    chosen_at = holdings.Holdings.chosen_at

    def failing(self, origin):
        if origin.count == 402:
            raise ArithmeticError("singular")
        return chosen_at(self, origin)

    monkeypatch.setattr(holdings.Holdings, "chosen_at", failing)
    with pytest.warns(bv.ForecastWarning, match="1 of 5.*singular"):
        bt = run("minimum_variance", Y[:405])
    assert bt.weights["A"].isna().tolist() == [False, False, True, False, False]


def test_different_portfolios_are_compared_by_their_squared_returns(own, given):
    half = run({"A": 0.5, "B": 0.5})
    table = own.compare(half)
    gap = ((own.weights * Y[400:]).sum(axis=1) ** 2 - Y[400:].mean(axis=1) ** 2).mean()
    assert table["difference"].to_dict() == {"squared_return": pytest.approx(gap)}
    assert table["note"].item() == ""
    assert own.compare(run({"A": 0.1}))["note"].item() == "the weights have different sums"
    assert "log_score" in given.compare(run(TABLE, refit_every=50)).index

    runs = {"own": own, "given": given, "half": half}
    ranked = bv.confidence_set(runs, "squared_return")["squared_return"]
    assert ranked["own"] == own.scores()["squared_return"]
    with pytest.raises(bv.DataError, match="log_score cannot rank"):
        bv.confidence_set(runs)
    with pytest.raises(bv.DataError, match="different returns"):
        own.compare(run(TABLE, Y / 100))
    with pytest.raises(bv.DataError, match="different outcomes"):
        half.compare(run({"A": 1}))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (TABLE.drop(Y.index[[410, 411]]), "no row for 2021-07-28, the first of 2 .*ffill"),
        (TABLE[:400], "It runs from 2020-01-01 to 2021-07-13"),
        (TABLE.tz_localize("UTC"), "time zone"),
        (TABLE.where(TABLE < 1.5), "weight of A is nan on"),
        (TABLE.rename(columns={"B": "C"}), "Unknown asset 'C'"),
        (TABLE[::-1], "not oldest first"),
        (TABLE * 0, "all zero"),
        ("minimum variance", "Did you mean 'minimum_variance'"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises((bv.DataError, bv.SpecError), match=message):
        run(weights)


@pytest.mark.parametrize(("name", "weights"), [("rule", "minimum_variance"), ("table", TABLE)])
def test_stored_checkpoints_are_read(tmp_path, monkeypatch, name, weights):
    """They were written with OPTIONS, and must stay readable as they are."""
    source = Path(__file__).with_name("checkpoint_format_2_weights") / name
    folder, fresh = shutil.copytree(source, tmp_path / "run"), run(weights, Y[:403])
    monkeypatch.delattr(walk, "_forecast_rows")
    stored = run(weights, Y[:403], checkpoint=folder)
    pd.testing.assert_frame_equal(stored.weights, fresh.weights, atol=1e-3)
    pd.testing.assert_frame_equal(stored.forecasts, fresh.forecasts, atol=1e-2)
    for other in "minimum_variance_long_only", 2 * TABLE, {"A": 1}:
        with pytest.raises(bv.SpecError, match=r"differs in: weights\."):
            run(other, Y[:403], checkpoint=folder)


def test_fixed_weights_are_stored_as_earlier_releases_did(tmp_path):
    run({"B": 2}, Y[:401], checkpoint=tmp_path)
    assert json.loads((tmp_path / "backtest.json").read_text())["settings"]["weights"] == [0, 2]


def test_every_column_of_a_file_is_an_asset(tmp_path):
    (path := tmp_path / "w.csv").write_text("Date;C;Volume\n14.01.2020;40%;0\n13.01.2020;0,5;-1\n")
    table = read_weights(path, ReadOptions())
    assert table.to_dict("list") == {"C": [0.5, 0.4], "Volume": [-1, 0]}
    assert table.index.day.tolist() == [13, 14]
