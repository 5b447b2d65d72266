"""Regimes that could swap names, put in the order of their average variance on the data.

Their posterior is the same under any naming, so sorting each draw gives exactly the posterior
under an ordering constraint, without putting a wall in the sampler's way.
"""

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._graph.regimes import Regimes
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Engine


def relabel(engine: Engine, sample: Sample, params: np.ndarray) -> np.ndarray:
    """Rows of parameters with their regimes, if they have any, in order."""
    spec = engine.spec
    if not isinstance(spec, Regimes) or not (groups := spec.exchangeable(engine.names)):
        return params
    blocks = Estimate(engine, sample, "fixed", params[None]).blocks(["regime_volatility"])
    levels = np.sum([(found["regime_volatility"] ** 2).sum(axis=1) for _, found in blocks], axis=0)
    # For each row, which regime takes each place.
    orders, ordered = np.tile(np.arange(levels.shape[1]), (len(levels), 1)), params.copy()
    for group in groups:
        orders[:, group] = np.array(group)[levels[:, group].argsort(axis=1)]
    for order in np.unique(orders, axis=0):
        rows = (orders == order).all(axis=1)
        sources = [engine.names.index(spec.renamed(name, order)) for name in engine.names]
        ordered[rows] = params[rows][:, sources]
    return ordered
