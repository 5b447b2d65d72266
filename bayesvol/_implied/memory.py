"""How long a variance remembers: its ARCH(infinity) weights, and the ACF of squared residuals."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import MAX_TRUNCATION, check_count, check_probability
from bayesvol._errors import SpecError, SpecWarning, unknown, warn
from bayesvol._graph.long_run_rules import WHOLE_LONG_RUN
from bayesvol._implied import claims
from bayesvol._implied.affine import Affine
from bayesvol._implied.level_moments import square_autocorrelations
from bayesvol._implied.lognormal import Lognormal
from bayesvol._implied.quantities import FEW_DRAWS, systems
from bayesvol._implied.recursion import Recursion, recursion_of
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import band_frame, bands_by_branch, summarise

# Each lag costs a product of matrices for each draw.
_MOST_DRAWS = 4 * FEW_DRAWS
_SHOCKS = np.array([[-3.0, -0.4, 0.3, 2.0]])


@np.errstate(all="ignore")
def arch_weights(estimate: Estimate, lags: int, prob: float, after: str | None) -> pd.DataFrame:
    """Bands of the coefficient of each past ``abs(e) ** power`` in today's level."""
    if after not in (None, "loss", "gain"):
        raise unknown("sign", after, ("loss", "gain", "None"))
    index, branches = _lag_index(lags, prob), estimate.engine.trace.step.branches
    if estimate.engine.trace.step.hidden:
        raise SpecError(
            "Stochastic volatility has shocks of its own, so it has no ARCH(infinity) weights. "
            "news_impact shows the effect of the last residual."
        )
    if estimate.engine.trace.step.matrices:
        raise SpecError(
            "BEKK weights products of several assets' residuals, so it has no ARCH(infinity) "
            "weights of one. impulse_response shows how a shock fades."
        )
    bands = []
    for recursion in (recursion_of(x.equation) for x in branches if x.equation):
        if recursion.has_long_memory and recursion.is_built_in:
            weights = _stated_weights(recursion, estimate, lags, after)
        elif (probe := claims.probe(recursion, estimate)) and _is_sum_of_powers(probe):
            blocks = systems(recursion, estimate, _MOST_DRAWS)
            weights = np.concatenate([_weights(x, lags, after) for x in blocks])
        else:
            raise SpecError(
                f"{type(recursion.variance).__name__} is not a weighted sum of powers of past "
                "residuals, so it has no ARCH(infinity) weights. news_impact shows the effect of "
                "the last residual."
            )
        bands.append(summarise(weights, prob))
    return bands_by_branch(estimate, bands, index)


@np.errstate(all="ignore")
def implied_acf(estimate: Estimate, lags: int, prob: float) -> pd.DataFrame:
    """Bands of the autocorrelations of the squared residuals, over the draws that have them."""
    index = _lag_index(lags, prob)
    if (rho := _square_autocorrelations(estimate, lags)) is None:
        raise SpecError(
            f"The autocorrelation of squares has no closed form for {estimate.name}. It has one "
            "for a Model of one series that is linear in the variance, such as GARCH or GJR. "
            "Otherwise simulate one long series, and pass it to bayesvol.describe."
        )
    # Ten digits are all that the quadrature gives.
    rho = rho.round(10) + 0.0
    exists = np.isfinite(rho).all(axis=1)
    if not exists.any():
        raise SpecError(
            "The squares have no autocorrelation at these parameters, because the residuals have "
            "no finite fourth moment. That is common for models of daily returns."
        )
    if not exists.all():
        warn(
            f"The squares have an autocorrelation in only {exists.sum():,} of {len(rho):,} draws, "
            "those with a finite fourth moment. The table leaves out the others.",
            SpecWarning,
        )
    return band_frame(summarise(rho[exists], prob), index)


