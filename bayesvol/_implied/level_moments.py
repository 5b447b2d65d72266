"""Whole moments of the variance under its stationary distribution, in closed form."""

from math import comb

import numpy as np

from bayesvol._implied.affine import Affine, spectral_radius, with_one

# This many doublings sum 2^50 terms, which is enough for any root that is told apart from 1.
_DOUBLINGS = 50
_BLOCK, _MOST_BLOCKS = 32, 500
# Later lags, which move ln h by less than this, enter through their variance alone.
_SMALL = 4e-3
# At a shock of this size only each term's leading power is left, and none overflows.
_FAR = 1e30


def first_moment(system: Affine) -> np.ndarray:
    mean = system.mean_levels[:, 0]
    # Regressors can leave an equation without a positive level at their means.
    return np.where(system.root < 1, np.where(mean > 0, mean, np.nan), np.inf)


def second_moment(system: Affine) -> np.ndarray:
    covariance, _, exists = _covariance(system)
    return np.where(exists, first_moment(system) ** 2 + covariance[:, 0, 0], np.inf)


def square_autocorrelations(system: Affine, lags: int) -> np.ndarray:
    """Those of ``h z^2``, for a recursion in h. Shape (draws, lags); NaN where there are none."""
    covariance, spread, exists = _covariance(system)
    mean, shocks = with_one(system.mean_levels), system.shocks
    products = mean[:, :, None] * mean[:, None]
    products[:, :-1, :-1] += covariance
    # The state's covariance with h, which the next state inherits, and that of today's surprise.
    states = _summed(
        system.stable_transition.swapaxes(1, 2), np.einsum("nikjl,nkl->nij", spread, products)
    )
    inherited = system.stable_transition @ states @ system.readout[:, :1].swapaxes(1, 2)
    surprise = np.einsum("nikz,nz->nik", _surprises(system), shocks.weights_for(4) * shocks.z**2)
    covariances = system.decay(
        system.stable_transition, inherited + surprise @ products[:, :, :1], lags
    )
    variance = shocks.kurtosis * products[:, 0, 0] - first_moment(system) ** 2
    return np.where(exists[:, None], covariances / variance[:, None], np.nan)


