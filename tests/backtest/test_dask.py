"""A real scheduler and two worker processes on loopback, which are killed mid-run."""

import json
import logging
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import cloudpickle
import pandas as pd
import pytest
from distributed import Client

import bayesvol as bv
from bayesvol._cli import main
from bayesvol._components.component import Component
from bayesvol._parallel.tasks import run_tasks
from tests.interrupting import assert_running_task_stops

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
OWN = "import bayesvol as bv\nclass Plain(bv.GARCH, name='myclass'): pass\n"


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def cluster(tmp_path):
    processes = {}

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={note}"]
        with (tmp_path / f"{name}.log").open("w") as log:
            processes[name] = subprocess.Popen(command, stdout=log, stderr=log, cwd=tmp_path)

    note = tmp_path / "scheduler.json"
    try:
        start("scheduler", "scheduler", "--port=0")
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("\n}"))
        for name in "one", "two":
            start(name, "worker", "--nthreads=1", "--no-nanny", f"--name={name}")
        with Client(json.loads(note.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_from_its_start_to_its_loss(cluster, sp500, tmp_path, monkeypatch, capsys):
    """One test, as a cluster takes seconds to start."""
    client, processes = cluster
    monkeypatch.setattr(Component, "_known", Component._known.copy())
    tasks_are_added_in_the_clients_own_thread(client)
    results_survive_the_loss_of_a_worker(client, processes, sp500, tmp_path)
    assert_running_task_stops(client, tmp_path)
    with Client(client.scheduler.address) as default:
        own_class_comes_back_and_is_saved(default, sp500[-500:], tmp_path / "fit.nc")
    the_command_sends_its_classes_and_outlives_the_scheduler(
        client, processes["scheduler"], sp500, tmp_path, capsys
    )


def tasks_are_added_in_the_clients_own_thread(client):
    """From any other, the loss of the scheduler would break the client once in many runs."""
    threads, submit = set(), client.submit

    def noting(*arguments, **options):
        threads.add(threading.get_ident())
        return submit(*arguments, **options)

    async def own_thread():
        return threading.get_ident()

    with mock.patch.object(client, "submit", noting):
        assert run_tasks(abs, [-1, -2], executor=client) == [1, 2]
    assert threads == {client.sync(own_thread)}


def results_survive_the_loss_of_a_worker(client, processes, sp500, tmp_path):
    y, options = sp500[:620], {"initial": 500, "refit_every": 20, "seed": 1}
    workers = client.scheduler_info()["workers"]
    names = {address: worker["name"] for address, worker in workers.items()}
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            bv.backtest, MODEL, y, executor=client, checkpoint=tmp_path / "run", **options
        )
        wait_for(lambda: running.done() or any(tmp_path.glob("run/block-*")))
        busy = [names[address] for address, keys in client.processing().items() if keys]
        processes[busy[0]].kill()
        assert not running.done()
        remote = running.result()
    assert len(client.scheduler_info()["workers"]) == 1
    local = bv.backtest(MODEL, y, **options)
    pd.testing.assert_frame_equal(remote.forecasts, local.forecasts, check_exact=True)

    series = {"good": sp500[-800:], "flat": 0 * y}
    with pytest.warns(bv.DataWarning, match="'flat'"):
        fits = bv.fit_many(MODEL, series, seed=1, executor=client.scheduler.address)
    alone = MODEL.sample(series["good"], seed=fits["good"].seed)
    pd.testing.assert_frame_equal(fits["good"].draws, alone.draws, check_exact=True)


def own_class_comes_back_and_is_saved(client, y, path):
    class Local(bv.GARCH):
        """No worker could import this."""

    model = bv.Model.from_spec("local-t")
    bv.fit_many(model, {"a": y}, method="mle", executor=client)["a"].save(path)
    assert bv.load(path).model.variance == Local()


def the_command_sends_its_classes_and_outlives_the_scheduler(client, scheduler, y, folder, capsys):
    # The workers can import only from their own folder.
    (own := folder / "elsewhere").mkdir()
    (own / "unshared.py").write_text(OWN)
    y.rename("return").to_csv(own / "y.csv")
    words = ["backtest", own / "y.csv", "--import", own / "unshared.py", "--model", "myclass-t"]
    words += ["--scheduler", client.scheduler.address, "--checkpoint", own / "run"]
    words += ["--initial", 500, "--refit-every", 20]
    logged = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = logged.append
    logging.getLogger("distributed").addHandler(handler)
    try:
        with ThreadPoolExecutor(2) as background:
            command = background.submit(main, list(map(str, words)))
            wait_for(lambda: command.done() or any(own.glob("run/block-*")))
            assert not command.done()
            busy = set(client.futures)
            call = background.submit(bv.backtest, MODEL, y, executor=client)
            wait_for(lambda: call.done() or set(client.futures) - busy)
            scheduler.kill()
            assert command.exception(300).code == 2
            with pytest.raises(ConnectionError, match=r"scheduler was lost.*Give a checkpoint"):
                call.result(300)
    finally:
        logging.getLogger("distributed").removeHandler(handler)
        cloudpickle.unregister_pickle_by_value(sys.modules.pop("unshared"))
    assert f"The finished blocks are in {own / 'run'}." in capsys.readouterr().err
    assert not [record for record in logged if record.exc_info]
    with pytest.raises(bv.SpecError, match="lost its scheduler"):
        bv.fit_many(MODEL, {"a": y}, executor=client)
