"""Forecast one day and ten days ahead with every model, and print how each did.

python -m benchmarks.forecasts [--rows FOLDER] [--series NAME ...]
"""

import argparse
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from bayesvol._machine import usable_cores
from bayesvol._parallel.blas import one_blas_thread
from benchmarks.forecasts import design, ours, peer
from benchmarks.forecasts.tables import print_tables
from benchmarks.table import print_machine


@one_blas_thread()
def run_block(task: tuple[str, range, Path]) -> pd.DataFrame:
    series, block, folder = task
    if not (path := folder / f"{series}-{block.start}.parquet").exists():
        # Doubtful fits are kept, and counted in the rows.
        with warnings.catch_warnings(action="ignore"):
            pd.DataFrame(ours.rows_of(series, block) + peer.rows_of(series, block)).to_parquet(path)
        print(f"{series}, from return {block.start}", file=sys.stderr, flush=True)
    return pd.read_parquet(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=Path, help="keep every score here, and reuse those kept")
    parser.add_argument("--series", nargs="+", choices=design.SERIES, default=list(design.SERIES))
    options = parser.parse_args()
    print_machine("arch")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        (folder := options.rows or Path(scratch)).mkdir(parents=True, exist_ok=True)
        tasks = [(x, block, folder) for x in options.series for block in design.blocks_of(x)]
        with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
            rows = pd.concat(pool.map(run_block, tasks), ignore_index=True)
    print_tables(rows)


if __name__ == "__main__":
    main()
