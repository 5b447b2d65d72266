"""Ctrl-C at a chosen point of the work. Timeouts only guard against hangs."""

import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from numba.core import event

import bayesvol as bv
from bayesvol._inference import independence, nuts
from bayesvol._interrupts import check_interrupt, in_threads, insisting
from bayesvol._kernel import cache, compiling, lanes
from bayesvol._parallel.tasks import run_tasks
from tests.interrupting import GUARD, assert_running_task_stops

pytestmark = pytest.mark.usefixtures("ctrl_c")

MODEL = bv.Model(bv.GARCH(), bv.StudentT())
LONG = 100_000


def press():
    signal.raise_signal(signal.SIGINT)


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("bayesvol")]


@pytest.mark.parametrize(
    "job",
    [
        lambda y, fit: MODEL.sample(y, LONG),
        lambda y, fit: bv.fit_many(MODEL, dict.fromkeys("abc", y), draws=LONG),
        lambda y, fit: bv.backtest(MODEL, y, draws=LONG, sampler="nutpie"),
        lambda y, fit: bv.search(y, variances="garch", innovations="t", draws=LONG),
        lambda y, fit: bv.compare([fit, fit], "lfo", sampler="nutpie"),
    ],
    ids=["sample", "fit_many", "backtest", "search", "lfo"],
)
def test_sampling_stops_and_leaves_no_thread(job, sp500, posterior, monkeypatch):
    wait, calls, finished = nuts._wait, itertools.count(), []

    def interrupted(sampler, settings):
        if not next(calls):
            press()
        finished.append(wait(Paused(), settings))

    class Paused:
        """Stands in for a sampler, and ends only as a guard."""

        waits = 0

        def wait(self, timeout):
            self.waits += 1
            if self.waits * timeout < GUARD:
                threading.Event().wait(timeout)
                raise TimeoutError

    monkeypatch.setattr(nuts, "_wait", interrupted)
    with pytest.raises(KeyboardInterrupt):
        job(sp500, posterior)
    assert not finished
    assert not our_threads()


@pytest.mark.parametrize(
    "job",
    [
        lambda y: MODEL.sample(y, LONG, sampler="auto"),
        lambda y: bv.backtest(MODEL, y, initial=len(y) - 1, draws=LONG),
    ],
    ids=["sample", "backtest"],
)
def test_independence_metropolis_stops_and_leaves_no_thread(job, sp500, monkeypatch):
    drive, finished = lanes.drive, []

    def interrupted(*arguments):
        if not finished:
            finished.append(False)
            press()
        drive(*arguments)

    monkeypatch.setattr(lanes, "drive", interrupted)
    monkeypatch.setattr(independence, "vetted", lambda estimate: finished.append(True))
    with pytest.raises(KeyboardInterrupt):
        job(sp500)
    assert finished == [False]
    assert not our_threads()


def test_a_running_task_stops_on_the_users_threads(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        assert_running_task_stops(pool, tmp_path)
        assert pool.submit(check_interrupt).result() is None


def test_jobs_side_by_side_stop_together():
    started = []

    def endless():
        started.append(press())
        for _ in range(100 * GUARD):
            check_interrupt()
            threading.Event().wait(0.01)
        started.append("finished")

    with pytest.raises(KeyboardInterrupt):
        in_threads([endless, endless], 1)
    assert started == [None]


@pytest.mark.parametrize(
    "run",
    [lambda job: in_threads([job], 1), lambda job: run_tasks(lambda _: job(), [0], executor=1)],
    ids=["jobs", "tasks"],
)
def test_a_thread_that_was_being_started_is_waited_for(run, monkeypatch):
    start, begun, ended = threading.Thread.start, threading.Event(), []

    def interrupted(thread):
        start(thread)
        begun.wait(GUARD)
        press()

    def slow_to_stop():
        begun.set()
        threading.Event().wait(0.2)
        ended.append(True)

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(slow_to_stop)
    assert ended
    assert not our_threads()


def test_only_the_first_press_is_deferred():
    survived = []

    def press_twice():
        for count in 1, 2:
            press()
            survived.append(count)

    with pytest.raises(KeyboardInterrupt), insisting(defer=True):
        press_twice()
    assert survived == [1]


def test_compiling_stops_and_spoils_no_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVOL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_LOADED", {})
    source = "from numba import cfunc\n@cfunc('int64()', cache=CACHE)\ndef kernel(): return 7"
    raised = threading.Event()

    class Pressing(event.Listener):
        def on_start(self, _):
            press()
            raised.wait(GUARD)

        def on_end(self, _):
            pass

    with event.install_listener("numba:run_pass", Pressing()), pytest.raises(KeyboardInterrupt):
        compiling.load(source)
    raised.set()
    for thread in our_threads():
        thread.join(GUARD)
    assert not cache._LOADED
    for hits in 0, 1:
        kernel = compiling.load(source).kernel
        assert (kernel.ctypes(), kernel.cache_hits) == (7, hits)
        cache._LOADED.clear()


@pytest.mark.parametrize("after", [lambda: None, lambda: 1 / 0], ids=["dropped", "replaced"])
def test_an_interruption_that_a_library_catches_is_raised_again(after):
    def library():
        with suppress(KeyboardInterrupt):
            press()
        after()

    with pytest.raises(KeyboardInterrupt), insisting():
        library()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
