"""The result of any fit: draws of the parameters. A point fit has one draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from .._data.sample import Sample
from .._graph.program import size_of
from .._kernel.engine import Engine

Method = Literal["mcmc", "laplace", "map", "mle", "fixed"]

# Draws-by-dates arrays are made this many numbers at a time.
_BLOCK_SIZE = 2_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws of a model's parameters on a sample.

    Attributes
    ----------
    draws
        Shape (chains, draws, parameters), in the order of ``engine.names``.
    problems
        Why the fit did not pass its checks, in sentences. Empty if it did.
    flaws
        Those of the problems that make its numbers wrong, and not just imprecise.
    notes
        Anything else that a summary should say.
    stats
        Arrays of shape (chains, draws), such as ``diverging`` and ``log_prior``.
    checks
        ``r_hat``, ``ess_bulk`` and ``ess_tail``, each with an entry for each parameter.
    pool
        Of an updated posterior: the ``draws`` that were sampled, their ``log_ratios`` on the
        returns since, ``stats.NAME`` and ``checks.NAME``. Its own draws are resampled from these.
    """

    engine: Engine
    sample: Sample
    method: Method
    draws: np.ndarray
    seed: int | None = None
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    checks: dict[str, np.ndarray] = field(default_factory=dict)
    pool: dict[str, np.ndarray] = field(default_factory=dict)
    flaws: tuple[str, ...] = ()

    @property
    def is_point(self) -> bool:
        return self.method in ("map", "mle", "fixed")

    @property
    def is_optimum(self) -> bool:
        return self.method in ("map", "mle")

    @property
    def params(self) -> np.ndarray:
        """The draws of all chains, one row each."""
        return self.draws.reshape(-1, self.draws.shape[-1])

    @property
    def fitted(self) -> int:
        """How many dates gave the start and the scale. Any later ones were filtered on."""
        return int(self.engine.statistics["count"])

    @property
    def scored_index(self) -> pd.Index:
        return self.sample.index[self.engine.spec.unscored :]

    @property
    def free_count(self) -> int:
        """How many parameters were estimated; for ``fix``, how many the model would estimate."""
        return len(self.engine.coordinates("mle").free)

    @cached_property
    def states(self) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's state before the first date, and after the last."""
        first, last = self.engine.settle(self.params, self.sample.rows(0, self.fitted))
        if self.fitted < len(self.sample):
            later = self.sample.rows(self.fitted, None)
            _, last = self.engine.filter(self.params, last, later, position=self.fitted)
        return first, last

    @cached_property
    def unweighted(self) -> "Estimate":
        """The draws of the ``pool`` as they were sampled, filtered over the whole sample."""
        return Estimate(self.engine, self.sample, self.method, self.pool["draws"])

    def knowing(self, **values: object) -> "Estimate":
        """This estimate, spared from computing cached properties whose values are at hand."""
        self.__dict__.update(values)
        return self

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """Each draw's log-likelihood."""
        # The likelihood's kernel is quicker, but not worth compiling for dozens of margins.
        if self.fitted == len(self.sample) and not self.engine.spec.is_staged:
            return self.engine.log_likelihood(self.params, self.sample)[0]
        blocks = self.blocks(["log_likelihood"], start=self.engine.spec.unscored)
        return np.sum([found["log_likelihood"].sum(axis=1) for _, found in blocks], axis=0)

    def state_after(self, count: int) -> np.ndarray:
        """Each draw's state after the first ``count`` dates."""
        if count in (0, len(self.sample)):
            return self.states[bool(count)]
        return self.engine.filter(self.params, self.states[0], self.sample.rows(0, count))[1]

    def blocks(
        self, keep: Sequence[str], *, start: int = 0, rows: np.ndarray | slice = slice(None)
    ) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
        """Outputs of the step, of shape (draws, dates, ...), for one run of dates after another."""
        params, state = self.params[rows], self.state_after(start)[rows]
        width = sum(size_of(self.engine.trace.step.outputs[name]) for name in keep)
        length = int(np.clip(_BLOCK_SIZE // (len(params) * width), 1, 50_000))
        for first in range(start, len(self.sample), length):
            dates = slice(first, min(first + length, len(self.sample)))
            part = self.sample.rows(dates.start, dates.stop)
            found, state = self.engine.filter(params, state, part, keep, first)
            yield dates, found

    def paths(self, name: str, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """One output for the chosen draws on all dates, held at once."""
        shape = self.engine.trace.step.outputs[name].type.shape
        whole = np.empty((len(self.params[rows]), len(self.sample), *shape))
        for dates, found in self.blocks([name], rows=rows):
            whole[:, dates] = found[name]
        return whole

    def spread_rows(self, most: int) -> np.ndarray:
        """At most this many draws, evenly spaced."""
        count = len(self.params)
        return np.linspace(0, count - 1, min(most, count)).round().astype(int)
