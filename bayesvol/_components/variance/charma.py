"""The model in which lagged shocks interact."""

from dataclasses import dataclass
from itertools import combinations

import pytensor.tensor as pt

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance

Matrix = dict[tuple[int, int], Expr]


@dataclass(frozen=True)
class CHARMA(Variance):
    """Tsay's (1987) model, in which lagged shocks interact, with optional lagged volatilities.

    ::

        h[t] = omega + E'GE + S'DS

    E holds the last ``p`` residuals and S the last ``q`` volatilities. G and D are positive
    semi-definite; if both are diagonal, this is GARCH. Stationarity is imposed through
    ``trace G + trace D + 2 sum(max(D[i, j], 0) for i < j) < 1``, which is necessary for a diagonal
    D and otherwise sufficient, since ``2 s[i] s[j] <= h[i] + h[j]``.

    Examples
    --------
    >>> bv.Model(bv.CHARMA(p=2, q=0)).name
    'charma(2,0)-normal'
    """

    p: int = 1
    q: int = 0

    def declare(self, space: Space, law: Law) -> Parameters:
        shocks = [f"G[{i}, {i}]" for i in range(1, self.p + 1)]
        memory = [f"D[{i}, {i}]" for i in range(1, self.q + 1)]
        if self.q > 1:
            # The trace is then only a part of the persistence.
            space = space._without_persistence()
        budget = Budget(space, dict.fromkeys(shocks + memory, 1.0))
        # The room for the other entries vanishes with the diagonal. This keeps the mode finite.
        prior = beta_prior((self.p + 1) / 2, 3 * max(self.p, 1))
        g = _fill(space, "G", [budget.shock(name, prior=prior) for name in shocks])
        d = _fill(space, "D", budget.memory(memory), budget if space.stationary else None)
        return Parameters(omega=budget.intercept(), G=g, D=d)

    def step(self, par: Parameters, now: Now) -> Expr:
        return (
            par.omega
            + now.lags(_diagonal(par.G), now.e**2)
            + _cross_terms(par.G, now.history(now.e, self.p * (self.p > 1), presample=0.0))
            + now.lags(_diagonal(par.D), now.h)
            + _cross_terms(par.D, now.history(now.s, self.q * (self.q > 1)))
        )

    def persistence(self, par: Parameters, law: Law) -> Expr:
        overlap = sum(pt.maximum(x, 0.0) for (i, j), x in par.D.items() if i < j)
        return sum(_diagonal(par.G)) + sum(_diagonal(par.D)) + 2 * overlap

    @property
    def linearity(self) -> str | None:
        # Products of different residuals have mean zero; products of volatilities do not.
        return "variance" if self.q <= 1 else None


def _fill(space: Space, group: str, diagonal: list[Expr], budget: Budget | None = None) -> Matrix:
    """Declare the entries above a diagonal, each within the range that a Cholesky factor allows."""
    matrix: Matrix = {(i, i): entry for i, entry in enumerate(diagonal)}
    factor: Matrix = {}
    unexplained = list(diagonal)
    for i, j in combinations(range(len(diagonal)), 2):
        pivot, rest = (pt.sqrt(pt.maximum(unexplained[k], 0.0) + 1e-30) for k in (i, j))
        centre = sum(factor[k, i] * factor[k, j] for k in range(i))
        lower, upper = centre - pivot * rest, centre + pivot * rest
        if budget:
            upper = pt.minimum(upper, budget.left / 2)
        name, about = f"{group}[{i + 1}, {j + 1}]", "its place in the positive semi-definite range"
        entry = space.between(name, lower, upper, prior=beta_prior(2, 2), about=about, closed=True)
        if budget:
            budget.left -= 2 * pt.maximum(entry, 0.0)
        matrix[i, j], factor[i, j] = entry, (entry - centre) / pivot
        unexplained[j] -= factor[i, j] ** 2
    return matrix


def _diagonal(matrix: Matrix) -> list[Expr]:
    return [entry for (i, j), entry in matrix.items() if i == j]


def _cross_terms(matrix: Matrix, past: list[Expr]) -> Expr:
    return sum(2 * entry * past[i] * past[j] for (i, j), entry in matrix.items() if i < j)
