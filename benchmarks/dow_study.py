"""Bayesian against plug-in MLE forecasts of the 30 Dow stocks, with short and long windows.

The data are dji30ret of the R package rugarch (daily log returns from Yahoo Finance, 1987 to 2009),
saved as dji30ret.csv with a column "date".

The last 2,700 dates, calm and crisis alike, are cut into spells of 30 days. Each spell is forecast
for several stocks, which take turns. It starts from a window of 250 or 1,000 returns, which then
grows. Each day the posterior of GARCH(1,1)-t and its MLE have seen exactly the same returns, and
forecast the next. Stocks share their shocks, so standard errors are those of each date's mean.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._machine import usable_cores
from bayesvol._statistics.accuracy import diebold_mariano
from benchmarks.table import print_header, print_machine, print_row

DATA = Path(os.environ.get("BAYESVOL_DATA", Path(__file__).parents[2] / "shared" / "data"))
STOCKS, SPELL, SPELLS = 30, 30, 90
AT_ONCE = 8
WINDOWS, LEVELS = (250, 1000), (0.01, 0.05)
METHODS = {"posterior": "mcmc", "MLE": "mle"}


def spell(method: str, seed: int, y: pd.Series) -> pd.DataFrame:
    with warnings.catch_warnings():
        # Doubtful fits are kept and counted, and so are windows with many unchanged prices.
        warnings.simplefilter("ignore", bv.ConvergenceWarning)
        warnings.simplefilter("ignore", bv.DataWarning)
        options = {"levels": LEVELS, "method": method, "seed": seed, "executor": 1}
        model = bv.Model(bv.GARCH(), bv.StudentT())
        return bv.backtest(model, y, initial=len(y) - SPELL, progress=False, **options).forecasts


def pieces(returns: pd.DataFrame, at_once: int, spells: int, window: int) -> list[pd.Series]:
    starts = range(len(returns) - spells * SPELL, len(returns), SPELL)
    return [
        returns.iloc[start - window : start + SPELL, (turn + k * STOCKS // at_once) % STOCKS]
        for turn, start in enumerate(starts)
        for k in range(at_once)
    ]


def main(at_once: int = AT_ONCE, spells: int = SPELLS, data: Path = DATA) -> None:
    returns = 100 * pd.read_csv(data / "dji30ret.csv", index_col="date", parse_dates=True)
    runs = {}
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        for window, (name, method) in product(WINDOWS, METHODS.items()):
            series = pieces(returns, at_once, spells, window)
            runs[window, name] = pd.concat(pool.map(partial(spell, method), count(), series))
    dates = runs[WINDOWS[0], "MLE"].index
    print_machine()
    print(f"{len(dates):,} stock-days from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}.")

    rates = [f"breaches of the {level:.0%} VaR (standard error)" for level in LEVELS]
    print_header("window", "method", "forecasts", "from unconverged fits", "log score", *rates)
    for (window, name), rows in runs.items():
        made = rows.dropna(subset="log_score")
        coverage = [_coverage(made[f"breach_{level}"]) for level in LEVELS]
        score = f"{made['log_score'].mean():.4f}"
        print_row(window, name, len(made), (~made["converged"]).sum(), score, *coverage)

    print_header(
        "window", "log score, posterior less MLE", "standard error", "Diebold-Mariano p",
        "largest share of one stock-day",
    )  # fmt: skip
    for window in WINDOWS:
        ours, plain = (runs[window, name]["log_score"] for name in METHODS)
        test, gaps = diebold_mariano(_by_date(ours), _by_date(plain)), ours.array - plain.array
        figures = f"{test.difference:+.4f}", f"{test.std_error:.4f}", f"{test.p_value:.2g}"
        print_row(window, *figures, f"{np.nanmax(abs(gaps)) / abs(np.nansum(gaps)):.0%}")


def _by_date(values: pd.Series) -> pd.Series:
    return values.groupby(level=0).mean()


def _coverage(breaches: pd.Series) -> str:
    return f"{breaches.mean():.2%} ({_by_date(breaches).sem():.2%})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Bayesian against MLE forecasts of Dow stocks.")
    add = parser.add_argument
    add("--at-once", type=int, default=AT_ONCE, help="stocks forecast on each date, up to 30")
    add("--spells", type=int, default=SPELLS, help="of 30 days each, up to 150")
    add("--data", type=Path, default=DATA, help="the folder of dji30ret.csv")
    main(**vars(parser.parse_args()))
