"""The diagonal BEKK model beside Stan on stocksbonds, and what each form costs at its limits."""

import argparse
import os
import warnings
from typing import Any

import numpy as np

import bayesvol as bv
from bayesvol._components.covariance import sample_factor
from bayesvol._components.space import Free
from bayesvol._data.limits import MAX_BEKK_ASSETS
from bayesvol._machine import usable_cores
from benchmarks.measuring import print_skipped, print_target, print_targets_header
from benchmarks.peers import stan
from benchmarks.peers.problem import Chains, MissingPeerError, Problem, bulk_ess
from benchmarks.peers.race import MEASURE, print_race, sample_warm
from benchmarks.table import print_header, print_machine, print_row
from tests.reference_data import read_table

TARGET = 20


class Diagonal(Problem):
    """Stan's program keeps the entries of each kind in a vector."""

    def name_of(self, free: Free) -> str:
        kind = _kind(free)
        return f"{kind}[{[x for x in self.free if _kind(x) == kind].index(free) + 1}]"

    @property
    def data(self) -> dict[str, Any]:
        y = self.sample.values
        priors = {f"prior_{_kind(x)}": [*x.default._shape.values()] for x in self.free}
        sizes = {"T": len(y), "K": y.shape[1]}
        return sizes | priors | {"y": y, "scale": y.std(axis=0), "root": sample_factor(y)}

    @property
    def mode(self) -> dict[str, Any]:
        found: dict[str, list[float]] = {}
        for free, value in zip(self.free, self.fractions_at_mode(), strict=True):
            found.setdefault(_kind(free), []).append(value)
        return found


def _kind(free: Free) -> str:
    return "below" if free.region == "real" else free.name[0].lower()


def _cpu_seconds() -> float:
    """Those of this process, and of its children that have ended."""
    return sum(os.times()[:4])


def race(options: argparse.Namespace) -> None:
    y = read_table("stocksbonds").iloc[-options.returns :]
    problem = Diagonal(bv.BEKK("diagonal", mean=bv.Zero()), y)
    label = f"diagonal BEKK, 2 assets, {len(y):,} dates"
    ours = {}
    for sampler in ("nutpie", "auto"):
        warm, start = sample_warm(problem, options.draws, 3, sampler), _cpu_seconds()
        problem.model.sample(y, options.draws, seed=warm.fit.seed, sampler=sampler, progress=False)
        ours[sampler] = warm, bulk_ess(warm.draws).min() / (_cpu_seconds() - start)
    print_targets_header()
    for is_dense in (False, True):
        chains = Chains(options.stan_draws, options.stan_tune, usable_cores(), is_dense)
        arguments = "bekk_diagonal", problem.data, problem.mode
        try:
            # The first run compiles.
            stan.sample(*arguments, Chains(1, 1, 1, count=1))
        except MissingPeerError as reason:
            print_skipped(MEASURE, label, reason)
            return
        start = _cpu_seconds()
        run = stan.sample(*arguments, chains)
        seconds = _cpu_seconds() - start
        peer = f"Stan{', dense metric' * is_dense}, 4 x ({chains.tune} + {chains.draws})"
        theirs = bulk_ess(problem.parameters(run)[0]).min() / seconds
        for sampler, (warm, rate) in ours.items():
            which = f"{label}, {sampler}"
            print_race(which, problem, warm, peer, run, least=None if is_dense else TARGET)
            rates = f"{rate:,.0f}", f"{peer}: {theirs:,.1f}"
            print_target("the same per CPU second", which, *rates, rate / theirs)


def sizes(options: argparse.Namespace) -> None:
    """CPU seconds under t innovations on the first Dow stocks, with no second run of NUTS."""
    dow = 100 * read_table("dji30ret").iloc[-(options.returns or 1000) :]
    print_header("form", "assets", "parameters", "mle", "sample", "smallest ESS", "largest R-hat")
    for form in options.forms:
        for count in options.assets or (2, MAX_BEKK_ASSETS[form]):
            model, y = bv.BEKK(form, bv.StudentT()), dow.iloc[:, :count]
            # These compile.
            model.mle(y)
            model.sample(y, 1, tune=20, chains=1, seed=0, progress=False)
            clock = [_cpu_seconds()]
            model.mle(y)
            clock.append(_cpu_seconds())
            table = model.sample(y, options.draws, seed=1, progress=False, retry=False).summary()
            times = [f"{x:.1f} s" for x in np.diff([*clock, _cpu_seconds()])]
            checks = f"{table['ess_bulk'].min():.0f}", f"{table['r_hat'].max():.2f}"
            print_row(form, str(count), str(len(table)), *times, *checks)


ROWS = {"race": race, "sizes": sizes}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.bekk", description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--returns", type=int, default=0, help="use only so many of the last dates")
    add("--draws", type=int, default=1000, help="for each of our four chains")
    add("--stan-draws", type=int, default=500, help="for each of Stan's four chains")
    add("--stan-tune", type=int, default=500, help="Stan's warm-up")
    add("--forms", nargs="+", choices=MAX_BEKK_ASSETS, default=list(MAX_BEKK_ASSETS))
    add("--assets", nargs="+", type=int, help="by default 2, and the most that a form takes")
    options = parser.parse_args()

    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    print_machine()
    print(f"CmdStan {stan.stan_version() or 'not installed'}.")
    for row in options.rows:
        ROWS[row](options)


if __name__ == "__main__":
    main()
