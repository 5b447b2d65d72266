"""The blocks of a backtest, run as tasks or read from a checkpoint."""

from functools import partial
from typing import Any

import pandas as pd

from bayesvol._backtest.checkpoint import Checkpoint
from bayesvol._backtest.plan import Plan
from bayesvol._backtest.walk import failed_rows, walk
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError
from bayesvol._graph.specification import Specification
from bayesvol._inference.recipe import Recipe
from bayesvol._parallel.tasks import Failure, run_tasks


def run_blocks(
    spec: Specification,
    recipe: Recipe,
    plan: Plan,
    sample: Sample,
    seed: int,
    store: Checkpoint | None,
    **running: Any,
) -> pd.DataFrame:
    """A row for each origin and horizon. ``running`` is for ``run_tasks``."""
    tables = {block: store.load(block) if store else None for block in plan.blocks}
    to_do = [block for block, table in tables.items() if table is None]

    def keep(position: int, result: pd.DataFrame | Failure) -> None:
        block = to_do[position]
        if isinstance(result, Failure):
            # The fault may lie with the machine, so a resumed run tries this block again.
            result = failed_rows(plan, sample, block, result.message)
        elif store:
            store.save(block, result)
        tables[block] = result

    run_tasks(
        partial(walk, spec, recipe, plan, sample, seed),
        to_do,
        description="Backtesting",
        on_result=keep,
        if_lost=f"The finished blocks are in {store.folder}. Repeat the run with that checkpoint "
        "to carry on from them."
        if store
        else "Nothing was kept. Give a checkpoint (checkpoint=FOLDER, or --checkpoint FOLDER in "
        "the command), so that a repeated run can carry on.",
        **running,
    )
    rows = pd.concat(tables.values(), ignore_index=True)
    if rows["pit"].isna().all():
        raise DataError(f"No forecast could be made. In the first window: {rows['problem'][0]}")
    rows.attrs = dict(sample.returns.attrs)
    return rows
