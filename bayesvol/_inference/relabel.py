"""Regimes that could swap names, put in the order of their average variance on the data.

Their posterior is the same under any naming, so sorting each draw gives exactly the posterior
under an ordering constraint, without putting a wall in the sampler's way.
"""

import numpy as np

from .._data.sample import Sample
from .._kernel.engine import Engine
from .estimate import Estimate


def relabel(engine: Engine, sample: Sample, params: np.ndarray) -> np.ndarray:
    """Rows of parameters with their regimes in order."""
    if not engine.spec.exchangeable(engine.names):
        return params
    orders, ordered = _orders(engine, sample, params), params.copy()
    for order in np.unique(orders, axis=0):
        rows = (orders == order).all(axis=1)
        sources = [engine.names.index(engine.spec.renamed(name, order)) for name in engine.names]
        ordered[rows] = params[rows][:, sources]
    return ordered


def _orders(engine: Engine, sample: Sample, params: np.ndarray) -> np.ndarray:
    """For each row, which regime takes each place."""
    blocks = Estimate(engine, sample, "fixed", params[None]).blocks(["regime_volatility"])
    levels = np.sum([(found["regime_volatility"] ** 2).sum(axis=1) for _, found in blocks], axis=0)
    orders = np.tile(np.arange(levels.shape[1]), (len(levels), 1))
    for group in engine.spec.exchangeable(engine.names):
        orders[:, group] = np.array(group)[levels[:, group].argsort(axis=1)]
    return orders
