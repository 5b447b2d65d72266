"""R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

Tests hold these to ArviZ's, which take longer than a fit to compute, and far longer to import.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

_TAILS = (0.05, 0.95)


def diagnose_chains(draws: np.ndarray) -> dict[str, np.ndarray]:
    """``ess_bulk``, ``ess_tail`` and ``r_hat`` of each quantity in (quantities, chains, draws)."""
    half = draws.shape[-1] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    bulk, middle = _normal_scores(split)
    folded, _ = _normal_scores(abs(split - middle))
    limits = np.quantile(np.sort(draws.reshape(len(draws), -1)), _TAILS, axis=1)
    with np.errstate(all="ignore"):
        return {
            "ess_bulk": effective_size(bulk),
            "ess_tail": effective_size((split <= limits[..., None, None]) * 1.0).min(axis=0),
            "r_hat": np.fmax(_r_hat(bulk), _r_hat(folded)),
        }


def _normal_scores(split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of each quantity's ranks, which ties share, and its median."""
    values = split.reshape(len(split), -1)
    count, scores, medians = values.shape[1], np.empty(values.shape), np.empty((len(split), 1, 1))
    for row, own, median in zip(values, scores, medians, strict=True):
        order = row.argsort()
        ordered = row[order]
        edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
        own[order] = _scores(count)[edges[:-1] + edges[1:] - 1].repeat(edges[1:] - edges[:-1])
        median[:] = (ordered[count // 2 - 1] + ordered[count // 2]) / 2
    return scores.reshape(split.shape), medians


@lru_cache(maxsize=2)
def _scores(count: int) -> np.ndarray:
    """Blom's, for the ranks 1, 1.5, 2 and so on."""
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def _r_hat(split: np.ndarray) -> np.ndarray:
    within = split.var(axis=-1, ddof=1).mean(axis=-1)
    return np.sqrt(1 - 1 / split.shape[-1] + split.mean(axis=-1).var(axis=-1, ddof=1) / within)


def effective_size(split: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence, with chains and draws on the last two axes."""
    chains, count = split.shape[-2:]
    means, length = split.mean(axis=-1), 1 << (2 * count - 1).bit_length()
    spectrum = np.fft.rfft(split - means[..., None], length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    covariances = np.fft.irfft(power)[..., :count] / count
    within = covariances[..., :1]
    pooled = within + means.var(axis=-1, ddof=1, keepdims=True)
    correlations = 1 - (within * count / (count - 1) - covariances) / pooled
    correlations[..., 0] = 1

    used = max((count - 1) // 2, 1)
    even = correlations[..., : 2 * used : 2]
    pairs = even + correlations[..., 1 : 2 * used : 2]
    is_counted = np.logical_and.accumulate(pairs > 0, axis=-1)
    is_counted[..., -1] = False
    # The first term of the pair that ends the sum reduces the variance for antithetic chains.
    end = is_counted.sum(axis=-1, keepdims=True)
    last, last_pair = (np.take_along_axis(x, end, -1)[..., 0] for x in (even, pairs))
    time = 2 * (np.minimum.accumulate(pairs, axis=-1) * is_counted).sum(axis=-1) - 1
    time += last * ((last > 0) | (last_pair >= 0))
    size = chains * count
    return np.where(pooled[..., 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
