"""fit_many, and the executors under it."""

import multiprocessing
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol._parallel import tasks, workers
from bayesvol._parallel.tasks import Failure, run_tasks, task_seed
from tests.interrupting import assert_running_task_stops

MODEL = bv.Model(bv.GARCH(), bv.StudentT())


@pytest.fixture(scope="module")
def frame(sp500):
    parts = sp500.to_numpy()[-2400:].reshape(3, 800).T
    return pd.DataFrame(parts, sp500.index[-800:], ["a", "b", "c"])


@pytest.fixture(scope="module")
def fits(frame):
    return bv.fit_many(MODEL, frame, seed=1)


def test_each_fit_is_the_one_that_its_seed_gives_alone(frame, fits):
    alone = MODEL.sample(frame["b"], seed=fits["b"].seed)
    assert list(fits) == ["a", "b", "c"]
    assert len({fit.seed for fit in fits.values()}) == 3
    pd.testing.assert_frame_equal(fits["b"].draws, alone.draws, check_exact=True)
    pd.testing.assert_series_equal(fits["b"].returns, frame["b"])
    row = fits.summary().loc["b"]
    assert row["omega"] == alone.params["omega"]
    assert row["r_hat"] == alone.summary()["r_hat"].max()
    assert pickle.loads(pickle.dumps(fits)).summary().equals(fits.summary())


def test_draws_depend_on_neither_the_executor_nor_the_other_columns(frame, fits, tmp_path):
    class Local(bv.GARCH, listed=False):
        """No worker could import this, like a class in a notebook."""

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_running_task_stops(pool, tmp_path)
        model = bv.Model(Local(), bv.StudentT())
        spawned = bv.fit_many(model, frame[["c", "a"]], seed=1, executor=pool)
    assert type(spawned["a"]._estimate.engine.spec.variance) is Local
    for name in spawned:
        pd.testing.assert_frame_equal(spawned[name].draws, fits[name].draws, check_exact=True)


def test_bad_columns_are_named_and_the_rest_finish(frame):
    spoilt = frame.assign(flat=0.5, text="x", empty=np.nan, gap=frame["a"], short=frame["a"][-5:])
    spoilt.loc[frame.index[100], "gap"] = np.nan
    with pytest.warns(bv.DataWarning, match="5 of 8 columns.*'flat', 'text'"):
        found = bv.fit_many(MODEL, spoilt, method="mle")
    assert list(found) == ["a", "b", "c"]
    assert "constant" in found.failures["flat"]
    assert str(frame.index[100].date()) in found.failures["gap"]
    assert "at least" in found.failures["short"]
    assert "flat" not in found
    with pytest.raises(KeyError, match="constant"):
        found["flat"]
    table = found.summary()
    assert list(table.index) == list(spoilt.columns)
    assert table["converged"].tolist() == [True] * 3 + [False] * 5
    assert table.loc["a", "loglik"] == MODEL.mle(frame["a"]).loglik


def test_unconverged_fits_give_one_warning_and_leave_the_filters_alone(frame):
    with pytest.warns(bv.ConvergenceWarning, match="3 of 3 fits") as caught:  # noqa: PT031
        before = list(warnings.filters)
        found = bv.fit_many(MODEL, frame, draws=30, chains=2, seed=1)
        assert warnings.filters == before
    assert [w.filename for w in caught] == [__file__]
    assert not any(fit.converged for fit in found.values())
    assert found.summary()["problem"].str.contains("Raise draws").all()


