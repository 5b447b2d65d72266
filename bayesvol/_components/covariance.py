"""Engle and Kroner's (1995) equation for the covariance matrix of several assets' residuals::

    H[t] = C C' + A' e[t-1] e[t-1]' A + G' H[t-1] G

Matrices are written out entry by entry. The loops then hold them in registers, and vectorise their
factorisation over the dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, is_number
from bayesvol._components.priors import Prior, beta_prior, lognormal_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.spectral import Persistence
from bayesvol._components.tape import Tape, placeholder, tensor

FORMS = ("scalar", "diagonal", "full")
# The entries that a matrix has, by row and column. A symmetric one has its lower triangle.
Matrix = dict[tuple[int, int], Expr]

_TOO_PERSISTENT = "the persistence must be below 1"
# What a full model's intercept is taken to be, as a share of the covariance matrix.
_USUAL_GAP = 0.03
# By matrix, and by whether an entry is on its diagonal: the centre and the spread of its normal
# prior in a full model, and how far apart the optimiser's starts are.
_ENTRIES = {
    ("A", True): (0.25, 0.25, 0.07),
    ("A", False): (0.0, 0.2, 0.05),
    ("G", True): (1.0, 0.2, 0.01),
    ("G", False): (0.0, 0.1, 0.01),
}


@dataclass(frozen=True, eq=False)
class Matrices:
    """C, A and G. In the scalar form ``weights`` holds a and g, and A and G their roots.

    ``own`` is the persistence of each asset's variance, if that follows no other's.
    """

    size: int
    c: Matrix
    a: Matrix
    g: Matrix
    persistence: Expr
    own: Sequence[Expr] = ()
    weights: tuple[Expr, Expr] | None = None

    def step(self, tape: Tape, e: Sequence[Expr], first: Matrix) -> Matrix:
        """Today's H."""
        tomorrow = {pair: placeholder() for pair in first}
        h = {pair: tape.lag(x, first[pair]) for pair, x in tomorrow.items()}
        moved = self._shocks_and_memory(e, h)
        for (i, j), x in tomorrow.items():
            intercept = _sum([self.c[i, k] * self.c[j, k] for k in range(j + 1)])
            tape.define(x, intercept + moved[i, j][0] + moved[i, j][1])
        return h

    def _shocks_and_memory(self, e: Sequence[Expr], h: Matrix) -> Matrix:
        a, g, places = self.a, self.g, range(self.size)
        if self.weights:
            return {
                (i, j): (self.weights[0] * (e[i] * e[j]), self.weights[1] * x)
                for (i, j), x in h.items()
            }
        news = [_sum([a[k, j] * e[k] for k in places if (k, j) in a]) for j in places]
        if self.own:
            return {(i, j): (news[i] * news[j], g[i, i] * g[j, j] * x) for (i, j), x in h.items()}
        half = {
            (i, j): _sum([h[max(i, k), min(i, k)] * g[k, j] for k in places])
            for i, j in product(places, places)
        }
        return {
            (i, j): (news[i] * news[j], _sum([g[k, i] * half[k, j] for k in places])) for i, j in h
        }


def lower_triangle(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i + 1)]


def entry_name(matrix: str, i: int, j: int) -> str:
    return f"{matrix}[{i + 1}, {j + 1}]"


def factorised(h: Matrix, size: int) -> tuple[Matrix, list[Expr]]:
    """L below its unit diagonal, and D, for which H = L D L'. This needs no square roots."""
    rest, factor = dict(h), {}
    for j in range(size):
        for i in range(j + 1, size):
            factor[i, j] = rest[i, j] / rest[j, j]
            for k in range(j + 1, i + 1):
                rest[i, k] = rest[i, k] - factor[i, j] * rest[k, j]
    return factor, [rest[j, j] for j in range(size)]


def declare_matrices(space: Space, form: str, scales: Sequence[Expr], is_radial: bool) -> Matrices:
    """``scales`` are those of the assets, and ``is_radial`` is as in ``_full``."""
    size = len(scales)
    if form == "full":
        found, gaps = _full(space, scales, is_radial), [_USUAL_GAP] * size
    else:
        found = _scalar(space, size) if form == "scalar" else _diagonal(space, size)
        # As for GARCH's omega: near a unit root the data fix the intercept, not the long-run level.
        loads = [found.weights[0] if found.weights else x**2 for x in found.a.values()]
        gaps = [
            pt.sqrt((1 - x) ** 2 + (0.15 * load) ** 2 + 1e-3**2)
            for x, load in zip(found.own, loads, strict=True)
        ]
    return replace(found, c=_intercept(space, scales, gaps))


def _scalar(space: Space, size: int) -> Matrices:
    budget = Budget(space, {"a": 1.0, "g": 1.0})
    a = budget.share("a", beta_prior(1, 3), (0.02, 0.06, 0.2))
    g = budget.share("g", beta_prior(4, 1), (0.5, 0.9, 0.98))
    roots = [{(i, i): pt.sqrt(x) for i in range(size)} for x in (a, g)]
    return Matrices(size, {}, roots[0], roots[1], a + g, [a + g] * size, (a, g))


def _diagonal(space: Space, size: int) -> Matrices:
    """The model is stationary if each variance is, by the inequality of Cauchy and Schwarz."""
    a, g = {}, {}
    for i in range(size):
        shock, memory = entry_name("A", i, i), entry_name("G", i, i)
        held = space.fixed(memory)
        a[i, i] = _up_to(space, shock, 0.0 if held is None else held, beta_prior(1.5, 3), (0.25,))
        g[i, i] = _up_to(space, memory, a[i, i], beta_prior(8, 1), (0.97,))
    own = [a[pair] ** 2 + g[pair] ** 2 for pair in a]
    largest = own[0]
    for x in own[1:]:
        largest = pt.maximum(largest, x)
    if any(space.fixed(entry_name(x, *pair)) is not None for x in "AG" for pair in a):
        space.require(1 - largest, f"{_TOO_PERSISTENT}, as must each A[i, i]^2 + G[i, i]^2")
    return Matrices(size, {}, a, g, largest, own)


