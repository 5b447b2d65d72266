"""The draws of a fit, carried over new returns without fitting again.

``update``, backtests and leave-future-out all advance in this way, and fit again by this rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._graph.state_grid import SPILL
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.reweight import Weights, importance_weights
from bayesvol._kernel.engine import Outputs

# Draws that cannot be reweighted are kept for this share of new returns, which moves a posterior by
# about its root: 0.14 standard deviations.
_MOST_NEW_RETURNS = 0.02
# So much probability off a grid costs its log-likelihood about as much as a fit allows.
_MOST_SPILL = 1e-3

OFF_THE_GRID = "The new returns took the log variance to the end of its grid"


@dataclass(frozen=True, eq=False)
class Carried:
    """The draws of ``source`` stay as they are. Their states move on, and their weights follow.

    Attributes
    ----------
    count, state
        How many returns have been seen, and each draw's state after them.
    log_ratios
        The log-likelihood of the returns that the draws were not fitted to. Where the draws are
        not reweighted it is 0, or minus infinity for a draw that those returns rule out.
    outputs
        Of the latest dates that were advanced over, as many as make one block.
    spill
        The probability that a hidden log variance has left its grid, under a typical draw.
    """

    source: Estimate
    reweights: bool
    count: int
    state: np.ndarray
    log_ratios: np.ndarray
    outputs: Outputs = field(default_factory=dict)
    spill: float = 0.0

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        """An updated posterior carries on from its original draws, so noise does not build up."""
        reweights = not estimate.is_point and fitter_for(estimate.engine.spec).can_reweight
        source = estimate.unweighted if estimate.pool else estimate
        log_ratios = estimate.pool.get("log_ratios", np.zeros(len(source.params)))
        if reweights and not estimate.pool and estimate.fitted < len(estimate.sample):
            # Laplace draws around an updated optimum have not seen the returns since the fit.
            for _, found in estimate.blocks(["log_likelihood"], start=estimate.fitted):
                log_ratios += found["log_likelihood"].sum(axis=1)
        return cls(source, reweights, len(source.sample), source.states[1], log_ratios)

    def advance(self, new: Sample, keep: Sequence[str] = ()) -> Self:
        """The draws once they have seen ``new``, with the outputs in ``keep``."""
        engine, params, total = self.source.engine, self.source.params, np.zeros(len(self.state))
        keep, spill = self._with_own(keep), 0.0
        for _, found, state in engine.filter_in_blocks(params, self.state, new, keep, self.count):  # noqa: B007
            total += found["log_likelihood"].sum(axis=1)
            spill += _spills(found).sum()
        return replace(self._weighed(total, len(new), spill), state=state, outputs=found)

    def scores(self, new: Sample) -> Iterator[tuple[Self, np.ndarray]]:
        """For each date of ``new``: the draws as weighed before it, and their log-density of it.

        That is of the returns alone, while the weights follow all that the model explains. Dates
        are filtered many at a time, so the states of these draws are not moved on.
        """
        engine, carried = self.source.engine, self
        keep = self._with_own([own := engine.trace.step.returns_term])
        blocks = engine.filter_in_blocks(self.source.params, self.state, new, keep, self.count)
        for _, found, _ in blocks:
            by_date = found[own].T, found["log_likelihood"].T, _spills(found)
            for terms, joint, spill in zip(*by_date, strict=True):
                yield carried, terms
                carried = carried._weighed(joint, 1, spill)

    def _with_own(self, keep: Sequence[str]) -> list[str]:
        own = [x for x in ("log_likelihood", SPILL) if x in self.source.engine.trace.step.outputs]
        return [*dict.fromkeys([*keep, *own])]

    def _weighed(self, log_likelihood: np.ndarray, dates: int, spill: float) -> Self:
        if not self.reweights:
            log_likelihood = np.where(np.isfinite(log_likelihood), 0.0, -np.inf)
        ratios, spill = self.log_ratios + log_likelihood, self.spill + spill
        return replace(self, count=self.count + dates, log_ratios=ratios, spill=spill)

    @cached_property
    def weights(self) -> Weights:
        return importance_weights(self.log_ratios)

    @property
    def staleness(self) -> str:
        """Why the model is due to be fitted again, if it is."""
        if not self.weights.is_reliable:
            return f"Reweighting for the new returns was unreliable ({self.weights})"
        if self.spill > _MOST_SPILL:
            return OFF_THE_GRID
        is_behind = self.count > (1 + _MOST_NEW_RETURNS) * self.source.fitted
        if is_behind and not (self.reweights or self.source.is_point):
            return (
                f"The new returns are more than {_MOST_NEW_RETURNS:.0%} of those that were fitted"
            )
        return ""


def _spills(found: Outputs) -> np.ndarray:
    """One for each date."""
    if SPILL not in found:
        return np.zeros(found["log_likelihood"].shape[1])
    return np.median(found[SPILL], axis=0)
