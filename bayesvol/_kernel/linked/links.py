"""The correlation equation over residuals that differ from draw to draw.

``params`` are those of the second stage, and ``w`` has the shape (draws, dates, assets).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from bayesvol._components import correlation as equations
from bayesvol._components.evaluate import evaluate
from bayesvol._components.tape import placeholder
from bayesvol._graph.portfolio import Portfolio
from bayesvol._graph.program import size_of
from bayesvol._interrupts import check_interrupt
from bayesvol._kernel.engine import Engine, Outputs

# The matrices of so many numbers are moved on together, which keeps them in the cache.
_AT_ONCE = 50_000
# The limit on g was set under one draw of the margins, and another moves its weight by up to this.
_SLACK = 0.05


class CompiledLink:
    """By the second stage's own kernels."""

    def __init__(self, spec: Portfolio, statistics: dict[str, float]) -> None:
        self.engine = Engine(spec, spec.target_statistics | statistics)
        self.state_size = sum(map(size_of, self.engine.trace.state))
        self._returns = self.engine.trace.step.series_names

    def end_states(self, params: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
        inputs = self.engine.inputs(params)
        return np.hsplit(self.engine.compiled.run("end_states", inputs, self._series(w))[0], 2)

    def filter(
        self, params: np.ndarray, state: np.ndarray, w: np.ndarray, keep: Sequence[str]
    ) -> tuple[Outputs, np.ndarray]:
        outputs = self.engine.trace.step.outputs
        return self.engine._run("filter", outputs, params, state, self._series(w), None, keep)

    def simulate(
        self, params: np.ndarray, state: np.ndarray, shocks: np.ndarray, keep: Sequence[str]
    ) -> tuple[np.ndarray, Outputs, np.ndarray]:
        """The residuals that the shocks give, the outputs in ``keep``, and the last state."""
        found, last = self.engine.simulate(params, state, shocks, {}, [*self._returns, *keep])
        return np.stack([found.pop(name) for name in self._returns], axis=-1), found, last

    def _series(self, w: np.ndarray) -> np.ndarray:
        columns = dict(zip(self._returns, np.moveaxis(w, -1, 0), strict=True))
        columns["position"] = np.broadcast_to(np.arange(w.shape[1]), w.shape[:2])
        return np.stack([columns[name] for name in self.engine.trace.tape.series], axis=1)


class Unlinked:
    """Simulates uncorrelated residuals, each of which has the same law as with a link."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def simulate(
        self, params: np.ndarray, state: np.ndarray, shocks: np.ndarray, keep: Sequence[str]
    ) -> tuple[np.ndarray, Outputs, np.ndarray]:
        return uncorrelated(shocks), {}, state


class WideLink:
    """By NumPy and LAPACK, around a shrunk target. A kernel would keep a matrix for every date.

    The state is the upper triangle of the equation's intercept, and then that of Q.
    """

    def __init__(self, spec: Portfolio, statistics: dict[str, float]) -> None:
        # Only its parameters and its distribution are used, and those are the same for any size.
        self.engine = Engine(replace(spec, assets=("a", "b"), target=None), statistics)
        self._spec, self._equation, size = spec, spec.correlation, len(spec.assets)
        self._upper = np.triu_indices(size)
        self._places = np.empty((size, size), dtype=int)
        self._places[self._upper] = self._places.T[self._upper] = np.arange(len(self._upper[0]))
        self.state_size = size * (size + 1)

    def state_among(self, assets: list[int]) -> np.ndarray:
        own = self._places[np.ix_(assets, assets)][np.triu_indices(len(assets))]
        return np.concatenate([own, own + self.state_size // 2])

    def end_states(self, params: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
        first = np.empty((len(params), self.state_size))
        for row, z in enumerate(w):
            par, (q_bar, n_bar) = self._par(params[row]), self._targets(params[row], z)
            intercept = self._equation.intercept(par, q_bar, n_bar)
            first[row] = np.concatenate([intercept[self._upper], q_bar[self._upper]])
            if par.g and np.isnan(_factor(intercept + _SLACK * par.g * q_bar)).any():
                first[row] = np.nan
        return [first, self._after(params, first, w)]

    def filter(
        self, params: np.ndarray, state: np.ndarray, w: np.ndarray, keep: Sequence[str]
    ) -> tuple[Outputs, np.ndarray]:
        if not keep:
            return {}, self._after(params, state, w)
        return self._walk(params, state, w, keep, is_simulated=False)

    def simulate(
        self, params: np.ndarray, state: np.ndarray, shocks: np.ndarray, keep: Sequence[str]
    ) -> tuple[np.ndarray, Outputs, np.ndarray]:
        w = uncorrelated(shocks)
        return w, *self._walk(params, state, w, keep, is_simulated=True)

    @np.errstate(all="ignore")
    def _walk(
        self,
        params: np.ndarray,
        state: np.ndarray,
        w: np.ndarray,
        keep: Sequence[str],
        is_simulated: bool,
    ) -> tuple[Outputs, np.ndarray]:
        """Date by date. Simulated ``w`` come uncorrelated, and are correlated in place."""
        count, dates, size = w.shape
        found = {"correlation": np.empty((*w.shape, size))} if "correlation" in keep else {}
        squares, log_volumes = np.empty((2, count, dates))
        last, length = state.copy(), max(_AT_ONCE // size**2, 1)
        for first in range(0, count, length):
            rows = slice(first, first + length)
            par = self._par(params[rows].T[..., None, None])
            intercept, q = (x[:, self._places] for x in np.hsplit(state[rows], 2))
            for t in range(dates):
                check_interrupt()
                z, root = w[rows, t], np.sqrt(q.diagonal(axis1=1, axis2=2))
                if found:
                    np.divide(q, equations.outer(root), out=found["correlation"][rows, t])
                if is_simulated and z.any():
                    z[:] = [_factor(x) @ own for x, own in zip(q, z, strict=True)] / root
                if "log_likelihood" in keep:
                    terms = [_whitened(*x) for x in zip(q, z, root, strict=True)]
                    squares[rows, t], log_volumes[rows, t] = np.transpose(terms)
                if self._equation.dynamic:
                    of_losses = (
                        equations.outer(np.minimum(z, 0)) if self._equation.asymmetric else 0.0
                    )
                    q = self._equation.following(par, intercept, q, equations.outer(z), of_losses)
            last[rows, self.state_size // 2 :] = q[:, *self._upper]
        if "log_likelihood" in keep:
            found["log_likelihood"] = self._log_density(params, squares) - log_volumes
        return found, last

    def _after(self, params: np.ndarray, state: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The equation is linear, so all the dates are one step with sums that decay by b."""
        last, dates = state.copy(), w.shape[1]
        for row, z in enumerate(w) if self._equation.dynamic else ():
            check_interrupt()
            par, (intercept, q) = self._par(params[row]), np.split(state[row], 2)
            decay = par.b ** np.arange(dates)[::-1]
            # Subnormal numbers are slow.
            decayed = z * np.sqrt(np.where(decay > 1e-100, decay, 0.0))[:, None]
            sides = [decayed, *[np.minimum(decayed, 0)] * self._equation.asymmetric]
            sums = [(x.T @ x)[self._upper] for x in sides]
            last[row, len(q) :] = self._equation.following(
                par, intercept * decay.sum(), q * decay[0], sums[0], sums[-1]
            )
        return last

    def _targets(self, params: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (target := self._spec.target) is None:
            if not np.isfinite(z).all():
                return (np.full(self._places.shape, np.nan),) * 2
            sides = [z, *[np.minimum(z, 0)] * self._equation.asymmetric]
            found = [equations.target_of(x, is_shrunk=True) for x in sides]
            return found[0], found[-1]
        (abs_mean,) = self.engine.evaluate([self.engine.trace.par.law.abs_mean], params)
        return target, equations.joint_losses(target) - (abs_mean / 2) ** 2

    def _par(self, params: np.ndarray) -> SimpleNamespace:
        """From parameters along the first axis."""
        given = dict(zip(self.engine.names, params, strict=True))
        return SimpleNamespace(**dict.fromkeys("abg", 0.0) | given)

    def _log_density(self, params: np.ndarray, squares: np.ndarray) -> np.ndarray:
        law, square = self.engine.trace.par.law, placeholder()
        density = law.innovation.joint_log_density(law.par, square, len(self._places))
        return evaluate([density], self.engine.input_values(params[:, None]) | {square: squares})[0]


def uncorrelated(shocks: np.ndarray) -> np.ndarray:
    """Shape (paths, steps, assets), from a normal for each asset and a radius."""
    return np.ascontiguousarray((shocks[:, :-1] * shocks[:, -1:]).swapaxes(1, 2))


def _factor(q: np.ndarray) -> np.ndarray:
    """Cholesky's lower one; NaN if there is none."""
    # LAPACK reads columns, and the matrix is its own transpose.
    factor, failed = dpotrf(q.T, lower=True)
    return factor * math.nan if failed else factor


def _whitened(q: np.ndarray, z: np.ndarray, root: np.ndarray) -> tuple[float, float]:
    """z' R^-1 z, and half the logarithm of R's determinant."""
    factor = _factor(q)
    whitened = dtrtrs(factor, z * root, lower=True)[0]
    return whitened @ whitened, np.log(factor.diagonal() / root).sum()
