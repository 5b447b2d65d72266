"""One series of returns with its one-step distribution, whatever model it is a part of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesvol._graph.state_grid import LOWEST, PREDICTED, SPACING, STATE_LAW
from bayesvol._graph.step import Branch
from bayesvol._kernel.engine import Engine, Outputs
from bayesvol._predictive.law_functions import LawFunctions
from bayesvol._predictive.mixture import Mixture
from bayesvol._predictive.standardised import Standardised

# The outputs from which a covariance matrix is made.
MATRIX_OUTPUTS = ["volatility", "correlation"]
# From this many draws on, each has only so many of its grid's points, among those with some mass.
_MANY_DRAWS, _POINTS, _NO_MASS = 50, 20, 1e-18


class Marginal:
    """A series that the model observes: the only one, or an asset.

    ``members`` are the observed series that it sums, each with its weight.
    """

    def __init__(self, engine: Engine, place: int = 0) -> None:
        series = engine.trace.step.series[place]
        self.engine, self.branches, self.members = engine, series.branches, [(series, 1.0)]
        self._column = series.column

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process traces the model anew.
        return Marginal, (self.engine, self._column or 0)

    @property
    def outputs(self) -> list[str]:
        """The outputs of the step that ``read`` needs."""
        names = [x for branch in self.branches for x in (branch.volatility, branch.weight) if x]
        names += STATE_LAW if self.engine.trace.step.hidden else ()
        return list(dict.fromkeys(["mean", "volatility", *names]))

    @property
    def is_mixed(self) -> bool:
        """Whether its residual over its volatility has another distribution on each date."""
        return len(self.branches) > 1 or bool(self.engine.trace.step.hidden)

    def components(self, draws: int) -> int:
        """About how many a date's mixture over so many draws has."""
        return draws

    def select(self, values: np.ndarray) -> np.ndarray:
        """This series' returns, or their means, from those of the model."""
        return values if self._column is None else values[..., self._column]

    def read(self, found: Outputs) -> Outputs:
        """The model's outputs as those of this series alone. A simulated path has no grid."""
        return {name: self.select(found[name]) for name in self.outputs if name in found}

    def innovations(
        self, params: np.ndarray, shocks: Standardised | None = None
    ) -> list[Standardised]:
        """The distribution of z in each branch: the model's, or that of ``shocks``."""
        if shocks:
            return [shocks] * len(self.branches)
        return [LawFunctions(self.engine, branch.law, params) for branch in self.branches]

    def mixture(
        self,
        z: Sequence[Standardised],
        own: Outputs,
        weights: np.ndarray | None = None,
        **options: Any,
    ) -> Mixture:
        """Over the draws on each date, from what ``read`` gave, and a z for each branch."""
        if PREDICTED in own:
            return _over_grid(z[0], own, weights, **options)
        branches = [
            (x, path_of(b, own).T, path_of(b, own, b.weight).T if b.weight else 1.0)
            for x, b in zip(z, self.branches, strict=True)
        ]
        return Mixture.of(branches, own["mean"].T, weights, **options)


class Weighted(Marginal):
    """A weighted sum of assets. If they are jointly elliptical, the sum has the z of each.

    Its volatility holds for any model. For its distribution, ``weighted`` picks the right class.
    """

    def __init__(self, engine: Engine, weights: np.ndarray) -> None:
        super().__init__(engine)
        self.weights = weights
        self.members = [(x, w) for x, w in zip(engine.trace.step.series, weights, strict=True) if w]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.engine, self.weights)

    @property
    def outputs(self) -> list[str]:
        return ["mean", *MATRIX_OUTPUTS]

    def innovations(
        self, params: np.ndarray, shocks: Standardised | None = None
    ) -> list[Standardised]:
        assert not self.engine.trace.step.has_copula
        return super().innovations(params, shocks)

    def select(self, values: np.ndarray) -> np.ndarray:
        return values @ self.weights

    def read(self, found: Outputs) -> Outputs:
        with np.errstate(invalid="ignore", over="ignore"):
            variance = self.variance_parts(found).sum(axis=-1)
            return {"mean": self.select(found["mean"]), "volatility": np.sqrt(variance)}

    def variance_parts(self, found: Outputs) -> np.ndarray:
        """The covariance of each position with the sum, on a last axis."""
        exposure = found["volatility"] * self.weights
        return exposure * np.einsum("...ij,...j->...i", found["correlation"], exposure)


def _over_grid(
    z: Standardised, own: Outputs, weights: np.ndarray | None, **options: Any
) -> Mixture:
    """A component for each draw and each of its points."""
    places, masses = _thinned(own[PREDICTED].swapaxes(0, 1))
    dates, draws, count = masses.shape
    scale = np.exp((own[LOWEST].T[..., None] + own[SPACING].T[..., None] * places) / 2)
    shares = count * masses / masses.sum(axis=-1, keepdims=True)
    rows = np.arange(draws).repeat(count)
    branch = z.take(rows), scale.reshape(dates, -1), shares.reshape(dates, -1)
    weights = None if weights is None else weights[..., rows]
    return Mixture.of([branch], own["mean"].T[:, rows], weights, **options)


def _thinned(masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and masses (dates, draws, points) of evenly spaced points that stand for all.

    Each draw's are a sound quadrature already. Draws take turns at the points in between, so that
    their small errors cancel.
    """
    _, draws, size = masses.shape
    if draws < _MANY_DRAWS:
        return np.arange(size), masses
    has_mass = masses > _NO_MASS
    first, after = has_mass.argmax(axis=-1), size - has_mass[..., ::-1].argmax(axis=-1)
    stride = -((first - after) // _POINTS)
    places = (first + np.arange(draws) % stride)[..., None] + stride[..., None] * np.arange(_POINTS)
    chosen = np.take_along_axis(masses, np.minimum(places, size - 1), -1)
    return np.minimum(places, size - 1), np.where(places < size, chosen, 0.0)


def marginals(engine: Engine) -> list[Marginal]:
    """One for each column of the returns."""
    return [Marginal(engine, place) for place in range(len(engine.trace.step.series))]


def path_of(branch: Branch, own: Outputs, name: str | None = None) -> np.ndarray:
    """The branch's own entry of an output, by default of its volatility."""
    values = own[name or branch.volatility]
    return values if branch.position is None else values[..., branch.position]


def covariances(found: Outputs) -> np.ndarray:
    s = found["volatility"]
    return found["correlation"] * s[..., None] * s[..., None, :]


def correlations(found: Outputs) -> np.ndarray:
    return found["correlation"]
