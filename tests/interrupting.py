"""A task that runs until it is told to stop, for any executor on this machine."""

import time

import pytest

from bayesvol._interrupts import check_interrupt, stopping_when
from bayesvol._parallel import tasks

GUARD = 120


def assert_running_task_stops(executor, folder):
    started, stopped = folder / "started", folder / "stopped"

    def endless(_):
        started.touch()
        try:
            for _ in range(100 * GUARD):
                check_interrupt()
                time.sleep(0.01)
        except KeyboardInterrupt:
            stopped.touch()
            raise

    with stopping_when(started.exists), pytest.raises(KeyboardInterrupt):
        tasks.run_tasks(endless, [0], executor=executor)
    deadline = time.monotonic() + GUARD
    while not stopped.exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)
