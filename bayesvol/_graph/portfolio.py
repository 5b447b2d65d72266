"""Univariate margins tied together by a correlation equation."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from .._components import correlation as equations
from .._components.component import Expr, Parameters, identity, spec_name
from .._components.correlation import Correlation
from .._components.innovations.base import Draw, Elliptical, Law
from .._components.space import Space
from .._components.tape import Tape, placeholder, tensor
from .._data.limits import MAX_JOINT_ASSETS
from .._data.regressors import dependence_error, dependent_columns
from .._data.sample import Sample
from .._errors import DataError, SpecError
from .composite import Composite
from .specification import Branch, Priors, SlopeGroup, Step
from .univariate import MeanPart, Univariate, VariancePart


@dataclass(frozen=True, eq=False)
class PortfolioParameters:
    margins: list[tuple[MeanPart, VariancePart]]
    correlation: Parameters
    law: Law


@dataclass(frozen=True, eq=False)
class Portfolio(Composite):
    """CCC and DCC.

    Attributes
    ----------
    given
        One margin for every asset, or one for each by name. With None the data are taken to be
        standardised residuals already, as in the second of two stages.
    two_stage
        Whether the margins are fitted first, each under its own innovation. None decides by size.
    target
        Qbar, for a simulation, which has no sample to take it from.
    """

    given: Univariate | Mapping[str, Univariate] | None
    correlation: Correlation
    innovation: Elliptical
    assets: tuple[str, ...]
    two_stage: bool | None = None
    priors: Priors = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    scale: float | None = None
    target: np.ndarray | None = None

    @property
    def is_staged(self) -> bool:
        if self.given is None:
            return False
        return len(self.assets) > MAX_JOINT_ASSETS if self.two_stage is None else self.two_stage

    @cached_property
    def margins(self) -> list[Univariate]:
        if self.given is None:
            return []
        return [
            self.given if isinstance(self.given, Univariate) else self.given[x] for x in self.assets
        ]

    @cached_property
    def parts(self) -> dict[str, Univariate]:
        return {
            f"{asset}.": margin for asset, margin in zip(self.assets, self.margins, strict=False)
        }

    def owner(self, name: str) -> tuple[Univariate, str] | None:
        prefix = max((x for x in self.parts if name.startswith(x)), key=len, default=None)
        if prefix is not None:
            return self.parts[prefix], name[len(prefix) :]
        # In a joint fit the margins' nu is the shared one.
        is_shared = name == "nu" and not self.is_staged and isinstance(self.given, Univariate)
        return (self.margins[0], name) if is_shared else None

    @property
    def name(self) -> str:
        kind = "a" * self.correlation.asymmetric + ("dcc" if self.correlation.dynamic else "ccc")
        names = {
            margin.name if self.is_staged else margin.name.rpartition("-")[0]
            for margin in self.margins
        }
        margins = names.pop() if len(names) == 1 else "mixed margins"
        return f"{kind}[{margins}]-{spec_name(self.innovation)}"

    @property
    def facts(self) -> dict[str, str]:
        staged = "two stages, an approximation: the correlations do not inform the margins"
        return {"Route": staged if self.is_staged else "margins and correlations estimated jointly"}

    @cached_property
    def structure(self) -> Hashable:
        margins = tuple(margin.structure for margin in self.margins)
        return (
            self.assets,
            margins,
            self.correlation,
            identity(self.innovation),
            self.is_staged,
            self.target is None,
        )

    @property
    def searches(self) -> int:
        return 1

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        return {"asset": list(self.assets), "other_asset": list(self.assets)}

    def bound_to(self, sample: Sample) -> Self:
        assets, given = tuple(sample.returns.columns), self.given
        if self.two_stage is False and len(assets) > MAX_JOINT_ASSETS:
            raise SpecError(
                f"A joint fit takes at most {MAX_JOINT_ASSETS} assets, not {len(assets)}. Use "
                "two_stage=True."
            )
        if isinstance(given, Mapping):
            if set(given) != set(assets):
                raise DataError(
                    f"The margins are for {list(given)}, but the columns are {list(assets)}. Give "
                    "one for each."
                )
            given = {asset: margin.bound_to(sample) for asset, margin in given.items()}
        elif given is not None:
            given = given.bound_to(sample)
        return replace(self, given=given, assets=assets)

    def started_at(self, variance: float) -> Self:
        return replace(
            self,
            given={
                x: margin.started_at(variance)
                for x, margin in zip(self.assets, self.margins, strict=True)
            },
        )

    def variances(self, par: PortfolioParameters) -> dict[Any, tuple[Any, Any]]:
        parts = zip(self.assets, self.margins, par.margins, strict=False)
        return {asset: (margin, part[1]) for asset, margin, part in parts}

    def persistences(self, par: PortfolioParameters) -> dict[str, Expr]:
        # With asymmetry it depends on Nbar, and so on the residuals.
        is_known = self.correlation.dynamic and not self.correlation.asymmetric
        return {"correlation.": par.correlation.a + par.correlation.b} if is_known else {}

    def typical_variance(self, par: PortfolioParameters) -> Expr:
        return np.nan

    def declare(self, space: Space) -> PortfolioParameters:
        law, margins = Law(self.innovation, self.innovation.declare(space)), []
        for prefix, margin in self.parts.items():
            own = space._part(prefix, own_data=True)
            margins.append(
                (
                    margin.declare_mean(own),
                    margin.declare_variance(own, None if self.is_staged else law),
                )
            )
        return PortfolioParameters(margins, self.correlation.declare(space), law)

    def order(self, par: PortfolioParameters) -> list[str]:
        parts = zip(self.parts.items(), par.margins, strict=True)
        own = [prefix + group for (prefix, margin), part in parts for group in margin.order(part)]
        return [*vars(par.correlation), *vars(par.law.par), *own]

    def step(self, par: PortfolioParameters, tape: Tape) -> Step:
        names, count = [f"{asset}.y" for asset in self.assets], len(self.assets)
        margins = [
            margin.margin(part, tape)[0]
            for margin, part in zip(self.margins, par.margins, strict=True)
        ]
        means = [margin["mean"] for margin in margins] or [tensor(0.0)] * count
        s = [margin["volatility"] for margin in margins] or [tensor(1.0)] * count
        z = pt.stack(
            [(tape.observe(name) - m) / x for name, m, x in zip(names, means, s, strict=True)]
        )

        q, is_valid = self.correlation.step(
            par.correlation, tape, z, *self._targets(tape, z, par.law)
        )
        root, factor = pt.sqrt(pt.diagonal(q)), pt.linalg.cholesky(q)
        whitened = pt.linalg.solve_triangular(factor, z * root, lower=True, b_ndim=1)
        log_density = self.innovation.joint_log_density(par.law.par, (whitened**2).sum(), count)
        log_volume = pt.log(pt.diagonal(factor) / root).sum() + sum(pt.log(x) for x in s)

        normals, radius = [placeholder() for _ in names], placeholder()
        shock = radius * (factor * pt.stack(normals)[None, :]).sum(axis=1) / root
        shocks = {x: Draw("standard_normal")() for x in normals} | {
            radius: self.innovation.radius(par.law.par)
        }
        outputs = {
            "mean": pt.stack(means),
            "volatility": pt.stack(s),
            "correlation": q / equations.outer(root),
            "log_likelihood": log_density - log_volume + pt.switch(is_valid, 0.0, np.nan),
        }
        return Step(
            outputs,
            {name: means[i] + s[i] * shock[i] for i, name in enumerate(names)},
            shocks,
            [Branch(par.law)],
        )

    def statistics(self, sample: Sample) -> dict[str, float]:
        found: dict[str, float] = {}
        for (prefix, margin), asset in zip(self.parts.items(), self.assets, strict=False):
            found |= {
                prefix + name: value
                for name, value in margin.statistics(sample.column(asset)).items()
            }
        if self.target is not None:
            for kind, matrix in {
                "target": self.target,
                "losses": equations.joint_losses(self.target),
            }.items():
                found |= {
                    f"{kind}:{i}:{j}": float(value) for (i, j), value in np.ndenumerate(matrix)
                }
        if self.target is not None or not self.correlation.asymmetric:
            return found | {"loss_weight": 1.0}
        z = sample.values
        return found | {
            "loss_weight": equations.loss_weight(
                (z - z.mean(axis=0)) / z.std(axis=0) if self.margins else z
            )
        }

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        return sample.regressor_series | {
            f"{asset}.y": y for asset, y in zip(self.assets, sample.values.T, strict=True)
        }

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        for prefix, margin in self.parts.items():
            yield from ((prefix, *group[1:]) for group in margin.slopes(sample))

    def check_identified(self, sample: Sample) -> None:
        for column in dependent_columns(sample.returns, with_constant=True, tolerance=1e-4):
            raise dependence_error("y", column)
        super().check_identified(sample)

    def _targets(self, tape: Tape, z: Expr, law: Law) -> tuple[Expr, Expr]:
        """Qbar and Nbar."""
        if self.target is None:
            return equations.sample_covariance(tape, z), equations.sample_covariance(
                tape, equations.losses(z)
            )
        shape = self.target.shape
        q_bar, products = (
            pt.stack([tape.constant(f"{kind}:{i}:{j}") for i, j in np.ndindex(shape)]).reshape(
                shape
            )
            for kind in ("target", "losses")
        )
        return q_bar, products - (law.abs_mean / 2) ** 2