def _square_autocorrelations(estimate: Estimate, lags: int) -> np.ndarray | None:
    branch, *others = estimate.engine.trace.step.branches
    if estimate.engine.trace.step.hidden:
        variance = Lognormal(estimate.engine, estimate.params[estimate.spread_rows(_MOST_DRAWS)])
        return variance.square_autocorrelations(lags) if variance.is_exact else None
    if others or not branch.equation or branch.implies != WHOLE_LONG_RUN:
        return None
    probe = claims.probe(recursion_of(branch.equation), estimate)
    if not (probe and probe.is_exact and (probe.power == 2).all()):
        return None
    blocks = systems(probe.recursion, estimate, _MOST_DRAWS)
    return np.concatenate([square_autocorrelations(x, lags) for x in blocks])


def _lag_index(lags: int, prob: float) -> pd.Index:
    check_probability("prob", prob)
    return pd.RangeIndex(1, check_count("lags", lags, 1, MAX_TRUNCATION) + 1, name="lag")


def _stated_weights(
    recursion: Recursion, estimate: Estimate, lags: int, after: str | None
) -> np.ndarray:
    """Those of an equation with long lags, from its coefficients."""
    params = estimate.params[estimate.spread_rows(_MOST_DRAWS)]
    equation, known = recursion.equation, recursion.constants(estimate.engine, params[:, None])

    def padded(weights: np.ndarray) -> np.ndarray:
        weights = weights.reshape(len(params), -1)[:, :lags]
        return np.pad(weights, [(0, 0), (0, lags - weights.shape[1])])

    def by_lag(group: str) -> np.ndarray:
        values = recursion.evaluate(getattr(equation.par, group, []) or [0.0], known)
        return padded(np.hstack([np.broadcast_to(x, (len(params), 1)) for x in values]))

    if not equation.variance._chooses_lags:
        # The equation is one long sum.
        (meaning,) = recursion.memory.values()
        return padded(recursion.evaluate([meaning.weights], known)[0])  # type: ignore[union-attr]
    # SciPy's filters take long to import.
    from scipy.signal import lfilter

    losses, gains = recursion.evaluate(equation.law.half_moments(equation.power), known)
    news = by_lag("alpha") + by_lag("gamma") * {"loss": 1, "gain": 0}.get(
        after or "", losses / (losses + gains)
    )
    return np.array([lfilter([1], [1, *-b], a) for a, b in zip(news, by_lag("beta"), strict=True)])


def _news(system: Affine, z: np.ndarray) -> np.ndarray:
    """What shocks add to the response at 0, for each unit of ``abs(z) ** power``."""
    change = system.response_at(z) - system.response_at(np.zeros((1, 1)))
    return change / (abs(z) ** system.power[:, None])[:, None, None]


def _is_sum_of_powers(system: Affine) -> bool:
    """Whether a shock acts only through ``level * abs(z) ** power``, on either side of 0."""
    if not (system.is_exact and system.power.all()):
        return False
    news = _news(system, _SHOCKS)
    sides = news[:, :, 0].reshape(*news.shape[:2], 2, 2)
    others = news[:, :, 1:-1], news[:, :, -1] / system.scale ** system.power[:, None, None]
    return all((abs(x) < 1e-8).all() for x in (np.diff(sides), *others))


def _weights(system: Affine, lags: int, after: str | None) -> np.ndarray:
    if after:
        state = _news(system, np.array([[-1.0 if after == "loss" else 1.0]]))[:, :, 0]
    else:
        sizes = (
            system.shocks.weights_for(system.power) * abs(system.shocks.z) ** system.power[:, None]
        )
        losses = (sizes * (system.shocks.z < 0)).sum(axis=1) / sizes.sum(axis=1)
        shares = np.stack([losses, 1 - losses], axis=1)[..., None]
        state = _news(system, np.array([[-1.0, 1.0]]))[:, :, 0] @ shares
    # The later residuals are terms of their own, so the level decays as it does after shocks of 0.
    calm = system.carry + system.response_at(np.zeros((1, 1)))[:, :, :-1, 0] @ system.readout
    return system.decay(calm, state, lags)
