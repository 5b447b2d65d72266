"""``confidence_set``: which of several backtests cannot be told from the best."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from bayesvol._api.backtesting import Backtest
from bayesvol._backtest.record import common_ground
from bayesvol._backtest.verdicts import SQUARED_RETURN
from bayesvol._data import limits
from bayesvol._data.labels import label
from bayesvol._errors import DataError, ForecastWarning, SpecError, unknown, warn
from bayesvol._habits.hints import explains_keywords
from bayesvol._statistics.best_models import set_p_values, stationary_bootstrap

_FEWEST = 20


@explains_keywords
def confidence_set(
    backtests: Mapping[Hashable, Backtest],
    score: str = "log_score",
    *,
    prob: float = 0.9,
    block: int | None = None,
    resamples: int = 5000,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Find the model confidence set of Hansen, Lunde and Nason (2011).

    The set contains the best model with probability ``prob``. The models outside it forecast
    significantly worse.

    Parameters
    ----------
    backtests
        Two or more backtests by name, of the same returns, horizon and position. Only the dates
        that all of them forecast are used.
    score
        Any of ``Backtest.scores``, such as ``"fz_loss_0.01"`` for the VaR and the ES together.
        Different portfolios, of which some change by date, are ranked by ``"squared_return"``.
    block, resamples, seed
        The stationary bootstrap's mean block length, number of resamples and seed. By default
        ``block`` is the square root of the number of dates, and at least three times the horizon.

    Returns
    -------
    DataFrame
        The best first: each model's mean score, its ``p_value``, and whether it is ``included``.

    Warns
    -----
    ForecastWarning
        If dates are left out, or a model is left out for an infinite score.

    Examples
    --------
    >>> y, models = bv.load_example("sp500")[-2000:], ("arch(0)", "garch-t")
    >>> options = {"method": "mle", "refit_every": 500, "executor": 1}
    >>> runs = {x: bv.backtest(bv.Model.from_spec(x), y, **options) for x in models}
    >>> bv.confidence_set(runs)["included"].to_dict()
    {'garch-t': True, 'arch(0)': False}
    """
    size = 1 - limits.check_probability("prob", prob)
    if size > 0.5:
        raise SpecError(f"prob is the confidence, such as 0.9, not {prob:g}.")
    resamples = limits.check_count("resamples", resamples, 100, limits.MAX_DRAWS)
    scores = _shared_scores(backtests, score)
    sign, horizon = -1 if score == "log_score" else 1, next(iter(backtests.values())).horizon
    if block is None:
        block = max(int(len(scores) ** 0.5), 3 * horizon)
    needed = max(_FEWEST, 2 * limits.check_count("block", block, 1, limits.MAX_RETURNS))
    if len(scores) < needed:
        raise DataError(
            f"The backtests share {len(scores)} forecasts, and a confidence set needs at least "
            f"{needed}. Forecast more dates."
        )
    is_finite, p_values = _finite(scores, score), np.zeros(len(backtests))
    rng = np.random.default_rng(limits.check_seed(seed))
    rows = stationary_bootstrap(len(scores), block, resamples, rng)
    p_values[is_finite] = set_p_values(sign * scores.to_numpy()[:, is_finite], rows)
    table = pd.DataFrame({score: scores.mean(), "p_value": p_values, "included": p_values > size})
    return table.sort_values(score, ascending=sign > 0, kind="stable")


def _shared_scores(backtests: Mapping[Hashable, Backtest], score: str) -> pd.DataFrame:
    runs = list(backtests.values()) if isinstance(backtests, Mapping) else []
    if len(runs) < 2 or not all(isinstance(x, Backtest) for x in runs):
        raise SpecError(
            "Give a dict of two or more backtests by name, each from bayesvol.backtest."
        )
    tables, shared, caveat = common_ground(runs)
    if shared == [SQUARED_RETURN] != [score]:
        raise DataError(
            f"The backtests hold different portfolios, so they forecast different outcomes, and "
            f"{score} cannot rank them. For the least risky, use the score {SQUARED_RETURN!r}."
        )
    if score not in shared:
        raise unknown("score", score, shared)
    if caveat:
        warn(f"A portfolio may look less risky just because {caveat}.", ForecastWarning)
    names = pd.Index(list(backtests), name="model", tupleize_cols=False)
    scores = pd.DataFrame(np.column_stack([x[score] for x in tables]), tables[0].index, names)
    for name in names[scores.isna().all()]:
        raise DataError(
            f"The backtest {name!r} has no {score} on these dates. Choose another score."
        )
    if (is_missing := scores.isna().any(axis=1)).any():
        warn(
            f"{is_missing.sum():,} of {len(scores):,} dates are left out, as a backtest has no "
            f"{score} there. The first is {label(scores.index[is_missing][0])}.",
            ForecastWarning,
        )
    return scores[~is_missing]


def _finite(scores: pd.DataFrame, score: str) -> np.ndarray:
    is_finite = np.isfinite(scores.to_numpy()).all(axis=0)
    if not is_finite.any():
        raise DataError(f"Every backtest has an infinite {score}. Choose another score.")
    if not is_finite.all():
        names = ", ".join(map(str, scores.columns[~is_finite]))
        warn(f"An infinite {score} puts these outside the set: {names}.", ForecastWarning)
    return is_finite