def _up_to(space: Space, name: str, other: Expr, prior: Prior, starts: Sequence[float]) -> Expr:
    """An entry whose square, with that of ``other``, stays below 1."""
    if (held := space.fixed(name)) is not None:
        space.require(1 - held, f"{name} must be below 1")
        return space.above(name, 0, closed=True)
    if is_number(other, 0):
        return space.between(name, 0, 1, prior=prior, starts=starts, about="itself")
    about = "its share of the most that stationarity allows"
    return space.between(name, 0, pt.sqrt(1 - other**2), prior=prior, starts=starts, about=about)


def _full(space: Space, scales: Sequence[Expr], is_radial: bool) -> Matrices:
    """The signs are those for which G[1, 1] and the trace of A are positive.

    If ``is_radial``, the fractions of all other entries are their ratios to G[1, 1], and its own is
    the root of the persistence. That grows with the square of G[1, 1] while the ratios stay put, so
    the fractions fill the stationary region exactly. Otherwise its edge is a wall.
    """
    size, free, anchor = len(scales), space._declared.free, entry_name("G", 0, 0)
    pairs = list(product(range(size), repeat=2))
    lead = placeholder() if is_radial else 1.0
    over = f" over {anchor}" * is_radial
    values: dict[tuple[str, int, int], Expr] = {}
    ratios: dict[tuple[str, int, int], Expr] = {("G", 0, 0): 1.0}

    for matrix, (i, j) in product("AG", pairs[1:]):
        name, unit = entry_name(matrix, i, j), scales[j] / scales[i] if i != j else 1.0
        centre, spread, step = _ENTRIES[matrix, i == j]
        values[matrix, i, j] = space.real(
            name,
            width=lead * unit,
            unit=unit,
            prior=normal_prior(spread, centre),
            starts=(centre - step, centre, centre + step),
            about=f"itself{over}" + ", for returns of unit variance" * (i != j),
        )
        ratios[matrix, i, j] = free[-1].fraction if space.fixed(name) is None else 0.0

    def others(entries: dict[tuple[str, int, int], Expr]) -> Expr:
        return _sum([entries["A", i, i] for i in range(1, size)])

    name = entry_name("A", 0, 0)
    if (held := space.fixed(name)) is None:
        values["A", 0, 0] = space.above(
            name,
            -others(values),
            width=lead * size,
            prior=Prior("Gamma", alpha=2, beta=6),
            starts=(0.15, 0.3),
            about=f"the mean of A's diagonal{over}",
        )
        ratios["A", 0, 0] = size * free[-1].fraction - others(ratios)
    else:
        message = "the trace of A must not be negative (-A gives the same model)"
        space.require(held + others(values) + 1e-12, message)
        values["A", 0, 0], ratios["A", 0, 0] = space.real(name), 0.0

    def persistence_of(entries: dict[tuple[str, int, int], Expr]) -> Expr:
        return Persistence()(*(entries[matrix, i, j] for matrix, (i, j) in product("AG", pairs)))

    if is_radial:
        values["G", 0, 0] = space.between(
            anchor,
            0,
            persistence_of(ratios) ** -0.5,
            prior=beta_prior(8, 1),
            starts=(0.9, 0.99, 0.997),
            about="the root of the persistence",
        )
        space._tape.define(lead, values["G", 0, 0])
        free[-1] = replace(free[-1], inverse=pt.sqrt(persistence_of(values)))
    else:
        prior = lognormal_prior(0.9, 0.3)
        values["G", 0, 0] = space.above(
            anchor, prior=prior, starts=(0.5, 0.9), about="itself", closed=True
        )
    space.require(1 - (persistence := persistence_of(values)), _TOO_PERSISTENT)
    a, g = ({(i, j): values[matrix, i, j] for i, j in pairs} for matrix in "AG")
    return Matrices(size, {}, a, g, persistence)


def _intercept(space: Space, scales: Sequence[Expr], gaps: Sequence[Expr]) -> Matrix:
    """Each row is measured against that of the data's own factor, times the root of its gap.

    A column moves with its diagonal entry, which keeps ridges out of the posterior of assets that
    are closely correlated.
    """
    c, sizes = {}, {}
    for i, j in lower_triangle(len(scales)):
        name, unit = entry_name("C", i, j), scales[i] * pt.sqrt(tensor(gaps[i]))
        usual = unit * space._statistic(f"root:{i}:{j}")
        if i == j:
            c[i, j] = space.above(
                name,
                width=usual,
                unit=scales[i],
                prior=lognormal_prior(0.65, 0.75),
                starts=(0.5, 0.9),
                about="its ratio to the value that gives the data's covariances",
                closed=True,
            )
            sizes[j] = c[i, j] / usual if space.fixed(name) is None else 1.0
        else:
            c[i, j] = space.real(
                name,
                centre=sizes[j] * usual,
                width=sizes[j] * unit,
                unit=scales[i],
                about="its standardised distance from the value that gives the data's correlation",
            )
    return c


def sample_factor(returns: np.ndarray) -> np.ndarray:
    """The Cholesky factor of the correlation matrix; the identity if there is none."""
    identity = np.eye(returns.shape[1])
    if not returns.std(axis=0).all():
        return identity
    return np.linalg.cholesky(np.corrcoef(returns.T) + 1e-10 * identity)


def _sum(terms: Sequence[Expr]) -> Expr:
    return sum(terms[1:], terms[0])
