"""Several assets' means, joined by one equation for their covariance matrix."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from bayesvol._components import covariance
from bayesvol._components.component import Expr, identity, spec_name
from bayesvol._components.covariance import Matrices, Matrix, entry_name, lower_triangle
from bayesvol._components.innovations.law import Law
from bayesvol._components.means import Constant
from bayesvol._components.priors import Prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, tensor
from bayesvol._data.assets import check_size, make_portfolio_sample
from bayesvol._data.limits import MAX_BEKK_ASSETS
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._graph.equations import MeanEquation
from bayesvol._graph.portfolio import Portfolio
from bayesvol._graph.step import Branch, Observed, Step


@dataclass(frozen=True, eq=False)
class BekkParameters:
    means: list[MeanEquation]
    matrices: Matrices
    law: Law


@dataclass(frozen=True, eq=False)
class Bekk(Portfolio):
    """BEKK.

    Its margins are GARCH(1, 1), as each variance is when nothing spills over. The step takes only
    their means, and checks that need an optimum of one series take them whole. ``target`` is the
    first covariance matrix of a simulation.
    """

    form: str = "diagonal"

    @property
    def name(self) -> str:
        mean = self.margins[0].mean
        parts = [spec_name(mean)] * (mean != Constant())
        return "-".join([*parts, f"bekk({self.form})", spec_name(self.innovation)])

    @property
    def facts(self) -> dict[str, str]:
        order = ", ".join(f"{k} is {asset}" for k, asset in enumerate(self.assets, 1))
        return {"Matrices": order + "; [i, j] carries i to j" * (self.form == "full")}

    @cached_property
    def structure(self) -> Hashable:
        choices = self.form, identity(self.innovation), self.target is None
        return "bekk", self.assets, self.margins[0].structure, *choices

    @property
    def choices(self) -> Hashable:
        return super().choices, self._zeros, self.priors == "flat"

    @property
    def searches(self) -> int:
        # Spillovers give the likelihood many optima.
        spillovers = 2 * len(self.assets) if self.form == "full" else 1
        return max(spillovers, self.margins[0].mean.searches)

    def bound_to(self, sample: Sample) -> Self:
        assets = tuple(sample.returns.columns)
        if len(assets) > (most := MAX_BEKK_ASSETS[self.form]):
            wider = [f"form={k!r}" for k, x in MAX_BEKK_ASSETS.items() if x >= len(assets)]
            raise DataError(
                f"A {self.form} BEKK model takes at most {most} assets, not {len(assets)}. Use "
                f"fewer, or {' or '.join([*wider, 'bayesvol.DCC'])}."
            )
        return replace(self, margin_models=self.margins[0].bound_to(sample), assets=assets)

    def make_sample(self, y: Any, inputs: Mapping[str, Any]) -> Sample:
        self.refuse_unread(inputs)
        sample = make_portfolio_sample(y, inputs, has_memory=self.has_memory or "x_mean" in inputs)
        check_size(len(sample), len(self.bound_to(sample).assets), False)
        return sample

    def without_data(self, variances: Sequence[float]) -> Self:
        return replace(self, margin_models=self.margins[0].without_data([1.0]))

    def typical_variances(self, par: Any) -> list[Expr]:
        return [1.0] * len(self.assets)

    def refuse_unread(self, inputs: Mapping[str, Any]) -> None:
        if "x_variance" in inputs:
            raise DataError(
                "BEKK has no regressors in its covariance equation. Leave x_variance out, or use "
                "bayesvol.DCC, whose margins take it."
            )
        super().refuse_unread(inputs)

    @property
    def advice(self) -> dict[str, str]:
        freer = {"scalar": "form='diagonal', or ", "diagonal": "form='full', or ", "full": ""}
        return super().advice | {
            "variance": f"Try {freer[self.form]}DCC, whose margins can have more lags.",
            "asymmetry": "BEKK treats losses and gains alike. Try DCC with GJR margins.",
            "stability": "Fit a shorter, later sample.",
            "correlation": f"Try {freer[self.form]}DCC.",
        }

    def declare(self, space: Space) -> BekkParameters:  # type: ignore[override]
        law = Law(self.innovation, self.innovation.declare(space))
        spaces = [space._part(prefix, own_data=True) for prefix in self.parts]
        means = [x.declare_mean(own) for x, own in zip(self.margins, spaces, strict=True)]
        scales = [own.scale for own in spaces]
        matrices = covariance.declare_matrices(space, self.form, scales, self._is_radial(space))
        return BekkParameters(means, matrices, law)

    def order(self, par: BekkParameters) -> list[str]:  # type: ignore[override]
        means = zip(self.parts, par.means, strict=True)
        own = [prefix + group for prefix, mean in means for group in mean.order]
        return ["C", "A", "G", "a", "g", *vars(par.law.par), *own]

    def step(self, par: BekkParameters, tape: Tape) -> Step:  # type: ignore[override]
        size = len(self.assets)
        means, e = zip(*(mean.step(tape, None) for mean in par.means), strict=True)
        h = par.matrices.step(tape, e, self._first(tape, e))
        factor, variances = covariance.factorised(h, size)

        # Each residual without what the earlier ones tell of it, and the reverse for the shocks.
        *normals, radius = drawn = self._shocks(par.law)
        own = [radius * pt.sqrt(d) * x for d, x in zip(variances, normals, strict=True)]
        news, shocks = list(e), list(own)
        for i, j in sorted(factor):
            news[i] = news[i] - factor[i, j] * news[j]
            shocks[i] = shocks[i] + factor[i, j] * own[j]
        square = sum(x * (x / d) for x, d in zip(news, variances, strict=True))
        log_density = self.innovation.joint_log_density(par.law.par, square, size)

        s = [pt.sqrt(h[i, i]) for i in range(size)]
        correlations = [
            tensor(1.0) if i == j else h[max(i, j), min(i, j)] / (s[max(i, j)] * s[min(i, j)])
            for i, j in np.ndindex(size, size)
        ]
        outputs = {
            "mean": pt.stack(means),
            "volatility": pt.stack(s),
            "correlation": pt.stack(correlations).reshape((size, size)),
            "log_likelihood": log_density - 0.5 * sum(map(pt.log, variances)),
        }
        series = [
            Observed(f"{x}.y", means[i] + shocks[i], par.means[i], [Branch(par.law, None, x)], i)
            for i, x in enumerate(self.assets)
        ]
        return Step(outputs, series, drawn, *self._quantiles(par.law), matrices=par.matrices)

    def statistics(self, sample: Sample) -> dict[str, float]:
        found: dict[str, float] = {}
        for (prefix, margin), asset in zip(self.parts.items(), self.assets, strict=True):
            found |= {prefix + k: x for k, x in margin.statistics(sample.column(asset)).items()}
        matrices = {"root": covariance.sample_factor(sample.values), "first": self.target}
        for kind, matrix in matrices.items():
            pairs = [] if matrix is None else lower_triangle(len(matrix))
            found |= {f"{kind}:{i}:{j}": float(matrix[i, j]) for i, j in pairs}  # type: ignore[index]
        return found

    def _first(self, tape: Tape, e: Sequence[Expr]) -> Matrix:
        pairs = lower_triangle(len(e))
        if self.target is None:
            return {(i, j): tape.average(e[i] * e[j]) for i, j in pairs}
        return {(i, j): tape.constant(f"first:{i}:{j}") for i, j in pairs}

    @property
    def _dynamic_names(self) -> list[str]:
        pairs = list(np.ndindex((len(self.assets),) * 2)) * (self.form == "full")
        return [entry_name(matrix, *pair) for matrix in "GA" for pair in pairs]

    @property
    def _zeros(self) -> frozenset[str]:
        return frozenset(name for name in self._dynamic_names if self.fixed_value(name) == 0)

    def _is_radial(self, space: Space) -> bool:
        """Whether all of A and G can shrink together, with no prior on an entry of its own."""
        names, zeros = self._dynamic_names, self._zeros - {entry_name("G", 0, 0)}
        held = {name for name in names if space.fixed(name) is not None}
        chosen = [space._choose(name, False) for name in names if name not in held]
        return (
            held <= zeros
            and self.priors != "flat"
            and not any(isinstance(x, Prior) for x in chosen)
        )
