"""Markov-switching variances, with the regimes summed out by the Hamilton filter."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr
from bayesvol._components.numpy_ops import RandomNumber
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, placeholder, tensor
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.equations import MeanEquation, VarianceEquation
from bayesvol._graph.long_run_rules import LEVEL_AND_MEMORY
from bayesvol._graph.specification import Priors, SlopeGroup, group_of
from bayesvol._graph.step import Branch, Observed, Step
from bayesvol._graph.univariate import Composite, Univariate

_CAVEAT = "A regime's implied quantities are those that it would have if it never ended."


@dataclass(frozen=True, eq=False)
class RegimeParameters:
    mean: MeanEquation
    regimes: list[VarianceEquation]
    transition: list[list[Expr]]


@dataclass(frozen=True, eq=False)
class Regimes(Composite):
    """Haas, Mittnik and Paolella's (2004) model: every regime's recursion sees every residual.

    The regimes have one mean between them.
    """

    regimes: tuple[Univariate, ...]
    priors: Priors = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    scale: float | None = None

    def __post_init__(self) -> None:
        first, *others = self.regimes
        if first.outline.follows.volatility:
            raise SpecError(
                "Regimes share their residuals, so the mean cannot have an in-mean term."
            )
        if self.targets and others:
            raise SpecError(
                "Regimes cannot take the data's variance as a target, since it is a blend of "
                "theirs. Give variance_targeting a number for each, or leave it out."
            )
        if any(_shared(regime) != _shared(first) for regime in others):
            raise SpecError(
                "Regimes share one mean and one scale, but these differ in them, or in the mean's "
                "priors or fixed values. Give those to MarkovSwitching itself."
            )

    @cached_property
    def parts(self) -> dict[str, Univariate]:
        return {f"regime{k}.": regime for k, regime in enumerate(self.regimes, start=1)}

    def owner(self, name: str) -> tuple[Univariate, str] | None:
        prefix, _, rest = name.partition(".")
        part = self.parts.get(f"{prefix}.")
        return (part, rest) if part else (self.regimes[0], name)

    @property
    def name(self) -> str:
        return f"ms[{', '.join(regime.name for regime in self.regimes)}]"

    @property
    def facts(self) -> dict[str, str]:
        return {
            f"Regime {k}": regime.facts["Variance"]
            for k, regime in enumerate(self.regimes, start=1)
        }

    @cached_property
    def structure(self) -> Hashable:
        return Regimes, tuple(regime.structure for regime in self.regimes)

    @property
    def searches(self) -> int:
        return self.regimes[0].searches if len(self.regimes) == 1 else 12

    @property
    def dimensions(self) -> dict[str, list[Any]]:
        return {"regime": list(range(1, len(self.regimes) + 1))}

    def bound_to(self, sample: Sample) -> Self:
        return replace(self, regimes=tuple(regime.bound_to(sample) for regime in self.regimes))

    def without_data(self, variances: Sequence[float]) -> Self:
        regimes = tuple(regime.without_data(variances) for regime in self.regimes)
        return replace(self, regimes=regimes, scale=regimes[0].scale)

    def declare(self, space: Space) -> RegimeParameters:
        mean = self.regimes[0].declare_mean(space)
        regimes = [
            part.declare_variance(space._part(prefix, own_data=False))
            for prefix, part in self.parts.items()
        ]
        count = len(regimes)
        rows = [_declare_row(space, i, count) for i in range(count)] if count > 1 else [[1.0]]
        return RegimeParameters(mean, regimes, rows)

    def order(self, par: RegimeParameters) -> list[str]:
        return [*par.mean.order, *(x.prefix + group for x in par.regimes for group in x.order), "P"]

    def step(self, par: RegimeParameters, tape: Tape) -> Step:
        (mean, e), parts = par.mean.step(tape, None), par.regimes
        s = [regime.step(tape, e, e)["volatility"] for regime in parts]
        log_densities = [regime.log_density(e, x) for regime, x in zip(parts, s, strict=True)]

        tomorrow = [placeholder() for _ in parts]
        predicted = [
            tape.lag(x, start) for x, start in zip(tomorrow, _ergodic(par.transition), strict=True)
        ]
        # Densities are relative to the largest, so that an outlier cannot make them all vanish.
        largest = reduce(pt.maximum, log_densities)
        joint = [p * pt.exp(x - largest) for p, x in zip(predicted, log_densities, strict=True)]
        total = sum(joint)
        is_scored = tape.observe("position") >= tape.constant("unscored")
        filtered = [
            pt.switch(is_scored, x / total, p) for x, p in zip(joint, predicted, strict=True)
        ]
        for j, unknown in enumerate(tomorrow):
            tape.define(
                unknown, sum(p * row[j] for p, row in zip(filtered, par.transition, strict=True))
            )

        # Drawing the regime from its predicted probabilities gives the returns their exact law.
        chance, z = placeholder(), [placeholder() for _ in parts]
        shock = s[-1] * z[-1]
        for k, threshold in reversed(list(enumerate(accumulate(predicted[:-1])))):
            shock = pt.switch(chance < threshold, s[k] * z[k], shock)
        laws = [regime.law for regime in parts]
        shocks = {x: law.innovation.draw(law.par) for x, law in zip(z, laws, strict=True)}
        outputs = {
            "mean": mean,
            "volatility": pt.sqrt(sum(p * x**2 for p, x in zip(predicted, s, strict=True))),
            "regime_volatility": pt.stack(s),
            "predicted_probability": pt.stack(predicted),
            "filtered_probability": pt.stack(filtered),
            "log_likelihood": largest + pt.log(total),
        }
        branches = [
            Branch(
                regime.law, regime, k + 1, "regime_volatility", "predicted_probability", k,
                implies=LEVEL_AND_MEMORY, caveat=_CAVEAT,
            )
            for k, regime in enumerate(parts)
        ]  # fmt: skip
        series = Observed("y", mean + shock, par.mean, branches)
        # Only one regime's shock is used, so they can all come from the same number.
        u, v = placeholder(), placeholder()
        quantiles = [*(law.innovation._quick_quantile(law.par, u) for law in laws), v]
        shocks[chance] = RandomNumber("random")()
        return Step(outputs, [series], shocks, [u, v], quantiles)

    def typical_variances(self, par: RegimeParameters) -> list[Expr]:
        pairs = zip(_ergodic(par.transition), par.regimes, strict=True)
        return [sum(p * regime.typical_variance() for p, regime in pairs)]

    def statistics(self, sample: Sample) -> dict[str, float]:
        found = replace(self.regimes[0], scale=self.scale).statistics(sample)
        for prefix, regime in self.parts.items():
            found |= {
                prefix + name: value for name, value in regime.variance_statistics(sample).items()
            }
        return found

    def series(self, sample: Sample) -> dict[str, np.ndarray]:
        return self.regimes[0].series(sample)

    def slopes(self, sample: Sample) -> Iterator[SlopeGroup]:
        yield from (x for x in self.regimes[0].slopes(sample) if x.role == "x_mean")
        for prefix, regime in self.parts.items():
            yield from (
                x._replace(prefix=prefix) for x in regime.slopes(sample) if x.role != "x_mean"
            )

    def exchangeable(self, names: Sequence[str]) -> list[list[int]]:
        """The sets of regimes that could swap names without changing the posterior."""

        def settings(prefix: str) -> list[Any]:
            return [(self.prior_for(x), self.fixed_value(x)) for x in names if x.startswith(prefix)]

        if any(not isinstance(prior, str) or fixed is not None for prior, fixed in settings("P[")):
            return []
        groups: dict[Hashable, list[int]] = {}
        for k, (prefix, regime) in enumerate(self.parts.items()):
            key = regime.structure, regime.start, regime.variance_targeting, *settings(prefix)
            groups.setdefault(key, []).append(k)
        return [group for group in groups.values() if len(group) > 1]

    def renamed(self, name: str, order: Sequence[int]) -> str:
        """The parameter that takes the place of ``name`` when the regimes are in this order."""
        if name.startswith("P["):
            return f"P[{order[int(name[2]) - 1] + 1}, {order[int(name[5]) - 1] + 1}]"
        prefix, _, rest = name.partition(".")
        return (
            f"regime{order[int(prefix[-1]) - 1] + 1}.{rest}" if f"{prefix}." in self.parts else name
        )


def _declare_row(space: Space, i: int, count: int) -> list[Expr]:
    """The probabilities of moving from regime ``i``. Staying is declared first."""
    names = {j: f"P[{i + 1}, {j + 1}]" for j in sorted(range(count), key=lambda j: j != i)}
    budget = Budget(space, dict.fromkeys(names.values(), 1.0), exhaust=True)
    stay = budget.share(
        names.pop(i), beta_prior(20, 1.5), (0.9, 0.98, 0.995), "the probability itself"
    )
    move = {
        j: budget.share(name, beta_prior(1.5, 1.5), (0.2, 0.8), "its share of the moves")
        for j, name in names.items()
    }
    return [move.get(j, stay) for j in range(count)]


def _ergodic(p: list[list[Expr]]) -> list[Expr]:
    """The chain's long-run probabilities, by the Markov chain tree theorem."""
    if len(p) < 3:
        weights = [p[1][0], p[0][1]] if len(p) == 2 else [tensor(1.0)]
    else:
        weights = [
            p[j][i] * p[k][i] + p[j][k] * p[k][i] + p[k][j] * p[j][i]
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
        ]
    return [weight / sum(weights) for weight in weights]


def _shared(spec: Univariate) -> tuple[Any, ...]:
    mean = spec.declare_mean(Space(Tape(), lambda name: True, lambda name, keep_prior: "flat"))
    groups = {"x_mean", *map(group_of, mean.names)}

    def of_mean(settings: Any) -> dict[str, Any]:
        named = {} if isinstance(settings, str) else settings
        return {k: x for k, x in named.items() if group_of(k) in groups}

    return spec.general_mean, spec.scale, of_mean(spec.priors), of_mean(spec.fixed)
