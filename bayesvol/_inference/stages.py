"""A portfolio fitted in two stages: each margin alone, then the correlations given the margins."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Goal
from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference import composite, convergence
from bayesvol._inference.curvature import Curvature
from bayesvol._inference.cut import sample_given_margins
from bayesvol._inference.dcc_bias import bias_notes
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.mcmc import sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._inference.optimise import optimise
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.linked.linked_engine import LinkedEngine
from bayesvol._kernel.linked.margins import engines_of, shared_statistics, stage_of
from bayesvol._progress import progress_bar

Stages = dict[str, Estimate]

_MARGIN_DRAWS = 1000
# Each kept draw of a wide portfolio has matrices of its own. They fill this many numbers each,
# unless that would leave too few draws.
_MOST_ENTRIES, _LEAST_KEPT = 16_000_000, 400


def optimise_in_stages(engine: Engine, sample: Sample, goal: Goal) -> Estimate:
    margins = {
        prefix: optimise(*part, goal) for prefix, part in margin_engines(engine, sample).items()
    }
    second = optimise(*_second_stage(engine, _residuals(engine, sample, margins, 0), goal), goal)
    note = "The standard errors of the correlation parameters treat the margins as known."
    estimate = _joined(engine, sample, {"": second, **margins})
    return replace(estimate, notes=(*estimate.notes, note))


def sample_in_stages(engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
    seeds = _seeds(settings, len(sample.assets) + settings.chains)
    # Each kept draw costs a pass over all assets, so the margins' are made nearly independent.
    thinned = replace(settings, thin=-(-_MARGIN_DRAWS // settings.draws))
    margins = _sample_margins(engine, sample, thinned, seeds, retry)
    residuals = partial(_residuals, engine, sample, margins)
    second = _second_stage(engine, residuals(0), "mcmc")[0]
    correlations = sample_given_margins(second, residuals, settings, seeds, retry)
    estimate = _sampled(engine, sample, {"": correlations, **margins}, settings.seed)
    return replace(estimate, checks=convergence.chain_checks(estimate.draws))


def sample_composite(engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
    """The correlation parameters are drawn given the margins' means.

    Every stage is sampled and checked at full length, and then fewer of its draws are kept.
    """
    seeds = _seeds(settings, len(sample.assets) + 1)
    full = replace(settings, draws=max(settings.draws, _MARGIN_DRAWS))
    margins = _sample_margins(engine, sample, full, seeds, retry)
    residuals = _mean_residuals(engine, sample, margins)
    second = composite.sample_pairs(engine, residuals, replace(full, seed=seeds.pop()), retry)
    estimate = _sampled(engine, sample, {"": second, **margins}, settings.seed)

    room = max(_MOST_ENTRIES // len(sample.assets) ** 2, _LEAST_KEPT)
    count = min(settings.draws, -(-room // settings.chains))
    kept = np.linspace(0, full.draws - 1, count).round().astype(int)
    checks = {
        name: np.minimum(x, count * settings.chains) if name.startswith("ess") else x
        for name, x in convergence.chain_checks(estimate.draws).items()
    }
    notes = [f"Each chain keeps {count:,} draws, as every one holds matrices of all the assets."]
    return replace(
        estimate,
        draws=estimate.draws[:, kept],
        checks=checks,
        stats={name: x[:, kept] for name, x in estimate.stats.items()},
        notes=(*estimate.notes, *notes * (count < settings.draws)),
    )


class StagedCurvature:
    """The standard errors of each stage of a point fit, side by side."""

    def __init__(self, estimate: Estimate) -> None:
        engine, sample = estimate.engine, estimate.sample.rows(0, estimate.fitted)
        self._names, self._parts = engine.names, dict[str, tuple[list[str], Curvature]]()

        def stage(prefix: str, own: Engine, data: Sample) -> Estimate:
            columns = [engine.names.index(prefix + name) for name in own.names]
            return Estimate(own, data, estimate.method, estimate.draws[..., columns])

        margins = {
            prefix: stage(prefix, *part) for prefix, part in margin_engines(engine, sample).items()
        }
        residuals = _residuals(engine, sample, margins, 0)
        second = stage("", *_second_stage(engine, residuals, estimate.method))  # type: ignore[arg-type]
        kind = composite.CompositeCurvature if _spec_of(engine).is_composite else Curvature
        self._parts[""] = second.engine.names, kind(second)
        for prefix, part in margins.items():
            self._parts[prefix] = part.engine.names, Curvature(part)

    @property
    def boundary(self) -> list[str]:
        return [
            prefix + name for prefix, (_, part) in self._parts.items() for name in part.boundary
        ]

    @property
    def at_zero(self) -> np.ndarray:
        found: dict[str, bool] = {}
        for prefix, (names, part) in self._parts.items():
            found |= dict(zip((prefix + name for name in names), part.at_zero, strict=True))
        return np.array([found.get(name, False) for name in self._names])

    def covariance(self, kind: str) -> np.ndarray:
        """Entries that link two stages are not known, and are NaN."""
        whole = np.full((len(self._names),) * 2, np.nan)
        for prefix, (names, part) in self._parts.items():
            columns = [self._names.index(prefix + name) for name in names]
            if columns:
                whole[np.ix_(columns, columns)] = part.covariance(kind)
        return whole

    def laplace(self, draws: int, seed: int) -> Estimate:
        raise SpecError("A two-stage optimum has no joint normal approximation. Use sample().")


def margin_engines(engine: Engine, sample: Sample) -> dict[str, tuple[Engine, Sample]]:
    """Each margin as a model of its own, with the settings that the portfolio has for it."""
    engines = engine.margins.engines if isinstance(engine, LinkedEngine) else engines_of(engine)
    parts = zip(sample.assets, engines, strict=True)
    return {f"{asset}.": (own, sample.column(asset)) for asset, own in parts}


def _spec_of(engine: Engine) -> Portfolio:
    assert isinstance(engine.spec, Portfolio)
    return engine.spec


def _seeds(settings: Settings, count: int) -> list[int]:
    return np.random.SeedSequence(settings.seed).generate_state(count).tolist()


def _sample_margins(
    engine: Engine, sample: Sample, settings: Settings, seeds: list[int], retry: bool
) -> Stages:
    parts, margins = margin_engines(engine, sample), {}
    with progress_bar(len(parts), "Margins", settings.progress) as advance:
        for prefix, part in parts.items():
            own = replace(settings, seed=seeds.pop(), progress=False)
            margins[prefix] = sample_posterior(*part, own, retry)
            advance()
    return margins


def _second_stage(engine: Engine, residuals: Sample, goal: Goal) -> tuple[Engine, Sample]:
    if (spec := _spec_of(engine)).is_composite:
        return composite.pairs_stage(engine, residuals, goal)
    own = stage_of(spec, replace(spec, margin_models=None, two_stage=None))
    return Engine(own, own.statistics(residuals) | shared_statistics(engine)), residuals


def _residuals(engine: Engine, sample: Sample, margins: Stages, row: int) -> Sample:
    """What the second stage reads, under one draw of the margins."""
    return _residuals_at(engine, sample, [x.params[row] for x in margins.values()])


def _mean_residuals(engine: Engine, sample: Sample, margins: Stages) -> Sample:
    """The same under each margin's draw that is nearest to its mean, which may be inadmissible."""

    def central(params: np.ndarray) -> np.ndarray:
        gaps = (params - params.mean(axis=0)) / params.std(axis=0).clip(min=1e-300)
        return params[(gaps**2).sum(axis=1).argmin()]

    return _residuals_at(engine, sample, [central(x.params) for x in margins.values()])


