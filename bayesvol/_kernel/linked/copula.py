"""Between each margin's standardised residual z, and the w that a copula has in its place.

The two have the same probability below them. Arrays run over the draws first and the assets last.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander
from scipy.special import factorial, gammainccinv, gammaincinv, ndtr, ndtri

from bayesvol._components.component import Expr
from bayesvol._components.evaluate import evaluate
from bayesvol._components.innovations import t_quantile
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.tape import placeholder, tensor
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.linked.margins import Margins

# arcsinh z is nearly linear in arcsinh w, so this many knots give four digits. They reach a normal
# score at which a probability near 1 still has a few digits.
_KNOTS, _REACH = 257, 7.5
# Powers of the copula's correlation, and the nodes for a normal and for the radius.
_POWERS, _NORMAL_NODES, _RADIUS_NODES = 10, 40, 20
_DRAWS_AT_ONCE = 100


class Copula:
    def __init__(self, whole: Engine, margins: Margins) -> None:
        self._margins, self._law = margins, whole.trace.par.law
        self._whole = whole
        self._nu = None if isinstance(self._law.innovation, Normal) else whole.names.index("nu")
        self._tables, self._series = _ByDraw(self._table), _ByDraw(self._correlation_series)

    def nu(self, params: np.ndarray) -> np.ndarray | None:
        return None if self._nu is None else params[:, self._nu]

    def scores(self, params: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Standard normal ones. Beyond the last that rounding can tell from 1, they are cut."""
        found = z.copy()
        for asset, engine in enumerate(self._margins.engines):
            if not isinstance(engine.trace.step.branches[0].law.innovation, Normal):
                below = self._of_margin(asset, "cdf", params, z[..., asset])
                found[..., asset] = ndtri(below).clip(-t_quantile.FARTHEST, t_quantile.FARTHEST)
        return found

    def at_scores(self, params: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The w with these normal scores."""
        if (nu := self.nu(params)) is None:
            return scores
        return t_quantile.at_score(nu.reshape(-1, *[1] * (scores.ndim - 1)), scores)

    def log_density(self, params: np.ndarray, w: np.ndarray) -> np.ndarray:
        """That of each w alone."""
        return _at(self._whole, self._law, "log_density", params[:, None, None], w)

    def residuals(self, params: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The z of each w. Past the last knot it grows as w does, so a huge shock stays one."""
        rows, tables = self._tables(params)
        shape, size = (-1, *[1] * (w.ndim - 1)), w.shape[-1]
        x, edge = np.arcsinh(w), self._edge(params).reshape(shape)
        inside = np.minimum(np.fmax(x, -edge), edge)
        place = (inside / edge + 1) * ((_KNOTS - 1) / 2)
        knot = np.minimum(place.astype(int), _KNOTS - 2)
        place -= knot
        knot += (rows.reshape(shape) * size + np.arange(size)) * _KNOTS
        low, high = tables.take(knot), tables.ravel()[1:].take(knot)
        with np.errstate(over="ignore"):
            return np.sinh(low + place * (high - low) + (x - inside))

    def linear_correlations(self, params: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Those of z, from the copula's. Both have the shape (draws, dates, assets, assets)."""
        rows, series = self._series(params)
        found = np.zeros_like(r)
        for power in range(_POWERS, -1, -1):
            found *= r
            found += series[rows, power, None]
        return found

    def _edge(self, params: np.ndarray) -> np.ndarray:
        return np.arcsinh(self.at_scores(params, np.full(len(params), _REACH)))

    def _table(self, params: np.ndarray) -> np.ndarray:
        """Shape (draws, assets, knots): arcsinh z where arcsinh w is evenly spaced."""
        w = np.sinh(self._edge(params)[:, None] * np.linspace(-1, 1, _KNOTS))
        below = _at(self._whole, self._law, "cdf", params[:, None], w)
        assets = range(len(self._margins.engines))
        z = [self._of_margin(i, "_quick_quantile", params, below) for i in assets]
        return np.arcsinh(np.stack(z, axis=1))

    def _correlation_series(self, params: np.ndarray) -> np.ndarray:
        """Shape (draws, powers, assets, assets): the linear correlation in powers of the copula's.

        Given the radius, z is a function of a normal. By Mehler's formula, the k-th power then has
        the product of two such functions' k-th Hermite coefficients. The last power takes what is
        left of each variance.
        """
        normals, basis = _hermite_basis()
        radii, masses = self._radii(params)
        size = len(self._margins.engines)
        w = np.repeat((radii[..., None] * normals)[..., None], size, axis=-1)
        terms = np.einsum("kn,drna->dkra", basis, self.residuals(params, w), optimize=True)
        series = (terms * masses[:, None]).swapaxes(-1, -2) @ terms
        explained = series.sum(axis=1).diagonal(axis1=1, axis2=2)
        rest = np.sqrt(np.maximum(1 - explained, 0))
        series = np.concatenate([series, (rest[..., None] * rest[:, None])[:, None]], axis=1)
        spread = np.sqrt(np.maximum(explained, 1))
        return series / (spread[..., None] * spread[:, None])[:, None]

    def _radii(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Nodes for each draw, and their masses."""
        if (nu := self.nu(params)) is None:
            return np.ones((len(params), 1)), np.ones(1)
        (x, masses), half = hermegauss(_RADIUS_NODES), nu[:, None] / 2
        gamma = np.where(x < 0, gammaincinv(half, ndtr(x)), gammainccinv(half, ndtr(-x)))
        return np.sqrt((half - 1) / gamma), masses / masses.sum()

    def _of_margin(self, asset: int, name: str, params: np.ndarray, x: np.ndarray) -> np.ndarray:
        engine, own = self._margins.engines[asset], params[:, None, self._margins.columns[asset]]
        return _at(engine, engine.trace.step.branches[0].law, name, own, x)


class _ByDraw:
    """What a function gives for each distinct row of parameters, computed once.

    A call returns each row's place, and the array that has the results at those places.
    """

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._function, self._lock = function, threading.Lock()
        self._places: dict[bytes, int] = {}
        self._results: list[np.ndarray] = []

    def __call__(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        keys = [row.tobytes() for row in params]
        with self._lock:
            if new := {key: i for i, key in enumerate(keys) if key not in self._places}:
                parts = np.array_split(params[[*new.values()]], -(-len(new) // _DRAWS_AT_ONCE))
                self._results = [np.concatenate([*self._results, *map(self._function, parts)])]
                self._places |= {key: i for i, key in enumerate(new, len(self._places))}
            return np.array([self._places[key] for key in keys]), self._results[0]


def _at(engine: Engine, law: Law, name: str, params: np.ndarray, x: np.ndarray) -> np.ndarray:
    argument, result = _graph(law, name)
    known = engine.input_values(params) | {argument: x}
    return evaluate([result], known, engine.trace.tape.definitions)[0]


@cache
def _graph(law: Law, name: str) -> tuple[Expr, Expr]:
    return (x := placeholder()), tensor(getattr(law.innovation, name)(law.par, x))


@cache
def _hermite_basis() -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and what turns a function's values there into its orthonormal coefficients."""
    nodes, masses = hermegauss(_NORMAL_NODES)
    polynomials = hermevander(nodes, _POWERS - 1) / np.sqrt(factorial(np.arange(_POWERS)))
    return nodes, polynomials.T * masses / masses.sum()
