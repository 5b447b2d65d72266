"""A portfolio fitted in two stages: each margin alone, then the correlations given the margins.

The posterior is a cut one (Plummer 2015). Every kept draw has its own draw of the margins, and so
its own residuals, given which the few correlation parameters are drawn.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._components.priors import Prior
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._graph.coordinates import Goal
from bayesvol._graph.portfolio import Portfolio
from bayesvol._inference import convergence
from bayesvol._inference.curvature import Curvature
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._inference.mcmc import sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._inference.optimise import optimise
from bayesvol._interrupts import in_threads
from bayesvol._kernel.engine import FIRST_FORMAT, Compiled, Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._progress import progress_bar

# The proposal is a t with these degrees of freedom, so that its tails cover the posterior's.
_PROPOSAL_TAILS, _SAFE_TAILS = 8, 2
_LEAST_ACCEPTANCE = 0.35
_MARGIN_DRAWS = 1000
_WORTH_RETRYING = 2 * convergence.LEAST_ESS


def optimise_in_stages(engine: Engine, sample: Sample, goal: Goal) -> Estimate:
    margins = {
        prefix: optimise(*part, goal) for prefix, part in margin_engines(engine, sample).items()
    }
    residuals = _residuals(margins, sample, 0)
    parts = {"": optimise(_second_stage(engine, residuals), residuals, goal), **margins}
    note = "The standard errors of the correlation parameters treat the margins as known."
    estimate = _joined(engine, sample, parts)
    return replace(estimate, notes=(*estimate.notes, note))


def sample_in_stages(engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
    sequence = np.random.SeedSequence(settings.seed)
    seeds = sequence.generate_state(len(sample.assets) + settings.chains).tolist()
    # Each kept draw costs a pass over all assets, so the margins' are made nearly independent.
    thinned = replace(settings, thin=-(-_MARGIN_DRAWS // settings.draws), progress=False)
    parts, margins = margin_engines(engine, sample), {}
    with progress_bar(len(parts), "Margins", settings.progress) as advance:
        for prefix, part in parts.items():
            margins[prefix] = sample_posterior(*part, replace(thinned, seed=seeds.pop()), retry)
            advance()

    reference = _residuals(margins, sample, 0)
    second = _second_stage(engine, reference)
    # With many assets each step is expensive, but the posterior is then close to normal.
    steps = 4 if len(parts) > 10 else 30
    run = partial(_correlations, second, reference, margins, settings, seeds)
    correlations = run(steps, _PROPOSAL_TAILS)
    if correlations.problems and retry and settings.draws * settings.chains >= _WORTH_RETRYING:
        note = "The first run failed its checks, so it was repeated with more and wider proposals."
        correlations = replace(run(5 * steps, _SAFE_TAILS), notes=(note,))
    estimate = _joined(engine, sample, {"": correlations, **margins})
    checks = convergence.chain_checks(estimate.draws)
    estimate = replace(estimate, seed=settings.seed, checks=checks)
    if diverging := [x.stats["diverging"] for x in margins.values() if x.sampler == "nuts"]:
        estimate = replace(estimate, stats={"diverging": np.any(diverging, axis=0)})
    if own := [x.proposal_checks for x in margins.values() if x.sampler == "independence"]:
        worst = {"pareto_k": max, "largest_ratio": max, "acceptance": min}
        found = {name: pick(x[name] for x in own) for name, pick in worst.items()}
        estimate = replace(estimate, sampler="independence", proposal_checks=found)
    return estimate


class StagedCurvature:
    """The standard errors of each stage of a point fit, side by side."""

    def __init__(self, estimate: Estimate) -> None:
        engine, sample = estimate.engine, estimate.sample.rows(0, estimate.fitted)
        self._names, self._parts = engine.names, {}

        def stage(prefix: str, own: Engine, data: Sample) -> Estimate:
            columns = [engine.names.index(prefix + name) for name in own.names]
            return Estimate(own, data, estimate.method, estimate.draws[..., columns])

        margins = {
            prefix: stage(prefix, *part) for prefix, part in margin_engines(engine, sample).items()
        }
        residuals = _residuals(margins, sample, 0)
        second = stage("", _second_stage(engine, residuals), residuals)
        for prefix, part in {"": second, **margins}.items():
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
    spec, found = engine.spec, {}
    assert isinstance(spec, Portfolio)
    for asset, (prefix, margin) in zip(spec.assets, spec.parts.items(), strict=True):
        settings = _settings(spec, prefix, Compiled.of(margin).trace.names)
        own = replace(margin, hold_back=spec.unscored, **settings)
        statistics = {
            name.removeprefix(prefix): value
            for name, value in engine.statistics.items()
            if name.startswith(prefix)
        }
        found[prefix] = Engine(own, statistics | _shared(engine)), sample.column(asset)
    return found


def _second_stage(engine: Engine, residuals: Sample) -> Engine:
    spec = engine.spec
    assert isinstance(spec, Portfolio)
    own = replace(spec, margin_models=None, two_stage=None)
    own = replace(own, **_settings(spec, "", Compiled.of(own).trace.names))
    return Engine(own, own.statistics(residuals) | _shared(engine))


def _shared(engine: Engine) -> dict[str, float]:
    return {k: x for k, x in engine.statistics.items() if k in ("count", "unscored", FIRST_FORMAT)}


def _settings(spec: Portfolio, prefix: str, names: list[str]) -> dict[str, Any]:
    priors = {name: spec.prior_for(prefix + name) for name in names}
    fixed = {name: spec.fixed_value(prefix + name) for name in names}
    return {
        "priors": "flat"
        if "flat" in priors.values()
        else {k: x for k, x in priors.items() if isinstance(x, Prior)},
        "fixed": {name: value for name, value in fixed.items() if value is not None},
    }


def _residuals(margins: dict[str, Estimate], sample: Sample, row: int) -> Sample:
    """The standardised residuals under one draw of the margins."""
    columns = []
    for margin in margins.values():
        paths = margin.engine.outputs(margin.params[[row]], margin.sample, ["mean", "volatility"])
        columns.append((margin.sample.values - paths["mean"][0]) / paths["volatility"][0])
    return Sample(pd.DataFrame(np.column_stack(columns), sample.index, sample.returns.columns))


def _correlations(
    second: Engine,
    reference: Sample,
    margins: dict[str, Estimate],
    settings: Settings,
    seeds: list[int],
    steps: int,
    tails: int,
) -> Estimate:
    """The second stage, checked."""
    rows = np.arange(settings.chains * settings.draws).reshape(settings.chains, -1)
    chain = partial(_chain, second, reference, margins, steps, tails)
    with progress_bar(rows.size, "Correlations", settings.progress) as advance:

        def watched(own: np.ndarray) -> Iterator[int]:
            for row in own:
                yield row
                advance()

        jobs = [partial(chain, watched(own), seed) for own, seed in zip(rows, seeds, strict=True)]
        draws, accepted = zip(*in_threads(jobs, settings.cores), strict=True)
    problems: tuple[str, ...] = ()
    if np.mean(accepted) < _LEAST_ACCEPTANCE:
        problems = (
            f"Only {np.mean(accepted):.0%} of the proposals for the correlation parameters were "
            "accepted, so their draws are unreliable. The correlations may hardly move: try CCC, "
            "or a joint fit of fewer assets.",
        )
    if second.coordinates("mcmc").free:
        problems += convergence.failures(
            convergence.chain_checks(np.array(draws)), np.zeros(0), second.names
        )
    return Estimate(second, reference, "mcmc", np.array(draws), problems=problems)


def _chain(
    second: Engine,
    reference: Sample,
    margins: dict[str, Estimate],
    steps: int,
    tails: int,
    rows: Iterable[int],
    seed: int,
) -> tuple[np.ndarray, float]:
    """A draw of the correlation parameters for each of ``rows``, and the acceptance rate.

    A run of NUTS for each would cost a thousand gradients. But new residuals move the conditional
    posterior and hardly change its shape, so a Newton step finds its centre, and a few independence
    Metropolis steps around that give a draw from it.
    """
    density, rng = LogDensity(second, reference, "mcmc"), np.random.default_rng(seed)
    size = density.size
    if not size:
        return density.parameters(np.empty((len(list(rows)), 0)))[0], 1.0
    whiten_at_mode(density)
    points, offset, accepted = [], np.zeros(size), 0
    for row in rows:
        density.replace_data(_residuals(margins, reference, row))
        centre = np.zeros(size)
        for _ in range(5):
            (value,), (gradient,) = density(centre[None])
            length = np.linalg.norm(gradient) if value > -np.inf else 0.0
            centre += gradient / max(1.0, length / 3) if length else 0.0
            if length < 2:
                break
        spreads = np.sqrt(tails / rng.chisquare(tails, (steps, 1)))
        offsets = np.concatenate([offset[None], rng.standard_normal((steps, size)) * spreads])
        proposal = -(tails + size) / 2 * np.log1p((offsets**2).sum(axis=1) / tails)
        log_weights, current = density(centre + offsets)[0] - proposal, 0
        for step in range(1, steps + 1):
            if log_weights[step] > log_weights[current] - rng.exponential():
                current, accepted = step, accepted + 1
        offset = offsets[current]
        points.append(centre + offset)
    return density.parameters(np.array(points))[0], accepted / (steps * len(points))


def _joined(engine: Engine, sample: Sample, stages: dict[str, Estimate]) -> Estimate:
    """The stages' draws side by side, and their sentences, each after the name of its stage."""
    columns: dict[str, np.ndarray] = {}
    sentences: dict[str, Any] = {"problems": (), "notes": (), "flaws": ()}
    for prefix, stage in stages.items():
        columns |= {prefix + name: stage.draws[..., i] for i, name in enumerate(stage.engine.names)}
        for kind in sentences:
            name = prefix[:-1] or "Correlations"
            sentences[kind] += tuple(f"{name}: {text}" for text in getattr(stage, kind))
    draws = np.stack([columns[name] for name in engine.names], axis=-1)
    return Estimate(engine, sample, stages[""].method, draws, **sentences)
