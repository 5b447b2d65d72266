"""The checks that every posterior gets (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021)."""

import numpy as np

from bayesvol._statistics.chains import diagnose_chains

MOST_R_HAT = 1.01
LEAST_ESS = 400
_VALUES_AT_ONCE = 50_000


def chain_checks(draws: np.ndarray) -> dict[str, np.ndarray]:
    """R-hat and the effective sample sizes of each parameter; NaN for one that is fixed."""
    varies = np.ptp(draws, axis=(0, 1)) > 0
    checks = {name: np.full(draws.shape[-1], np.nan) for name in ("ess_bulk", "ess_tail", "r_hat")}
    if draws.shape[1] >= 8:
        columns, width = np.flatnonzero(varies), 1 + _VALUES_AT_ONCE // draws[..., 0].size
        for first in range(0, len(columns), width):
            some = columns[first : first + width]
            for name, values in diagnose_chains(np.moveaxis(draws, -1, 0)[some]).items():
                checks[name][some] = values
    return checks


def has_draws_to_spare(checks: dict[str, np.ndarray]) -> bool:
    """Whether another run of the same length would be long enough too."""
    ess = np.fmin(checks["ess_bulk"], checks["ess_tail"])
    return bool(np.fmin.reduce(ess) > 2 * LEAST_ESS)


def _divergences(diverging: np.ndarray, target_accept: float) -> tuple[str, ...]:
    """A sentence if any draw diverged, with advice that the run has not followed already."""
    if not (divergent := int(diverging.sum())):
        return ()
    if target_accept < 0.99:
        remedy = "Raise target_accept (to 0.99), tighten the priors, or use a simpler model."
    else:
        remedy = (
            "Shorter steps did not help. Give a tighter prior or a fixed value to the parameter "
            "that the data say least about, or use a longer sample or a simpler model."
        )
    return (
        f"{divergent} of {diverging.size} draws diverged, so part of the posterior may be "
        f"missing. {remedy}",
    )


def failures(
    checks: dict[str, np.ndarray],
    diverging: np.ndarray,
    names: list[str],
    target_accept: float = 0.0,
) -> tuple[str, ...]:
    """What failed and what to do about it, in sentences."""
    if np.isnan(checks["r_hat"]).all():
        return ("There are too few distinct draws to check convergence. Raise draws.",)
    found = list(_divergences(diverging, target_accept))
    worst = int(np.nanargmax(checks["r_hat"]))
    if checks["r_hat"][worst] > MOST_R_HAT:
        found.append(
            f"The chains disagree: R-hat is {checks['r_hat'][worst]:.3f} for {names[worst]}, "
            f"above {MOST_R_HAT}. Raise draws and tune; if that fails, the data do not identify "
            "this model."
        )
    ess = np.fmin(checks["ess_bulk"], checks["ess_tail"])
    worst = int(np.nanargmin(ess))
    if ess[worst] < LEAST_ESS:
        found.append(
            f"The effective sample size is {ess[worst]:.0f} for {names[worst]}, below {LEAST_ESS}, "
            "so its intervals are imprecise. Raise draws."
        )
    return tuple(found) + _separate_modes(checks, names)


def _separate_modes(checks: dict[str, np.ndarray], names: list[str]) -> tuple[str, ...]:
    apart = [name for name, r_hat in zip(names, checks["r_hat"], strict=True) if r_hat > 1.3]
    if not apart:
        return ()
    return (
        f"The chains are in separate modes, which differ in {', '.join(apart)}. The share of draws "
        "in each says nothing of its probability. Look at the traces, and choose one with a prior.",
    )
