"""Does ``sampler="auto"`` give NUTS's posterior, out to the tails, on the convergence panel?

For each parameter, both samplers' draws are counted below the 1%, 50% and 99% quantiles of all
their draws together. If they agree, the difference over its Monte Carlo error is a standard normal
z. Its sign is such that a tail that independence Metropolis misses makes z negative.
"""

import argparse
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from bayesvol._statistics.chains import effective_size
from benchmarks import panel
from benchmarks.table import print_machine

SHARES = (0.01, 0.5, 0.99)


def z_scores(ours: np.ndarray, nuts: np.ndarray) -> np.ndarray:
    """By share and parameter, from two arrays of shape (chains, draws, parameters)."""
    varies = np.ptp(nuts, axis=(0, 1)) > 1e-12 * abs(nuts).max(axis=(0, 1))
    both = np.moveaxis(np.array([ours, nuts])[..., varies], -1, 1)
    found = []
    for share in SHARES:
        limits = np.quantile(both, share, axis=(0, 2, 3), keepdims=True)
        beyond = (both > limits if share > 0.5 else both < limits) * 1.0
        variance = share * (1 - share) * (1 / effective_size(beyond)).sum(axis=0)
        found.append(-np.diff(beyond.mean(axis=(2, 3)), axis=0)[0] / np.sqrt(variance))
    return np.array(found)


def run(group: str, spec: Any, name: str, y: Any, seed: int) -> dict[str, Any]:
    model = bv.Model.from_spec(spec) if isinstance(spec, str) else spec
    ours = model.sample(y, seed=seed, sampler="auto", progress=False)._estimate
    nuts = None if ours.sampler == "nuts" else model.sample(y, seed=seed, progress=False)._estimate
    print(f"{model.name} on {name}: {ours.sampler}", file=sys.stderr)
    is_compared = nuts is not None and not (ours.problems or nuts.problems)
    return {
        "group": group,
        "model": model.name,
        "data": name,
        "passed": not ours.problems,
        "kept": nuts is not None,
        "reason": "" if nuts else ours.notes[0].partition(". ")[2].partition(":")[0][:40],
        "z": z_scores(ours.draws, nuts.draws) if nuts and is_compared else np.empty((3, 0)),
    }


def summary(fits: pd.DataFrame) -> pd.Series:
    z = np.hstack(list(fits["z"]))
    tails = z[[0, -1]]
    found = {
        "fits": len(fits),
        "passed": fits["passed"].sum(),
        "not handed over": fits["kept"].sum(),
    }
    if z.size:
        found |= {
            "z scores": z.size,
            "their sd": f"{z.std():.2f}",
            "mean in the tails": f"{tails.mean():.2f}",
            "beyond 3": f"{(abs(z) > 3).mean():.2%}",
            "largest": f"{abs(z).max():.1f}",
        }
    return pd.Series(found, dtype=object)


def report(fits: pd.DataFrame) -> None:
    groups = pd.concat([fits, fits.assign(group="all")]).groupby("group", sort=False)
    panel.show(pd.DataFrame({name: summary(x) for name, x in groups}).T.reset_index(names="group"))
    panel.show(fits.loc[~fits["kept"], "reason"].value_counts().reset_index())
    fits = fits.assign(largest=[round(abs(z).max(initial=0), 1) for z in fits["z"]])
    panel.show(fits.nlargest(5, "largest")[["model", "data", "largest"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=panel.GROUPS, default=list(panel.GROUPS))
    parser.add_argument("--seed", type=int, default=1, help="of the first fit")
    options = parser.parse_args()
    # The table counts the fits that fail.
    warnings.simplefilter("ignore", bv.ConvergenceWarning)
    warnings.simplefilter("ignore", bv.DataWarning)
    print_machine()
    cases = ((group, *case) for group in options.groups for case in panel.GROUPS[group]())
    # Similar posteriors would have similar errors under one seed, and those would not average out.
    report(pd.DataFrame(run(*case, seed) for seed, case in enumerate(cases, options.seed)))


if __name__ == "__main__":
    main()
