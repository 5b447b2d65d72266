"""One worker's task: every model on one block of dates, kept in a file."""

import sys
import warnings
from pathlib import Path

import pandas as pd

from bayesvol._parallel.blas import one_blas_thread
from benchmarks.forecasts import ours, peer


@one_blas_thread()
def run_block(task: tuple[str, range, Path]) -> pd.DataFrame:
    series, block, folder = task
    if not (path := folder / f"{series}-{block.start}.parquet").exists():
        # Doubtful fits are kept, and counted in the rows.
        with warnings.catch_warnings(action="ignore"):
            pd.DataFrame(ours.rows_of(series, block) + peer.rows_of(series, block)).to_parquet(path)
        print(f"{series}, from return {block.start}", file=sys.stderr, flush=True)
    return pd.read_parquet(path)
