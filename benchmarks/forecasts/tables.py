"""The scores, averaged over each series' forecasts and then over the series."""

import numpy as np
import pandas as pd

from bayesvol._statistics.best_models import set_p_values, stationary_bootstrap
from benchmarks.forecasts import design
from benchmarks.table import print_header, print_row

_SIZE, _RESAMPLES = 0.1, 2000


def print_tables(rows: pd.DataFrame) -> None:
    for horizon, own in rows.groupby("horizon"):
        wide = own.pivot(index=["series", "origin"], columns="model")
        names = [x for x in (*design.ARCH, *design.OURS, design.STACK) if x in wide["log_score"]]
        scores = wide["log_score"][names].astype(float)
        failed = ~np.isfinite(scores)
        # A forecast that could not be made counts as the worst that any model made that day.
        scores = scores.mask(failed, scores.mask(failed).min(axis=1), axis=0)
        best = _average(scores[list(design.ARCH)]).idxmax()
        gains = scores.sub(scores[best], axis=0)
        print(f"\n{horizon} day(s): {len(scores):,} forecasts. The best of arch's is {best}.")
        _print_overall(wide, gains, failed, best)
        by_series = gains.groupby("series", sort=False).mean()
        print_header("model", *by_series.index)
        for name, column in by_series.items():
            print_row(name, *(f"{x:+.3f}" for x in column))
        print_row("forecasts", *(f"{x:,}" for x in gains.groupby("series", sort=False).size()))


def _print_overall(
    wide: pd.DataFrame, gains: pd.DataFrame, failed: pd.DataFrame, best: str
) -> None:
    rng, in_set, errors = np.random.default_rng(0), [], _standard_errors(gains)
    for _, own in gains.groupby("series"):
        resamples = list(stationary_bootstrap(len(own), len(own) ** 0.5, _RESAMPLES, rng))
        in_set.append(set_p_values(-own.to_numpy(), resamples) > _SIZE)
    print_header(
        "model", "log score", "se", "series ahead", "in the 90% set", "quantile loss", "breaches",
        "QLIKE", "FZ loss", "stack weight", "doubtful", "failed",
    )  # fmt: skip
    for place, name in enumerate(gains):
        own = wide.xs(name, axis=1, level="model").astype(float)
        ratio = _by_series(own["quantile_loss"]) / _by_series(
            wide["quantile_loss", best].astype(float)
        )
        print_row(
            name,
            f"{_average(gains[name]):+.4f}",
            f"{errors[name]:.4f}",
            (_by_series(gains[name]) > 0).sum(),
            np.sum(in_set, axis=0)[place],
            f"{ratio.mean():.3f}",
            f"{_average(own['breach']):.2%}",
            *(_if_finite(own[x], failed[name]) for x in ("qlike", "fz_loss")),
            f"{_average(own['weight']):.2f}".replace("nan", ""),
            f"{own['doubtful'].mean():.1%}",
            failed[name].sum(),
        )


def _standard_errors(gains: pd.DataFrame) -> pd.Series:
    """Of the averages, clustered by calendar quarter, since the markets share their shocks."""
    own = gains.groupby("series")
    shares = (gains - own.transform("mean")) / own.transform("count") / own.ngroups
    dates = pd.DatetimeIndex([design.returns_of(x).index[origin] for x, origin in gains.index])
    return (shares.groupby(dates.to_period("Q")).sum() ** 2).sum() ** 0.5


def _by_series(values: pd.Series) -> pd.Series:
    return values.groupby("series").mean()


def _average(values: pd.DataFrame | pd.Series) -> pd.Series:
    return values.groupby("series").mean().mean()


def _if_finite(losses: pd.Series, failed: pd.Series) -> str:
    return f"{_average(losses):.3f}" if np.isfinite(losses[~failed]).all() else "infinite"
