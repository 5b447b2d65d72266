"""The engine of a portfolio in two stages.

The margins never read the correlations, and the correlations read only standardised residuals. So a
filter runs the margins and then the link, and a simulation the link and then the margins. Nothing
is compiled for the whole, however many assets it has.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesvol._components.correlation import COPULA
from bayesvol._data.sample import Sample
from bayesvol._graph.portfolio import Portfolio
from bayesvol._kernel.engine import Engine, Outputs, Subset
from bayesvol._kernel.linked.copula import Copula
from bayesvol._kernel.linked.links import CompiledLink, Unlinked, WideLink, uncorrelated
from bayesvol._kernel.linked.margins import Inputs, Margins, shared_statistics

_OF_MARGINS = ["mean", "volatility"]
# Whole samples are filtered for as many draws at a time as make this many returns.
_AT_ONCE = 2_000_000
# A pass over a wide portfolio makes about this many entries of matrices, and has at least so many
# draws.
_AFFORDABLE, _LEAST_DRAWS = 1e9, 40


class LinkedEngine(Engine, kind="linked"):
    """Its state is that of the margins, and then that of the link."""

    spec: Portfolio

    @cached_property
    def margins(self) -> Margins:
        return Margins(self)

    @cached_property
    def copula(self) -> Copula | None:
        return Copula(self, self.margins) if self.spec.is_copula else None

    @cached_property
    def _link(self) -> Any:
        spec = replace(self.spec, margin_models=None, is_copula=False)
        return (WideLink if spec.is_composite else CompiledLink)(spec, shared_statistics(self))

    @cached_property
    def _apart(self) -> Engine:
        return _Apart(self.spec, self.statistics)

    @property
    def block_size(self) -> int:
        # A wide state is unpacked for each block, which must hold several dates to repay that.
        return super().block_size * (8 if self.spec.is_composite else 1)

    def enough_for(self, keep: Sequence[str]) -> Engine:
        return self._apart if set(keep) <= set(_OF_MARGINS) else self

    def affordable(self, keep: Sequence[str], dates: int) -> int:
        if not self.spec.is_composite or self.enough_for(keep) is not self:
            return super().affordable(keep, dates)
        return max(int(_AFFORDABLE / (dates * len(self.spec.assets) ** 2)), _LEAST_DRAWS)

    def among(self, assets: Sequence[str]) -> Subset | None:
        every = self.spec.assets
        chosen = sorted(
            {every.index(x) for x in assets} | ({0, 1} if len({*assets}) < 2 else {*()})
        )
        if not self.spec.is_composite or len(chosen) == len(every):
            return None
        spec = replace(self.spec, assets=tuple(every[i] for i in chosen), composite=True)
        linked = self.margins.state_size + self._link.state_among(chosen)
        state = np.concatenate([*(self.margins.places[i] for i in chosen), linked])
        return Subset(Engine(spec, self.statistics), state)

    def standardised(self, params: np.ndarray, sample: Sample) -> np.ndarray:
        """The margins' residuals over their volatility; for a copula, their normal scores."""
        first = self.margins.first_state(params, sample.values, sample.input_series)
        found, _ = self._apart.filter(params, first, sample, _OF_MARGINS)
        return self._standardised(params, sample.values, found)

    def end_states(self, params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        ends, returns, inputs = [], sample.values, sample.input_series
        length = max(_AT_ONCE // returns.size, 1)
        for own in np.array_split(params, -(-len(params) // length)):
            first = self.margins.first_state(own, returns, inputs)
            found, last = self.margins.filter(own, first, returns, inputs, 0, _OF_MARGINS)
            linked = self._link_ends(own, returns, found)
            ends.append([np.hstack(x) for x in zip((first, last), linked, strict=True)])
        first, last = (np.concatenate(x) for x in zip(*ends, strict=True))
        return first, last

    def filter(
        self,
        params: np.ndarray,
        state: np.ndarray,
        sample: Sample,
        keep: Sequence[str] = (),
        position: int = 0,
    ) -> tuple[Outputs, np.ndarray]:
        return self.follow(params, state, sample.values, sample.input_series, keep, position)

    def filter_in_blocks(
        self,
        params: np.ndarray,
        state: np.ndarray,
        sample: Sample,
        keep: Sequence[str],
        position: int,
    ) -> Iterator[tuple[slice, Outputs, np.ndarray]]:
        # The margins' outputs are held whatever is kept, so they count towards a block's size.
        wanted = list(dict.fromkeys([*keep, *_OF_MARGINS]))
        for dates, found, last in super().filter_in_blocks(params, state, sample, wanted, position):
            yield dates, {name: found[name] for name in keep}, last

    def follow(
        self,
        params: np.ndarray,
        state: np.ndarray,
        returns: np.ndarray,
        inputs: Inputs,
        keep: Sequence[str],
        position: int,
    ) -> tuple[Outputs, np.ndarray]:
        own, linked = np.hsplit(state, [self.margins.state_size])
        is_scored = "log_likelihood" in keep
        wanted = [*_OF_MARGINS, *["log_likelihood"] * (is_scored and self.spec.is_copula)]
        found, own = self.margins.filter(params, own, returns, inputs, position, wanted)
        w, wanted = self._linking(params, returns, found), self._of_link(keep)
        joint, linked = self._link.filter(self._second(params), linked, w, wanted)
        if is_scored:
            with np.errstate(all="ignore"):
                if self.copula:
                    jacobian = found["log_likelihood"] - self.copula.log_density(params, w)
                else:
                    jacobian = -np.log(found["volatility"])
                joint["log_likelihood"] += jacobian.sum(axis=-1)
        found |= joint | {"y": np.broadcast_to(returns, w.shape)}
        return self._kept(params, found, keep), np.hstack([own, linked])

    def simulate(
        self,
        params: np.ndarray,
        state: np.ndarray,
        shocks: np.ndarray,
        inputs: Mapping[str, np.ndarray],
        keep: Sequence[str] = (),
        position: int = 0,
        rows: np.ndarray | None = None,
    ) -> tuple[Outputs, np.ndarray]:
        params, state = (x if rows is None else x[rows] for x in (params, state))
        own, linked = np.hsplit(state, [self.margins.state_size])
        w, joint, linked = self._link.simulate(
            self._second(params), linked, shocks, self._of_link(keep)
        )
        z = self.copula.residuals(params, w) if self.copula else w
        found, own = self.margins.simulate(params, own, z, inputs, position, ["y", *_OF_MARGINS])
        return self._kept(params, found | joint, keep), np.hstack([own, linked])

    def replicate(
        self, params: np.ndarray, state: np.ndarray, sample: Sample, rng: np.random.Generator
    ) -> np.ndarray:
        found = uncorrelated(self.draw_shocks(params, np.arange(len(params)), len(sample), rng))
        matrix = COPULA if self.copula else "correlation"
        for dates, own, _ in self.filter_in_blocks(
            params, state, sample, [*_OF_MARGINS, matrix], 0
        ):
            w = (np.linalg.cholesky(own[matrix]) @ found[:, dates, :, None])[..., 0]
            z = self.copula.residuals(params, w) if self.copula else w
            found[:, dates] = own["mean"] + own["volatility"] * z
        return found

    def _link_ends(self, params: np.ndarray, returns: np.ndarray, found: Outputs) -> Any:
        return self._link.end_states(self._second(params), self._linking(params, returns, found))

    def _linking(self, params: np.ndarray, returns: np.ndarray, found: Outputs) -> np.ndarray:
        """The residuals that the link reads."""
        z = self._standardised(params, returns, found)
        return self.copula.at_scores(params, z) if self.copula else z

    @np.errstate(all="ignore")
    def _standardised(self, params: np.ndarray, returns: np.ndarray, found: Outputs) -> np.ndarray:
        z = (returns - found["mean"]) / found["volatility"]
        return self.copula.scores(params, z) if self.copula else z

    def _second(self, params: np.ndarray) -> np.ndarray:
        return params[:, [self.names.index(name) for name in self._link.engine.names]]

    def _of_link(self, keep: Sequence[str]) -> list[str]:
        matrix = ["correlation"] * ("correlation" in keep or COPULA in keep)
        return matrix + ["log_likelihood"] * ("log_likelihood" in keep)

    def _kept(self, params: np.ndarray, found: Outputs, keep: Sequence[str]) -> Outputs:
        if self.copula and "correlation" in found:
            found[COPULA] = r = found.pop("correlation")
            if "correlation" in keep:
                found["correlation"] = self.copula.linear_correlations(params, r)
        columns = {name: i for i, name in enumerate(self.trace.step.series_names)}
        return {k: found["y"][..., columns[k]].copy() if k in columns else found[k] for k in keep}


class _Apart(LinkedEngine):
    """The margins alone, which spares a matrix on every date."""

    def enough_for(self, keep: Sequence[str]) -> Engine:
        return self

    def follow(
        self,
        params: np.ndarray,
        state: np.ndarray,
        returns: np.ndarray,
        inputs: Inputs,
        keep: Sequence[str],
        position: int,
    ) -> tuple[Outputs, np.ndarray]:
        return self.margins.filter(params, state, returns, inputs, position, keep)

    @cached_property
    def _link(self) -> Any:
        return Unlinked(super()._link.engine)

    def _link_ends(self, params: np.ndarray, returns: np.ndarray, found: Outputs) -> Any:
        return np.empty((2, len(params), 0))
