"""Times, peak memory, and the rows that hold them against a target."""

import multiprocessing
import re
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.table import print_header, print_row


def timed(job: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """The seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = job(*arguments, **options)
    return time.perf_counter() - start, result


def least_time(count: int, job: Callable[..., Any], *arguments: Any) -> float:
    return min(timed(job, *arguments)[0] for _ in range(count))


def least_times(count: int, *jobs: Callable[[], Any]) -> list[float]:
    """Each job's least time. They take turns, so that a slow spell of the machine meets all."""
    rounds = [[timed(job)[0] for job in jobs] for _ in range(count)]
    return [min(times) for times in zip(*rounds, strict=True)]


def in_new_process(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """A module-level function's result, and the peak memory of its process in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result(), pool.submit(_peak_memory).result()


def _peak_memory() -> float:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9  # bytes on macOS
    # On Linux, getrusage would count the parent's memory too.
    return int(re.findall(r"VmHWM:\s+(\d+)", status.read_text())[0]) * 1024 / 1e9


def print_targets_header() -> None:
    print_header("measure", "model", "bayesvol", "beside", "result", "target", "met")


def print_target(
    measure: str,
    model: str,
    ours: str,
    beside: str,
    result: float,
    *,
    least: float | None = None,
    most: float | None = None,
    unit: str = " x",
) -> None:
    """One row. Without ``least`` or ``most`` it is only reported."""
    target = met = ""
    if least is not None:
        target, met = f"at least {least:g}{unit}", "yes" if result >= least else "NO"
    if most is not None:
        target, met = f"at most {most:g}{unit}", "yes" if result <= most else "NO"
    shown = f"{result:,.0f}" if result >= 100 else f"{result:.3g}"
    print_row(measure, model, ours, beside, shown + unit, target, met)


def print_skipped(measure: str, model: str, reason: object) -> None:
    print_row(measure, model, "", str(reason), "skipped", "", "")
