"""Each kind of executor: how a job reaches it, how it is stopped, and when it is lost."""

import logging
import os
import pickle
import tempfile
import threading
import time
from asyncio import CancelledError, run_coroutine_threadsafe
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import cloudpickle

from bayesvol._data import limits
from bayesvol._errors import SpecError, import_extra
from bayesvol._interrupts import POLL, run_until
from bayesvol._machine import usable_cores

Job = Callable[[], Any]


class Workers:
    """Any executor. Jobs and results go by cloudpickle, which carries the classes of scripts."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._is_stopped: Callable[[], bool] = _never

    def submit(self, job: Job) -> Future[Any]:
        return self._pool.submit(partial(_run_packed, _packed(job), self._is_stopped))

    def result(self, future: Future[Any]) -> Any:
        return pickle.loads(future.result())

    def is_lost(self) -> bool:
        return False

    def stop(self, unfinished: list[Future[Any]]) -> None:
        for future in unfinished:
            future.cancel()


class _Threads(Workers):
    def __init__(self, pool: Executor) -> None:
        super().__init__(pool)
        self._stop = threading.Event()

    def submit(self, job: Job) -> Future[Any]:
        return self._pool.submit(partial(run_until, job, self._stop.is_set))

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def stop(self, unfinished: list[Future[Any]]) -> None:
        self._stop.set()
        super().stop(unfinished)


class _Processes(Workers):
    """Jobs run for as long as a file exists, as a pool has no way to reach a running one."""

    def __init__(self, pool: Executor) -> None:
        super().__init__(pool)
        self._path = ""
        with suppress(OSError):
            handle, self._path = tempfile.mkstemp(prefix="bayesvol-")
            os.close(handle)
            self._is_stopped = _Seldom(partial(_is_missing, self._path))

    def stop(self, unfinished: list[Future[Any]]) -> None:
        with suppress(OSError):
            os.remove(self._path)
        super().stop(unfinished)


class _Dask(Workers):
    def __init__(self, client: Any) -> None:
        if client.status != "running":
            raise SpecError("The Dask client is closed, or has lost its scheduler. Make a new one.")
        super().__init__(client.get_executor(pure=False))
        self._client, self._stream = client, client.scheduler_comm

    def submit(self, job: Job) -> Future[Any]:
        task = partial(_run_on_dask, _packed(job))

        async def add() -> Future[Any]:
            return self._pool.submit(task)

        # A client that loses its scheduler goes through its tasks in its own thread, and breaks if
        # another thread adds one meanwhile.
        return run_coroutine_threadsafe(add(), self._client.loop.asyncio_loop).result()

    def is_lost(self) -> bool:
        # The scheduler forgets a client's tasks with its stream, even if the client reconnects.
        return self._client.status != "running" or self._stream.closed()

    def stop(self, unfinished: list[Future[Any]]) -> None:
        # Cancelling waits for the scheduler's answer.
        if unfinished and not self.is_lost():
            self._pool.shutdown(wait=False)


class _Seldom:
    """A question that is too expensive to ask at every gradient. Once true, it stays so."""

    def __init__(self, ask: Callable[[], bool]) -> None:
        self._ask, self._answer, self._due = ask, False, 0.0

    def __call__(self) -> bool:
        if not self._answer and (now := time.monotonic()) >= self._due:
            self._answer, self._due = self._ask(), now + POLL
        return self._answer


@contextmanager
def opened(executor: Any) -> Iterator[Workers]:
    """The workers that an ``executor`` argument stands for."""
    with ExitStack() as stack:
        if isinstance(executor, str):
            stack.enter_context(_without_connection_logs())
            executor = stack.enter_context(_connect(executor))
        if executor is None or hasattr(executor, "__index__"):
            from threadpoolctl import threadpool_limits

            wanted = usable_cores() if executor is None else executor
            threads = limits.check_count("executor", wanted, 1, 10_000)
            stack.enter_context(threadpool_limits(1))
            executor = stack.enter_context(ThreadPoolExecutor(threads, "bayesvol"))
        if hasattr(executor, "get_executor"):
            yield _Dask(executor)
        elif isinstance(executor, ThreadPoolExecutor):
            yield _Threads(executor)
        elif isinstance(executor, ProcessPoolExecutor):
            yield _Processes(executor)
        elif isinstance(executor, Executor):
            yield Workers(executor)
        else:
            raise SpecError(
                "executor must be None, a number of local workers, a concurrent.futures.Executor, "
                f"a Dask client or a Dask scheduler's address, not {executor!r}."
            )


def _connect(address: str) -> Any:
    if ":" not in address:
        raise SpecError(
            f"A Dask scheduler's address is like 'tcp://HOST:8786', not {address!r}. "
            "Leave it out to use the local cores."
        )
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpecError(
            f"No Dask scheduler answers at {address!r} ({error}). Check that it is running."
        ) from error


@contextmanager
def _without_connection_logs() -> Iterator[None]:
    """A client that loses its scheduler logs tracebacks, and we say the same in a sentence."""

    def is_wanted(record: logging.LogRecord) -> bool:
        if record.exc_info:
            return not isinstance(record.exc_info[1], OSError | CancelledError)
        return not str(record.msg).startswith("Failed to reconnect")

    with ExitStack() as stack:
        for name in ("distributed.batched", "distributed.client", "tornado.application"):
            logging.getLogger(name).addFilter(is_wanted)
            stack.callback(logging.getLogger(name).removeFilter, is_wanted)
        yield


def _run_packed(packed: bytes, is_stopped: Callable[[], bool]) -> bytes:
    try:
        job = pickle.loads(packed)
    except (AttributeError, ImportError) as error:
        raise SpecError(
            f"A worker lacks code that the model needs ({error}). Install the same modules, and "
            "the same version of bayesvol, on every worker."
        ) from None
    return _packed(run_until(job, is_stopped))


def _run_on_dask(packed: bytes) -> bytes:
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def is_cancelled() -> bool:
        return task is None or task.state == "cancelled"

    try:
        return _run_packed(packed, is_cancelled)
    except KeyboardInterrupt:
        # Dask would take this for a Ctrl-C at the worker, and close it. It drops a cancelled task
        # that asks to be run again.
        raise Reschedule from None


def _packed(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        # A class may use something that cannot travel, and still be found by its name.
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            return pickle.dumps(value)
        raise SpecError(
            f"The model cannot be sent to other processes ({error}). Put its classes in a module "
            "that the workers can import, or use the local threads."
        ) from error


def _is_missing(path: str) -> bool:
    return not os.path.exists(path)


def _never() -> bool:
    return False
