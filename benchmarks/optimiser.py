"""``mle`` against arch on the 30 Dow stocks: is its optimum ever lower?

python -m benchmarks.optimiser [--models garch-t ...] [--stocks 30] [--windows]
"""

import argparse
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

import bayesvol as bv
from benchmarks.measuring import timed
from benchmarks.table import print_header, print_row
from tests.reference_data import read_table

TOLERANCE = 1e-4
WINDOW = 500
# arch has the same parameters for these.
WINDOW_MODELS = ["garch-normal", "garch-t", "gjr-t", "tarch-normal", "egarch-normal"]
_VARIANCES: dict[str, dict[str, Any]] = {
    "arch": {"vol": "ARCH"},
    "garch": {},
    "garch(2,2)": {"p": 2, "q": 2},
    "gjr": {"o": 1},
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"vol": "EGARCH", "o": 1},
    "aparch": {"vol": "APARCH", "o": 1},
    "figarch": {"vol": "FIGARCH"},
}
MODELS = [f"{name}-normal" for name in _VARIANCES] + [
    "garch-t", "garch-ged", "garch-skewt", "gjr-t", "gjr-skewt", "tarch-t", "aparch-t", "figarch-t",
]  # fmt: skip


def arch_fit(spec: str, percent: pd.Series) -> tuple[float, pd.Series]:
    variance, innovation = spec.split("-")
    model = arch_model(percent, dist=innovation, rescale=False, **_VARIANCES[variance])  # type: ignore[arg-type]
    fit = model.fit(disp="off", show_warning=False)
    return float(fit.loglikelihood), fit.params


def margins(spec: str, percent: pd.Series) -> dict[str, float]:
    """Our log-likelihood less arch's, on percent and on decimal returns."""
    theirs, params = arch_fit(spec, percent)
    # arch bounds these by a plain sum of coefficients, which admits more than stationarity does.
    is_wider = spec.startswith(("aparch", "gjr-skewt"))
    model = bv.Model.from_spec(spec, start="backcast", stationary=not is_wider)
    fits = model.mle(percent), model.mle(percent / 100)
    persistence = params.filter(regex="alpha|beta").sum() + params.filter(like="gamma").sum() / 2
    return {
        "percent": fits[0].loglik - theirs,
        "decimal": fits[1].loglik - len(percent) * np.log(100) - theirs,
        "converged": all(fit.converged for fit in fits),
        "excess": persistence - 1,
    }


def on_windows(models: list[str], stocks: pd.DataFrame, step: int) -> None:
    """Short samples have several optima. arch's estimates are put into our own likelihood."""
    print_header(
        "model", "windows", "arch's estimates admissible", "below them by over 0.01",
        "above by over 0.01", "warned", "median speed over arch's",
    )  # fmt: skip
    for spec in models:
        model, rows = bv.Model.from_spec(spec, start="backcast"), []
        for name, start in product(stocks, range(0, len(stocks) - WINDOW, step)):
            y = stocks[name].iloc[start : start + WINDOW]
            (ours, fit), (theirs, (_, params)) = timed(model.mle, y), timed(arch_fit, spec, y)
            try:
                lead = fit.loglik - model.fix(y, params.set_axis(fit.params.index)).loglik
            except bv.SpecError:
                lead = np.nan
            rows.append((lead, not fit.converged, theirs / ours))
        lead, warned, speed = np.transpose(rows)
        counts = [np.sum(x) for x in (np.isfinite(lead), lead < -0.01, lead > 0.01, warned > 0)]
        print_row(spec, len(rows), *counts, f"{np.median(speed):.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+")
    parser.add_argument("--stocks", type=int, default=30)
    parser.add_argument("--windows", action="store_true", help="fit windows of 500 days instead")
    parser.add_argument("--step", type=int, default=250, help="days between those windows")
    options = parser.parse_args()
    stocks = 100 * read_table("dji30ret").iloc[:, : options.stocks]
    warnings.simplefilter("ignore")
    if options.windows:
        on_windows(options.models or WINDOW_MODELS, stocks, options.step)
        return
    print(
        f"| model | below arch by over {TOLERANCE:g} | least margin | above by over 0.01 | not "
        "converged |"
    )
    print("|---|---|---|---|---|")
    for spec in options.models or MODELS:
        table = pd.DataFrame({name: margins(spec, y) for name, y in stocks.items()}).T
        worst = table[["percent", "decimal"]].min(axis=1).astype(float)
        # arch's optimiser can end a hair beyond its own limit of 1, where ours may not go.
        excess = table["excess"][worst < -TOLERANCE]
        below = (
            ", ".join(f"{k} (arch's persistence is 1 {x:+.0e})" for k, x in excess.items())
            or "none"
        )
        failed = ", ".join(table.index[~table["converged"].astype(bool)]) or "none"
        print(
            f"| {spec} | {below} | {worst.min():.1e} | {(worst > 0.01).sum()} | {failed} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
