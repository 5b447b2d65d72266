"""Does ``sample`` pass its checks at default settings, on real and on awkward data?

python -m benchmarks.panel [--groups stocks families ...] [--no-retry] [--all]
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.forecasts import design
from tests.reference_data import read_table

# A model or its spec, the name of the data, and the data.
Case = tuple[Any, str, Any]

FAMILIES = [
    "arch(3)-t", "garch-t", "igarch-t", "ewma-t", "gjr-t", "tarch-t", "aparch-t", "loggarch-t",
    "egarch-t", "componentgarch-t", "componentgarch(asymmetric=true)-t", "charma(2,1)-t",
    "figarch-t",
]  # fmt: skip
MEANS = ["arma(1,1)-garch-t", "arma(0,0,in_mean=sd)-garch-t"]
FURTHER = [
    "ngarch-t", "familygarch-t", "harch-t", "scoreegarch-t", "scoreegarch(components=2)-t",
    "har-garch-t",
]  # fmt: skip
SHORT_WINDOWS = 20


def stocks() -> Iterator[Case]:
    for spec in ("garch-t", "gjr-skewt", "egarch-t"):
        for name, y in read_table("dji30ret").items():
            yield spec, str(name), y


def families(specs: list[str] = FAMILIES + MEANS) -> Iterator[Case]:
    series = {
        "dmbp": read_table("dmbp")["ret"],
        "nikkei": read_table("nikkei")["ret"],
        "intel": np.log1p(read_table("intel")["rtn"]),
        "cref": bv.to_returns(read_table("cref")["value"]),
        "usd_hkd": read_table("usd_hkd")["hkrate"],
    }
    for spec in specs:
        for name, y in series.items():
            yield spec, name, y


def hard() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    usual = {"mu": 0.03, "omega": 0.02, "alpha[1]": 0.08, "beta[1]": 0.9}
    garch = bv.Model().simulate(usual, 2000, seed=1)["returns"].to_numpy()
    series = {
        "white noise": rng.standard_normal(2000),
        "IGARCH": bv.Model(bv.IGARCH()).simulate(
            {"mu": 0, "omega": 0.01, "alpha[1]": 0.1}, 2000, seed=2
        )["returns"],
        "break in variance": rng.standard_normal(2000) * np.repeat([1, 3], 1000),
        "100 points": garch[:100],
        "t(3) tails": bv.Model.from_spec("garch-t").simulate(usual | {"nu": 3}, 2000, seed=3)[
            "returns"
        ],
        "40% zeros": garch * (rng.random(2000) > 0.4),
        "a day of 50 sd": np.where(np.arange(2000) == 1000, -50 * garch.std(), garch),
    }
    for spec in ("garch-normal", "garch-t", "egarch-t"):
        for name, y in series.items():
            yield spec, name, y


def short(specs: list[str] = FAMILIES, count: int = SHORT_WINDOWS) -> Iterator[Case]:
    returns, rng = read_table("dji30ret"), np.random.default_rng(0)
    names = rng.choice(returns.columns, SHORT_WINDOWS, replace=False)
    starts = rng.integers(len(returns) - 250, size=SHORT_WINDOWS)
    for spec in specs:
        for name, start in zip(names[:count], starts, strict=False):
            y = returns[name].iloc[start : start + 250]
            yield spec, f"{name} from {y.index[0]:%Y-%m-%d}", y


def regimes() -> Iterator[Case]:
    series = {
        "sp500": bv.load_example("sp500").iloc[-1500:],
        "dmbp": read_table("dmbp")["ret"],
        "nikkei": read_table("nikkei")["ret"].iloc[-1500:],
        "IBM": read_table("dji30ret")["IBM"].iloc[-1500:],
    }
    for spec in ("arch(0)", "garch", "gjr-t"):
        for name, y in series.items():
            yield bv.MarkovSwitching([spec, spec]), name, y


def portfolios() -> Iterator[Case]:
    dow = read_table("dji30ret")
    frames = {
        "four indices": bv.to_returns(read_table("eustockmarkets")).iloc[-1000:],
        "three stocks, 1987-89": dow.iloc[:600, :3],
        "three stocks, 2005-09": dow.iloc[-1000:, -3:],
    }
    models = [
        bv.CCC("garch-t"),
        bv.DCC("garch-t"),
        bv.DCC("gjr-t", asymmetric=True),
        bv.DCC("garch-t", two_stage=True),
    ]
    for model in models:
        for name, frame in frames.items():
            yield model, name, frame


def further() -> Iterator[Case]:
    yield from families(FURTHER)
    yield from short(FURTHER, 5)


def sources() -> Iterator[Case]:
    def case(spec: str, name: str, y: pd.Series, **inputs: pd.Series) -> Case:
        model = bv.Model.from_spec(spec, missing="skip" if y.hasnans else "raise")
        return model, name, model._spec.make_sample(y, inputs)

    for name in design.SERIES:
        y, x = design.returns_of(name).iloc[-1500:], bv.realized_variance(design.bars_of(name))
        yield case("realizedgarch-skewt", name, y, realized=x)
        yield case("midas(gjr)-t", name, y)
    macro = read_table("mfgarch_macro")
    y = macro["return"].iloc[-2500:]
    for name, period, lags in ("nfci", "W-SAT", 52), ("dindpro", "M", 36), ("dhousing", "M", 36):
        x = macro[name].groupby(macro.index.to_period(period)).first()
        yield case(f"midas(gjr,lags={lags})-t", f"S&P 500 and {name}", y, x_long_run=x)
    yield case("gjr-t", "S&P 500, a tenth missing", y.mask(np.arange(len(y)) % 10 == 7))


GROUPS = {
    x.__name__: x for x in (stocks, families, hard, short, regimes, portfolios, further, sources)
}


def run(group: str, spec: Any, name: str, y: Any, seed: int, retry: bool) -> dict[str, Any]:
    model = bv.Model.from_spec(spec) if isinstance(spec, str) else spec
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = model.sample(y, seed=seed, progress=False, retry=retry)
    estimate = fit._estimate
    print(f"{model.name} on {name}: {'passed' if fit.converged else 'failed'}", file=sys.stderr)
    return {
        "group": group,
        "model": model.name,
        "data": name,
        "passed": fit.converged,
        "warned": any(x.category is bv.ConvergenceWarning for x in caught),
        "retried": bool(estimate.notes),
        "r_hat": round(np.nanmax(estimate.checks["r_hat"]), 3),
        "ess": int(np.nanmin([estimate.checks["ess_bulk"], estimate.checks["ess_tail"]])),
        "divergences": int(estimate.stats["diverging"].sum()),
        "seconds": round(time.perf_counter() - start, 1),
    }


def distance_from_mle(seed: int) -> pd.DataFrame:
    """How many standard errors the posterior medians lie from an interior MLE, on 2,500 returns."""
    model, gaps = bv.Model.from_spec("garch-t"), []
    for _, y in read_table("dji30ret").iloc[-2500:].items():
        point = model.mle(y)
        if point.std_errors().notna().all():
            medians = model.sample(y, seed=seed, progress=False).draws.median()
            gaps.append((medians - point.params).abs() / point.std_errors())
    table = pd.DataFrame(gaps).describe().loc[["count", "50%", "max"]].round(2)
    return table.set_axis(["stocks", "median", "largest"]).reset_index(names="standard errors")


def totals(fits: pd.DataFrame, by: str) -> pd.DataFrame:
    return (
        fits.groupby(by, sort=False)
        .agg(
            fits=("passed", "size"),
            passed=("passed", "sum"),
            retried=("retried", "sum"),
            median_ess=("ess", "median"),
        )
        .reset_index()
    )


def show(table: pd.DataFrame) -> None:
    for row in (table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)):
        print(f"| {' | '.join(map(str, row))} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--no-retry", action="store_true", help="judge the first run alone")
    parser.add_argument("--all", action="store_true", help="list every fit, not only the failures")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--distance", action="store_true", help="measure the distance from mle instead"
    )
    options = parser.parse_args()
    if options.distance:
        show(distance_from_mle(options.seed))
        return
    fits = pd.DataFrame(
        run(group, *case, options.seed, not options.no_retry)
        for group in options.groups
        for case in GROUPS[group]()
    )
    show(totals(pd.concat([fits, fits.assign(group="all")]), "group"))
    if "short" in options.groups:
        show(totals(fits[fits["group"] == "short"], "model"))
    show(fits if options.all else fits[~fits["passed"]])


if __name__ == "__main__":
    main()
