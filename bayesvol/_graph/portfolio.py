"""Univariate margins tied together by a correlation equation."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from bayesvol._components import correlation as equations
from bayesvol._components.component import Expr, Parameters, identity, spec_name
from bayesvol._components.correlation import Correlation
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._data.assets import make_portfolio_sample
from bayesvol._data.inputs import dependence_error, dependent_columns
from bayesvol._data.limits import MAX_ASSETS, MAX_JOINT_ASSETS
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, SpecError
from bayesvol._graph.equations import joint_step
from bayesvol._graph.long_run_rules import MEMORY
from bayesvol._graph.specification import Priors, SlopeGroup
from bayesvol._graph.step import Branch, Observed, Step
from bayesvol._graph.univariate import Composite, Equations, Univariate


@dataclass(frozen=True, eq=False)
class PortfolioParameters:
    margins: list[Equations]
    correlation: Parameters
    law: Law


@dataclass(frozen=True, eq=False)
class Portfolio(Composite):
    """CCC and DCC.

    Attributes
    ----------
    margin_models
        One margin for every asset, or one for each by name. With None the data are taken to be
        standardised residuals already, as in the second of two stages.
    two_stage
        Whether the margins are fitted first, each under its own innovation. None decides by size.
    target
        Qbar, for a simulation, which has no sample to take it from.
    """

    margin_models: Univariate | Mapping[str, Univariate] | None
    correlation: Correlation
    innovation: Elliptical
    assets: tuple[str, ...]
    two_stage: bool | None = None
    priors: Priors = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    scale: float | None = None
    target: np.ndarray | None = None
    widths: ClassVar[range] = range(2, MAX_ASSETS + 1)

    @property
    def is_staged(self) -> bool:
        """Whether the model is fitted part by part, and not through its whole likelihood."""
        if self.margin_models is None:
            return False
        return len(self.assets) > MAX_JOINT_ASSETS if self.two_stage is None else self.two_stage

    @cached_property
    def margins(self) -> list[Univariate]:
        if isinstance(models := self.margin_models, Univariate):
            return [models] * len(self.assets)
        return [models[asset] for asset in self.assets] if models else []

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
        is_shared = (
            name == "nu" and not self.is_staged and isinstance(self.margin_models, Univariate)
        )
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
        choices = self.correlation, identity(self.innovation), self.is_staged, self.target is None
        return self.assets, margins, *choices

    @property
    def searches(self) -> int:
        return 1

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        return {"asset": list(self.assets), "other_asset": list(self.assets)}

    def bound_to(self, sample: Sample) -> Self:
        assets, margin_models = tuple(sample.returns.columns), self.margin_models
        if self.two_stage is False and len(assets) > MAX_JOINT_ASSETS:
            raise SpecError(
                f"A joint fit takes at most {MAX_JOINT_ASSETS} assets, not {len(assets)}. Use "
                "two_stage=True."
            )
        if isinstance(margin_models, Mapping):
            if set(margin_models) != set(assets):
                raise DataError(
                    f"The margins are for {list(margin_models)}, but the columns are "
                    f"{list(assets)}. Give one for each."
                )
            margin_models = {
                asset: margin.bound_to(sample) for asset, margin in margin_models.items()
            }
        elif margin_models is not None:
            margin_models = margin_models.bound_to(sample)
        return replace(self, margin_models=margin_models, assets=assets)

    def without_data(self, variances: Sequence[float]) -> Self:
        margins = zip(self.assets, self.margins, variances, strict=True)
        return replace(self, margin_models={k: x.without_data([h]) for k, x, h in margins})

    def typical_variances(self, par: PortfolioParameters) -> list[Expr]:
        return [variance.typical_variance() for _, variance in par.margins]

    def make_sample(self, y: Any, inputs: Mapping[str, Any]) -> Sample:
        self.refuse_unread(inputs)
        return make_portfolio_sample(y, inputs, has_memory=self.has_memory or "x_mean" in inputs)

    def shocks_of_size(self, sizes: np.ndarray, output: Callable[[str], np.ndarray]) -> np.ndarray:
        matrices = output("correlation")
        matrices[~np.isfinite(matrices).all(axis=(1, 2))] = np.eye(matrices.shape[-1])
        # The shocks are a normal for each asset, which the factor mixes, and a radius.
        normals = np.linalg.solve(np.linalg.cholesky(matrices), np.ones_like(matrices[..., :1]))
        return np.concatenate([normals, sizes[:, None, None]], axis=1)

    @property
    def advice(self) -> dict[str, str]:
        return {
            "shape": "Try innovation=StudentT(), which has heavier tails."
            if isinstance(self.innovation, Normal)
            else "The assets share one symmetric distribution. For the tails of one, fit it alone "
            "with SkewT.",
            "thin tails": "The shared tails are too heavy for this asset: fit it alone.",
            "correlation": "Try asymmetric correlations, fewer assets, or a shorter sample."
            if self.correlation.dynamic
            else "Let the correlations move: try DCC.",
        }

    def declare(self, space: Space) -> PortfolioParameters:
        law, margins = Law(self.innovation, self.innovation.declare(space)), []
        for prefix, margin in self.parts.items():
            own = space._part(prefix, own_data=True)
            shared = None if self.is_staged else law
            margins.append((margin.declare_mean(own), margin.declare_variance(own, shared)))
        return PortfolioParameters(margins, self.correlation.declare(space), law)

    def order(self, par: PortfolioParameters) -> list[str]:
        parts = zip(self.parts.items(), par.margins, strict=True)
        own = [prefix + group for (prefix, margin), part in parts for group in margin.order(part)]
        return [*vars(par.correlation), *vars(par.law.par), *own]

    def step(self, par: PortfolioParameters, tape: Tape) -> Step:
        names, count = [f"{asset}.y" for asset in self.assets], len(self.assets)
        margins = [joint_step(*equations, tape)[0] for equations in par.margins]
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
        shocks = {x: RandomNumber("standard_normal")() for x in normals} | {
            radius: self.innovation.radius(par.law.par)
        }
        outputs = {
            "mean": pt.stack(means),
            "volatility": pt.stack(s),
            "correlation": q / equations.outer(root),
            "log_likelihood": log_density - log_volume + pt.switch(is_valid, 0.0, np.nan),
        }
        series = []
        for i, (mean, variance) in enumerate(par.margins or [(None, None)] * count):
            branch = Branch(par.law, variance, self.assets[i], implies=MEMORY)
            series.append(Observed(names[i], means[i] + s[i] * shock[i], mean, [branch], i))
        # With asymmetry the persistence depends on Nbar, and so on the residuals.
        is_known = self.correlation.dynamic and not self.correlation.asymmetric
        persistences = {"correlation.": par.correlation.a + par.correlation.b} if is_known else {}
        return Step(outputs, series, shocks, *self._quantiles(par.law), persistences)

    def statistics(self, sample: Sample) -> dict[str, float]:
        found: dict[str, float] = {}
        for (prefix, margin), asset in zip(self.parts.items(), self.assets, strict=False):
            own = margin.statistics(sample.column(asset))
            found |= {prefix + name: value for name, value in own.items()}
        if self.target is not None:
            losses = equations.joint_losses(self.target)
            for kind, matrix in {"target": self.target, "losses": losses}.items():
                found |= {f"{kind}:{i}:{j}": float(x) for (i, j), x in np.ndenumerate(matrix)}
        if self.target is not None or not self.correlation.asymmetric:
            return found | {"loss_weight": 1.0}
        z = sample.values
        z = (z - z.mean(axis=0)) / z.std(axis=0) if self.margins else z
        return found | {"loss_weight": equations.loss_weight(z)}

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        return sample.input_series | {
            f"{asset}.y": y for asset, y in zip(self.assets, sample.values.T, strict=True)
        }

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        for prefix, margin in self.parts.items():
            yield from (group._replace(prefix=prefix) for group in margin.slopes(sample))

    def check_identified(self, sample: Sample) -> None:
        for column in dependent_columns(sample.returns, with_constant=True, tolerance=1e-4):
            raise dependence_error("y", column)
        super().check_identified(sample)

    def _quantiles(self, law: Law) -> tuple[list[Expr], list[Expr]]:
        """Uniform numbers, and the normals and the radius that they give."""
        uniforms, u = [placeholder() for _ in self.assets], placeholder()
        normals = [Elementwise(ndtri)(x) for x in uniforms]
        if (radius := self.innovation._radius_at(law.par, u)) is None:
            return uniforms, [*normals, tensor(1.0)]
        return [u, *uniforms], [*normals, radius]

    def _targets(self, tape: Tape, z: Expr, law: Law) -> tuple[Expr, Expr]:
        """Qbar and Nbar."""
        if self.target is None:
            q_bar, n_bar = (equations.sample_covariance(tape, x) for x in (z, equations.losses(z)))
            return q_bar, n_bar

        def matrix(kind: str) -> Expr:
            entries = [tape.constant(f"{kind}:{i}:{j}") for i, j in np.ndindex(shape)]
            return pt.stack(entries).reshape(shape)

        shape = self.target.shape
        return matrix("target"), matrix("losses") - (law.abs_mean / 2) ** 2
