"""A panel of assets as one PyMC model, and its draws as a population and a fit for each asset."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit, logsumexp

from bayesvol import _compat
from bayesvol._components.population import History, Population
from bayesvol._data.limits import check_chain_memory
from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._inference import convergence, pooling
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.mcmc import can_pass, safer_settings
from bayesvol._inference.nuts import Settings, run_chains, step_options
from bayesvol._inference.pooling import Hyperposterior
from bayesvol._inference.reweight import Weights, importance_weights
from bayesvol._interrupts import check_interrupt, in_background
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity
from bayesvol._pymc import panel_rewrite  # noqa: F401 (registers the rewrite)
from bayesvol._pymc.draws import from_draws
from bayesvol._pymc.members_op import Members

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
else:
    pm = _compat.pymc()

# An asset's likelihood is integrated with so many further scores for each draw of the population.
_PROPOSALS, _MOST_PARETO_K = 5, 0.7
# The spreads mix several times more slowly than the assets' parameters do.
_THIN = 2


class Hierarchy:
    """``distribution`` is the public method of the model that every asset follows."""

    def __init__(
        self, distribution: Callable[..., Any], assets: Sequence[tuple[Engine, Sample]]
    ) -> None:
        self.assets, first = assets, assets[0][0]
        self.names = names = tuple(pooling.pooled_names(first))
        self.geometry = pooling.find_geometry(assets, names)
        flat = [pooling.with_population(x, Population.flat(names)) for x, _ in assets]
        self.members = Members(flat, self.geometry)

        middle, width = pooling.default_spans(first, names)
        # These give the partial correlations of a C-vine the LKJ prior (Lewandowski et al. 2009).
        shapes = pooling.LKJ_SHAPE + (len(names) - 2 - np.tril_indices(len(names), -1)[1]) / 2
        with pm.Model(check_bounds=False) as self.model:
            population = [
                pm.Normal("centre", middle, width),
                pm.HalfNormal("spread", pooling.SPREAD_SHARE * width),
            ]
            if len(shapes):
                population.append(2 * pm.Beta("partial", shapes, shapes) - 1)
            scores = pm.Flat("scores", shape=len(assets) * self.members.size)
            params, log_density = self.members(population, scores)
            pm.Potential("members", log_density)
            for row, (engine, sample) in enumerate(assets):
                free = (x for x in enumerate(engine.names) if engine.spec.fixed_value(x[1]) is None)
                distribution(f"y{row}", {name: params[row, k] for k, name in free}, observed=sample)

    def sample(
        self, histories: Mapping[str, History | None], settings: Settings, retry: bool
    ) -> tuple[Hyperposterior, list[Estimate]]:
        """Each estimate's model has the prior that the other assets give it."""
        if _compat.is_jit_disabled():
            raise SpecError(
                "Pooled runs on PyTensor's Numba back end, which cannot work while "
                "NUMBA_DISABLE_JIT is set. Unset it."
            )
        compiled, labels = in_background(self._compile), list(histories)
        settings = replace(settings, thin=_THIN)
        found, scores, checks = self._run(compiled, labels, settings)
        if found.problems and retry and can_pass(settings):
            # Shorter steps are dear here, and mend nothing but divergences.
            same = [] if found.stats["diverging"].any() else [settings.target_accept]
            safer, note = safer_settings(settings, checks, *same)
            found, scores, _ = self._run(compiled, labels, safer)
            found = replace(found, notes=(note,))
        return found, [
            self._estimate(k, found, scores[:, k], {x: histories[x] for x in labels if x != label})
            for k, label in enumerate(labels)
        ]

    def _compile(self) -> Any:
        start = {"centre": self.geometry.centre, "spread": self.geometry.spread}
        with _compat.without_c_compiler(), warnings.catch_warnings():
            # PyTensor 2 says this of its own code when a model is compiled twice in one process.
            warnings.filterwarnings("ignore", "Cannot cache compiled function")
            return _compat.nutpie().compile_pymc_model(
                self.model, initial_points=start, var_names=[]
            )

    def _run(
        self, compiled: Any, labels: Sequence[str], settings: Settings
    ) -> tuple[Hyperposterior, np.ndarray, dict[str, np.ndarray]]:
        """The population, the scores by draw and asset, and the checks of all parameters."""
        engine, shape = self.assets[0][0], (settings.chains, settings.draws)
        options: dict[str, Any] = step_options(engine, settings.target_accept)
        names = [x.name for x in self.model.value_vars]
        check_chain_memory(settings.chains, settings.steps, compiled.n_dim)
        drawn, stats = run_chains(compiled, names, settings, **options)
        centre, log_spread, *logits, scores = drawn.values()
        partial = 2 * expit(logits[0]) - 1 if logits else np.empty((*shape, 0))
        found = Hyperposterior(
            self.names, centre, np.exp(log_spread), partial, settings.seed, stats
        )
        scores = scores.reshape(len(found.rows), len(labels), -1)

        names, shared = found.labelled()
        names += [f"{name} of {label}" for label in labels for name in engine.names]
        own = [self.members.at(k, found.rows, scores[:, k])[0] for k in range(len(labels))]
        draws = np.concatenate([shared, *(x.reshape(*shape, -1) for x in own)], axis=-1)
        checks = convergence.chain_checks(draws)
        problems = convergence.failures(checks, stats["diverging"], names, settings.target_accept)
        return replace(found, problems=problems), scores, checks

    def _estimate(
        self,
        asset: int,
        found: Hyperposterior,
        scores: np.ndarray,
        others: Mapping[str, History | None],
    ) -> Estimate:
        check_interrupt()
        (engine, sample), shape = self.assets[asset], found.centre.shape[:2]
        rng = np.random.default_rng([found.seed, asset])
        weights = self._leaving_out(asset, found, scores, rng)
        population = found.predictive(weights.resample(rng)).learnt_from(others)
        engine = pooling.with_population(engine, population)

        params, points, _ = self.members.at(asset, found.rows, scores)
        draws = dict(zip(engine.names, params.T.reshape(-1, *shape), strict=True))
        estimate = from_draws(engine, sample, draws)
        problems, notes = estimate.problems, found.notes
        if found.problems:
            # Its draws are no better than the population's.
            problems = found.verdict, *estimate.flaws
        elif weights.pareto_k > _MOST_PARETO_K:
            notes += (
                f"This asset moves the population much ({weights}). The prior of its refits is "
                "therefore rough, and may lie too close to its own estimates.",
            )
        log_prior = LogDensity(engine, sample, "mcmc").parameters(points)[1].reshape(shape)
        stats = found.stats | {"log_prior": log_prior}
        return replace(
            estimate,
            seed=found.seed,
            problems=problems,
            notes=notes,
            stats=stats,
            is_supplied=False,
        )

    def _leaving_out(
        self, asset: int, found: Hyperposterior, scores: np.ndarray, rng: np.random.Generator
    ) -> Weights:
        """Weights that make the population's draws those given the other assets alone.

        Each is the inverse of the asset's likelihood, integrated over its score. With the score
        that was sampled among the normal proposals, the estimate of that inverse has no bias.
        """
        engine, sample = self.assets[asset]
        proposals = np.concatenate([scores[None], rng.standard_normal((_PROPOSALS, *scores.shape))])
        flat = proposals.reshape(-1, self.members.size)
        params, _, log_prior = self.members.at(
            asset, np.tile(found.rows, (len(proposals), 1)), flat
        )
        log_ratios = engine.log_likelihood_alone(params, engine.series(sample)) + log_prior
        log_ratios = np.where(np.isfinite(log_ratios), log_ratios, -np.inf) + (flat**2).sum(1) / 2
        return importance_weights(-logsumexp(log_ratios.reshape(len(proposals), -1), axis=0))
