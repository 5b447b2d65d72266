"""Posterior-predictive checks: do series simulated from the fit look like the data?"""

import numpy as np
import pandas as pd

from bayesvol._inference.estimate import Estimate
from bayesvol._statistics.statistic import LEVEL

_REPLICATES = 500
_BLOCK_SIZE = 1_000_000
_LAGS = 10

# What it means when the data's value is below the simulated ones, and when it is above.
_MEANINGS = {
    "kurtosis": ("model's tails too heavy", "model's tails too thin"),
    "skewness": ("data skewed further left", "data skewed further right"),
    "clustering": ("overstates the clustering", "understates the clustering"),
    "leverage": ("understates the leverage effect", "overstates the leverage effect"),
    "worst loss": ("overstates the worst loss", "understates the worst loss"),
}
_TOPICS = {"clustering": "variance", "leverage": "asymmetry"}
_TOO_HEAVY = (_MEANINGS["kurtosis"][0], _MEANINGS["worst loss"][0])


def replicate(estimate: Estimate, rng: np.random.Generator) -> list[np.ndarray]:
    """For each series, the features of its simulations, with a row for each."""
    # Every feature is of one series, so the assets need not move together.
    engine, sample = estimate.engine.enough_for(["mean", "volatility"]), estimate.sample
    names, inputs = engine.trace.step.series_names, engine.spec.simulated_series(sample)
    rows = np.resize(estimate.spread_rows(_REPLICATES), _REPLICATES)
    blocks = []
    for part in np.array_split(
        rows, min(len(rows), 1 + len(rows) * sample.values.size // _BLOCK_SIZE)
    ):
        shocks = engine.draw_shocks(estimate.params, part, len(sample), rng)
        paths, _ = engine.simulate(
            estimate.params[part], estimate.states[0][part], shocks, inputs, names
        )
        found = features(np.concatenate([paths[name][:, estimate.scored] for name in names]))
        blocks.append(np.split(found, len(names)))
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def features(y: np.ndarray) -> np.ndarray:
    """The quantities of ``_MEANINGS``, in columns, of each row of returns."""
    with np.errstate(all="ignore"):
        x = _standardised(y)
        size, squares = _standardised(np.abs(x)), x * x
        # The sum of the next few sizes, so that one product gives the mean over the lags.
        totals = np.pad(size, ((0, 0), (0, _LAGS))).cumsum(axis=1)
        ahead = (totals[:, _LAGS:] - totals[:, :-_LAGS]) / _LAGS
        # Signs, unlike the returns themselves, are not swamped by a few outliers.
        signs = _standardised(np.sign(x))
        pairs = [(squares, squares), (squares, x), (size, ahead), (signs, ahead)]
        return np.column_stack([*(np.vecdot(a, b) / y.shape[1] for a, b in pairs), -y.min(axis=1)])


def predictive_table(y: np.ndarray, simulated: np.ndarray, advice: dict[str, str]) -> pd.DataFrame:
    """The p-value is the share of simulations above the data, so both ends are failures."""
    rows, finite = {}, simulated[np.isfinite(simulated).all(axis=1)]
    for (name, meanings), observed, values in zip(
        _MEANINGS.items(), features(y[None])[0], finite.T, strict=True
    ):
        if len(finite) < 0.9 * len(simulated):
            rows[name] = observed, *[np.nan] * 4, "over a tenth of the simulations exploded"
            continue
        p = (np.sum(values >= observed) + 0.5) / (len(values) + 1)
        finding = meanings[int(p < 0.5)] if min(p, 1 - p) < LEVEL / 2 else ""
        rows[name] = observed, *np.quantile(values, [LEVEL / 2, 0.5, 1 - LEVEL / 2]), p, finding
    columns = ["observed", "lower", "median", "upper", "p_value", "finding"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("feature")
    topics = [
        "thin tails" if finding in _TOO_HEAVY else _TOPICS.get(name, "shape")
        for name, finding in table["finding"].items()
    ]
    return table.assign(suggestion=[advice[topic] for topic in topics])


def _standardised(x: np.ndarray) -> np.ndarray:
    x = x - x.mean(axis=1, keepdims=True)
    return x / np.sqrt(np.vecdot(x, x) / x.shape[1])[:, None]
