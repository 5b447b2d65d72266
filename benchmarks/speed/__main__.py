import argparse
import warnings

import bayesvol as bv
from benchmarks import speed
from benchmarks.measuring import print_targets_header
from benchmarks.peers.stan import stan_version
from benchmarks.speed import length, optimiser, quick, sampling, start_up
from benchmarks.speed.session import MODELS, Session
from benchmarks.table import print_machine

ROWS = {
    "ess": sampling.effective_draws,
    "posterior": quick.beside_arch,
    "after": quick.after_the_fit,
    "larger": quick.larger_models,
    "gradient": sampling.gradient,
    "mle": optimiser.beside_arch,
    "scivol": optimiser.beside_scivol,
    "command": start_up.beside_a_script,
    "warm": start_up.warm_caches,
    "cold": start_up.empty_caches,
    "compile": start_up.compilations,
    "long": length.tenfold,
    "million": length.longest,
}
PEERS = ["numpyro", "stan", "scan"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=speed.__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--models", nargs="+", choices=MODELS, default=MODELS)
    add("--peers", nargs="*", choices=PEERS, default=PEERS)
    add("--returns", type=int, default=2516, help="how many of the last S&P 500 returns")
    add("--draws", type=int, default=1000, help="for each of four chains")
    add("--repeats", type=int, default=5, help="of our own short runs")
    add("--peer-tune", type=int, default=1000, help="warm-up of Stan and NumPyro")
    add("--peer-dense", action="store_true", help="try only a dense mass matrix for them")
    add("--long", type=int, default=25_000, help="returns, held against a tenth as many")
    add("--million", type=int, default=1_000_000, help="returns in the longest series")
    add("--million-draws", type=int, default=1000, help="for each chain on that series")
    options = parser.parse_args()

    # Rows say so themselves if a fit did not converge.
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    print_machine("numpyro", "jax", "arch", "scivol")
    print(f"CmdStan {stan_version() or 'not installed'}.")
    print(f"The last {options.returns:,} S&P 500 returns; 4 chains of {options.draws:,} draws.")
    print_targets_header()
    session = Session(options)
    for row in options.rows:
        ROWS[row](session)


main()
