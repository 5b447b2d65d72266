"""Whether a fit's volatility can be used. Every route to a fit ends here.

An optimiser or a sampler can do its work faultlessly and still arrive where the likelihood has a
spike, or where the filter breaks down on the next unusual return.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._inference.estimate import Estimate

# Standardised residuals should have a spread of 1. Outliers raise their root mean square and
# heavy tails lower their median, so each side is judged by the other measure.
_LEAST_RMS, _MOST_MEDIAN = 0.4, 2.0
# A volatility must lie between this share of the typical return nearby, and this many times the
# largest return of all.
LEAST_SHARE, MOST_MULTIPLE = 0.02, 20.0
_NEARBY = 21
_LEAST_TIED = 0.01
# The filter is tried on the latest returns once more, with every other month's doubled.
_TRIAL_LENGTH, _MONTH = 500, 25
_FACTORS = 2.0 - np.arange(_TRIAL_LENGTH) // _MONTH % 2
_MOST_DRAWS, _MOST_VALUES = 32, 2_000_000

SPIKE = "The likelihood has a spike"


def vetted(estimate: Estimate) -> Estimate:
    """The estimate with its flaws among its problems, or among its notes if nothing was fitted."""
    return _with_flaws(estimate, find_flaws(estimate))


def vetted_update(earlier: Estimate, estimate: Estimate) -> Estimate:
    """As ``vetted``, for an estimate that was carried forward. Only the new dates are filtered."""
    sample, known, rows = estimate.sample, len(earlier.sample), _some_rows(earlier)
    params, state = earlier.params[rows], earlier.states[1][rows]
    found, _ = earlier.engine.filter(params, state, sample.rows(known, None), ["volatility"], known)
    # A draw that the new returns rule out has lost its weight, and must not spoil an average.
    s = np.full(sample.values.shape, np.nan)
    s[known:] = np.median(np.nan_to_num(found["volatility"]), axis=0)
    seen, before = sample.seen, len(earlier.sample.seen_values)
    columns = zip(*(x.reshape(len(sample), -1)[seen].T for x in (sample.values, s)), strict=True)
    flaws = [_absurdity(y, None, x, None, sample.index[seen], before) for y, x in columns]
    return _with_flaws(estimate, _named(flaws, sample))


def find_flaws(estimate: Estimate) -> tuple[str, ...]:
    """At most one sentence for each series."""
    engine, sample = estimate.engine, estimate.sample
    if not (engine.trace.step.variances or engine.trace.step.hidden or engine.trace.step.matrices):
        return ()
    width = sample.values[0].size
    params, seen, term = (
        estimate.params[_some_rows(estimate)],
        sample.seen,
        engine.trace.step.returns_term,
    )
    index = sample.index[seen]
    skipped = len(index) - len(estimate.scored_index)
    first = engine.end_states(params, sample.rows(0, estimate.fitted))[0]
    found, last = engine.filter(params, first, sample, ["mean", "volatility", term])
    found = {name: x[:, seen] for name, x in found.items()}
    # The last state is a valid one, so this nudges each part of the first in its own units.
    nudged = engine.filter(params, first + 1e-6 * last, sample, ["volatility"])[0]["volatility"]
    nudged = nudged[:, seen]
    tried, _ = engine.filter(params, last, _trial(sample), ["volatility"], len(sample))

    def by_series(paths: np.ndarray) -> np.ndarray:
        return paths.reshape(len(params), -1, width).transpose(2, 0, 1)

    flaws, returns = [], sample.seen_values.reshape(-1, width).T
    with np.errstate(all="ignore"):
        densities = np.exp(found[term].mean(axis=0)) if width == 1 else None
        paths = map(by_series, (found["mean"], found["volatility"], nudged, tried["volatility"]))
        for y, mean, s, moved, on_trial in zip(returns, *paths, strict=True):
            e = y - mean.mean(axis=0)
            flaw = _absurdity(y, e, s.mean(axis=0), densities, index, skipped)
            flaws.append(flaw or _instability(e, s, moved, on_trial))
    return _named(flaws, sample)


def _with_flaws(estimate: Estimate, flaws: tuple[str, ...]) -> Estimate:
    # Later returns cannot mend a fit, so its first flaws stand.
    if not flaws or estimate.flaws:
        return estimate
    if estimate.method == "fixed" or not estimate.free_count:
        return replace(estimate, notes=tuple(dict.fromkeys([*flaws, *estimate.notes])))
    return replace(estimate, flaws=flaws, problems=(*flaws, *estimate.problems))


def _some_rows(estimate: Estimate) -> np.ndarray | slice:
    values = estimate.sample.values
    most = min(max(_MOST_VALUES // (values.size * values[0].size), 1), _MOST_DRAWS)
    return estimate.spread_rows(most) if len(estimate.params) > most else slice(None)


def _named(flaws: list[str], sample: Sample) -> tuple[str, ...]:
    names = [f"{asset}: " for asset in sample.assets] or [""]
    return tuple(name + flaw for name, flaw in zip(names, flaws, strict=True) if flaw)


def _typical_size(y: np.ndarray) -> np.ndarray:
    """The median size of the returns near each date, without ties, and at most their spread."""
    value, count = _commonest(y)
    sizes = pd.Series(abs(y - np.median(y))).mask((y == value) & (count > 1))
    nearby = sizes.dropna().rolling(_NEARBY, center=True, min_periods=1).median()
    return np.fmin(nearby.reindex(sizes.index).ffill().bfill().to_numpy(), y.std())


def _absurdity(
    y: np.ndarray,
    e: np.ndarray | None,
    s: np.ndarray,
    densities: np.ndarray | None,
    index: pd.Index,
    skipped: int,
) -> str:
    """Of the dates after the first ``skipped``: each alone and, given residuals, all together."""
    spread, largest = y.std(), abs(y).max()
    if not spread > 0:
        return ""
    # A normal density peaks at 0.4 over its volatility.
    widths = s if densities is None else np.fmin(s, 0.4 / densities)
    is_narrow = widths < LEAST_SHARE * spread
    if is_narrow.any():
        is_narrow &= widths < LEAST_SHARE * _typical_size(y)
    is_spike = is_narrow & (False if densities is None else densities * widths > 0.01)
    is_off = is_narrow | ~(s < MOST_MULTIPLE * largest)
    z = np.empty(0) if e is None else abs(e / s)[skipped:]
    if is_off[skipped:].any():
        date = skipped + int(np.argmax(is_off[skipped:]))
        if is_spike[date]:
            finding = (
                f"{SPIKE} at {label(index[date])}, where the fitted distribution has shrunk to a "
                f"width of {widths[date]:.2g}, for returns of spread {spread:.3g}."
            )
        else:
            finding = (
                f"The volatility is absurd beside the data: {s[date]:.3g} at "
                f"{label(index[date])}, for returns of spread {spread:.3g}."
            )
    elif len(z) >= _NEARBY and (
        z @ z < len(z) * _LEAST_RMS**2 or np.count_nonzero(z > _MOST_MEDIAN) > len(z) / 2
    ):
        finding = (
            f"The volatility is absurd beside the data: typically {np.median(s):.3g}, for returns "
            f"of spread {spread:.3g}."
        )
    else:
        return ""
    return f"{finding} {_cause(y)}"


def ties_in(y: np.ndarray, least_share: float = 0.0) -> str:
    """How many returns are the same, in a clause; nothing if they are fewer than this share."""
    value, count = _commonest(y)
    ties = "exact zeros" if value == 0 else f"exactly {value:.6g}"
    is_many = count >= max(3, least_share * len(y))
    return f"{count:,} of the {len(y):,} returns are {ties}" * is_many


def _cause(y: np.ndarray) -> str:
    if ties := ties_in(y, _LEAST_TIED):
        return (
            f"{ties}, and a distribution that shrinks onto such ties has an unbounded likelihood. "
            "Drop those dates, use a lower frequency, or use a less peaked innovation: t for the "
            "GED, or normal for t."
        )
    return (
        "Check the data for errors and outliers, and any fixed values for their units. A longer "
        "sample, a simpler model or sample() with the default priors usually mends it."
    )


def _instability(e: np.ndarray, s: np.ndarray, nudged: np.ndarray, tried: np.ndarray) -> str:
    """An invertible filter forgets an error in its state, and follows a rise in the returns."""
    part = max(s.shape[1] // 10, 1)
    early, late = (
        abs(nudged[x] / s[x] - 1).max(axis=1) for x in (np.s_[:, :part], np.s_[:, -part:])
    )
    grows = late > 2 * np.maximum(early, 1e-12)
    follows = (tried.min(axis=1) > LEAST_SHARE * s.min(axis=1)) & (
        tried.max(axis=1) < 10 * MOST_MULTIPLE * max(abs(e).max(), s.max())
    )
    if np.count_nonzero(grows | ~follows) < 0.25 * len(s):
        return ""
    return (
        "The filter is not invertible: it amplifies its own errors, so a few unusual returns can "
        "make the volatility collapse or explode. The usual cause is a negative alpha or kappa, "
        "from a short or quiet sample. Use sample() or map() with the default priors, which keep "
        "it positive, a longer sample, or GJR."
    )


def _trial(sample: Sample) -> Sample:
    recent = sample.rows(max(len(sample) - _TRIAL_LENGTH, 0), None)
    centre = sample.seen_values[-_TRIAL_LENGTH:].mean(axis=0)
    values = centre + ((recent.values - centre).T * _FACTORS[: len(recent)]).T
    table = (pd.Series if values.ndim == 1 else pd.DataFrame)(values, recent.index, copy=False)
    return Sample(table, recent.inputs)


def _commonest(y: np.ndarray) -> tuple[float, int]:
    values, counts = np.unique(y, return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())
