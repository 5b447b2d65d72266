"""The joint DCC-t beside Stan, and two stages on the Dow stocks beside their univariate fits.

Stan's chains are short, as each gradient is dear. A warm-up as short as ours would slow it down.
"""

import argparse
import re
import warnings
from dataclasses import replace

import pandas as pd

import bayesvol as bv
from bayesvol._machine import usable_cores
from benchmarks.measuring import (
    in_new_process,
    print_skipped,
    print_target,
    print_targets_header,
    timed,
)
from benchmarks.peers import stan
from benchmarks.peers.problem import Chains, MissingPeerError, Problem
from benchmarks.peers.race import MEASURE, print_race, sample_warm
from benchmarks.table import print_machine
from tests.reference_data import FOLDER, read_table

MARGIN = "garch-t"


def joint(y: pd.DataFrame, options: argparse.Namespace) -> None:
    problem = Problem(bv.DCC(MARGIN), y)
    label = f"joint DCC-t, {y.shape[1]} assets, {len(y):,} dates"
    ours, data = sample_warm(problem, options.draws, repeats=1), problem.data
    data |= {name: [data[f"{asset}.{name}"] for asset in y] for name in ("centre", "scale")}
    cores = usable_cores()
    chains = Chains(options.stan_draws, options.stan_tune, cores, count=max(2, min(cores, 4)))
    try:
        run = stan.sample("dcc_t", data | {"K": y.shape[1]}, problem.mode, chains)
    except MissingPeerError as reason:
        print_skipped(MEASURE, label, reason)
        return
    by_asset = {
        re.sub(r"(\w+)\[(\d+)]", lambda x: f"{y.columns[int(x[2]) - 1]}.{x[1]}", name): draws
        for name, draws in run.fractions.items()
    }
    peer = f"Stan, {chains.count} x ({chains.tune} + {chains.draws})"
    print_race(label, problem, ours, peer, replace(run, fractions=by_asset), least=10)


def two_stage(y: pd.DataFrame, options: argparse.Namespace) -> None:
    (staged, alone, converged), peak = in_new_process(_time_stages, y, options.staged_draws)
    label = f"two-stage DCC-t, {y.shape[1]} assets, {len(y):,} dates"
    ours = f"{staged:.1f} s" + ("" if converged else ", NOT CONVERGED")
    beside = f"their univariate fits: {alone:.1f} s"
    print_target("time of `sample`", label, ours, beside, staged / alone, most=30)
    print_target("peak memory", label, "", "", peak, most=2, unit=" GB")


def _time_stages(y: pd.DataFrame, draws: int | None) -> tuple[float, float, bool]:
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    margin, model = bv.Model.from_spec(MARGIN), bv.DCC(MARGIN, two_stage=True)
    # A small fit first, so that neither time includes compilation.
    model.sample(y.iloc[-300:], 8, chains=1, seed=0, progress=False)
    alone = sum(timed(margin.sample, y[asset], seed=1, progress=False)[0] for asset in y)
    staged, fit = timed(model.sample, y, draws, seed=1, progress=False)
    return staged, alone, fit.converged


ROWS = {"joint": (joint, "eustockmarkets"), "two-stage": (two_stage, "dji30ret")}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.portfolios", description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--returns", type=int, default=0, help="use only so many of the last dates")
    add("--assets", type=int, help="use only so many of the first columns")
    add("--draws", type=int, default=1000, help="for each of our four joint chains")
    add("--stan-draws", type=int, default=500, help="for each of Stan's chains, one to a core")
    add("--stan-tune", type=int, default=500, help="Stan's warm-up")
    add("--staged-draws", type=int, help="for each chain in two stages")
    options = parser.parse_args()

    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    print_machine()
    print(f"CmdStan {stan.stan_version() or 'not installed'}.")
    print_targets_header()
    for row in options.rows:
        measure, name = ROWS[row]
        if not (FOLDER / f"{name}.csv").exists():
            print_skipped(row, "", f"{name}.csv is not in the folder that BAYESVOL_DATA names")
            continue
        table = read_table(name)
        y = bv.to_returns(table) if row == "joint" else 100 * table
        measure(y.iloc[-options.returns :, : options.assets], options)


if __name__ == "__main__":
    main()
