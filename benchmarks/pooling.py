"""What does pooling cost, does it recover a population, and does it forecast better?

python -m benchmarks.pooling speed [--models garch-t gjr-t]
python -m benchmarks.pooling recovery [--panels 10]
python -m benchmarks.pooling forecasts [--origins 0 1 ...] [--keep FOLDER]
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import bayesvol as bv
from bayesvol._inference.convergence import chain_checks
from benchmarks.table import print_header, print_machine, print_row
from tests.pooled.panels import CENTRE, SPREAD, simulated_panel
from tests.reference_data import read_table

MODEL = bv.Model.from_spec("garch-t")
LENGTHS, PEERS_DAYS, TEST_DAYS, ORIGINS = (60, 125, 250), 750, 60, 12
METHODS = ("separate", "maximum likelihood", "pooled")


def clocked(job: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float, float]:
    """The result, and its seconds of wall time and of CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = job(*arguments, **options)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def speed(options: argparse.Namespace) -> None:
    """The separate fits' kernels are loaded beforehand. The pooled time includes its compiling."""
    dow = read_table("dji30ret")
    print_header(
        "model", "passed", "repeated", "R-hat", "least ESS", "divergences", "pooled s (CPU s)",
        "separate s (CPU s)", "ratio (CPU)",
    )  # fmt: skip
    for model in map(bv.Model.from_spec, options.models):
        model.sample(dow.iloc[:500, 0], seed=1, progress=False)
        _, *alone = clocked(bv.fit_many, model, dow, seed=options.seed, progress=False)
        pooled, *joint = clocked(bv.Pooled(model).sample, dow, seed=options.seed, progress=False)
        checks = chain_checks(pooled._found.labelled()[1])
        table = pooled.summary()
        print_row(
            model.name,
            pooled.converged,
            bool(pooled._found.notes),
            f"{max(table['r_hat'].max(), checks['r_hat'].max()):.3f}",
            f"{min(table['ess'].min(), *checks['ess_bulk'], *checks['ess_tail']):.0f}",
            int(table["divergences"].max()),
            *(f"{wall:.0f} ({cpu:.0f})" for wall, cpu in (joint, alone)),
            f"{joint[0] / alone[0]:.1f} ({joint[1] / alone[1]:.1f})",
        )


def recovery(options: argparse.Namespace) -> None:
    """Panels of 20 assets of 100 to 2,000 returns, from one known population."""
    rows, passed = [], 0
    for seed in range(options.panels):
        series, truth = simulated_panel(np.linspace(100, 2000, 20).astype(int), seed)
        pooled = bv.Pooled(MODEL).sample(series, seed=seed, progress=False)
        passed += pooled.converged
        for what, true in ("centre", CENTRE), ("spread", SPREAD):
            draws = pooled.idata["posterior"][f"population_{what}"].to_numpy().reshape(-1, 4)
            rows += [
                _judged(f"population {what}", x, y) for x, y in zip(draws.T, true, strict=True)
            ]
        alone = bv.fit_many(MODEL, series, sampler="auto", seed=seed, progress=False)
        for name in ("alpha[1]", "beta[1]", "nu"):
            for label, fits in ("pooled", pooled), ("separate", alone):
                rows += [
                    _judged(f"{name}, {label}", x.draws[name], truth.loc[k, name])
                    for k, x in fits.items()
                ]
    print(f"\n{passed} of {options.panels} panels passed their checks.")
    print_header("quantity", "cases", "inside the 90% interval", "mean error of the median")
    for name, x in pd.DataFrame(rows).groupby("name", sort=False):
        print_row(name, len(x), f"{x['inside'].mean():.0%}", f"{x['error'].mean():.3g}")


def _judged(name: str, draws: Any, truth: float) -> dict[str, Any]:
    lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95])
    return {"name": name, "inside": lower < truth < upper, "error": abs(median - truth)}


