"""Regimes that could swap names, put in the order of their average variance on the data.

Their posterior is the same under any naming, so sorting each draw gives exactly the posterior
under an ordering constraint, without putting a wall in the sampler's way.
"""

from collections.abc import Sequence
from itertools import islice, permutations, product

import numpy as np

from bayesvol._components.space import Free
from bayesvol._data.sample import Sample
from bayesvol._graph.regimes import Regimes
from bayesvol._graph.specification import Specification
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Compiled, Engine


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


def mirror_images(spec: Specification, free: Sequence[Free]) -> list[np.ndarray]:
    """For each other naming of the regimes, the matrix that takes the sampler's points there."""
    if not isinstance(spec, Regimes):
        return []
    names, found = [x.name for x in free], []
    groups = spec.exchangeable(Compiled.of(spec).trace.names)
    for choice in islice(product(*map(permutations, groups)), 1, None):
        order = np.arange(len(spec.regimes))
        order[np.concatenate(groups)] = np.concatenate(choice)
        found.append(np.zeros((len(names), len(names))))
        for row, name in zip(found[-1], names, strict=True):
            source = spec.renamed(name, order.tolist())
            if source in names:
                row[names.index(source)] = 1
            else:
                # The last move of a row has the share that the other leaves, so the logit flips.
                row[max(k for k, x in enumerate(names) if x[:4] == source[:4])] = -1
    return found
