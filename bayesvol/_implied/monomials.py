"""Moments of h where each date takes polynomials in the lags to polynomials of no higher degree.

The expected monomials then follow a linear recursion of their own, which is found by fitting it
at more points than it has terms. TARCH of any order is such an equation, and so is CHARMA under a
symmetric law.
"""

from itertools import combinations_with_replacement

import numpy as np

from bayesvol._implied.affine import Affine

_MOST_LAGS, _MOST_TERMS = 10, 220
_SQUARINGS = 45
# With fitted weights, any five points on each side of 0 integrate a quartic in abs(z) exactly.
_NODES, _OTHER_NODES = np.array([0.2, 0.8, 1.5, 2.4, 3.5]), np.array([0.3, 0.7, 1.7, 2.1, 3.1])


class Polynomials:
    """The monomials in an equation's lags, up to the degree of ``h^order`` in the volatility."""

    def __init__(self, probe: Affine, order: int) -> None:
        self._degree, self._degrees = 2 * order, _degrees(probe)
        self._terms = [
            term
            for count in range(self._degree + 1)
            for term in combinations_with_replacement(range(len(self._degrees)), count)
            if sum(self._degrees[lag] for lag in term) <= self._degree
        ]
        self.is_closed = bool(self._degrees) and len(self._terms) <= _MOST_TERMS
        if not self.is_closed:
            return
        shape = len(self._degrees), len(self._terms) * 5 // 4 + 5
        # Residuals are kept small beside their squares, so that the variance stays positive.
        sizes = 0.4 ** np.maximum(probe.power[0] - np.array(self._degrees), 0)
        self._points = np.random.default_rng(0).uniform(0.3, 2.0, shape) * sizes[:, None]
        basis = self._monomials(self._points[None])[0]
        self._inverse = np.linalg.pinv(basis)
        values, again = (self._expected(probe, nodes) for nodes in (_NODES, _OTHER_NODES))
        error = abs(values @ self._inverse @ basis - again).max(axis=2)
        self.is_closed = bool((error <= 1e-8 * (1 + abs(values).max(axis=2))).all())

    def moment(self, system: Affine) -> np.ndarray:
        """``E h^order``, as the limit of the recursion from lags of zero."""
        fitted = self._expected(system, _NODES) @ self._inverse
        step, target = fitted[:, :-1], fitted[:, -1]
        step[:, 0] = np.eye(len(self._terms))[0]
        moments = np.where(system.shocks.tail_index > self._degree, np.nan, np.inf)
        active = np.flatnonzero(np.isnan(moments))
        step = step[active]
        for _ in range(_SQUARINGS):
            step = step @ step
            memory = abs(step[:, :, 1:]).max(axis=(1, 2))
            forgotten, going = memory < 1e-12, (memory >= 1e-12) & (memory < 1e40)
            moments[active] = np.where(forgotten, (target[active] * step[:, :, 0]).sum(1), np.inf)
            active, step = active[going], step[going]
            if not len(active):
                break
        return np.where(moments > 0, moments, np.nan) * system.scale**self._degree

    def _expected(self, system: Affine, nodes: np.ndarray) -> np.ndarray:
        """At each point, every monomial's expected successor, and then today's ``h^order``."""
        recursion, known = system.recursion, system.known
        units = system.scale ** np.array(self._degrees)[:, None]
        memory = list((units * self._points)[:, None])
        levels = recursion.read(known, memory)
        total = np.zeros((len(system.power), len(self._terms), self._points.shape[1]))
        for z, weight in zip(np.r_[-nodes, nodes], self._weights(system, nodes), strict=True):
            moved = system.stack(recursion.advance(known, memory, levels, z), total.shape[-1])
            total += weight[:, None, None] * self._monomials(moved / units)
        power = system.power[0]
        target = (system.stack(levels[:1], total.shape[-1]) / system.scale**power) ** (
            self._degree / power
        )
        return np.concatenate([total, target], axis=1)

    def _weights(self, system: Affine, nodes: np.ndarray) -> np.ndarray:
        shocks, halves = system.shocks, np.ones((2, len(nodes), len(system.power)))
        for r in range(self._degree + 1):
            terms = shocks.weights_for(r) * abs(shocks.z) ** r
            for half, side in zip(halves, (shocks.z < 0, shocks.z > 0), strict=True):
                half[r] = np.where(shocks.tail_index > r, (terms * side).sum(axis=1), 1.0)
        return np.concatenate(np.linalg.solve(np.vander(nodes, increasing=True).T, halves))

    def _monomials(self, lags: np.ndarray) -> np.ndarray:
        """From shape (draws, lags, points) to (draws, terms, points)."""
        values: dict[tuple[int, ...], np.ndarray] = {(): np.ones_like(lags[:, 0])}
        for term in self._terms[1:]:
            values[term] = values[term[:-1]] * lags[:, term[-1]]
        return np.stack(list(values.values()), axis=1)


def _degrees(probe: Affine) -> list[int]:
    """The power of the volatility that each lag grows like; none unless all are whole."""
    recursion, count = probe.recursion, len(probe.recursion.memory)
    if count > _MOST_LAGS or set(probe.power) not in ({1.0}, {2.0}):
        return []
    volatility, z = 1e8 * probe.scale * np.array([[1, 1, 2, 2]]), np.array([[-0.7, 1.3, -0.7, 1.3]])
    memory: list[np.ndarray] = [np.zeros(())] * count
    for _ in range(count):
        levels = [volatility ** probe.power[0]] * probe.count
        memory = recursion.advance(probe.known, memory, levels, z)
    sizes = abs(probe.stack(memory, 4)[0])
    degrees = np.log2(sizes[:, 2:].sum(axis=1) / sizes[:, :2].sum(axis=1))
    is_whole = (abs(degrees - degrees.round()) < 1e-4) & (degrees > 0.5) & (degrees < 2.5)
    return degrees.round().astype(int).tolist() if is_whole.all() else []
