"""Paths that carry both parameter and shock uncertainty."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayesvol._forecast.averages import average
from bayesvol._forecast.closed_form import ClosedForms, closed_forms
from bayesvol._forecast.origin import Origin
from bayesvol._forecast.sobol import Points
from bayesvol._graph.program import size_of
from bayesvol._kernel.engine import Outputs
from bayesvol._parallel.tasks import task_seed
from bayesvol._predictive.marginal import Marginal
from bayesvol._predictive.mixture import to_nobody

_BLOCK_SIZE = 2_000_000
# Multiples of today's volatility. Past the first a path is explosive; past the second it is lost,
# well before its square would overflow.
EXPLOSIVE = 100.0
_LOST = 1e30
# Heavy tails alone send the odd path that high.
_RARE = 0.001


class Paths(NamedTuple):
    """The returns, and the outputs that a marginal reads, by path and step.

    ``weights`` are those of the paths up to each step. ``failed`` marks lost paths, or is None.
    ``exploded`` marks the steps by which one overflowed.
    """

    returns: np.ndarray
    outputs: Outputs
    weights: np.ndarray
    failed: np.ndarray | None
    exploded: np.ndarray


class Simulation:
    """A fixed set of paths, any output of which can be made again.

    They are quasi-random and weighted, and stop short of the last shock, whose distribution is
    known. Those of ``plain`` are independent, equally likely and whole. A path whose variance stops
    being positive and finite is NaN from that step on.
    """

    def __init__(self, origin: Origin, count: int, seed: int, is_plain: bool = False) -> None:
        self.origin, self.count, self.seed, self._is_plain = origin, count, seed, is_plain
        self._told: set[str] = set()

    @cached_property
    def plain(self) -> "Simulation":
        twin = Simulation(self.origin, self.count, self.seed, is_plain=True)
        # Whichever set of paths is made first warns for both.
        twin._told = self._told
        return twin

    def repeated(self, number: int) -> "Simulation":
        """The same with other random numbers, and without its warnings."""
        seed = task_seed(self.seed, "repeat", number)
        return Simulation(replace(self.origin, report=to_nobody), self.count, seed)

    def average(self, values: np.ndarray) -> np.ndarray:
        """Over the paths, of values by path and step."""
        return average(values, self.paths.weights)

    @cached_property
    def rows(self) -> np.ndarray:
        """Each path's draw."""
        return self.origin.rows(self.count)

    @cached_property
    def exact(self) -> ClosedForms:
        """What needs no paths, shared by every series of the model."""
        return closed_forms(self.origin)

    def blocks(self, keep: Sequence[str]) -> Iterator[tuple[slice, Outputs]]:
        """Outputs for one run of paths after another, with the lost ones blanked."""
        failed = self.paths.failed
        for paths, found, _ in self._blocks(keep):
            if failed is not None:
                for values in found.values():
                    values[failed[paths]] = np.nan
            yield paths, found

    def _blocks(self, keep: Sequence[str]) -> Iterator[tuple[slice, Outputs, np.ndarray]]:
        origin, engine = self.origin, self.origin.engine
        width = sum(map(size_of, engine.trace.simulated.values())) * origin.horizon
        # Each path has its own copy of what is given. A few series fit in the room to spare.
        width = max(width, len(engine.trace.exogenous) * origin.horizon // 4)
        given, last = len(origin.scenario), origin.horizon - 1
        states = 2 + 3 * given * bool(engine.trace.step.hidden)
        length = max(_BLOCK_SIZE // (width + states * origin.state.shape[1]), 1)
        points = None
        if given < last and not self._is_plain:
            points = Points(last - given, len(engine.trace.step.uniforms), self.seed)
        for number, first in enumerate(range(0, self.count, length)):
            rows = self.rows[paths := slice(first, first + length)]
            shocks = origin.zero_shocks(len(rows), origin.horizon)
            weights = np.ones((len(rows), origin.horizon))
            if self._is_plain:
                shocks = self._drawn(rows, np.random.default_rng([self.seed, number]))
            elif points:
                uniforms, weights[:, given + 1 :] = points.take(len(rows))
                shocks[..., given:last] = self._shocks_at(rows, uniforms)
            if engine.trace.step.hidden and not self._is_plain:
                shocks[:, -1, -1] = self._starts[paths]
            yield paths, origin.run(shocks, keep, rows)[0], weights

    @cached_property
    def _starts(self) -> np.ndarray:
        """Evenly spread normal scores, at which the paths' hidden log variances start."""
        return ndtri((np.random.default_rng(self.seed).permutation(self.count) + 0.5) / self.count)

    def _drawn(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        origin = self.origin
        if origin.shocks:
            count = len(origin.engine.trace.step.uniforms)
            return self._shocks_at(rows, rng.random((len(rows), count, origin.horizon)))
        return origin.engine.draw_shocks(origin.estimate.params, rows, origin.horizon, rng)

    def _shocks_at(self, rows: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        origin = self.origin
        if origin.shocks:
            z = origin.shocks.take(rows[:, None, None])("quantile", uniforms[:, :1])
            return np.concatenate([z, ndtri(uniforms[:, 1:])], axis=1)
        return origin.engine.shocks_at(origin.estimate.params[rows], uniforms)

    @cached_property
    def paths(self) -> Paths:
        engine, horizon = self.origin.engine, self.origin.horizon
        step, names = engine.trace.step, engine.trace.step.series_names
        outputs = {
            name: np.empty((self.count, horizon, *step.outputs[name].type.shape))
            for name in Marginal(engine).outputs
            if name in step.simulated
        }
        returns, by_series = np.empty_like(outputs["mean"]), (self.count, horizon, len(names))
        weights = np.empty((self.count, horizon))
        for paths, found, own in self._blocks([*names, *outputs]):
            weights[paths] = own
            for name, values in outputs.items():
                values[paths] = found[name]
            for column, name in enumerate(names):
                returns.reshape(by_series)[paths, :, column] = found[name]

        volatility, today = outputs["volatility"], self.origin.typical_volatility
        is_usual = volatility.min() > 0 and (volatility < EXPLOSIVE * today).all()
        if is_usual and np.isfinite(returns).all():
            return Paths(returns, outputs, weights, None, np.zeros(horizon, bool))

        def on_any(condition: np.ndarray) -> np.ndarray:
            return np.logical_or.accumulate(condition.reshape(by_series).any(axis=-1), axis=1)

        lost = on_any(volatility > _LOST * today)
        failed = lost | on_any(~(volatility > 0) | ~np.isfinite(returns))
        notes = _notes(failed, lost, on_any(volatility >= EXPLOSIVE * today), weights[:, -1])
        if new := [text for kind, text in notes.items() if kind not in self._told]:
            self._told.update(notes)
            self.origin.report(" ".join(new))
        for values in (returns, *outputs.values()):
            values[failed] = np.nan
        return Paths(
            returns, outputs, weights, failed if failed.any() else None, lost.sum(axis=0) > 0
        )


def _notes(
    failed: np.ndarray, lost: np.ndarray, explosive: np.ndarray, weights: np.ndarray
) -> dict[str, str]:
    def share(paths: np.ndarray) -> str:
        first = paths.any(axis=0).argmax() + 1
        return f"On {100 * average(paths[:, -1], weights):.3g}% of the paths, from step {first} on,"

    notes = {}
    if average(explosive[:, -1], weights) > _RARE or lost.any():
        notes["explosive"] = (
            f"{share(explosive)} the volatility is explosive: it passes {EXPLOSIVE:g} times its "
            "usual level. Trust quantiles rather than means, and consider a shorter horizon, more "
            "data or a stationary model."
        )
    if lost.any():
        notes["lost"] = (
            f"{share(lost)} it overflows. Simulated means are then infinite, and quantiles leave "
            "those paths out, so they understate the risk."
        )
    if (negative := failed & ~lost[:, -1:]).any():
        notes["negative"] = (
            f"{share(negative)} the variance is not positive. Those paths are NaN from there, and "
            "are left out. Check the values of any variance regressors."
        )
    return notes
