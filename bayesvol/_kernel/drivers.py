"""Loops over kernels, the same for every model. They take addresses, and run without the GIL.

This file is never imported. Its text goes through the kernel cache like generated code.
"""

from math import inf
from typing import Any

from numba import cfunc, njit, types

from bayesvol._kernel.intrinsics import address_of, call_kernel, exchange, floats_at, from_bits
from bayesvol._kernel.runtime import OPTIONS
from bayesvol._kernel.vector import LANES

CACHE: bool
_I, _FLOATS, _JOB = types.int64, types.CPointer(types.float64), types.CPointer(types.int64)


@cfunc(types.void(_JOB), cache=CACHE, **OPTIONS)  # noqa: F821
def run_many(job: Any) -> None:
    """Run a kernel once for each of some rows of inputs. ``Kernel.run`` lays out the job."""
    kernel, first, stop, runs, n, rows = job[0], job[1], job[2], job[3], job[4], job[5]
    inputs, input_size, series, series_size = job[6], job[7], job[8], job[9]
    outputs, output_size, paths, work = job[10], job[11], job[12], job[13]
    kept, kept_count = floats_at(job[14]), job[15]
    for run in range(first, stop):
        own_inputs = inputs + 8 * input_size * int(floats_at(rows)[run])
        own_outputs = outputs + 8 * output_size * run
        call_kernel(kernel, own_inputs, series + 8 * series_size * run, own_outputs, paths, work, n)
        for k in range(kept_count):
            path = floats_at(paths + 8 * n * job[16 + k])
            for t in range(n):
                kept[(k * runs + run) * n + t] = path[t]


@cfunc(types.void(_JOB), cache=CACHE, **OPTIONS)  # noqa: F821
def run_lanes(job: Any) -> None:
    """As ``run_many``, for a kernel with lanes. Spare ones repeat the last run."""
    kernel, first, stop, runs, n, rows = job[0], job[1], job[2], job[3], job[4], job[5]
    inputs, input_size, series, series_size = floats_at(job[6]), job[7], job[8], job[9]
    outputs, output_size, work = floats_at(job[10]), job[11], job[12]
    own_inputs, own_outputs, own_series, places = job[13], job[14], job[15], job[16]
    for group in range(first, stop, LANES):
        for lane in range(LANES):
            run = min(group + lane, runs - 1)
            row = int(floats_at(rows)[run])
            for i in range(input_size):
                floats_at(own_inputs)[i * LANES + lane] = inputs[row * input_size + i]
            for i in range(series_size):
                floats_at(own_series)[i * LANES + lane] = floats_at(series)[run * series_size + i]
        for k in range(job[17]):
            path, start = job[18 + 2 * k], job[19 + 2 * k]
            floats_at(places)[1 + path] = from_bits(start + 8 * group)
        call_kernel(kernel, own_inputs, own_series, own_outputs, places, work, n)
        for lane in range(min(LANES, runs - group)):
            for i in range(output_size):
                outputs[(group + lane) * output_size + i] = floats_at(own_outputs)[i * LANES + lane]


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
def _evaluate(job: Any, point: int, gradient: int) -> float:
    """The log posterior and its gradient. ``LogDensity`` lays out the job and the work areas."""
    coordinates, likelihood, size, count, n, series = job[0], job[1], job[2], job[3], job[4], job[5]
    shift, matrix, locks, slots = floats_at(job[6]), floats_at(job[7]), job[8], job[9]
    # Chains run in threads that share one job, so each call borrows a free work area.
    slot = 0
    while exchange(locks + 128 * slot, 1):
        slot = (slot + 1) % slots
    base = job[10] + slot * job[11]
    mapped, inputs, scored, work = base + job[12], base + job[13], base + job[14], base + job[15]

    for i in range(size):
        x = shift[i]
        for j in range(size):
            x += matrix[i * size + j] * floats_at(point)[j]
        floats_at(base)[i] = x
    call_kernel(coordinates, base, 0, mapped, 0, work, 0)
    for i in range(count):
        floats_at(inputs)[i] = floats_at(mapped)[i]
    call_kernel(likelihood, inputs, series, scored, 0, work, n)
    for i in range(count):
        floats_at(base)[size + i] = floats_at(scored)[1 + i]
    call_kernel(coordinates, base, 0, mapped, 0, work, 0)

    value = floats_at(scored)[0] + floats_at(mapped)[count + 1]
    everything = value
    for j in range(size):
        slope = 0.0
        for i in range(size):
            slope += matrix[i * size + j] * floats_at(mapped)[count + 2 + i]
        floats_at(gradient)[j] = slope
        everything += slope
    exchange(locks + 128 * slot, 0)
    return value if abs(everything) < inf else -inf


@cfunc(types.void(_JOB, _I, _I, _I), cache=CACHE, **OPTIONS)  # noqa: F821
def evaluate_many(job: Any, runs: int, points: int, results: int) -> None:
    """For each point, a row of results: the value, then the gradient."""
    for run in range(runs):
        row = results + 8 * (job[2] + 1) * run
        floats_at(row)[0] = _evaluate(job, points + 8 * job[2] * run, row + 8)


@cfunc(_I(types.uint64, _FLOATS, _FLOATS, _FLOATS, _JOB), cache=CACHE, **OPTIONS)  # noqa: F821
def nutpie_log_density(size: int, point: Any, gradient: Any, value: Any, job: Any) -> int:
    """nutpie's callback. A positive result marks a divergence, not a failure."""
    value[0] = _evaluate(job, address_of(point), address_of(gradient))
    return 0 if value[0] > -inf else 4


@cfunc(_I(_I, _I, _FLOATS, _FLOATS, _JOB), cache=CACHE, **OPTIONS)  # noqa: F821
def nutpie_record(size: int, recorded: int, point: Any, record: Any, job: Any) -> int:
    for i in range(size):
        record[i] = point[i]
    return 0