def scored(fit: bv.Fit, later: pd.Series) -> dict[str, float]:
    """Of the one-day forecasts of the later returns, with the fit's draws held as they are."""
    estimate = fit._estimate
    rows = estimate.spread_rows(500)
    params, sample = estimate.params[rows], estimate.engine.spec.make_sample(later, {})
    found = estimate.engine.filter(
        params, estimate.states[1][rows], sample, ["mean", "volatility"], len(estimate.sample)
    )[0]
    nu = params[:, [estimate.engine.names.index("nu")]]
    law = stats.t(nu, found["mean"], found["volatility"] * np.sqrt(1 - 2 / nu))
    scores = special.logsumexp(law.logpdf(later), axis=0) - np.log(len(params))
    pit = law.cdf(later).mean(axis=0)
    return {"score": scores.mean(), "1%": (pit < 0.01).mean(), "5%": (pit < 0.05).mean()}


def at_origin(dow: pd.DataFrame, origin: int) -> Iterator[dict[str, Any]]:
    """Every fit, the population's included, sees only the returns before ``origin``."""
    past, later = dow.iloc[:origin], dow.iloc[origin : origin + TEST_DAYS]
    sampling: dict[str, Any] = {"draws": 500, "seed": origin, "progress": False}
    # Each half of the stocks is the other half's population.
    halves, priors = (dow.columns[::2], dow.columns[1::2]), {}
    for own, peers in halves, halves[::-1]:
        panel = bv.Pooled(MODEL).sample(past[peers].iloc[-PEERS_DAYS:], retry=False, **sampling)
        priors |= dict.fromkeys(own, (panel.as_prior(), panel.converged))
    for days in LENGTHS:
        for name, y in past.iloc[-days:].items():
            prior, is_sound = priors[name]
            fits = (
                MODEL.sample(y, sampler="auto", **sampling),
                MODEL.mle(y),
                prior.sample(y, sampler="auto", **sampling),
            )
            for method, fit in zip(METHODS, fits, strict=True):
                passed = fit.converged and (is_sound or method != METHODS[-1])
                case = {"origin": origin, "days": days, "stock": name, "method": method}
                yield case | {"passed": passed} | scored(fit, later[name])


def forecasts(options: argparse.Namespace) -> None:
    dow, tables = 100 * read_table("dji30ret"), []
    origins = np.linspace(PEERS_DAYS, len(dow) - TEST_DAYS, ORIGINS).astype(int)
    for origin in origins[options.origins].tolist():
        kept = options.keep and options.keep / f"{origin}.csv"
        is_done = kept and kept.exists()
        tables.append(pd.read_csv(kept) if is_done else pd.DataFrame(at_origin(dow, origin)))
        if kept and not is_done:
            kept.parent.mkdir(parents=True, exist_ok=True)
            tables[-1].to_csv(kept, index=False)
    print_header(
        "days", "method", "passed", "log score", "gain over separate (se)", "median gain",
        "origins won", "1% VaR broken", "5% VaR broken",
    )  # fmt: skip
    for days, table in pd.concat(tables).groupby("days"):
        scores = table.pivot(index=["origin", "stock"], columns="method", values="score")
        for method, own in table.groupby("method", sort=False):
            gains = scores[method] - scores["separate"]
            # Stocks share their shocks, so the origin is the unit that is nearly independent.
            by_origin = gains.groupby("origin").mean()
            against = (
                f"{by_origin.mean():+.4f} ({by_origin.sem():.4f})",
                f"{gains.median():+.4f}",
                f"{(by_origin > 0).sum()} of {len(by_origin)}",
            )
            print_row(
                days,
                method,
                f"{own['passed'].sum()} of {len(own)}",
                f"{own['score'].mean(skipna=False):.4f}",
                *(("",) * 3 if method == "separate" else against),
                *(f"{own[level].mean():.1%}" for level in ("1%", "5%")),
            )


def main() -> None:
    studies = {x.__name__: x for x in (speed, recovery, forecasts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--models", nargs="+", default=["garch-t", "gjr-t"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--panels", type=int, default=10)
    parser.add_argument("--origins", nargs="+", type=int, default=list(range(ORIGINS)))
    parser.add_argument("--keep", type=Path, help="a folder of finished origins, to carry on from")
    options = parser.parse_args()
    print_machine()
    # Every fit is scored, and the tables count those that failed their checks.
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    warnings.simplefilter("ignore", bv.DataWarning)
    studies[options.study](options)


if __name__ == "__main__":
    main()
