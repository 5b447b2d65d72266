"""How the forecast distribution of one date fares against its outcome."""

import math

import numpy as np

from bayesvol._backtest.plan import level_column
from bayesvol._predictive.mixture import Mixture, Part, sign_of

_OVERALL = ("mean", "variance", "pit", "log_score", "crps", "qlike")
_BY_LEVEL = ("value_at_risk", "expected_shortfall", "breach", "quantile_loss")
# The trapezium rule in the inverse sinh of the return reaches far into heavy tails with few nodes.
_STEP = 1 / 3
_NODES = np.arange(-24, 25) * _STEP
_FEW_COMPONENTS = 64


def score_names(levels: tuple[float, ...]) -> list[str]:
    return [*_OVERALL, *(level_column(name, level) for level in levels for name in _BY_LEVEL)]


def scores(
    mixture: Mixture,
    mean: float,
    variance: float,
    has_mean: bool,
    y: float,
    levels: tuple[float, ...],
    position: str = "long",
) -> dict[str, float]:
    """The moments are the forecast's own, which the mixture has only up to simulation noise."""
    qlike = math.log(variance) + (y - mean) ** 2 / variance if variance != math.inf else math.inf
    if has_mean and math.isfinite(mixture.mean[0]):
        pit, score = pit_and_crps(mixture, y)
    else:
        pit, score = mixture.cdf(y)[0], math.inf
    values = [mean, variance, pit, mixture.log_density(y)[0], score, qlike]
    held, gain = mixture.held(position), sign_of(position) * y
    for level in levels:
        (quantile,) = held.quantile(level)
        shortfall = held.expected_shortfall(level)[0] if has_mean else np.inf
        breach = float(gain < quantile)
        values += [-quantile, shortfall, breach, (level - breach) * (gain - quantile)]
    return dict(zip(score_names(levels), map(float, values), strict=True))


def pit_and_crps(mixture: Mixture, y: float) -> tuple[float, float]:
    """The CRPS is ``E abs(X - y) - E abs(X - X') / 2``.

    Its last term is the integral of F (1 - F), and only its ratio to the mean absolute deviation is
    integrated. That depends little on which components are mixed, so a few will do.
    """
    few = _thinned(mixture)
    deviation = _cdf_and_distance(mixture, mixture.mean[0])[1]
    width = deviation if few is mixture else _cdf_and_distance(few, few.mean[0])[1]
    cdf = few.cdf(few.mean + width * np.sinh(_NODES))
    pit, distance = _cdf_and_distance(mixture, y)
    return pit, distance - deviation * float((cdf * (1 - cdf) * np.cosh(_NODES)).sum() * _STEP)


def _cdf_and_distance(mixture: Mixture, x: float) -> tuple[float, float]:
    """The cdf at x, and ``E abs(X - x)``."""
    cdf, gap = mixture.cdf_and_gap(x)
    return min(cdf[0], 1.0), (2 * mixture.mean_excess(x, gap) - (x - mixture.mean))[0]


def _thinned(mixture: Mixture) -> Mixture:
    """Components spread evenly over the locations or the scales, whichever vary more."""
    first, mass = mixture.parts[0], np.sum([x.mass[0] for x in mixture.parts], axis=0)
    if len(mass) <= _FEW_COMPONENTS:
        return mixture
    order = np.argsort(max(first.location[0], first.scale[0], key=np.std))
    shares = (np.arange(_FEW_COMPONENTS) + 0.5) / _FEW_COMPONENTS
    rows = order[np.searchsorted(np.cumsum(mass[order]), shares)]
    total = mass[rows] * _FEW_COMPONENTS
    parts = [
        Part(x.z.take(rows[None]), x.location[:, rows], x.scale[:, rows], x.mass[:, rows] / total)
        for x in mixture.parts
    ]
    return Mixture(parts)
