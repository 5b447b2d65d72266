"""A fit brought up to date with later returns."""

from dataclasses import replace
from typing import Any

from .._data.limits import check_seed
from .._inference.extend import filtered_on, reweighted
from .._inference.usability import vetted_update
from .new_returns import later_sample

# This share of new returns moves a posterior by about its root: 0.14 standard deviations.
_STALE = 0.02


def update(fit: Any, new_returns: Any, x_mean: Any, x_variance: Any, seed: int | None) -> Any:
    """The fit that ``Fit.update`` describes. Without a seed, the fit's own is used again."""
    model, estimate = fit._model, fit._estimate
    seed = check_seed(estimate.seed if seed is None else seed)
    later = later_sample(estimate.sample, new_returns, {"x_mean": x_mean, "x_variance": x_variance})
    if estimate.is_point:
        return fit._followed_by(vetted_update(estimate, filtered_on(estimate, later)))
    if estimate.engine.spec.is_staged:
        # No likelihood ratio leads from one two-stage posterior to the next.
        if len(estimate.sample) + len(later) <= (1 + _STALE) * estimate.fitted:
            return fit._followed_by(vetted_update(estimate, filtered_on(estimate, later)))
        reason = f"The new returns are more than {_STALE:.0%} of those of the two stages"
    else:
        updated, weights = reweighted(estimate, later, seed)
        if weights.is_reliable:
            return fit._followed_by(vetted_update(estimate, updated))
        reason = f"Reweighting for the new returns was unreliable ({weights})"

    chains, draws, _ = estimate.draws.shape
    if estimate.method == "laplace":
        # Independent draws were asked for, and a chain gives fewer.
        chains, draws = 4, max(draws // 2, 1000)
    sample = estimate.sample.followed_by(later)
    fresh = model.sample(sample, draws, chains=chains, seed=seed)._estimate
    note = f"{reason}, so the posterior was sampled again on all returns."
    return type(fit)(model, replace(fresh, notes=(*fresh.notes, note)))
