"""Write the files that `test_fixtures.py` reads: ``python -m tests.storage.make_fixtures``.

They were written once on each stack, from simulated returns. Never write a released format's files
again: they stand for those that users hold. A new format adds a folder of its own.
"""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._storage.netcdf import FORMAT

DATES = pd.bdate_range("2020-01-01", periods=400, tz="Europe/Paris", name="date")
PARAMS = {"mu": 0.05, "omega": 0.1, "alpha[1]": 0.2, "beta[1]": 0.7}


def fits():
    y, other = (bv.Model().simulate(PARAMS, 400, seed=x)["returns"].set_axis(DATES) for x in (1, 2))
    x = pd.DataFrame({"news": np.random.default_rng(3).normal(size=400)}, DATES)
    # So few draws fail the checks, which keeps the file small and puts its problems on record.
    posterior = bv.Model.from_spec("garch-t").sample(y[:-2], 150, chains=2, seed=1)
    return {
        "posterior": posterior.update(y[-2:], seed=1),
        "regression": bv.Model().mle(y, x_mean=x),
        "regimes": bv.MarkovSwitching(["garch", "garch"]).map(y * np.repeat([1, 3, 1, 3], 100)),
        "portfolio": bv.DCC("garch-t").map(pd.DataFrame({"A": y, "B": y + other})),
    }


if __name__ == "__main__":
    folder = Path(__file__).parent / "fixtures" / f"format{FORMAT}"
    folder.mkdir(parents=True, exist_ok=True)
    for name, fit in fits().items():
        fit.save(folder / f"{name}-pymc{version('pymc').split('.')[0]}.nc")
