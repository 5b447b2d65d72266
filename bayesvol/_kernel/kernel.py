"""A program made callable, for one set of inputs or for thousands."""

import ctypes
import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._cores import spare_cores
from .._errors import PerformanceWarning, warn
from .._graph.program import Program, size_of
from . import cache
from .fallback import scan_callback
from .gradient import gradient
from .layout import padded
from .lower import Lowering
from .nodes import UntranslatableError
from .printer import Source, print_kernel

# Less work than this is done before a thread has started.
_DATES_PER_THREAD = 1_000_000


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
        try:
            self.source = generate(program)
        except UntranslatableError as reason:
            warn(
                f"The model uses {reason}, for which no fast code can be generated. It runs as a "
                "PyTensor scan instead, which gives the same results far more slowly.",
                PerformanceWarning,
            )
            self._callback = scan_callback(program)
            self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        else:
            self.address = cache.load(self.source.text).kernel.address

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
            driver("run_many", 1)(address(packed))

        threads = min(spare_cores(), runs, 1 + runs * n // _DATES_PER_THREAD) if runs > 1 else 1
        if threads == 1:
            run_part(0, runs)
        else:
            ends = [runs * part // threads for part in range(threads + 1)]
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run_part, ends[:-1], ends[1:]))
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
        getattr(cache.drivers(), name).address
    )