def _covariance(system: Affine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """That of the levels, that of the surprises in the response, and for which draws they exist.

    The levels are a moving average of uncorrelated surprises. The covariance of those is linear in
    the second moments of the levels, which closes the system at any order.
    """
    draws, count = system.offset.shape
    surprises = _surprises(system)
    flat = surprises.reshape(draws, -1, surprises.shape[-1])
    weights = system.shocks.weights_for(2 * system.power)
    spread = ((flat * weights[:, None]) @ flat.swapaxes(1, 2)).reshape(
        draws, *surprises.shape[1:3] * 2
    )
    gain = np.einsum("nabij,nikjl->nabkl", summed_responses(system), spread)
    mean = with_one(system.mean_levels)
    forcing = np.einsum("nabkl,nk,nl->nab", gain, mean, mean).reshape(draws, -1, 1)
    feedback = gain[..., :count, :count].reshape(draws, count**2, count**2)
    exists = (system.root < 1) & (spectral_radius(feedback) < 1)
    exists &= system.shocks.tail_index > 2 * system.power
    feedback[~exists] = 0
    covariance = np.linalg.solve(np.eye(count**2) - feedback, forcing)
    return covariance.reshape(draws, count, count), spread, exists


def _surprises(system: Affine) -> np.ndarray:
    return system.response - system.mean_response[..., None]


def scalar_moment(system: Affine, order: int) -> np.ndarray:
    """For ``level' = c level + b``, where each moment follows from the lower ones."""
    c, b = system.response[:, 0, 0], system.response[:, 0, 1]
    moments, exists = [np.ones(len(c))], system.root < 1
    for r in range(1, order + 1):
        weights = system.shocks.weights_for(r * system.power)
        terms = [comb(r, k) * (weights * c**k * b ** (r - k)).sum(axis=1) for k in range(r + 1)]
        exists &= (terms[r] < 1) & (system.shocks.tail_index > r * system.power)
        moments.append(sum(x * m for x, m in zip(terms, moments, strict=False)) / (1 - terms[r]))
    return np.where(exists, np.where(moments[1] > 0, moments[-1], np.nan), np.inf)


def summed_responses(system: Affine) -> np.ndarray:
    """The sum over lags j of the outer products of the rows of ``readout transition^j``.

    Shape (draws, levels, levels, state, state).
    """
    rows, step = system.readout, system.stable_transition[:, None, None]
    return _summed(step, rows[:, :, None, :, None] * rows[:, None, :, None, :])


def _summed(step: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The sum over j of ``step'^j total step^j``."""
    for _ in range(_DOUBLINGS):
        total = total + step.swapaxes(-1, -2) @ total @ step
        step = step @ step
        if abs(step).max() < 1e-9:
            break
    return total


def outgrows_tails(
    system: Affine, order: float, lags: int, tail_index: np.ndarray | None = None
) -> np.ndarray:
    """By draw and lag, whether a shock leaves ``h^order`` without a mean, for a recursion in ln h.

    It does if, far out, it adds more to ``order * ln h`` than the log-density has lost. Shocks
    that are not the innovation's are described by their ``tail_index``.
    """
    recursion, z = system.recursion, np.array([[-_FAR, _FAR]])
    if tail_index is None:
        (mass,) = recursion.evaluate([recursion.log_density], system.known | {recursion.z: z})
        mass = mass + np.log(_FAR)
    else:
        mass = -np.log(_FAR) * tail_index[:, None] * np.ones(2)
    news = system.response_at(z)[:, :, -1]
    sides = [system.decay(system.transition, news[..., [k]], lags) for k in range(2)]
    return np.any([order * x + mass[:, [k]] >= 0 for k, x in enumerate(sides)], axis=0)


def exponential_moment(system: Affine, order: int) -> np.ndarray:
    """``E h^order``, a product with a factor for each lag (Nelson 1991)."""
    shocks, transition = system.shocks, system.stable_transition
    news = order * (system.response[:, :, -1] - system.mean_response[:, :, -1:])
    spread = (news * shocks.weights_for(2)[:, None]) @ news.swapaxes(1, 2)
    remaining = (summed_responses(system)[:, 0, 0] * spread).sum(axis=(1, 2))
    total = np.where(system.root < 1, order * system.mean_levels[:, 0], np.inf)

    rows, leap = system.readout[:, :1], transition
    while rows.shape[1] < _BLOCK:
        rows, leap = np.concatenate([rows, rows @ leap], axis=1), leap @ leap
    # A variance that rises with the size of a shock at any lag has no mean under heavy tails.
    rises = (rows @ news[..., shocks.ends] > 1e-12 * abs(shocks.z).max()).any(axis=(1, 2))
    if system.recursion.variance._may_outgrow_tails:
        total[outgrows_tails(system, order, _BLOCK).any(axis=1)] = np.inf
    else:
        total[rises & shocks.has_heavy_tails] = np.inf

    active = np.flatnonzero(np.isfinite(total))
    for _ in range(_MOST_BLOCKS):
        if not len(active):
            break
        exponents = rows[active] @ news[active] + shocks.log_weights[active, None]
        matter = (exponents > -32).any(axis=(0, 1))
        total[active] += np.log(np.exp(exponents[..., matter]).sum(axis=2)).sum(axis=1)
        variances = ((rows[active] @ spread[active]) * rows[active]).sum(axis=2)
        remaining[active] -= variances.sum(axis=1)
        rows[active] = rows[active] @ leap[active]
        recent = variances[:, _BLOCK // 2 :].max(axis=1)
        active = active[(recent > _SMALL**2) & np.isfinite(total[active])]
    return np.exp(total + remaining / 2)
