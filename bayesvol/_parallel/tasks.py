"""Independent tasks, run on the local cores, on an executor of the user's, or on Dask."""

import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from bayesvol._errors import DataError, SpecError
from bayesvol._interrupts import POLL, check_interrupt, insisting
from bayesvol._parallel.workers import Job, Workers, opened
from bayesvol._progress import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Tasks carry their data, so only this many are handed over at a time.
_MOST_PENDING = 2048


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised an exception."""

    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        is_explained = isinstance(error, DataError | SpecError)
        return cls(str(error) if is_explained else f"{type(error).__name__}: {error}")


def task_seed(seed: int, *key: object) -> int:
    """A seed that depends on the run's seed and on what the task is, never on when it runs."""
    digest = hashlib.sha256(repr([seed, *map(str, key)]).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    executor: Any = None,
    progress: bool | None = None,
    description: str = "",
    on_result: Callable[[int, Result | Failure], None] | None = None,
    if_lost: str = "Repeat the run when the workers are back.",
) -> list[Result | Failure]:
    """``function`` of each task, in the order of the tasks.

    Parameters
    ----------
    function, tasks
        Both must pickle. A task should use one core, and return problems instead of warning.
    executor
        None for a thread on each core, a number of threads, a ``concurrent.futures.Executor``, a
        Dask client, or the address of a Dask scheduler. What the caller made is left open.
    on_result
        Called in the caller's thread with each task's position and result, as they finish.
    if_lost
        What to tell the user if the scheduler or the pool stops.
    """
    results: dict[int, Result | Failure] = {}
    # Libraries change the warning filters for a moment, and in threads they can restore the wrong
    # ones. This puts back the user's.
    with (
        warnings.catch_warnings(),
        opened(executor) as workers,
        progress_bar(len(tasks), description, progress) as advance,
        insisting(defer=True),
    ):

        def record(position: int, result: Result | Failure) -> None:
            results[position] = result
            if on_result:
                on_result(position, result)
            advance()

        try:
            _drain(workers, (partial(_attempt, function, task) for task in tasks), record)
        except Exception as error:
            if workers.is_lost():
                raise ConnectionError(
                    f"The connection to the Dask scheduler was lost, with {len(results):,} of "
                    f"{len(tasks):,} tasks done. {if_lost}"
                ) from None
            if isinstance(error, BrokenExecutor | CancelledError):
                error.add_note(if_lost)
            raise
    return [results[position] for position in range(len(tasks))]


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | Failure:
    try:
        return function(task)
    except Exception as error:
        return Failure.of(error)


def _drain(workers: Workers, jobs: Iterator[Job], record: Callable[[int, Any], None]) -> None:
    waiting = enumerate(jobs)
    pending: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while True:
            for position, job in islice(waiting, _MOST_PENDING - len(pending)):
                pending[future := workers.submit(job)] = position
                future.add_done_callback(finished.put)
                check_interrupt()
            if not pending:
                return
            check_interrupt()
            try:
                future = finished.get(timeout=POLL)
            except Empty:
                if workers.is_lost():
                    raise BrokenExecutor from None
            else:
                record(pending.pop(future), _outcome(workers, future))
    finally:
        workers.stop(list(pending))


def _outcome(workers: Workers, future: Future[Any]) -> Any:
    try:
        return workers.result(future)
    except Exception as error:
        # Dask gives up on a task that has ended several workers, and carries on with the rest.
        # Any other error here is the executor's own, and would strike every task.
        if type(error).__name__ == "KilledWorker":
            return Failure.of(error)
        raise
