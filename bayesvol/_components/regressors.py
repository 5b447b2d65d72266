"""The slopes of regressors, in coordinates that do not depend on how the columns are written.

The fractions are the slopes on centred, jointly whitened columns. Independent normal priors on
those are Zellner's (1986) g-prior, which no change of units, order or left-out dummy affects.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol._components.component import Expr
from bayesvol._components.priors import Prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape, tensor

Slopes = dict[str, Expr]

# Columns that are closer to dependent than this cannot be fitted, only given slopes.
_DEPENDENT = 1e-10


class Columns(NamedTuple):
    """Those of one role, and the full names of any that a step reads, which get no slope."""

    given: Sequence[str] = ()
    read: frozenset[str] = frozenset()

    def with_slopes(self, role: str) -> list[str]:
        return [column for column in self.given if f"{role}[{column}]" not in self.read]


def declare_slopes(space: Space, role: str, columns: Columns, unit: Expr, sigma: float) -> Slopes:
    """A slope that is fixed or has a prior of the user's is left out of the whitening."""
    names = [f"{role}[{column}]" for column in columns.given]
    places = [
        place
        for place, name in enumerate(names)
        if name not in columns.read
        and space.fixed(name) is None
        and not isinstance(space._choose(space._prefix + name, False), Prior)
    ]
    source, target = f"{space._data_prefix}{role}:root", f"{space._prefix}{role}:whitening"
    space._declared.computed.append(partial(_whitening, source, target, len(names), places))

    slopes, standardised = {}, list[Expr]()
    for place, name in enumerate(names):
        if name in columns.read:
            continue
        own_unit = unit / space._statistic(f"{name}:spread")
        centre, width = 0.0, 1.0
        if place in places:
            row = len(standardised)
            *earlier, own = (space._tape.constant(f"{target}:{row}:{j}") for j in range(row + 1))
            centre = -_total([a * b for a, b in zip(earlier, standardised, strict=True)]) / own
            width = 1 / own
        slopes[name] = space.real(
            name,
            centre=centre * own_unit,
            width=width * own_unit,
            unit=own_unit,
            prior=normal_prior(sigma),
            about="its value when the returns are standardised and the regressors whitened",
        )
        if place in places:
            standardised.append(slopes[name] / own_unit)
    return slopes


def regressor_statistics(role: str, frame: pd.DataFrame, has_constant: bool) -> dict[str, float]:
    """Each column's centre and spread, and the triangular root of their standardised products."""
    values = frame.to_numpy()
    centres, spreads = values.mean(axis=0), values.std(axis=0)
    spreads = np.where(spreads > _DEPENDENT * abs(centres), spreads, abs(centres))
    spreads[spreads == 0] = 1.0
    root = np.linalg.qr((values - centres * has_constant) / spreads, mode="r") / len(values) ** 0.5
    found = {f"{role}:root:{i}:{j}": float(x) for (i, j), x in np.ndenumerate(root) if i <= j}
    for column, centre, spread in zip(frame.columns, centres, spreads, strict=True):
        found[f"{role}[{column}]:centre"] = float(centre)
        found[f"{role}[{column}]:spread"] = float(spread)
    return found


def effect(tape: Tape, slopes: Slopes) -> Expr:
    """What the regressors add today."""
    return sum(slope * tape.observe(name) for name, slope in slopes.items())


def average_effect(space: Space, slopes: Slopes) -> Expr:
    """What they add on average."""
    return sum(slope * space._statistic(f"{name}:centre") for name, slope in slopes.items())


def _whitening(
    source: str, target: str, count: int, places: list[int], statistics: Mapping[str, float]
) -> dict[str, float]:
    """The lower triangle that takes the standardised slopes at ``places`` to their fractions."""
    if not places:
        return {}
    # Fits of format 1 have no root, and their columns were not whitened.
    root = np.array(
        [[statistics.get(f"{source}:{i}:{j}", i == j) for j in places] for i in range(count)], float
    )
    lower = np.flip(np.linalg.qr(root[:, ::-1], mode="r"))
    if abs(lower.diagonal()).min() < _DEPENDENT:
        lower = np.eye(len(places))
    lower = lower * np.sign(lower.diagonal())[:, None]
    return {f"{target}:{i}:{j}": float(x) for (i, j), x in np.ndenumerate(lower) if j <= i}


def _total(terms: list[Expr]) -> Expr:
    """One flat sum, since nested ones would make a very deep graph of many columns."""
    return pt.add(tensor(0.0), *terms) if terms else 0.0
