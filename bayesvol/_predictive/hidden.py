"""What the returns tell of a hidden log variance: its distribution by date, and whole paths."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from bayesvol._data import limits
from bayesvol._graph.state_grid import PREDICTED
from bayesvol._inference.estimate import Estimate
from bayesvol._interrupts import check_interrupt
from bayesvol._statistics.lattice import cubic_weights, log_of, quantile_places

KINDS = ("smoothed", "filtered", "predicted")
# The state's own uncertainty is most of a band, so more draws would hardly change it.
MOST_DRAWS = 250
# Draws by dates by points are made this many numbers at a time.
_BLOCK_SIZE = 2_000_000
# The draws' grids are pooled on one that is this much finer than a typical one.
_FINENESS, _MOST_POINTS = 1.5, 4096


class Block(NamedTuple):
    """Masses up to a factor, and the next date's expected places, by draw, date and point."""

    dates: slice
    masses: np.ndarray
    centres: np.ndarray | None = None


def volatility_bands(estimate: Estimate, kind: str, prob: float) -> np.ndarray:
    """The mean, the median and the ends of a band by date, over the state and the draws."""
    tail = (1 - limits.check_probability("prob", prob)) / 2
    rows, scores = estimate.spread_rows(MOST_DRAWS), ndtri([0.5, tail, 1 - tail])
    axis, to_axis = _common_axis(estimate, rows)
    bands = np.empty((len(estimate.sample), 4))
    for dates, masses, _ in _blocks(estimate, rows, kind):
        pooled = np.zeros((len(axis), masses.shape[1]))
        for own, (inside, matrix) in zip(masses, to_axis, strict=True):
            # A density is nearly normal, so its logarithm is the thing to interpolate.
            logs = matrix @ log_of(own.T)
            density = np.exp(logs - logs.max(axis=0))
            pooled[inside] += density / density.sum(axis=0)
        places = quantile_places(pooled.T, np.tile(scores, (pooled.shape[1], 1)))
        bands[dates, 0] = np.exp(axis / 2) @ pooled / len(rows)
        bands[dates, 1:] = np.exp((axis[0] + (axis[1] - axis[0]) * places) / 2)
    return bands


def volatility_paths(estimate: Estimate, count: int, seed: int | None) -> pd.DataFrame:
    """Whole paths given all the returns, by filtering forwards and sampling backwards."""
    most = max(limits.MAX_SIMULATED_VALUES // len(estimate.sample), 1)
    count, seed = limits.check_count("paths", count, 1, most), limits.check_seed(seed)
    rows, rng = np.resize(estimate.spread_rows(count), count), np.random.default_rng(seed)
    parts = [_paths(estimate, x, rng) for x in np.split(rows, range(MOST_DRAWS, count, MOST_DRAWS))]
    columns = pd.RangeIndex(count, name="path")
    return pd.DataFrame(np.exp(np.concatenate(parts).T / 2), estimate.sample.index, columns)


def _paths(estimate: Estimate, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each date is drawn on a grid that is shifted at random, which makes the values continuous."""
    lowest, spacing, noise = _grids(estimate, rows)
    places, width = np.empty((len(rows), len(estimate.sample))), (noise / spacing)[:, None]
    following = None
    for dates, masses, centres in _blocks(estimate, rows, "filtered"):
        assert centres is not None
        shifts = 1 + rng.random(masses.shape[:2])
        weights, size = cubic_weights(shifts, 4)[1], masses.shape[2] - 3
        logs, means = (
            reduce(np.add, (w[..., None] * x[..., k : k + size] for k, w in enumerate(weights)))
            for x in (log_of(masses), centres)
        )
        # The largest of the logarithms plus Gumbel noise is a draw.
        logs += rng.gumbel(size=logs.shape)
        for t in reversed(range(masses.shape[1])):
            own = logs[:, t]
            if following is not None:
                own = own - 0.5 * ((following[:, None] - means[:, t]) / width) ** 2
            following = places[:, dates.start + t] = own.argmax(axis=1) + shifts[:, t]
    return lowest[:, None] + spacing[:, None] * places


def _blocks(estimate: Estimate, rows: np.ndarray, kind: str) -> Iterator[Block]:
    """Runs of dates, from the last to the first. Only the state at the start of each is kept."""
    engine, sample, params = estimate.engine, estimate.sample, estimate.params[rows]
    state = engine.end_states(params, sample.rows(0, estimate.fitted))[0]
    later = np.ones_like(engine.predicted_in(state))
    # The states that are kept take no more room than one run does.
    length = max(_BLOCK_SIZE // later.size, int(len(sample) ** 0.5))
    starts = {0: state}
    for first in range(length, len(sample), length):
        before = sample.rows(first - length, first)
        state = starts[first] = engine.filter(params, state, before, (), first - length)[1]
    for first in reversed(list(starts)):
        check_interrupt()
        part = sample.rows(first, first + length)
        found = engine.filter(params, starts.pop(first), part, ["mean", PREDICTED], first)[0]
        dates, masses = slice(first, first + len(part)), found[PREDICTED]
        if kind == "predicted":
            yield Block(dates, masses)
            continue
        keep = ["hindsight"] if kind == "smoothed" else ["density", "centres"]
        back, later = engine.look_back(params, later, part.values - found["mean"], keep)
        yield Block(dates, masses * back[keep[0]], back.get("centres"))


def _grids(estimate: Estimate, rows: np.ndarray) -> list[np.ndarray]:
    """Each draw's first point, its spacing, and the standard deviation of a move."""
    hidden = estimate.engine.hidden
    wanted = [hidden.lowest, hidden.spacing, hidden.noise]
    return estimate.engine.evaluate(wanted, estimate.params[rows])


def _common_axis(
    estimate: Estimate, rows: np.ndarray
) -> tuple[np.ndarray, list[tuple[slice, sparse.csr_array]]]:
    """Log variances; and for each draw, those on its grid, and what interpolates at them."""
    lowest, spacing, _ = _grids(estimate, rows)
    size = estimate.engine.trace.step.outputs[PREDICTED].type.shape[0]
    low, high = lowest.min(), (lowest + spacing * (size - 1)).max()
    count = min(int(_FINENESS * (high - low) / np.median(spacing)), _MOST_POINTS)
    axis, found = np.linspace(low, high, count), []
    for places in (axis - lowest[:, None]) / spacing[:, None]:
        # A grid that lies between two points goes to the nearer.
        distances = abs(places - (size - 1) / 2)
        inside = np.flatnonzero(distances <= max((size - 1) / 2, distances.min()))
        first, weights = cubic_weights(places[inside].clip(0, size - 1), size)
        cells = np.tile(np.arange(len(inside)), 4), np.add.outer(range(4), first).ravel()
        matrix = sparse.csr_array((np.ravel(weights), cells), (len(inside), size))
        found.append((slice(inside[0], inside[-1] + 1), matrix))
    return axis, found
