"""What an equation for the covariance matrix implies. Its expectation is a linear recursion."""

from collections.abc import Iterator

import numpy as np

from bayesvol._components.covariance import Matrix
from bayesvol._components.spectral import transition
from bayesvol._implied.quantities import half_life
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Engine

# The optimiser stops closer than this to a unit root, and the long run then measures only that.
_HAIR = 1e-8


class CovarianceRecursion:
    """C C', A and G under some draws. Matrices have the shape (draws, assets, assets)."""

    def __init__(self, engine: Engine, params: np.ndarray) -> None:
        matrices = engine.trace.step.matrices
        assert matrices

        def values(matrix: Matrix) -> np.ndarray:
            found = np.zeros((len(params), matrices.size, matrices.size))
            for pair, x in zip(matrix, engine.evaluate([*matrix.values()], params), strict=True):
                found[:, *pair] = x
            return found

        c, self.a, self.g = map(values, (matrices.c, matrices.a, matrices.g))
        self.intercept = c @ c.mT
        self._engine, self._params, self._matrices = engine, params, matrices

    def persistences(self) -> list[np.ndarray]:
        """That of the whole, and then of each asset if they can differ and nothing spills over."""
        own = () if self._matrices.weights else self._matrices.own
        return self._engine.evaluate([self._matrices.persistence, *own], self._params)

    def after(self, squares: np.ndarray, h: np.ndarray) -> np.ndarray:
        """The next H, from this one and the products e e' of its residuals."""
        return self.intercept + self.a.mT @ squares @ self.a + self.g.mT @ h @ self.g

    def expected(self, h: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        """``h``, and its expectation on each of the dates that follow."""
        for _ in range(steps):
            yield h
            h = self.after(h, h)

    def responses(self, surprise: np.ndarray, steps: int) -> Iterator[np.ndarray]:
        """What e e' - H of one date adds to the expected H of each that follows."""
        change = self.a.mT @ surprise @ self.a
        for _ in range(steps):
            yield change
            change = self.a.mT @ change @ self.a + self.g.mT @ change @ self.g

    def long_run(self, damping: float = 0.0) -> np.ndarray:
        """The H that is its own expectation, if the persistence is ``damping`` lower."""
        # In units of the first step's volatilities, assets of any scales solve equally well.
        s = np.sqrt((self.intercept + self.a.mT @ self.intercept @ self.a).diagonal(0, 1, 2))
        s = np.where(s > 0, s, 1.0)
        units, ratios = s[:, :, None] * s[:, None], s[:, :, None] / s[:, None]
        carried = transition(self.a * ratios, self.g * ratios).mT
        system = np.eye(units[0].size) - (1 - damping) * carried
        solved = np.linalg.solve(system, (self.intercept / units).reshape(len(s), -1, 1))
        return solved.reshape(units.shape) * units


def unconditional_covariances(estimate: Estimate) -> np.ndarray:
    """Each draw's. At an optimum on a unit root, what that root reaches is infinite."""
    recursion = CovarianceRecursion(estimate.engine, estimate.params)
    found = recursion.long_run()
    if estimate.is_optimum and 1 - recursion.persistences()[0][0] < _HAIR:
        is_unbounded = abs(found) > 2 * abs(recursion.long_run(10 * _HAIR))
        return np.where(is_unbounded, np.copysign(np.inf, found), found)
    return found


def covariance_quantities(estimate: Estimate) -> dict[str, np.ndarray]:
    """The persistence, the half-life and the long-run variances, by their rows' names."""
    whole, *own = CovarianceRecursion(estimate.engine, estimate.params).persistences()

    def memory(prefix: str, persistence: np.ndarray) -> dict[str, np.ndarray]:
        is_unit = estimate.is_optimum & (1 - persistence < _HAIR)
        lives = np.where(is_unit, np.inf, half_life(persistence))
        return {f"{prefix}persistence": persistence, f"{prefix}half_life": lives}

    found, levels = memory("", whole), unconditional_covariances(estimate)
    for i, asset in enumerate(estimate.sample.assets):
        found |= memory(f"{asset}.", own[i]) if own else {}
        found[f"{asset}.unconditional_variance"] = levels[:, i, i]
    return found
