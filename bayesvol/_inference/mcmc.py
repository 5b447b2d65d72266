"""Posterior sampling: find the geometry, run a sampler, check, and try once more if need be."""

import sys
from dataclasses import replace

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._errors import SpecError
from bayesvol._inference import convergence
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode, whiten_by_draws
from bayesvol._inference.independence import sample_independently
from bayesvol._inference.nuts import Run, Settings, run_nuts
from bayesvol._inference.relabel import relabel
from bayesvol._inference.usability import find_flaws, vetted
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity

# With fewer draws than this the checks fail for want of draws, which a second run cannot mend.
_WORTH_RETRYING = 2000
_SAFE_ACCEPTANCE = 0.995
# A chain whose log-density is this far below another's, beyond chance, is in a place of no mass.
_NEGLIGIBLE = 10.0

HANDED_OVER = "Independence Metropolis gave way to NUTS."


def sample_posterior(engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
    require_free_parameters(engine)
    density = LogDensity(engine, sample, "mcmc", threads=settings.cores)
    return sample_around(density, whiten_at_mode(density), sample, settings, retry)


def sample_around(
    density: LogDensity, modes: np.ndarray, sample: Sample, settings: Settings, retry: bool
) -> Estimate:
    """From a density that is whitened at the first of its ``modes``."""
    if settings.sampler == "nutpie":
        return _by_nuts(density, modes, sample, settings, retry)
    reason = "The posterior has several modes that matter."
    if settings.sampler == "independence" or len(modes) == 1:
        whitening = density.shift.copy(), density.matrix.copy()
        estimate, reason = sample_independently(density, modes, sample, settings, retry)
        if settings.sampler == "independence" or not reason:
            return estimate
        density.whiten(*whitening)
    estimate = _by_nuts(density, modes, sample, settings, retry)
    return replace(estimate, notes=(f"{HANDED_OVER} {reason}", *estimate.notes))


def _by_nuts(
    density: LogDensity, modes: np.ndarray, sample: Sample, settings: Settings, retry: bool
) -> Estimate:
    run = run_nuts(density, modes, settings)
    estimate = checked_estimate(density, sample, run, settings)
    if estimate.problems and retry and can_pass(settings):
        safer, note = safer_settings(settings, estimate.checks)
        # Starting where the chains ended keeps any separate modes in view.
        sound = run.points[_sound_chains(run, estimate)]
        centres = whiten_by_draws(density, sound) if len(sound) else whiten_at_mode(density)
        run = run_nuts(density, centres, safer)
        estimate = replace(checked_estimate(density, sample, run, safer), notes=(note,))
    return estimate


def can_pass(settings: Settings) -> bool:
    """Whether there are enough draws for a second run to be worth making."""
    kept = settings.draws * settings.chains
    return kept > convergence.LEAST_ESS and kept * settings.thin >= _WORTH_RETRYING


def safer_settings(
    settings: Settings, checks: dict[str, np.ndarray], acceptance: float = _SAFE_ACCEPTANCE
) -> tuple[Settings, str]:
    """Those of a second run, and the note that tells of it."""
    # Longer chains mend a want of draws, and only give rare divergences more chances.
    is_short = not convergence.has_draws_to_spare(checks)
    safer = replace(
        settings,
        target_accept=max(acceptance, settings.target_accept),
        tune=max(1000, settings.tune),
        thin=settings.thin * (3 if is_short else 1),
    )
    note = (
        "The first run failed its checks, so it was repeated with "
        f"target_accept={safer.target_accept} and {safer.tune} tuning steps"
        + ", keeping every third draw of chains three times as long" * is_short
        + "."
    )
    if settings.progress:
        print(note, file=sys.stderr)
    return safer, note


def checked_estimate(density: LogDensity, sample: Sample, run: Run, settings: Settings) -> Estimate:
    chains, count, _ = run.points.shape
    params, log_prior = density.parameters(run.points.reshape(chains * count, -1))
    engine = density.engine
    draws = relabel(engine, sample, params).reshape(chains, count, -1)
    checks = convergence.chain_checks(draws)
    problems = convergence.failures(
        checks, run.stats["diverging"], engine.names, settings.target_accept
    )
    stats = run.stats | {"log_prior": log_prior.reshape(chains, count)}
    return vetted(
        Estimate(engine, sample, "mcmc", draws, settings.seed, problems, stats=stats, checks=checks)
    )


def _sound_chains(run: Run, estimate: Estimate) -> np.ndarray:
    """Those that moved freely, among usable values, in a place with mass to speak of."""
    steps, heights = (run.stats[name].mean(axis=1) for name in ("step_size", "lp"))
    is_sound = (steps > 0.1 * steps.max()) & (run.stats["diverging"].mean(axis=1) < 0.25)
    is_sound &= (np.diff(run.points, axis=1).any(axis=2)).mean(axis=1) > 0.2
    if estimate.flaws:
        is_sound &= [not find_flaws(replace(estimate, draws=x[None])) for x in estimate.draws]
    lowest = heights[is_sound].max(initial=-np.inf) - _NEGLIGIBLE - run.points.shape[-1]
    return is_sound & (heights > lowest)


def require_free_parameters(engine: Engine) -> None:
    if not engine.coordinates("mcmc").free:
        raise SpecError(
            "Every parameter is fixed, so there is nothing to sample. Use model.fix(y, {})."
        )