def test_columns_may_start_and_end_on_different_dates(frame):
    ragged = frame.assign(a=frame["a"][100:], b=frame["b"][:-200])
    x = np.random.default_rng(0).normal(size=len(frame))
    found = bv.fit_many(MODEL, ragged, method="mle", x_mean=x)
    assert found.summary()["nobs"].tolist() == [700, 600, 800]
    alone = MODEL.mle(frame["b"][:-200], x_mean=x[:-200])
    pd.testing.assert_series_equal(found["b"].params, alone.params)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"model": "garch-t"}, bv.SpecError, "from_spec"),
        ({"method": "MLE"}, bv.SpecError, "Unknown method"),
        ({"draws": 0}, bv.SpecError, "draws"),
        ({"executor": 0}, bv.SpecError, "executor"),
        ({"executor": ThreadPoolExecutor}, bv.SpecError, "executor must be"),
        ({"executor": "threads"}, bv.SpecError, "address"),
        ({"frame": pd.Series([1.0, 2.0])}, bv.DataError, "For one series"),
        ({"frame": pd.DataFrame()}, bv.DataError, "no columns"),
        ({"frame": pd.DataFrame(np.eye(2), columns=["a", "a"])}, bv.DataError, "named 'a'"),
        ({"frame": np.ones((50, 2))}, bv.DataError, "No column could be fitted.*constant"),
        ({"x_mean": np.ones(3)}, bv.DataError, "3 rows"),
    ],
)
def test_bad_arguments(frame, change, error, message):
    with pytest.raises(error, match=message):
        bv.fit_many(**{"model": MODEL, "frame": frame, "method": "mle"} | change)


def test_a_script_needs_no_main_guard_even_under_spawn(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, bayesvol as bv\n"
        "multiprocessing.set_start_method('spawn')\n"
        "y, model = bv.load_example('sp500'), bv.Model.from_spec('garch-t')\n"
        "print(len(bv.fit_many(model, {'a': y[:800], 'b': y[-800:]}, seed=1)))\n"
        "print(len(bv.backtest(model, y[:560], initial=500, method='mle').forecasts))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["2", "60"]


def test_results_keep_the_order_of_the_tasks(monkeypatch, capsys):
    monkeypatch.setattr(tasks, "_MOST_PENDING", 3)
    seen = {}
    found = run_tasks(
        lambda x: 12 // x,
        [1, 2, 0, 3, 4, 6],
        executor=4,
        progress=True,
        description="[red]sums",
        on_result=seen.__setitem__,
    )
    assert found[:2] + found[3:] == [12, 6, 4, 3, 2]
    assert isinstance(found[2], Failure)
    assert found[2].message.startswith("ZeroDivisionError")
    assert seen == dict(enumerate(found))
    shown = capsys.readouterr()
    assert not shown.out
    assert "[red]sums" in shown.err
    assert "6/6" in shown.err


def test_the_default_is_one_thread_for_each_core_and_one_for_blas(monkeypatch):
    from threadpoolctl import threadpool_info

    monkeypatch.setattr(workers, "usable_cores", lambda: 3)
    together = threading.Barrier(3, timeout=60)

    def task(_):
        together.wait()
        return threading.get_ident(), max(x["num_threads"] for x in threadpool_info())

    threads, blas = zip(*run_tasks(task, range(9)), strict=True)
    assert len(set(threads)) == 3
    assert set(blas) == {1}


def test_a_task_cannot_change_the_warning_filters():
    before = list(warnings.filters)
    run_tasks(warnings.simplefilter, ["ignore"])
    assert warnings.filters == before


def test_a_given_executor_is_left_open():
    with ThreadPoolExecutor(1) as pool:
        assert run_tasks(abs, [-1], executor=pool) == [1]
        assert pool.submit(abs, -2).result() == 2


def test_a_model_that_cannot_reach_the_workers_is_explained(monkeypatch):
    lock = threading.Lock()
    with pytest.raises(bv.SpecError, match=r"cannot be sent.*lock"):
        workers._packed(lambda: lock)
    packed = workers._packed(assert_running_task_stops)
    monkeypatch.setitem(sys.modules, assert_running_task_stops.__module__, None)
    with pytest.raises(bv.SpecError, match=r"A worker lacks.*interrupting"):
        workers._run_packed(packed, bool)


def test_task_seeds_differ_and_are_valid():
    seeds = {task_seed(seed, key) for seed in range(30) for key in range(30)}
    assert len(seeds) == 900
    assert 0 <= min(seeds) <= max(seeds) < 2**63
