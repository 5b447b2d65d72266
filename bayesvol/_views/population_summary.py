"""A population in terms of the parameters, as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_probability
from bayesvol._inference.convergence import chain_checks
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.pooling import Hyperposterior, standard_parameters
from bayesvol._predictive.bands import quantile_band
from bayesvol._views.summary import Summary


def population_summary(found: Hyperposterior, assets: Sequence[Estimate], prob: float) -> Summary:
    prob, (chains, draws, size) = check_probability("prob", prob), found.centre.shape
    typical, lower, upper = quantile_band(standard_parameters(assets, found.centres), prob).T
    _, low, high = quantile_band(standard_parameters(assets, found.new_assets()), prob).T
    checks = chain_checks(np.concatenate([found.centre, found.spread], axis=-1))
    table = Summary(
        {
            "typical": typical,
            "lower": lower,
            "upper": upper,
            "new_lower": low,
            "new_upper": high,
            # The worse of the centre's and the spread's.
            "ess_bulk": checks["ess_bulk"].reshape(2, size).min(axis=0),
            "r_hat": checks["r_hat"].reshape(2, size).max(axis=0),
        },
        index=pd.Index(found.names),
    )
    counts, diverged = [len(x.scored_index) for x in assets], int(found.stats["diverging"].sum())
    lengths = " to ".join(f"{x:,}" for x in dict.fromkeys([min(counts), max(counts)]))
    engine = assets[0].engine
    own = [x.name for x in engine.coordinates("mcmc").free if x.name not in found.names]
    table.facts = {
        "Model": f"pooled {engine.spec.name}" + f"; not pooled: {', '.join(own)}" * bool(own),
        "Data": f"{len(assets):,} assets of {lengths} returns",
        "Method": f"posterior by NUTS, {chains} x {draws:,} draws, seed {found.seed}; "
        f"{prob * 100:g}% intervals",
        "Checks": f"{'FAILED some of' if found.problems else 'passed'}: R-hat, effective sample "
        f"size, {diverged} divergence{'s' * (diverged != 1)}",
    }
    table.implied, table.notes = pd.DataFrame(), [*found.problems, *found.notes]
    if "mu" in found.names:
        table.notes.append("mu is in standard deviations of an asset's returns.")
    table.notes.append(
        "The assets are taken to be independent. If they move together, the population is less "
        "well known than this."
    )
    return table