def _residuals_at(engine: Engine, sample: Sample, own: list[np.ndarray]) -> Sample:
    assert isinstance(engine, LinkedEngine)
    params = np.zeros((1, len(engine.names)))
    params[0, np.concatenate(engine.margins.columns).astype(int)] = np.concatenate(own)
    z = engine.standardised(params, sample)[0]
    return Sample(pd.DataFrame(z, sample.index, sample.returns.columns))


def _sampled(engine: Engine, sample: Sample, stages: Stages, seed: int) -> Estimate:
    """As ``_joined``, with the worst of what the margins' samplers have reported."""
    estimate, margins = replace(_joined(engine, sample, stages), seed=seed), [*stages.values()][1:]
    if diverging := [x.stats["diverging"] for x in margins if x.sampler == "nuts"]:
        estimate = replace(estimate, stats={"diverging": np.any(diverging, axis=0)})
    if own := [x.proposal_checks for x in margins if x.sampler == "independence"]:
        worst = {"pareto_k": max, "largest_ratio": max, "acceptance": min}
        found = {name: pick(x[name] for x in own) for name, pick in worst.items()}
        estimate = replace(estimate, sampler="independence", proposal_checks=found)
    return estimate


def _joined(engine: Engine, sample: Sample, stages: Stages) -> Estimate:
    """The stages' draws side by side, and their sentences, each after the name of its stage."""
    columns: dict[str, np.ndarray] = {}
    sentences: dict[str, Any] = {"problems": (), "notes": (), "flaws": ()}
    for prefix, stage in stages.items():
        columns |= {prefix + name: stage.draws[..., i] for i, name in enumerate(stage.engine.names)}
        for kind in sentences:
            name = prefix[:-1] or "Correlations"
            sentences[kind] += tuple(f"{name}: {text}" for text in getattr(stage, kind))
    sentences["notes"] += bias_notes(_spec_of(engine), stages[""], len(sample))
    draws = np.stack([columns[name] for name in engine.names], axis=-1)
    return Estimate(engine, sample, stages[""].method, draws, **sentences)
