"""A program run as a PyTensor scan, behind the same C interface as a generated kernel."""

import _thread
import ctypes
import inspect
import sys
import threading
import time
import traceback
from types import FrameType
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from bayesvol import _compat
from bayesvol._graph.program import Program, size_of
from bayesvol._graph.scan import Unrolled
from bayesvol._interrupts import check_interrupt

_C_KERNEL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5, ctypes.c_int64)


def scan_callback(program: Program) -> Any:
    function, lock = _compile(program), threading.Lock()

    def kernel(inputs: int, series: int, outputs: int, paths: int, work: int, n: int) -> None:
        try:
            targets = _view(outputs, program.output_size), _view(paths, program.path_count * n)
            for target in targets:
                # An exception cannot cross the C call; it is printed, and these values remain.
                target[:] = np.nan
            data = _view(series, len(program.series) * n).reshape(len(program.series), n)
            with lock, np.errstate(all="ignore"):
                check_interrupt()
                results = function(_view(inputs, program.input_size), data)
                for target, result in zip(targets, results, strict=True):
                    target[:] = result
        except KeyboardInterrupt:
            # In the background this only skips the remaining calls, and the waiting thread raises.
            # A user's own PyMC model calls from the main thread, where C would drop the exception.
            if threading.current_thread() is threading.main_thread():
                threading.Thread(target=_interrupt_after, args=[inspect.currentframe()]).start()

    return _C_KERNEL(kernel)


def _interrupt_after(callback: FrameType) -> None:
    """Raise Ctrl-C in the main thread once it has left this call, however busy the machine is."""
    main = threading.main_thread().ident or 0
    while any(x is callback for x, _ in traceback.walk_stack(sys._current_frames()[main])):
        time.sleep(0.001)
    _thread.interrupt_main()


def constant_callback(output_size: int) -> Any:
    """A kernel whose outputs are all 1. nutpie can panic at a NaN, or at a slope of 0."""
    return _C_KERNEL(lambda inputs, series, outputs, *rest: _view(outputs, output_size).fill(1.0))


def callback_address(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


def _compile(program: Program) -> Any:
    """A function from the flat inputs and the series to the flat outputs and paths."""
    inputs, series = pt.dvector(), pt.dmatrix()
    ends = np.cumsum([0, *map(size_of, program.inputs)])
    known = {
        x: inputs[start:end].reshape(x.type.shape) if x.ndim else inputs[start]
        for x, start, end in zip(program.inputs, ends, ends[1:], strict=False)
    }
    unrolled = Unrolled(
        program.definitions, known, {x: series[i] for i, x in enumerate(program.series)}
    )
    outputs = [unrolled.value(x) for x in program.outputs]
    if program.wrt:
        wrt = [known[x] for x in program.wrt]
        outputs += pytensor.grad(
            unrolled.value(program.objective), wrt, disconnected_inputs="ignore"
        )
    paths = [pt.moveaxis(x, 0, -1) for x in unrolled.paths(program.paths)] if program.paths else []
    results = [
        pt.concatenate([pt.zeros(0), *(x.ravel() for x in group)]) for group in (outputs, paths)
    ]
    return pytensor.function(
        [inputs, series], results, mode=_compat.pytensor_mode(), on_unused_input="ignore"
    )


def _view(pointer: int, size: int) -> np.ndarray:
    return (
        np.ctypeslib.as_array((ctypes.c_double * size).from_address(pointer))
        if size
        else np.empty(0)
    )
