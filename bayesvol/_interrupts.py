"""Ctrl-C for work that Python cannot interrupt: in other threads, and under calls from C.

Python raises KeyboardInterrupt in the main thread only, and drops it if that thread is in a
callback from C. So such work is told to stop, and raises the exception itself at its next check.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from types import FrameType
from typing import TypeVar
from weakref import WeakSet

Result = TypeVar("Result")

# Waits last this many seconds at most, as on Windows a signal does not end one.
POLL = 0.1

_REASONS: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("reasons", default=())
_ABANDONED: WeakSet[threading.Thread] = WeakSet()


def check_interrupt() -> None:
    """Raise KeyboardInterrupt if the present work is no longer wanted."""
    for is_stopped in _REASONS.get():
        if is_stopped():
            raise KeyboardInterrupt


@contextmanager
def stopping_when(is_stopped: Callable[[], bool]) -> Iterator[None]:
    """Give ``check_interrupt`` one more reason to raise."""
    token = _REASONS.set((*_REASONS.get(), is_stopped))
    try:
        yield
    finally:
        _REASONS.reset(token)


def run_until(work: Callable[[], Result], is_stopped: Callable[[], bool]) -> Result:
    """The result of ``work``, which does not begin if it is no longer wanted."""
    with stopping_when(is_stopped):
        check_interrupt()
        return work()


def in_background(work: Callable[[], Result]) -> Result:
    """The result of ``work``, done in a thread where no signal lands, while this one waits.

    After an interruption that thread runs on to its next check, so ``work`` must own its memory.
    """
    check_interrupt()
    outcome: Future[Result] = Future()
    stop = threading.Event()

    def run() -> None:
        try:
            outcome.set_result(run_until(work, stop.is_set))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), name="bayesvol-background")
    with insisting(defer=True):
        try:
            thread.start()
            return _awaited(outcome)
        except BaseException:
            stop.set()
            _ABANDONED.add(thread)
            raise


def in_threads(jobs: Sequence[Callable[[], Result]], threads: int | None = None) -> list[Result]:
    """The results of jobs that run side by side. If this ends early, so do they.

    By default each has a thread, and the first has the caller's, which short jobs gain by.
    """
    stop, (own, others) = threading.Event(), ((), jobs) if threads else (jobs[:1], jobs[1:])
    with insisting(defer=True), ThreadPoolExecutor(threads or len(jobs), "bayesvol") as pool:
        try:
            futures = [pool.submit(copy_context().run, run_until, x, stop.is_set) for x in others]
            return [job() for job in own] + [_awaited(future) for future in futures]
        finally:
            stop.set()


@contextmanager
def insisting(*, defer: bool = False) -> Iterator[None]:
    """End in KeyboardInterrupt after Ctrl-C, even if a library drops it or raises another error.

    With ``defer``, the first Ctrl-C waits for the next check. Raised at once, it can land inside
    Python's own locks, or make a pool forget the thread that it is starting.
    """
    previous = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(previous):
        yield
        return
    presses = 0

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal presses
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            presses += 1
            if presses > 1 or not defer:
                raise

    signal.signal(signal.SIGINT, handle)
    try:
        with stopping_when(lambda: presses > 0):
            yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if presses:
            raise KeyboardInterrupt from None


def _awaited(future: Future[Result]) -> Result:
    while not wait([future], POLL).done:
        check_interrupt()
    # Work that was told to stop may have left its results unfinished.
    check_interrupt()
    return future.result()


def _join_abandoned() -> None:
    """A forked process would inherit the compiler's locks, and no thread to release them."""
    for thread in threading.enumerate():
        if thread in _ABANDONED and thread.is_alive() and thread is not threading.current_thread():
            thread.join()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_join_abandoned)
