"""Forecast one day and ten days ahead with every model, and print how each did.

python -m benchmarks.forecasts [--rows FOLDER] [--series NAME ...]
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from bayesvol._machine import usable_cores
from benchmarks.forecasts import design
from benchmarks.forecasts.blocks import run_block
from benchmarks.forecasts.tables import print_tables
from benchmarks.table import print_machine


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
