"""One asset of a hierarchy: which parameters it shares, and how they follow from the population.

An asset with a long history wants its own coordinates as the sampler's variables, and one with a
short history its standardised distance from the population. The *score* used here suits both. It is
the asset's distance from its conditional mean given the population, in conditional standard
deviations, both taken from a normal approximation of its likelihood. That is only a change of
variables, so a poor approximation costs time and never changes the posterior.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.component import Expr, is_number
from bayesvol._components.tape import Alias, placeholder, reached
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._graph.coordinates import Coordinates
from bayesvol._graph.program import Program

Matrix = list[list[Any]]


def poolable(coordinates: Coordinates, of_mean: Sequence[str]) -> list[str]:
    """The parameters with default priors, except slopes and those that set the variance's level."""
    scale, definitions = coordinates.tape.constants.get("scale"), coordinates.tape.definitions
    return [
        x.name
        for x in coordinates.free
        if x.choice == "default"
        and x.prior_range == replace(x, choice="flat").prior_range
        and not x.name.startswith(REGRESSOR_ROLES)
        and (x.name in of_mean or scale not in set(reached([x.value], definitions)))
    ]


def correlation_root(partial: Sequence[Any], size: int, sqrt: Any = np.sqrt) -> Matrix:
    """The Cholesky factor, from the partial correlations of a C-vine, row by row."""
    remaining, root = iter(partial), []
    for i in range(size):
        row, left = list[Any](), 1.0
        for _ in range(i):
            row.append((r := next(remaining)) * left)
            left = left * sqrt(1 - r**2)
        root.append([*row, left] + [0.0] * (size - 1 - i))
    return root


def member_program(coordinates: Coordinates) -> Program:
    """(population, score, weights, constants, likelihood) -> parameters, point, log-density.

    The population is its centres, spreads and partial correlations. The likelihood's approximation
    is its precision, row by row, and that times its mean. The log-density is the score's, with the
    priors of the parameters that are not pooled. The gradient is by the population and the score,
    and is otherwise as in ``Coordinates.program``.
    """
    size, pooled, own = len(coordinates.free), coordinates.pooled, coordinates.program()
    count, places = len(pooled), range(len(coordinates.free))
    centres, spreads, partial, score, information = (
        [placeholder() for _ in range(n)]
        for n in (count, count, count * (count - 1) // 2, size, size)
    )
    precision = [[placeholder() for _ in places] for _ in places]

    # The point is centre + root @ e, where the pooled entries of e are standard normal.
    centre, root = list[Any]([0.0] * size), np.eye(size).tolist()
    for i, row in enumerate(correlation_root(partial, count, pt.sqrt)):
        centre[pooled[i]] = centres[i]
        for j in range(i + 1):
            root[pooled[i]][pooled[j]] = spreads[i] * row[j]
    columns = [list(x) for x in zip(*root, strict=True)]
    bent = [[_dot(row, column) for row in precision] for column in columns]
    factor = _cholesky(
        [
            [_dot(columns[i], bent[j]) + float(i == j and i in pooled) for j in range(i + 1)]
            for i in places
        ]
    )
    pull = [h - _dot(row, centre) for h, row in zip(information, precision, strict=True)]
    half, e = list[Expr](), list[Any]([0.0] * size)
    for i in places:
        half.append((_dot(columns[i], pull) - _dot(factor[i][:i], half)) / factor[i][i])
    for i in reversed(places):
        later = _dot([row[i] for row in factor[i + 1 :]], e[i + 1 :])
        e[i] = (half[i] + score[i] - later) / factor[i][i]
    point = [c + _dot(row, e) for c, row in zip(centre, root, strict=True)]
    log_density = -sum(e[i] ** 2 for i in pooled) / 2 - sum(pt.log(factor[i][i]) for i in places)

    variables = [*centres, *spreads, *partial, *score]
    return Program(
        own.definitions | {x: Alias(y) for x, y in zip(coordinates.point, point, strict=True)},
        [*variables, *own.inputs[size:], *(x for row in precision for x in row), *information],
        [*coordinates.parameters, *point, coordinates.log_density + log_density],
        objective=own.objective + log_density,
        wrt=variables,
    )


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    pairs = [x for x in zip(left, right, strict=True) if not any(is_number(y, 0) for y in x)]
    terms = [b if is_number(a, 1) else a if is_number(b, 1) else a * b for a, b in pairs]
    return pt.add(*terms) if len(terms) > 1 else terms[0] if terms else 0.0


def _cholesky(lower: Matrix) -> Matrix:
    factor: Matrix = []
    for i, entries in enumerate(lower):
        row: list[Expr] = []
        for j in range(i):
            row.append((entries[j] - _dot(row, factor[j][:j])) / factor[j][j])
        factor.append([*row, pt.sqrt(entries[i] - _dot(row, row))])
    return factor
