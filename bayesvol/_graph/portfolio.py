"""Univariate margins tied together by a correlation equation."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from bayesvol._components import correlation as equations
from bayesvol._components.component import Expr, Parameters, identity, spec_name
from bayesvol._components.correlation import COPULA, Correlation
from bayesvol._components.innovations import t_quantile
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.symmetric import Elliptical
from bayesvol._components.numpy_ops import Elementwise, RandomNumber
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._data.assets import check_size, copied_columns, make_portfolio_sample
from bayesvol._data.inputs import dependence_error, dependent_columns
from bayesvol._data.limits import MAX_ASSETS, MAX_JOINT_ASSETS, MAX_WIDE_ASSETS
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
    """CCC, DCC and their copulas.

    Attributes
    ----------
    margin_models
        One margin for every asset, or one for each by name. With None the data are taken to be
        standardised residuals already, as in the second of two stages.
    two_stage
        Whether the margins are fitted first, each under its own innovation. None decides by size.
    target
        Qbar, for a simulation, which has no sample to take it from.
    is_copula
        Whether each margin keeps its own innovation, and ``innovation`` is only that of the copula.
    composite
        Whether the correlations are fitted pair by pair, around a shrunk target. None decides by
        size.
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
    is_copula: bool = False
    composite: bool | None = False
    widths: ClassVar[range] = range(2, MAX_WIDE_ASSETS + 1)

    @property
    def is_composite(self) -> bool:
        return len(self.assets) > MAX_ASSETS if self.composite is None else self.composite

    @property
    def is_staged(self) -> bool:
        """Whether the model is fitted part by part, and not through its whole likelihood."""
        if self.margin_models is None:
            return False
        if self.two_stage is None:
            return self.is_composite or len(self.assets) > MAX_JOINT_ASSETS
        return self.two_stage

    @property
    def engine_kind(self) -> str:
        return "linked" if self.is_staged else ""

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
        # An asset's name may have dots of its own, so the longest prefix is tried first.
        for end in range(len(name), 0, -1):
            if name[:end] in self.parts:
                return self.parts[name[:end]], name[end:]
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
        return f"{'copula-' * self.is_copula}{kind}[{margins}]-{spec_name(self.innovation)}"

    @property
    def facts(self) -> dict[str, str]:
        staged = "two stages, an approximation: the correlations do not inform the margins"
        if self.is_composite:
            staged = "two stages and a composite likelihood, an approximation; shrunk target"
        return {"Route": staged if self.is_staged else "margins and correlations estimated jointly"}

    @cached_property
    def structure(self) -> Hashable:
        margins = tuple(margin.structure for margin in self.margins)
        choices = self.correlation, identity(self.innovation), self.is_staged, self.target is None
        return type(self), self.assets, margins, self.is_copula, *choices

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
        sample = make_portfolio_sample(y, inputs, has_memory=self.has_memory or "x_mean" in inputs)
        bound = replace(self, assets=tuple(sample.assets))
        check_size(len(sample), len(sample.assets), bound.is_composite)
        return sample

    def shocks_of_size(self, sizes: np.ndarray, output: Callable[[str], np.ndarray]) -> np.ndarray:
        matrices = output("correlation")
        matrices[~np.isfinite(matrices).all(axis=(1, 2))] = np.eye(matrices.shape[-1])
        # The shocks are a normal for each asset, which the factor mixes, and a radius.
        normals = np.linalg.solve(np.linalg.cholesky(matrices), np.ones_like(matrices[..., :1]))
        return np.concatenate([normals, sizes[:, None, None]], axis=1)

    @property
    def advice(self) -> dict[str, str]:
        dependence = {
            "correlation": "Try asymmetric correlations, fewer assets, or a shorter sample."
            if self.correlation.dynamic
            else f"Let the correlations move: try {'dynamic=True' if self.is_copula else 'DCC'}."
        }
        if self.is_copula:
            return dependence
        return dependence | {
            "shape": "Try innovation=StudentT(), which has heavier tails."
            if isinstance(self.innovation, Normal)
            else "The assets share one symmetric distribution. To give each its own, use "
            "CopulaDCC.",
            "thin tails": "The shared tails are too heavy for this asset: use CopulaDCC.",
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
        if self.is_staged:
            return self._outline(par, tape)
        margins, count = [joint_step(*x, tape)[0] for x in par.margins], len(self.assets)
        means = [margin["mean"] for margin in margins] or [tensor(0.0)] * count
        s = [margin["volatility"] for margin in margins] or [tensor(1.0)] * count
        z = self._residuals(par, tape, means, s)

        q, is_valid = self.correlation.step(
            par.correlation, tape, z, *self._targets(tape, z, par.law)
        )
        root, factor = pt.sqrt(pt.diagonal(q)), pt.linalg.cholesky(q)
        whitened = pt.linalg.solve_triangular(factor, z * root, lower=True, b_ndim=1)
        log_density = self.innovation.joint_log_density(par.law.par, (whitened**2).sum(), count)
        log_volume = pt.log(pt.diagonal(factor) / root).sum() + sum(pt.log(x) for x in s)
        if self.is_copula:
            log_volume += self.innovation.log_density(par.law.par, z).sum()

        *normals, radius = shocks = self._shocks(par.law)
        shock = radius * (factor * pt.stack(normals)[None, :]).sum(axis=1) / root
        outputs = {
            "mean": pt.stack(means),
            "volatility": pt.stack(s),
            "correlation": q / equations.outer(root),
            "log_likelihood": log_density - log_volume + pt.switch(is_valid, 0.0, np.nan),
        }
        values = [means[i] + s[i] * shock[i] for i in range(count)]
        return self._step_of(par, outputs, values, shocks)

    def _outline(self, par: PortfolioParameters, tape: Tape) -> Step:
        """The step without its equations, as each stage runs its own."""
        row, square = (count := len(self.assets),), (count, count)
        shapes = {"mean": row, "volatility": row, "correlation": square}
        shapes |= {COPULA: square} if self.is_copula else {}
        outputs = {name: placeholder(x) for name, x in (shapes | {"log_likelihood": ()}).items()}
        values = [tape.observe(f"{asset}.y") for asset in self.assets]
        return self._step_of(par, outputs, values, self._shocks(par.law))

    def _step_of(
        self,
        par: PortfolioParameters,
        outputs: dict[str, Expr],
        values: list[Expr],
        shocks: dict[Expr, Expr],
    ) -> Step:
        series = []
        for i, (mean, variance) in enumerate(par.margins or [(None, None)] * len(values)):
            law = variance.law if variance and self.is_copula else par.law
            branch = Branch(law, variance, self.assets[i], implies=MEMORY)
            series.append(Observed(f"{self.assets[i]}.y", values[i], mean, [branch], i))
        # With asymmetry the persistence depends on Nbar, and so on the residuals.
        is_known = self.correlation.dynamic and not self.correlation.asymmetric
        persistences = {"correlation.": par.correlation.a + par.correlation.b} if is_known else {}
        return Step(outputs, series, shocks, *self._quantiles(par.law), persistences)

    def _residuals(
        self, par: PortfolioParameters, tape: Tape, means: list[Expr], s: list[Expr]
    ) -> Expr:
        """What moves the correlations. A copula's own stage is given normal scores."""
        if self._reads_terms:
            terms = [
                pt.stack([tape.observe(f"{k}:{asset}") for asset in self.assets])
                for k in range(t_quantile.TERMS)
            ]
            return t_quantile.from_terms(par.law.par.nu, terms)
        parts = zip(self.assets, means, s, strict=True)
        return pt.stack([(tape.observe(f"{asset}.y") - m) / x for asset, m, x in parts])

    @property
    def _reads_terms(self) -> bool:
        return self.is_copula and not self.margins and not isinstance(self.innovation, Normal)

    def _shocks(self, law: Law) -> dict[Expr, Expr]:
        """A normal for each asset, and a radius."""
        normals = {placeholder(): RandomNumber("standard_normal")() for _ in self.assets}
        return normals | {placeholder(): self.innovation.radius(law.par)}

    def statistics(self, sample: Sample) -> dict[str, float]:
        found: dict[str, float] = {}
        for (prefix, margin), asset in zip(self.parts.items(), self.assets, strict=False):
            own = margin.statistics(sample.column(asset))
            found |= {prefix + name: value for name, value in own.items()}
        found |= {} if self.is_staged else self.target_statistics
        if self.target is not None or not self.correlation.asymmetric:
            return found | {"loss_weight": 1.0}
        z = sample.values
        z = (z - z.mean(axis=0)) / z.std(axis=0) if self.margins else z
        return found | {"loss_weight": equations.loss_weight(z, self.is_composite)}

    @property
    def target_statistics(self) -> dict[str, float]:
        if self.target is None:
            return {}
        matrices = {"target": self.target, "losses": equations.joint_losses(self.target)}
        return {
            f"{kind}:{i}:{j}": float(x)
            for kind, matrix in matrices.items()
            for (i, j), x in np.ndenumerate(matrix)
        }

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        columns = dict(zip(self.assets, sample.values.T, strict=True))
        found = sample.input_series | {f"{asset}.y": y for asset, y in columns.items()}
        for asset, scores in columns.items() if self._reads_terms else ():
            found |= {f"{k}:{asset}": x for k, x in enumerate(t_quantile.terms_of(scores))}
        return found

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        for prefix, margin in self.parts.items():
            yield from (group._replace(prefix=prefix) for group in margin.slopes(sample))

    def check_identified(self, sample: Sample) -> None:
        # Where the assets come near to outnumbering the dates, some are combinations by chance.
        is_wide = self.is_composite and 2 * len(self.assets) > len(sample)
        find = copied_columns if is_wide else partial(dependent_columns, with_constant=True)
        for column in find(sample.returns, tolerance=1e-4):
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
