"""A variance equation as a linear system with random coefficients, found by probing it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayesvol._implied.recursion import Recursion, Shocks
from bayesvol._kernel.engine import Engine

# Roots this close to 1 differ from it by the error of the quadrature.
_UNIT_ROOT = 1e-11
_POINTS = 24
_LOGS = np.linspace(-6, 6, _POINTS)


class Affine:
    """For each draw, the matrices of this system in a state x::

        levels[t] = readout x[t] + offset
        x[t + 1] = carry x[t] + response(z[t]) (levels[t], 1)

    The state of a first-order equation is its levels. Any equation can be probed, and
    ``is_exact`` says whether the system reproduces it.
    """

    def __init__(self, recursion: Recursion, engine: Engine, params: np.ndarray) -> None:
        self.recursion, self._draws = recursion, len(params)
        self.known = recursion.constants(engine, params[:, None, :])
        self._is_reduced = recursion.is_first_order
        self.shocks = Shocks(recursion, self.known, len(params))
        self.count = len(recursion.levels)
        self.size = self.count if self._is_reduced else len(recursion.memory)
        power, scale = recursion.evaluate(
            [recursion.power, recursion.equation.space.scale], self.known
        )
        self.power = np.broadcast_to(power, (len(params), 1))[:, 0]
        self.scale = float(scale)
        # Probes of the data's own size lose no digits, whatever its units.
        self._unit = unit = (scale**self.power)[:, None]

        probes = [unit * row for row in np.eye(self.size, self.size + 1, 1)]
        levels = self._read(probes, self.size + 1)
        self.offset = levels[..., 0]
        self.readout = (levels[..., 1:] - levels[..., :1]) / unit[..., None]
        moved = self._advance(probes, [unit] * self.count, np.ones((1, self.size + 1)))
        self.carry = (moved[..., 1:] - moved[..., :1]) / unit[..., None]

    @property
    def is_scalar(self) -> bool:
        """Whether the system is ``level' = response[0] level + response[1]``."""
        return self._is_reduced and self.count == 1

    @cached_property
    def response(self) -> np.ndarray:
        """Shape (draws, state, levels + 1, nodes)."""
        return self.response_at(self.shocks.z)

    def response_at(self, z: np.ndarray) -> np.ndarray:
        empty, unit = [0.0] * self.size, self._unit
        response = np.empty((self._draws, self.size, self.count + 1, z.shape[-1]))
        response[:, :, -1] = base = self._advance(empty, [unit] * self.count, z)
        for level, raised in enumerate(1 + np.eye(self.count)):
            change = self._advance(empty, [unit * x for x in raised], z) - base
            response[:, :, level] = change / unit[..., None]
            response[:, :, -1] -= change
        return response

    @cached_property
    def mean_response(self) -> np.ndarray:
        weights = self.shocks.weights_for(np.where(self.power == 0, 1, self.power))
        return (self.response @ weights[:, None, :, None])[..., 0]

    @cached_property
    def transition(self) -> np.ndarray:
        """The matrix that takes the state to its expected successor."""
        return self.carry + self.mean_response[..., :-1] @ self.readout

    @cached_property
    def root(self) -> np.ndarray:
        """The rate at which expected levels approach their long-run mean."""
        root = spectral_radius(self.transition)
        stated = self.recursion.persistence if self.recursion.is_built_in else None
        # A persistence of exactly 1 is stated as a plain number.
        is_unit = (abs(root - 1) < _UNIT_ROOT) | (isinstance(stated, float) and stated == 1)
        return np.where(is_unit, 1.0, root)

    @property
    def gain(self) -> np.ndarray:
        """How much of a lasting rise in the level comes back: the sum of the coefficients."""
        if self.count > 1:
            return self.root
        lasting = np.linalg.pinv(np.eye(self.size) - self.carry) @ self.mean_response[..., :1]
        return (self.readout @ lasting)[:, 0, 0]

    @cached_property
    def stable_transition(self) -> np.ndarray:
        """The transition, or zero for draws that have no long-run mean."""
        return np.where(self.root[:, None, None] < 1, self.transition, 0.0)

    @cached_property
    def intercept(self) -> np.ndarray:
        """The expected successor of a state of zero. Shape (draws, state, 1)."""
        return self.mean_response @ with_one(self.offset)[..., None]

    @cached_property
    def mean_levels(self) -> np.ndarray:
        """Shape (draws, levels). It has no meaning where ``root`` is 1 or more."""
        state = np.linalg.solve(np.eye(self.size) - self.stable_transition, self.intercept)
        return (self.readout @ state)[..., 0] + self.offset

    @cached_property
    def has_linear_mean(self) -> bool:
        """Terms of mean zero can break the linearity, and yet leave the expected level as it is."""
        if self.recursion.is_built_in:
            return self.is_exact or self.recursion.variance.linearity == "variance"
        is_claimed = self.recursion.persistence is not None or self.recursion.variance.linearity
        if self.is_exact or not (is_claimed and self._is_reduced):
            return self.is_exact
        weights = self.shocks.weights_for(np.where(self.power == 0, 1, self.power))
        for levels in self._anywhere(self.count).T:
            moved = self._advance([], list(levels[..., None]), self.shocks.z)
            linear = self.mean_response @ with_one(levels.T)[..., None]
            if not self._agree(linear, moved @ weights[..., None]):
                return False
        return True

    def decay(self, transition: np.ndarray, state: np.ndarray, lags: int) -> np.ndarray:
        """The first level as ``transition`` carries a state on. Shape (draws, lags)."""
        levels = np.empty((self._draws, lags))
        for lag in range(lags):
            levels[:, lag] = (self.readout @ state)[:, 0, 0]
            state = transition @ state
        return levels

    def moved_from_anywhere(self, z: np.ndarray) -> np.ndarray:
        """The next state after each shock, from various states. The shocks are on the last axis."""
        pairs = zip(self._anywhere(self.size).T, self._anywhere(self.count).T, strict=True)
        return np.array([self._advance([*x[..., None]], [*y[..., None]], z) for x, y in pairs])

    @cached_property
    def is_exact(self) -> bool:
        points, state, levels = _POINTS, self._anywhere(self.size), self._anywhere(self.count)
        z = np.geomspace(0.05, 60, points)[None] * (-1) ** np.arange(points)
        extended = np.concatenate([levels, np.ones_like(levels[:, :1])], axis=1)
        by_state, by_level = list(state.swapaxes(0, 1)), list(levels.swapaxes(0, 1))
        read = self.readout @ state + self.offset[..., None]
        moved = self.carry @ state + (self.response_at(z) * extended[:, None]).sum(axis=2)
        return self._agree(read, self._read(by_state, points)) and self._agree(
            moved, self._advance(by_state, by_level, z)
        )

    @cached_property
    def is_additive(self) -> bool:
        """Whether a shock has the same effect at every level."""
        slopes = self.response_at(np.array([[-3.0, -0.5, 0.2, 2.0]]))[:, :, :-1]
        return bool(np.ptp(slopes, axis=-1).max(initial=0) < 1e-9)

    @property
    def has_intercept(self) -> bool:
        largest = np.maximum(abs(self.intercept[..., 0]).max(axis=1), abs(self.offset).max(axis=1))
        return bool((largest > 1e-14 * self._unit[:, 0]).any())

    def _anywhere(self, count: int) -> np.ndarray:
        """Values from far below the data's level to far above it. Shape (draws, count, points)."""
        logs = np.random.default_rng(count).permuted(np.tile(_LOGS, (count, 1)), axis=1)
        return np.where(self.power[:, None, None] == 0, logs, self._unit[:, None] * np.exp(logs))

    def _agree(self, linear: np.ndarray, actual: np.ndarray) -> bool:
        return bool((abs(linear - actual) <= 1e-9 * (abs(actual) + self._unit[..., None])).all())

    def _read(self, state: Sequence[Any], points: int) -> np.ndarray:
        levels = state if self._is_reduced else self.recursion.read(self.known, state)
        return self.stack(levels, points)

    def _advance(self, state: Sequence[Any], levels: Sequence[Any], z: np.ndarray) -> np.ndarray:
        recursion = self.recursion
        if not self._is_reduced:
            return self.stack(recursion.advance(self.known, state, levels, z), z.shape[-1])
        memory = recursion.advance(self.known, [0.0] * len(recursion.memory), levels, z)
        return self.stack(recursion.read(self.known, memory), z.shape[-1])

    def stack(self, values: Sequence[Any], points: int) -> np.ndarray:
        """Shape (draws, values, points)."""
        return np.stack([np.broadcast_to(x, (self._draws, points)) for x in values], axis=1)


def with_one(levels: np.ndarray) -> np.ndarray:
    return np.concatenate([levels, np.ones((len(levels), 1))], axis=1)


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """The largest modulus of an eigenvalue of each matrix; infinite if an entry is not finite."""
    if matrices.shape[-1] == 1:
        return np.nan_to_num(abs(matrices[:, 0, 0]), nan=np.inf, posinf=np.inf)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    roots = np.linalg.eigvals(np.where(finite[:, None, None], matrices, 0.0))
    return np.where(finite, abs(roots).max(axis=1, initial=0), np.inf)
