"""A model for a part of its sample, in which some regressors may not vary."""

from dataclasses import replace

from .._data.sample import Sample
from .._graph.specification import Specification
from .._kernel.engine import Compiled

HELD = "Held at 0: "


def for_window(spec: Specification, window: Sample) -> tuple[Specification, tuple[str, ...]]:
    """The model with the slopes that the window cannot estimate fixed at 0, and a note of them.

    That is the case for the dummy of an event that lies outside the window.
    """
    idle = spec.idle_slopes(window)
    if not idle:
        return spec, ()
    names = [x for x in Compiled.of(spec).trace.names if x in idle]
    held = replace(spec, fixed={**spec.fixed, **dict.fromkeys(names, 0.0)})  # type: ignore[type-var]
    return held, (f"{HELD}{', '.join(names)}.",)
