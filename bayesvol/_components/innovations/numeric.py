"""The cdf, quantile and partial mean of any density, by adaptive quadrature.

SciPy's integrators and samplers take one set of parameters at a time, and a posterior has
thousands. Here each set has a table of its tails, and all the tables are made together.
"""

from collections import deque
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import legendre
from pytensor.graph import ancestors

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.evaluate import evaluate
from bayesvol._components.numpy_ops import Elementwise
from bayesvol._components.tape import placeholder, tensor

# Panels are laid out in u = arcsinh(distance from 0), in which a power tail is exponential.
_EDGES = np.concatenate([np.arange(0, 3.5, 0.125), np.arange(3.5, 8, 0.5), np.arange(8, 43, 2.0)])
_GAUSS = legendre.leggauss(8)
# This rule includes a panel's ends, so it sees a jump that lies outside Gauss's nodes.
_LOBATTO_NODES = np.array([-1, *legendre.Legendre.basis(6).deriv().roots().real, 1])
_LOBATTO = _LOBATTO_NODES, 2 / (42 * legendre.Legendre.basis(6)(_LOBATTO_NODES) ** 2)
# The error left in a panel. A jump in the density takes about 30 splits to get there.
_TOLERANCE, _MOST_SPLITS = 1e-10, 200
# Newton's method squares its error, so a step this small is the last.
_LAST_STEP, _MOST_STEPS = 1e-8, 60
# Densities are evaluated on this many panels at a time, which keeps the work in the cache.
_BLOCK = 4096
_RECENT: deque[tuple[Hashable, np.ndarray, "Tails"]] = deque(maxlen=8)


