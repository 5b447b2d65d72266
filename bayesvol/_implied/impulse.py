"""The volatility impulse responses of Hafner and Herwartz (2006)."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data import limits
from bayesvol._data.assets import asset_named
from bayesvol._data.labels import label
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, SpecError, unknown
from bayesvol._implied.covariance_recursion import CovarianceRecursion
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import PairTable, pair_table, summarise
from bayesvol._predictive.marginal import MATRIX_OUTPUTS, covariances

_UNITS = ("returns", "sd")


def impulse_response(
    estimate: Estimate, shock: Any, horizon: int, prob: float, units: str, date: Any, relative: bool
) -> PairTable:
    """The bands that ``BEKKFit.impulse_response`` describes."""
    if not estimate.engine.trace.step.matrices:
        raise SpecError(
            f"Impulse responses are for BEKK. For {estimate.name}, compare a forecast under a "
            "scenario with one without."
        )
    horizon, assets = (
        limits.check_count("horizon", horizon, 1, limits.MAX_HORIZON),
        estimate.sample.assets,
    )
    if date is None:
        h, squares = _supposed_shock(estimate, shock, units)
    elif shock is not None or units != "returns":
        raise SpecError("A date brings its own shock. Give either date, or shock and shock_in.")
    else:
        h, squares = _past_shock(estimate, _place_of(date, estimate.sample))
    pairs, s = np.triu_indices(len(assets)), np.sqrt(h.diagonal(0, 1, 2))
    unit = s[:, pairs[0]] * s[:, pairs[1]] if relative else 1.0
    responses = CovarianceRecursion(estimate.engine, estimate.params).responses(
        squares - h, horizon
    )
    bands = np.array([summarise(x[:, *pairs] / unit, prob) for x in responses])
    return pair_table(bands, pd.RangeIndex(1, horizon + 1, name="step"), assets, pairs)


def _usual_covariances(estimate: Estimate) -> np.ndarray:
    """Each draw's mean of e e' over the fitted sample, at which its recursion starts."""
    first = estimate.sample.rows(0, 1)
    found, _ = estimate.engine.filter(estimate.params, estimate.states[0], first, MATRIX_OUTPUTS)
    return covariances(found)[:, 0]


def _supposed_shock(estimate: Estimate, shock: Any, units: str) -> tuple[np.ndarray, np.ndarray]:
    """The usual H, and the expectation of e e' given the residuals that ``shock`` names."""
    if units not in _UNITS:
        raise unknown("unit of a shock", units, _UNITS)
    places, sizes = _checked_shock(shock, estimate.sample.assets)
    h = _usual_covariances(estimate)
    s = np.sqrt(h.diagonal(0, 1, 2))
    scales = s[:, :, None] * s[:, None]
    r, z = h / scales, (sizes / (s[:, places] if units == "returns" else np.ones((len(h), 1))))
    slopes = np.linalg.solve(r[:, places][..., places], r[:, places]).mT
    mean, rest = slopes @ z[..., None], r - slopes @ r[:, places]
    if "nu" in estimate.engine.names:
        # Under t tails a large shock also tells that the date's common scale is large.
        spare = estimate.params[:, estimate.engine.names.index("nu"), None, None] - 2
        square = z[:, None] @ np.linalg.solve(r[:, places][..., places], z[..., None])
        rest = rest * (spare + square) / (spare + len(places))
    return h, (mean @ mean.mT + rest) * scales


def _past_shock(estimate: Estimate, place: int) -> tuple[np.ndarray, np.ndarray]:
    """H and e e' on one date of the sample."""
    row, state = estimate.sample.rows(place, place + 1), estimate.state_after(place)
    found, _ = estimate.engine.filter(estimate.params, state, row, ["mean", *MATRIX_OUTPUTS], place)
    e = row.values - found["mean"]
    return covariances(found)[:, 0], e.mT @ e


def _checked_shock(shock: Any, assets: list[str]) -> tuple[list[int], np.ndarray]:
    if not isinstance(shock, Mapping | pd.Series) or not len(shock):
        raise SpecError(
            f"shock must map assets to their residuals, as in {{{assets[0]!r}: -3}}, not "
            f"{shock!r}. For the shock of a past date, give date= instead."
        )
    named = {asset_named(name, assets): size for name, size in shock.items()}
    for name, size in named.items():
        if name not in assets:
            raise unknown("asset", name, assets)
        if not isinstance(size, Real) or not np.isfinite(float(size)):
            raise SpecError(f"The shock of {name} must be a finite number, not {size!r}.")
    if len(named) < len(shock):
        raise SpecError("shock must name each asset at most once.")
    return [assets.index(name) for name in named], np.array([*named.values()], dtype=float)


def _place_of(date: Any, sample: Sample) -> int:
    """The row that has this label, and no other."""
    index = sample.dates
    # Any other order than year first would have to guess between day and month.
    is_ambiguous = isinstance(date, str) and not date[:4].isdigit() and index.dtype.kind == "M"
    try:
        places = [] if is_ambiguous else np.arange(len(index))[index.get_loc(date)]
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        places = []
    if np.size(places) != 1:
        raise DataError(
            f"date must be the label of one return, such as {label(index[-1])!r}, not {date!r}. "
            f"The returns run from {label(index[0])} to {label(index[-1])}."
        )
    return int(np.ravel(places)[0])
