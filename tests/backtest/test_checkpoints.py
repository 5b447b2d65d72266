"""Interrupted runs."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._backtest import walk
from bayesvol._backtest.checkpoint import Checkpoint

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
OPTIONS = {"initial": 500, "method": "mle", "levels": 0.05, "refit_every": 10}


class Counting(ThreadPoolExecutor):
    count = 0

    def submit(self, job):
        self.count += 1
        return super().submit(job)


def run(y, model=MODEL, **options):
    """The backtest, and how many blocks it had to compute."""
    with Counting(1) as pool:
        return bv.backtest(model, y, executor=pool, **OPTIONS | options), pool.count


@pytest.fixture(scope="module")
def y(sp500):
    return sp500[:522].round(4)


@pytest.fixture
def folder(tmp_path):
    """Written by version 0.1.0, with OPTIONS and seed 1. It must stay readable as it is."""
    return shutil.copytree(Path(__file__).with_name("checkpoint_format_1"), tmp_path / "run")


def test_an_interrupted_run_resumes_to_the_same_result(y, tmp_path, monkeypatch):
    options = {"method": "mcmc", "refit_every": 20, "horizon": [1, 2], "paths": 100, "seed": 1}
    whole = bv.backtest(MODEL, y, executor=2, **OPTIONS | options)
    save = Checkpoint.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            run(y, checkpoint=tmp_path, **options)
    resumed, computed = run(y, checkpoint=tmp_path, **options | {"seed": None})
    assert (computed, resumed.seed) == (1, 1)
    for h in 1, 2:
        pd.testing.assert_frame_equal(
            resumed.at(h).forecasts, whole.at(h).forecasts, check_exact=True
        )
    assert len(list(tmp_path.iterdir())) == 3


def test_format_1_is_still_read(y, folder):
    stored, computed = run(y, checkpoint=folder)
    assert computed == 0
    pd.testing.assert_frame_equal(stored.forecasts, run(y)[0].forecasts, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "sampler"), [("checkpoint_format_1_nuts", "nutpie"), ("checkpoint_format_2", "auto")]
)
def test_a_posterior_backtest_goes_on_with_the_sampler_that_began_it(y, tmp_path, name, sampler):
    """Each folder holds the first of two blocks, with these options and seed 1."""
    options = {"method": "mcmc", "refit_every": 20}
    folder = shutil.copytree(Path(__file__).with_name(name), tmp_path / "run")
    stored = json.loads((folder / "block-0000500.json").read_text())["rows"]["value_at_risk_0.05"]
    resumed, computed = run(y, checkpoint=folder, **options)
    fresh = run(y, seed=1, sampler=sampler, **options)[0]
    assert computed == 1
    assert resumed.forecasts["value_at_risk_0.05"].tolist()[:20] == stored
    pd.testing.assert_frame_equal(resumed.forecasts[20:], fresh.forecasts[20:], check_exact=True)
    assert run(y, checkpoint=folder, sampler=sampler, **options)[1] == 0
    with pytest.raises(bv.SpecError, match=r"differs in: sampler\."):
        run(y, checkpoint=folder, sampler="independence", **options)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"levels": 0.01}, "levels"),
        ({"window": 400}, "window"),
        ({"method": "map"}, "method"),
        ({"model": bv.Model(bv.GARCH(), bv.StudentT(), fixed={"nu": 5})}, "model"),
        ({"model": bv.Model(bv.GARCH(), bv.StudentT(), priors="flat")}, "model"),
    ],
)
def test_other_settings_are_refused(y, folder, change, named):
    with pytest.raises(bv.SpecError, match=f"differs in: {named}\\."):
        run(y, checkpoint=folder, **change)


def test_other_data_are_refused(y, folder):
    with pytest.raises(bv.SpecError, match=r"differs in: data\."):
        run(y.mask(y.index == y.index[7], 0.123), checkpoint=folder)


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:100], lambda text: "[]", lambda text: text.replace("true", "false", 1)],
)
def test_a_damaged_block_is_computed_again(y, folder, damage):
    path = folder / "block-0000520.json"
    path.write_text(damage(path.read_text()))
    assert run(y, checkpoint=folder)[1] == 1
    assert run(y, checkpoint=folder)[1] == 0


def test_blocks_of_another_run_are_not_taken(y, folder):
    (folder / "backtest.json").unlink()
    assert run(y, checkpoint=folder, method="map")[1] == 2


def test_unreadable_folders_are_refused(y, folder):
    manifest = folder / "backtest.json"
    with pytest.raises(bv.SpecError, match="another folder"):
        run(y, checkpoint=manifest)
    manifest.write_text(json.dumps({"format": 3}))
    with pytest.raises(bv.SpecError, match="has format 3"):
        run(y, checkpoint=folder)
    manifest.write_text("notes")
    with pytest.raises(bv.SpecError, match="cannot be read"):
        run(y, checkpoint=folder)


def test_a_block_lost_to_the_machine_is_reported_and_not_kept(y, folder, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    (folder / "block-0000520.json").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(walk, "walk", exhausted)
        with pytest.warns(bv.ForecastWarning, match="2 of 22.*MemoryError"):
            run(y, checkpoint=folder)
    assert run(y, checkpoint=folder)[0].failures.empty
