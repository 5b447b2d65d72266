"""Daily GARCH(1,1)-t forecasts of the S&P 500, against arch refitting every day."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import bayesvol as bv
from benchmarks.table import print_header, print_machine, print_row

FORECASTS = 1000
INITIAL = 1500
LEVEL = 0.01


def with_arch(y: pd.Series) -> np.ndarray:
    """Each day's VaR. Every fit starts from the last one's estimates, which is arch's quickest."""
    rows, params = [], None
    for origin in range(INITIAL, len(y)):
        fit = arch_model(y.iloc[:origin], dist="t").fit(
            disp="off", starting_values=params, show_warning=False
        )
        params = fit.params
        rows.append((params["mu"], fit.forecast().variance.iloc[-1, 0], params["nu"]))
    mean, variance, nu = np.transpose(rows)
    return -stats.t.ppf(LEVEL, nu, mean, np.sqrt(variance * (nu - 2) / nu))


def with_bayesvol(y: pd.Series, method: str = "mcmc", executor: int | None = None) -> np.ndarray:
    model = bv.Model(bv.GARCH(), bv.StudentT())
    bt = bv.backtest(
        model, y, initial=INITIAL, method=method, seed=1, executor=executor, progress=False
    )
    return bt.forecasts[f"value_at_risk_{LEVEL}"].to_numpy()


def main(forecasts: int = FORECASTS) -> None:
    y = bv.load_example("sp500").iloc[-(INITIAL + forecasts) :]
    routes: dict[str, Callable[[pd.Series], np.ndarray]] = {
        "arch, MLE every day, one core": with_arch,
        "bayesvol, posterior, all cores": with_bayesvol,
        "bayesvol, posterior, one core": partial(with_bayesvol, executor=1),
        "bayesvol, MLE every day, one core": partial(with_bayesvol, method="mle", executor=1),
    }
    print_machine("arch")
    print(f"{forecasts:,} forecasts after {INITIAL:,} returns, with warm caches.")
    print_header("route", "seconds", "CPU seconds", "time over arch's", "breaches of the 1% VaR")
    baseline = None
    for name, route in routes.items():
        route(y.iloc[: INITIAL + 2])
        start, start_cpu = time.perf_counter(), time.process_time()
        risk = route(y)
        seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
        baseline = baseline or seconds
        breaches = np.sum(y.iloc[INITIAL:] < -risk)
        print_row(name, f"{seconds:.1f}", f"{cpu:.1f}", f"{seconds / baseline:.2f}", breaches)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forecasts", type=int, default=FORECASTS)
    main(**vars(parser.parse_args()))
