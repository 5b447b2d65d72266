"""The result of any fit: draws of the parameters. A point fit has one draw."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._kernel.engine import Engine, Outputs

Method = Literal["mcmc", "laplace", "map", "mle", "fixed"]

# The kernel with the gradient sums a likelihood fastest, but for more parameters than this it takes
# longer to compile than it saves.
_FEW_PARAMETERS = 9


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
    is_supplied
        Whether the draws came from the user, under a prior that is not the model's.
    sampler, proposal_checks
        ``"nuts"``, or ``"independence"`` with ``pareto_k``, ``largest_ratio`` and ``acceptance``.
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
    is_supplied: bool = False
    sampler: str = "nuts"
    proposal_checks: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.engine.spec.name

    @property
    def is_point(self) -> bool:
        return self.method in ("map", "mle", "fixed")

    @property
    def is_optimum(self) -> bool:
        return self.method in ("map", "mle")

    @property
    def params(self) -> np.ndarray:
        """The draws of all chains, one row each."""
        chains, count, size = self.draws.shape
        return self.draws.reshape(chains * count, size)

    @property
    def fitted(self) -> int:
        """How many dates gave the start and the scale. Any later ones were filtered on."""
        return int(self.engine.statistics["count"])

    @property
    def scored(self) -> slice | np.ndarray:
        """The rows whose returns are in the likelihood."""
        return self.engine.spec.scored(self.sample)

    @property
    def scored_index(self) -> pd.Index:
        return self.sample.index[self.scored]

    @property
    def free_count(self) -> int:
        """How many parameters were estimated; for ``fix``, how many the model would estimate."""
        return len(self.engine.coordinates("mle").free) + self.engine.spec.targets

    @cached_property
    def states(self) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's state before the first date, and after the last."""
        first, last = self.engine.end_states(self.params, self.sample.rows(0, self.fitted))
        if self.fitted < len(self.sample):
            added = self.sample.rows(self.fitted, None)
            _, last = self.engine.filter(self.params, last, added, position=self.fitted)
        return first, last

    @cached_property
    def unweighted(self) -> "Estimate":
        """The draws of the ``pool`` as they were sampled, filtered over the whole sample."""
        return Estimate(self.engine, self.sample, self.method, self.pool["draws"])

    def require_own_prior(self, need: str) -> None:
        """``need`` begins the message: what would fit the model again, or read its prior."""
        if self.is_supplied:
            raise SpecError(
                f"{need}, but this fit of {self.name} was made by from_draws, so its prior is not "
                "the model's and is not known here. Do that with the model that gave the draws, "
                "or use model.sample for a posterior under the model's own priors."
            )

    def with_cached(self, **values: object) -> "Estimate":
        """This estimate, spared from computing cached properties whose values are at hand."""
        self.__dict__.update(values)
        return self

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """Each draw's log-likelihood."""
        is_small = len(self.engine.names) <= _FEW_PARAMETERS and not self.engine.spec.engine_kind
        if self.fitted == len(self.sample) and is_small:
            return self.engine.log_likelihood_alone(self.params, self.engine.series(self.sample))
        return self.total("log_likelihood")

    @property
    def mean_log_likelihood(self) -> float:
        """Over the draws that can be afforded."""
        if isinstance(rows := self.affordable_rows(["log_likelihood"]), slice):
            return float(self.log_likelihood.mean())
        return float(replace(self, draws=self.params[None, rows]).log_likelihood.mean())

    def total(self, name: str) -> np.ndarray:
        """Each draw's sum of an output over the scored dates."""
        return np.sum([x[name].sum(axis=1) for _, x in self.scored_blocks([name])], axis=0)

    @property
    def information_criteria(self) -> dict[str, float]:
        """Those of a point fit."""
        deviance, count = -2 * float(self.log_likelihood[0]), self.free_count
        return {
            "aic": deviance + 2 * count,
            "bic": deviance + count * math.log(len(self.scored_index)),
        }

    def state_after(self, count: int, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Each draw's state after the first ``count`` dates."""
        if count in (0, len(self.sample)):
            return self.states[bool(count)][rows]
        params, first = self.params[rows], self.states[0][rows]
        return self.engine.filter(params, first, self.sample.rows(0, count))[1]

    def blocks(
        self, keep: Sequence[str], *, start: int = 0, rows: np.ndarray | slice = slice(None)
    ) -> Iterator[tuple[slice, Outputs]]:
        """Outputs of the step, of shape (draws, dates, ...), for one run of dates after another."""
        if (engine := self.engine.enough_for(keep)) is not self.engine:
            yield from self._lighter(engine).blocks(keep, start=start, rows=rows)
            return
        params, state = self.params[rows], self.state_after(start, rows)
        rest = self.sample.rows(start, None)
        for dates, found, _ in self.engine.filter_in_blocks(params, state, rest, keep, start):
            yield dates, found

    def scored_blocks(
        self, keep: Sequence[str], rows: np.ndarray | slice = slice(None)
    ) -> Iterator[tuple[slice | np.ndarray, Outputs]]:
        """As ``blocks``, on the scored dates alone."""
        is_seen = self.sample.is_seen
        for dates, found in self.blocks(keep, start=self.engine.spec.unscored, rows=rows):
            if is_seen is None:
                yield dates, found
            elif (own := np.flatnonzero(is_seen[dates])).size:
                yield dates.start + own, {name: x[:, own] for name, x in found.items()}

    def paths(self, name: str, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """One output for the chosen draws on all dates, held at once."""
        shape = self.engine.trace.step.outputs[name].type.shape
        whole = np.empty((len(self.params[rows]), len(self.sample), *shape))
        for dates, found in self.blocks([name], rows=rows):
            whole[:, dates] = found[name]
        return whole

    def among(self, assets: Sequence[str]) -> "Estimate":
        """One whose ``blocks`` cover these assets, and as few others as the model allows."""
        if not (subset := self.engine.among(assets)):
            return self
        engine, own = subset.engine, subset.engine.spec.dimensions["asset"]
        draws = self.draws[..., [self.engine.names.index(name) for name in engine.names]]
        part = Estimate(
            engine, Sample(self.sample.returns[own], self.sample.inputs), self.method, draws
        )
        return part.with_cached(states=tuple(x[:, subset.state] for x in self.states))

    def affordable_rows(self, keep: Sequence[str]) -> np.ndarray | slice:
        """All draws; or evenly spaced ones, if these outputs would take too long on all dates."""
        most = self.engine.affordable(keep, len(self.sample))
        return self.spread_rows(most) if most < len(self.params) else slice(None)

    def _lighter(self, engine: Engine) -> "Estimate":
        return vars(self).setdefault("_with_lighter_engine", replace(self, engine=engine))

    def spread_rows(self, most: int) -> np.ndarray:
        """At most this many draws, evenly spaced."""
        count = len(self.params)
        return np.linspace(0, count - 1, min(most, count)).round().astype(int)