class Density:
    """A log-density as a function of z and of its ``inputs``."""

    def __init__(
        self, key: Hashable, log_density: Callable[[Parameters, Expr], Expr], par: Parameters
    ) -> None:
        sources: dict[Expr, Expr] = {}

        def stand_in(entry: Any) -> Any:
            if isinstance(entry, list | tuple):
                return [stand_in(x) for x in entry]
            if hasattr(entry, "owner"):
                sources[name := pt.dscalar(f"input {len(sources)}")] = entry
                return name
            return entry

        # On inputs of its own, the graph is the same whatever expressions the parameters are.
        own, self._z = {k: stand_in(x) for k, x in vars(par).items()}, placeholder()
        self._graph = tensor(log_density(Parameters(**own), self._z))
        used = set(ancestors([self._graph]))
        self._stand_ins = [x for x in sources if x in used]
        self.inputs, self._key = [sources[x] for x in self._stand_ins], (key, repr(own))

    def __call__(self, z: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """At rows of z, each under its row of the inputs. It is 0 where the formula overflows."""
        known = dict(zip(self._stand_ins, shapes.T[..., None], strict=True)) | {self._z: z}
        values = np.exp(evaluate([self._graph], known)[0])
        return np.where(np.isfinite(values), values, 0.0)

    def function(self, name: str, x: Expr) -> Expr:
        """The method of ``Tails`` with this name, as an expression."""
        return Elementwise(partial(self._apply, name))(x, *self.inputs)

    @np.errstate(all="ignore")
    def _apply(self, name: str, x: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
        columns = np.stack(np.broadcast_arrays(0.0, *inputs), axis=-1)
        tails, rows = self._tables(columns.reshape(-1, 1 + len(inputs)))
        x, rows = np.broadcast_arrays(np.asarray(x, float), rows.reshape(columns.shape[:-1]))
        return getattr(tails, name)(x.ravel(), rows.ravel()).reshape(x.shape)

    def _tables(self, shapes: np.ndarray) -> tuple["Tails", np.ndarray]:
        """Tables that hold these rows, and where. Paths come back to the same draws many times."""
        wanted = shapes.view(f"V{shapes[0].nbytes}").ravel()
        for key, held, tails in list(_RECENT):
            if key == self._key:
                rows = np.searchsorted(held, wanted).clip(max=len(held) - 1)
                if (held[rows] == wanted).all():
                    return tails, rows
        held, first, rows = np.unique(wanted, return_index=True, return_inverse=True)
        tails = Tails(self, shapes[first, 1:])
        _RECENT.appendleft((self._key, held, tails))
        return tails, rows


class Tails:
    """What lies beyond each distance from 0, under each row of ``shapes``.

    Row r has the sides 2r, which is its left, and 2r + 1. Methods take flat arrays.

    Attributes
    ----------
    moments
        Shape (3, rows, 2): the integrals of 1, abs(z) and z^2 against the density on each side.
    """

    @np.errstate(all="ignore")
    def __init__(self, density: Density, shapes: np.ndarray) -> None:
        self._density, self._shapes = density, shapes
        self._edges, parts = self._panels(np.arange(2 * len(shapes)))
        # Past the last panel a power tail goes on as a geometric series.
        ratio = np.nan_to_num(parts[..., -1:] / parts[..., -2:-1])
        rest = np.where(ratio < 1, parts[..., -1:] * ratio / (1 - ratio), np.inf)
        beyond = np.concatenate([parts, rest], axis=-1)[..., ::-1].cumsum(axis=-1)[..., ::-1]
        self.moments = beyond[..., 0].reshape(3, -1, 2).copy()
        self._beyond, self._mass = beyond[:2].copy(), self.moments[0].sum(axis=1)

    def cdf(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        tail = self._tail(0, z, rows)
        return np.where(z > 0, 1 - tail, tail)

    def partial_mean(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        # The mean is 0, so either tail gives the integral.
        return -self._tail(1, z, rows)

    def quantile(self, level: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Newton's method within the right panel, and bisection where a step would leave it."""
        mass = self._mass[rows]
        is_right = level * mass > self.moments[0, rows, 0]
        sides, wanted = 2 * rows + is_right, np.where(is_right, 1 - level, level) * mass
        panel = self._find(lambda k: self._beyond[0, sides, k] >= wanted, len(sides))
        low, end = self._edges[sides, panel], self._edges[sides, panel + 1]
        before, after = self._beyond[0, sides, panel], self._beyond[0, sides, panel + 1]
        share = np.nan_to_num(np.log(before / wanted) / np.log(before / after), nan=0.5).clip(0, 1)
        u, high, going = low + share * (end - low), end.copy(), np.flatnonzero(wanted > 0)
        for _ in range(_MOST_STEPS):
            if not len(going):
                break
            x, own = u[going], sides[going]
            miss = after[going] + self._integrals(own, x, end[going], 1)[0] - wanted[going]
            low[going], high[going] = np.where(miss > 0, [x, high[going]], [low[going], x])
            step = miss / self._integrand(own, x[:, None])[:, 0]
            is_inside = (low[going] <= x + step) & (x + step <= high[going])
            u[going] = np.where(is_inside, x + step, (low[going] + high[going]) / 2)
            going = going[abs(u[going] - x) > _LAST_STEP]
        distance = np.select([wanted > 0, (wanted == 0) & (mass > 0)], [np.sinh(u), np.inf], np.nan)
        return np.where(is_right, distance, -distance)

    def _tail(self, power: int, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        sides, u = 2 * rows + (z > 0), np.minimum(np.arcsinh(abs(z)), _EDGES[-1])
        following = self._find(lambda k: self._edges[sides, k] <= u, len(u)) + 1
        part = self._integrals(sides, u, self._edges[sides, following], power + 1)[power]
        found = (self._beyond[power, sides, following] + part) / self._mass[rows]
        return np.select([np.isnan(z), np.isinf(z)], [np.nan, 0.0], found)

    def _find(self, is_reached: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
        """For each of many searches, the last panel whose inner edge is reached."""
        panels = self._edges.shape[1] - 1
        low, high = np.zeros(count, int), np.full(count, panels)
        for _ in range(panels.bit_length()):
            middle = (low + high) // 2
            is_past = is_reached(middle)
            low, high = np.where(is_past, middle, low), np.where(is_past, high, middle)
        return low

    def _panels(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each side's edges, and its panels' three integrals. The worst is halved in each round."""

        def measured(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            ends = sides.repeat(len(low) // len(sides)), low, high
            found, other = (self._integrals(*ends, 3, rule) for rule in (_GAUSS, _LOBATTO))
            return np.vstack([low, high, abs(found - other).sum(axis=0), found])

        first = measured(*(np.tile(x, len(sides)) for x in (_EDGES[:-1], _EDGES[1:])))
        table, count = first.reshape(6, len(sides), -1), len(_EDGES) - 1
        for _ in range(_MOST_SPLITS):
            worst = table[2, :, :count].argmax(axis=1)
            low, high, error = table[:3, sides, worst]
            if error.max() < _TOLERANCE:
                break
            if count == table.shape[-1]:
                table = np.concatenate([table, np.empty_like(table)], axis=-1)
            # A side that is done gets an empty panel, so that no row depends on the others.
            middle = np.where(is_done := error < _TOLERANCE, high, (low + high) / 2)
            table[:, sides, worst] = measured(low, middle)
            table[:, :, count], count = np.where(is_done, 0.0, measured(middle, high)), count + 1
        order = np.lexsort(table[1::-1, :, :count], axis=-1)
        table = np.take_along_axis(table, order[None], axis=-1)
        return np.column_stack([table[0], table[1, :, -1]]), table[3:]

    def _integrals(
        self,
        sides: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        count: int,
        rule: tuple[np.ndarray, np.ndarray] = _GAUSS,
    ) -> np.ndarray:
        """Those of the first ``count`` powers of the distance, from the power 0."""
        found, half = np.empty((count, len(sides))), (high - low) / 2
        for start in range(0, len(sides), _BLOCK):
            block = slice(start, start + _BLOCK)
            u = low[block, None] + half[block, None] * (1 + rule[0])
            terms = self._integrand(sides[block], u)
            for power in range(count):
                terms = terms * np.sinh(u) if power else terms
                found[power, block] = half[block] * (terms @ rule[1])
        return found

    def _integrand(self, sides: np.ndarray, u: np.ndarray) -> np.ndarray:
        z = np.sinh(u) * (2 * (sides[:, None] % 2) - 1)
        return self._density(z, self._shapes[sides // 2]) * np.cosh(u)
