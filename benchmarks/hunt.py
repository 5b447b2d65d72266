"""Look for results that are far off and had no warning, on real windows.

python -m benchmarks.hunt [--runs 480] [--seed 1] [--save fits.csv]

A run is one model on five overlapping windows of one series, each fitted by every method. The
models take turns, so that every family meets every law. A result is suspect if its next volatility,
value at risk or expected shortfall is far from what the data's own scale, the other methods or the
neighbouring windows give for the same date.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice, product
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._machine import usable_cores
from benchmarks.table import print_header, print_machine, print_row
from tests.reference_data import read_table

FAMILIES = [
    "arch(3)", "garch", "igarch", "ewma", "gjr", "tarch", "aparch", "loggarch", "egarch",
    "componentgarch", "charma(2,1)", "figarch(truncation=100)",
]  # fmt: skip
LAWS = ["normal", "t", "ged", "skewt", "johnsonsu"]
METHODS = ("mle", "map", "sample")
LENGTHS, NEIGHBOURS, SHIFT = (250, 250, 500, 1000), 5, 10
FIGURES = ["volatility", "value_at_risk", "expected_shortfall"]
# Models and windows may honestly differ by a factor of two on the day after a crash.
FAR = 3.0


def real_series() -> dict[str, pd.Series]:
    found = dict((100 * read_table("dji30ret")).items())
    found |= dict(bv.to_returns(read_table("eustockmarkets")).items())
    return found | {name: read_table(name)["ret"] for name in ("dmbp", "nikkei", "sp500ret")}


def fit_run(task: tuple[int, str, str, pd.Series]) -> list[dict[str, Any]]:
    """Every window ends on the same date, so that all forecast the same return."""
    run, spec, name, y = task
    model, rows = bv.Model.from_spec(spec), []
    for dropped, method in product(range(0, NEIGHBOURS * SHIFT, SHIFT), METHODS):
        window = y.iloc[dropped:]
        row = {"run": run, "model": spec, "data": name, "end": y.index[-1], "method": method}
        options = {"draws": 500, "seed": run, "cores": 1, "progress": False}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                fit = getattr(model, method)(window, **(options if method == "sample" else {}))
                forecast = fit.forecast(1)
                risks = forecast.value_at_risk(0.01), forecast.expected_shortfall(0.01)
                values = [x.iloc[0] for x in (forecast.variance**0.5, *risks)]
                row |= dict(zip(FIGURES, values, strict=True))
            except Exception as error:
                row["error"] = f"{type(error).__name__}: {error}"
        told = (bv.ConvergenceWarning, bv.ForecastWarning)
        row["warned"] = any(issubclass(x.category, told) for x in caught)
        # The volatility of the whole window and of the last month, and the last day's move.
        scales = [window.std(), (window.iloc[-20:] ** 2).mean() ** 0.5]
        row |= {"least": min(scales), "most": max(*scales, abs(window.iloc[-1]))}
        rows.append(row | {"returns": len(window)})
    return rows


def suspicions(fits: pd.DataFrame) -> pd.Series:
    """Why each result is suspect; empty if it is not."""
    values = fits[FIGURES].where(fits[FIGURES] > 0)
    trusted = values.mask(fits["warned"], axis=0)

    def far_from(*keys: str) -> pd.Series:
        usual = trusted.groupby([fits[key] for key in keys]).transform("median")
        return (np.log(values / usual).abs() > np.log(FAR)).any(axis=1)

    reasons = {
        "not a positive number": ~np.isfinite(values).all(axis=1),
        "far from the data": ~values["volatility"].between(fits["least"] / FAR, FAR * fits["most"]),
        "far from the other methods": far_from("run", "returns"),
        "far from its neighbours": far_from("run", "method"),
    }
    return pd.DataFrame(reasons).apply(lambda row: ", ".join(row.index[row]), axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=480)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--save", help="a CSV file for all the results")
    options = parser.parse_args()

    series, rng, tasks = real_series(), np.random.default_rng(options.seed), []
    specs = [f"{family}-{law}" for family, law in product(FAMILIES, LAWS)]
    for run, spec in enumerate(islice(cycle(specs), options.runs)):
        name, length = rng.choice(list(series)), rng.choice(LENGTHS) + (NEIGHBOURS - 1) * SHIFT
        start = rng.integers(len(series[name]) - length)
        tasks.append((run, spec, str(name), series[name].iloc[start : start + length]))
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        fits = pd.DataFrame([row for rows in pool.map(fit_run, tasks) for row in rows])
    fits = fits.reindex(columns=dict.fromkeys([*fits, "error"])).assign(suspect=suspicions)
    if options.save:
        fits.to_csv(options.save, index=False)

    is_silent = (fits["suspect"] != "") & ~fits["warned"]
    print_machine()
    print_header("method", "fits", "errors", "warned", "suspect and warned", "suspect and silent")
    for method, rows in fits.groupby("method", sort=False):
        counts = [rows["error"].notna(), rows["warned"], rows["warned"] & (rows["suspect"] != "")]
        print_row(method, len(rows), *(x.sum() for x in counts), is_silent[rows.index].sum())
    if is_silent.any():
        shown = ["model", "data", "end", "returns", "method", *FIGURES, "suspect", "error"]
        print_header(*shown)
        for row in fits.loc[is_silent, shown].round(3).fillna("").itertuples(index=False):
            print_row(*row)


if __name__ == "__main__":
    main()
