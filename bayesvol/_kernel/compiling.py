"""Compiling that Ctrl-C can stop.

LLVM calls back into Python, where a KeyboardInterrupt is lost, and one at an arbitrary line could
leave Numba's tables half filled. So the compiler runs in the background, and stops between passes.
"""

import functools
from types import ModuleType

from numba.core import event

from bayesvol._interrupts import check_interrupt, in_background
from bayesvol._kernel import cache


class _BetweenPasses(event.Listener):
    def on_start(self, _: event.Event) -> None:
        check_interrupt()

    def on_end(self, _: event.Event) -> None:
        """A finished pass is kept, as the last ones are the most expensive."""


event.register("numba:run_pass", _BetweenPasses())


def load(source: str) -> ModuleType:
    return in_background(lambda: cache.load(source))


@functools.cache
def drivers() -> ModuleType:
    return load(cache.DRIVERS)
