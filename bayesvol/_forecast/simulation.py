"""Paths that carry both parameter and shock uncertainty."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesvol._forecast.closed_form import ClosedForms
from bayesvol._forecast.origin import Origin
from bayesvol._graph.program import size_of
from bayesvol._kernel.engine import Outputs
from bayesvol._predictive.marginal import Marginal

_BLOCK_SIZE = 2_000_000
# Multiples of today's volatility. Past the first a path is explosive; past the second it is lost,
# well before its square would overflow.
EXPLOSIVE = 100.0
_LOST = 1e30
# Heavy tails alone send the odd path that high.
_RARE = 0.001


class Paths(NamedTuple):
    """The returns, and the outputs that a marginal reads, by path and step.

    ``failed`` marks lost paths, or is None. ``exploded`` marks the steps by which one overflowed.
    """

    returns: np.ndarray
    outputs: Outputs
    failed: np.ndarray | None
    exploded: np.ndarray


class Simulation:
    """A fixed set of paths. Each block has its own seed, so any output can be made again.

    A path whose variance stops being positive and finite is NaN from that step on.
    """

    def __init__(self, origin: Origin, count: int, seed: int) -> None:
        self.origin, self.count, self.seed = origin, count, seed

    @cached_property
    def rows(self) -> np.ndarray:
        """Each path's draw."""
        return self.origin.rows(self.count)

    @cached_property
    def exact(self) -> ClosedForms:
        """What needs no paths, shared by every series of the model."""
        return ClosedForms(self.origin)

    def blocks(self, keep: Sequence[str]) -> Iterator[tuple[slice, Outputs]]:
        """Outputs for one run of paths after another, with the lost ones blanked."""
        failed = self.paths.failed
        for paths, found in self._blocks(keep):
            if failed is not None:
                for values in found.values():
                    values[failed[paths]] = np.nan
            yield paths, found

    def _blocks(self, keep: Sequence[str]) -> Iterator[tuple[slice, Outputs]]:
        origin, engine = self.origin, self.origin.engine
        width = sum(map(size_of, engine.trace.simulated.values())) * origin.horizon
        length = max(_BLOCK_SIZE // (width + 2 * origin.state.shape[1]), 1)
        for number, first in enumerate(range(0, self.count, length)):
            paths, rng = slice(first, first + length), np.random.default_rng([self.seed, number])
            rows = self.rows[paths]
            if origin.residuals is None:
                shocks = engine.draw_shocks(origin.estimate.params, rows, origin.horizon, rng)
            else:
                shocks = rng.choice(origin.residuals, (len(rows), 1, origin.horizon))
            yield paths, origin.run(shocks, keep, rows)[0]

    @cached_property
    def paths(self) -> Paths:
        engine, horizon = self.origin.engine, self.origin.horizon
        step, names = engine.trace.step, engine.trace.step.series_names
        outputs = {
            name: np.empty((self.count, horizon, *step.outputs[name].type.shape))
            for name in Marginal(engine).outputs
        }
        returns, by_series = np.empty_like(outputs["mean"]), (self.count, horizon, len(names))
        for paths, found in self._blocks([*names, *outputs]):
            for name, values in outputs.items():
                values[paths] = found[name]
            for column, name in enumerate(names):
                returns.reshape(by_series)[paths, :, column] = found[name]

        volatility, today = outputs["volatility"], self.origin.typical_volatility
        is_usual = volatility.min() > 0 and (volatility < EXPLOSIVE * today).all()
        if is_usual and np.isfinite(returns).all():
            return Paths(returns, outputs, None, np.zeros(horizon, bool))

        def on_any(condition: np.ndarray) -> np.ndarray:
            return np.logical_or.accumulate(condition.reshape(by_series).any(axis=-1), axis=1)

        lost = on_any(volatility > _LOST * today)
        failed = lost | on_any(~(volatility > 0) | ~np.isfinite(returns))
        if notes := _notes(failed, lost, on_any(volatility >= EXPLOSIVE * today)):
            self.origin.report(" ".join(notes))
        for values in (returns, *outputs.values()):
            values[failed] = np.nan
        return Paths(returns, outputs, failed if failed.any() else None, lost.sum(axis=0) > 0)


def _notes(failed: np.ndarray, lost: np.ndarray, explosive: np.ndarray) -> list[str]:
    def share(paths: np.ndarray) -> str:
        first = paths.any(axis=0).argmax() + 1
        return f"On {paths[:, -1].sum():,} of {len(paths):,} paths, from step {first} on,"

    notes = []
    if explosive[:, -1].mean() > _RARE or lost.any():
        notes.append(
            f"{share(explosive)} the volatility is explosive: it passes {EXPLOSIVE:g} times its "
            "usual level. Trust quantiles rather than means, and consider a shorter horizon, more "
            "data or a stationary model."
        )
    if lost.any():
        notes.append(
            f"{share(lost)} it overflows. Simulated means are then infinite, and quantiles leave "
            "those paths out, so they understate the risk."
        )
    if (negative := failed & ~lost[:, -1:]).any():
        notes.append(
            f"{share(negative)} the variance is not positive. Those paths are NaN from there, and "
            "are left out. Check the values of any variance regressors."
        )
    return notes
