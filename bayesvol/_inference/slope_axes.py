"""Axes for the regressors' slopes that depend only on what the columns span.

Whitening leaves a rotation open, which follows the order of the columns. A search is not quite
blind to that, so where there are several optima the order could choose among them.
"""

from itertools import groupby

import numpy as np

from bayesvol._components.priors import Prior
from bayesvol._data.sample import Sample
from bayesvol._graph.specification import group_of
from bayesvol._kernel.log_density import LogDensity


def align_slopes(density: LogDensity, sample: Sample, start: np.ndarray) -> None:
    """Turn each equation's axes until their effects are triangular against some fixed series."""
    columns, axes = sample.input_series, np.eye(density.size)
    if len(columns) < 2:
        return
    jacobian, names = density.jacobian(start), density.engine.names
    free = [x for x in enumerate(density.coordinates.free) if not isinstance(x[1].choice, Prior)]
    for group, members in groupby(free, lambda x: group_of(x[1].name)):
        role = group.rpartition(".")[2]
        if role not in sample.inputs:
            continue
        places, slopes = zip(*members, strict=True)
        x = np.column_stack([columns[role + slope.name.removeprefix(group)] for slope in slopes])
        rows = [names.index(slope.name) for slope in slopes]
        effects = (x - x.mean(axis=0)) @ jacobian[np.ix_(rows, places)]
        if np.isfinite(effects).all():
            turn, triangle = np.linalg.qr(effects.T @ np.random.default_rng(0).normal(size=x.shape))
            axes[np.ix_(places, places)] = turn * np.copysign(1, triangle.diagonal())
    density.whiten(np.zeros(density.size), axes)
