"""A program made callable, for one set of inputs or for thousands."""

import ctypes
import functools
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bayesvol._errors import PerformanceWarning, warn
from bayesvol._graph.program import Program
from bayesvol._interrupts import check_interrupt, in_background, in_threads
from bayesvol._kernel import compiling
from bayesvol._kernel.fallback import callback_address, scan_callback
from bayesvol._kernel.gradient import gradient
from bayesvol._kernel.grid_printer import GridPrinter
from bayesvol._kernel.lower import Lowering
from bayesvol._kernel.nodes import UntranslatableError, in_order
from bayesvol._kernel.printer import Printer, Source
from bayesvol._kernel.schedule import padded
from bayesvol._machine import spare_cores

# Less work than this is done before a thread has started.
_DATES_PER_THREAD = 1_000_000
# Ctrl-C waits for a call to end, so each fills only about this many numbers of its work area.
_WORK_PER_CALL = 10_000_000


def generate(program: Program) -> Source:
    """The Numba source of a program."""
    lower = Lowering(program)
    outputs, paths = lower.results(program)
    if program.wrt:
        outputs += gradient(lower(program.objective), [lower(x) for x in program.wrt])
    has_grid = any(node.op == "positions" for node in in_order([*outputs, *paths]))
    return (GridPrinter if has_grid else Printer)(outputs, paths).source


class Runner:
    """What the two kinds of kernel share."""

    def __init__(self, program: Program) -> None:
        self.input_size, self.output_size = program.input_size, program.output_size
        self.series_count, self.path_count = len(program.series), program.path_count
        self.source: Source | None = None
        check_interrupt()

    def work_size(self, n: int) -> int:
        return self.source.fixed_work + self.source.work_per_date * padded(n) if self.source else 0

    def _checked(
        self, inputs: np.ndarray, series: Any, rows: np.ndarray | None, keep: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inputs, series and rows as contiguous floats, to be read through raw pointers."""
        inputs = np.ascontiguousarray(inputs, dtype=float)
        series = np.empty((0, 0)) if series is None else np.ascontiguousarray(series, dtype=float)
        chosen = np.array(np.arange(len(inputs)) if rows is None else rows, dtype=float)
        assert inputs.shape[1] == self.input_size
        assert series.shape[:-1] in ((self.series_count,), (len(chosen), self.series_count))
        assert rows is None or 0 <= chosen.min() <= chosen.max() < len(inputs)
        assert all(0 <= path < self.path_count for path in keep)
        return inputs, series, chosen


class Kernel(Runner):
    """A program behind a C function pointer: generated loops or, failing that, the scan."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        try:
            self.source = generate(program)
        except UntranslatableError as reason:
            warn(
                f"The model uses {reason}, for which no fast code can be generated. It runs as a "
                "PyTensor scan instead, which gives the same results far more slowly.",
                PerformanceWarning,
            )
            self._callback = in_background(lambda: scan_callback(program))
            self.address = callback_address(self._callback)
        else:
            self.address = compiling.load(self.source.text).kernel.address

    @property
    def is_scan(self) -> bool:
        """A scan is a callback from C, which would lose a Ctrl-C outside ``in_background``."""
        return self.source is None

    def run(
        self,
        inputs: np.ndarray,
        series: np.ndarray | None = None,
        *,
        rows: np.ndarray | None = None,
        keep: Sequence[int] = (),
        cores: int = 0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run once for each row of ``inputs``, or for each of ``rows``.

        ``series`` has the shape (series, dates), or (runs, series, dates) if they differ by run.
        Returns the outputs (runs, outputs) and the paths numbered in ``keep`` (keep, runs, dates).
        """
        inputs, series, chosen = self._checked(inputs, series, rows, keep)
        runs, n = len(chosen), series.shape[-1]
        outputs, kept = np.empty((runs, self.output_size)), np.empty((len(keep), runs, n))

        def run_part(first: int, stop: int) -> None:
            paths, work = np.empty(self.path_count * n), aligned_empty(self.work_size(n))
            job = [self.address, first, stop, runs, n, address(chosen)]
            job += [address(inputs), self.input_size]
            job += [address(series), series[0].size if series.ndim == 3 else 0]
            job += [address(outputs), self.output_size, address(paths), address(work)]
            job += [address(kept), len(keep), *keep]
            drive("run_many", job, n + self.work_size(n))

        if self.source is None:
            in_background(lambda: run_part(0, runs))
        else:
            share_out(run_part, runs, n * self.source.effort, cores=cores)
        return outputs, kept


def share_out(
    run_part: Callable[[int, int], None], runs: int, n: int, group: int = 1, cores: int = 0
) -> None:
    """Call ``run_part(first, stop)`` on parts of the runs, which are whole groups."""
    groups = -(-runs // group)
    threads = (
        min(cores or spare_cores(), groups, 1 + runs * n // _DATES_PER_THREAD) if groups > 1 else 1
    )
    if threads == 1:
        run_part(0, runs)
        return
    ends = [min(groups * part // threads * group, runs) for part in range(threads + 1)]
    in_threads([functools.partial(run_part, *part) for part in pairwise(ends)])


def drive(name: str, job: list[int], work_per_run: int, group: int = 1) -> None:
    """Have a driver make the runs from ``job[1]`` to ``job[2]``, with pauses for Ctrl-C."""
    packed, stride = np.array(job, dtype=np.int64), _WORK_PER_CALL // (1 + work_per_run)
    stride += group - stride % group
    for start in range(job[1], job[2], stride):
        check_interrupt()
        packed[1:3] = start, min(start + stride, job[2])
        driver(name, 1)(address(packed))


def aligned_empty(size: int) -> np.ndarray:
    """An array that starts on a cache line."""
    spare = np.empty(size + 8)
    return spare[-address(spare) % 64 // 8 :][:size]


def address(array: np.ndarray) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        # This is five times as slow, but also serves arrays that are empty or read-only.
        return array.__array_interface__["data"][0]


@functools.cache
def driver(name: str, argument_count: int) -> Any:
    """One of the drivers, callable with addresses and counts."""
    return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * argument_count)(
        getattr(compiling.drivers(), name).address
    )
