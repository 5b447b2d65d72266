"""A program made callable, for one set of inputs or for thousands."""

import ctypes
import functools
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bayesvol._errors import PerformanceWarning, warn
from bayesvol._graph.program import Program, size_of
from bayesvol._interrupts import check_interrupt, in_background, in_threads
from bayesvol._kernel import compiling
from bayesvol._kernel.fallback import callback_address, scan_callback
from bayesvol._kernel.gradient import gradient
from bayesvol._kernel.lower import Lowering
from bayesvol._kernel.nodes import UntranslatableError
from bayesvol._kernel.printer import Source, print_kernel
from bayesvol._kernel.schedule import padded
from bayesvol._machine import spare_cores

# Less work than this is done before a thread has started.
_DATES_PER_THREAD = 1_000_000
# Ctrl-C waits for a call to end, so each fills only about this many numbers of its work area.
_WORK_PER_CALL = 10_000_000


def generate(program: Program) -> Source:
    """The Numba source of a program."""
    lower = Lowering(program)
    spread = lower.graph.spread
    outputs, paths = (
        [spread(lower(x), size_of(x) if x.ndim else 0) for x in group]
        for group in (program.outputs, program.paths)
    )
    if program.wrt:
        outputs += gradient(lower(program.objective), [lower(x) for x in program.wrt])
    return print_kernel(outputs, paths)


class Kernel:
    """A program behind a C function pointer: generated loops or, failing that, the scan."""

    def __init__(self, program: Program) -> None:
        self.input_size, self.output_size = program.input_size, program.output_size
        self.series_count, self.path_count = len(program.series), program.path_count
        self.source: Source | None = None
        check_interrupt()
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

    def work_size(self, n: int) -> int:
        return self.source.fixed_work + self.source.work_per_date * padded(n) if self.source else 0

    def run(
        self,
        inputs: np.ndarray,
        series: np.ndarray | None = None,
        *,
        rows: np.ndarray | None = None,
        keep: Sequence[int] = (),
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run once for each row of ``inputs``, or for each of ``rows``.

        ``series`` has the shape (series, dates), or (runs, series, dates) if they differ by run.
        Returns the outputs (runs, outputs) and the paths numbered in ``keep`` (keep, runs, dates).
        """
        inputs = np.ascontiguousarray(inputs, dtype=float)
        series = np.empty((0, 0)) if series is None else np.ascontiguousarray(series, dtype=float)
        chosen = (
            np.arange(len(inputs), dtype=float) if rows is None else np.array(rows, dtype=float)
        )
        runs, n = len(chosen), series.shape[-1]
        # The kernel reads through raw pointers, so a wrong shape must stop here.
        assert inputs.shape[1] == self.input_size
        assert series.shape[:-1] in ((self.series_count,), (runs, self.series_count))
        assert rows is None or 0 <= chosen.min() <= chosen.max() < len(inputs)
        assert all(0 <= path < self.path_count for path in keep)

        outputs, kept = np.empty((runs, self.output_size)), np.empty((len(keep), runs, n))

        run_many = driver("run_many", 1)
        stride = 1 + _WORK_PER_CALL // (1 + n + self.work_size(n))

        def run_part(first: int, stop: int) -> None:
            paths, work = np.empty(self.path_count * n), aligned_empty(self.work_size(n))
            job = [
                self.address,
                first,
                stop,
                runs,
                n,
                address(chosen),
                address(inputs),
                self.input_size,
            ]
            job += [address(series), series[0].size if series.ndim == 3 else 0]
            job += [address(outputs), self.output_size, address(paths), address(work)]
            packed = np.array([*job, address(kept), len(keep), *keep], dtype=np.int64)
            for start in range(first, stop, stride):
                check_interrupt()
                packed[1:3] = start, min(start + stride, stop)
                run_many(address(packed))

        threads = min(spare_cores(), runs, 1 + runs * n // _DATES_PER_THREAD) if runs > 1 else 1
        if self.is_scan:
            in_background(lambda: run_part(0, runs))
        elif threads == 1:
            run_part(0, runs)
        else:
            ends = [runs * part // threads for part in range(threads + 1)]
            in_threads([functools.partial(run_part, *part) for part in pairwise(ends)], threads)
        return outputs, kept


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
