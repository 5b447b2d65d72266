"""What comes before and after sampling a hierarchy: its priors, its geometry, its populations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from bayesvol._components.evaluate import evaluate
from bayesvol._components.population import Population
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._data.sample import Sample
from bayesvol._graph.coordinates import fractions_at, to_points
from bayesvol._graph.members import correlation_root, poolable
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity

# The shape of the LKJ prior of the correlations, and the spread's prior as a share of a default's.
LKJ_SHAPE, SPREAD_SHARE = 2.0, 0.5
# With so many degrees of freedom a t is a normal.
_NORMAL = 1e6
# A round takes so many pairs of points for each coordinate, and moves by this share of the way.
_ROUNDS, _POINTS_EACH, _DAMPING = 12, 20, 0.4
_STEPS = 10
# The least precision that a likelihood is taken to have, which keeps the factors finite.
_LEAST_PRECISION = 0.02
# A t is fitted to so many new assets, with degrees of freedom in this range.
_NEW_ASSETS, _DOF = 16_000, (3.0, 200.0)


@dataclass(frozen=True, eq=False)
class Hyperposterior:
    """Draws of a population of the coordinates of ``names``, by chain and draw.

    ``partial`` holds partial correlations, and ``stats`` to ``notes`` are as in an ``Estimate``.
    """

    names: tuple[str, ...]
    centre: np.ndarray
    spread: np.ndarray
    partial: np.ndarray
    seed: int
    stats: dict[str, np.ndarray]
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        return f"The panel did not pass its checks. {' '.join(self.problems)}"

    @cached_property
    def rows(self) -> np.ndarray:
        """Each draw as ``member_program`` takes it."""
        parts = np.concatenate([self.centre, self.spread, self.partial], axis=-1)
        return parts.reshape(-1, parts.shape[-1])

    @cached_property
    def centres(self) -> np.ndarray:
        """A row for each draw."""
        return self.centre.reshape(-1, len(self.names))

    @cached_property
    def roots(self) -> np.ndarray:
        """The Cholesky factor of each draw's covariance."""
        count, size = self.centres.shape
        rows = correlation_root(list(self.partial.reshape(count, -1).T), size)
        root = np.array([[np.broadcast_to(x, count) for x in row] for row in rows])
        return self.spread.reshape(count, size, 1) * np.moveaxis(root, -1, 0)

    @property
    def correlation(self) -> np.ndarray:
        roots = self.roots.reshape(*self.spread.shape, -1) / self.spread[..., None]
        return roots @ roots.swapaxes(-1, -2)

    def labelled(self) -> tuple[list[str], np.ndarray]:
        """The centres, spreads and correlations, on one last axis."""
        names, (rows, columns) = self.names, np.tril_indices(len(self.names), -1)
        labels = [f"the {what} of {name}" for what in ("centre", "spread") for name in names]
        labels += [
            f"the correlation of {names[j]} and {names[i]}"
            for i, j in zip(rows, columns, strict=True)
        ]
        parts = self.centre, self.spread, self.correlation[..., rows, columns]
        return labels, np.concatenate(parts, axis=-1)

    def new_assets(self, rows: np.ndarray | None = None) -> np.ndarray:
        """The coordinates of assets that have no data yet, from these draws or from all."""
        rows = np.arange(len(self.centres)) if rows is None else rows
        rows = np.resize(rows, len(rows) * -(-_NEW_ASSETS // len(rows)))
        z = np.random.default_rng(self.seed).standard_normal((len(rows), len(self.names)))
        return self.centres[rows] + np.einsum("sij,sj->si", self.roots[rows], z)

    def predictive(self, rows: np.ndarray | None = None) -> Population:
        """The prior of a further asset, as a t distribution."""
        return _fitted_t(self.names, self.new_assets(rows))


class Geometry(NamedTuple):
    """Each asset's likelihood as a normal one, and a population to start from."""

    precision: np.ndarray
    information: np.ndarray
    centre: np.ndarray
    spread: np.ndarray


def pooled_names(engine: Engine) -> list[str]:
    names = poolable(engine.coordinates("mcmc"), engine.trace.par[0].names)
    return sorted(names, key=engine.names.index)


def with_population(engine: Engine, population: Population) -> Engine:
    return Engine(replace(engine.spec, population=population), engine.statistics)  # type: ignore[type-var]


def default_spans(engine: Engine, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the half-width of each default prior's central 68%, as coordinates."""
    by_name = {x.name: x for x in engine.coordinates("mcmc").free}
    free = [by_name[name] for name in names]
    rng = np.random.default_rng(0)
    fractions = np.array([np.quantile(x.default._draw(rng, 100_000), [0.16, 0.84]) for x in free])
    lower, upper = to_points(free, fractions.T)
    return (lower + upper) / 2, (upper - lower) / 2


def find_geometry(members: Sequence[tuple[Engine, Sample]], names: Sequence[str]) -> Geometry:
    """By variational expectation-maximisation, from each asset's mode under the default priors.

    The curvature at a mode would not do, as a short series' likelihood is far from normal. Each
    round fits a plane to its gradient, over points from the asset's approximate posterior.
    """
    middle, width = default_spans(members[0][0], names)
    flat = Population.flat(names)
    densities = [LogDensity(with_population(x, flat), y, "mcmc") for x, y in members]
    size, pooled = densities[0].size, densities[0].coordinates.pooled
    chosen, centre, variance = np.eye(size)[pooled], middle, width**2
    start = Population.of(names, centre, np.diag(variance), _NORMAL)
    modes = [_laplace(with_population(x, start), y) for x, y in members]
    means, roots = map(np.array, zip(*modes, strict=True))
    z = np.random.default_rng(0).standard_normal((_POINTS_EACH * size, size))
    z = np.concatenate([z, -z])
    precision, information = np.zeros_like(roots), np.zeros_like(means)
    for step in range(_ROUNDS):
        planes = [
            _plane(x, m + z @ root.T) for x, m, root in zip(densities, means, roots, strict=True)
        ]
        share = _DAMPING if step else 1.0
        precision += share * (np.array([x for x, _ in planes]) - precision)
        information += share * (np.array([x for _, x in planes]) - information)
        for _ in range(_STEPS):
            covariances = np.linalg.inv(precision + chosen.T / variance @ chosen)
            means = np.einsum("aij,aj->ai", covariances, information + centre / variance @ chosen)
            weight, own = len(members) / variance, means[:, pooled]
            centre = (weight * own.mean(axis=0) + middle / width**2) / (weight + 1 / width**2)
            squares = (own - centre) ** 2 + np.diagonal(covariances, axis1=1, axis2=2)[:, pooled]
            # One more asset than there are, at the prior's distance, keeps the spread from 0.
            variance = (squares.sum(axis=0) + (SPREAD_SHARE * width) ** 2) / (len(members) + 1)
        roots = np.linalg.cholesky(covariances)
    return Geometry(precision, information, centre, np.sqrt(variance))


def standard_parameters(assets: Sequence[Estimate], points: np.ndarray) -> np.ndarray:
    """The pooled parameters at rows of their coordinates, for returns whose scale is 1.

    Those that are not pooled stand at their medians over the assets, and slopes at 0.
    """
    engine = assets[0].engine
    coordinates = engine.coordinates("mcmc")
    each = [_fractions(x, np.median(x.params, axis=0)) for x in assets]
    fractions = list(np.median(each, axis=0))
    for place, x in enumerate(coordinates.free):
        fractions[place] *= not x.name.startswith(REGRESSOR_ROLES)
    for place, values in zip(coordinates.pooled, points.T, strict=True):
        fractions[place] = fractions_at(coordinates.free[place].region, values)
    return _at_unit_scale(engine, fractions, [coordinates.free[k].name for k in coordinates.pooled])


def in_standard_units(estimate: Estimate, names: Sequence[str]) -> np.ndarray:
    """An asset's draws of these parameters, as ``standard_parameters`` gives them."""
    estimate = replace(estimate, engine=with_population(estimate.engine, Population.flat(names)))
    return _at_unit_scale(estimate.engine, list(_fractions(estimate, estimate.params).T), names)


def _fractions(estimate: Estimate, params: np.ndarray) -> np.ndarray:
    engine, coordinates = estimate.engine, estimate.engine.coordinates("mcmc")
    constants = coordinates.constants(engine.spec, engine.statistics)
    return coordinates.fractions(params, constants, ceilings=False)


def _at_unit_scale(engine: Engine, fractions: list[Any], names: Sequence[str]) -> np.ndarray:
    coordinates = engine.coordinates("mcmc")
    constants = coordinates.constants(engine.spec, engine.statistics | {"scale": 1.0})
    wanted = [coordinates.parameters[engine.names.index(name)] for name in names]
    known = coordinates.at(fractions, constants)
    return np.column_stack(evaluate(wanted, known, coordinates.tape.definitions))


def _laplace(engine: Engine, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and a root of the covariance around it."""
    density = LogDensity(engine, sample, "mcmc")
    whiten_at_mode(density)
    return density.shift, density.matrix


def _plane(density: LogDensity, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The precision and the information of the normal density whose gradient is nearest."""
    values, gradients = density(points)
    is_inside = np.isfinite(values)
    if is_inside.sum() <= 2 * density.size:
        return np.eye(density.size), points.mean(axis=0)
    points, gradients = points[is_inside], gradients[is_inside]
    middle, slope = points.mean(axis=0), gradients.mean(axis=0)
    curvature = -np.linalg.lstsq(points - middle, gradients - slope)[0]
    strengths, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    precision = axes * np.maximum(strengths, _LEAST_PRECISION) @ axes.T
    return precision, precision @ middle + slope


def _fitted_t(names: Sequence[str], points: np.ndarray) -> Population:
    """By maximum likelihood, with the ECME algorithm of Liu and Rubin (1995)."""
    size, weights, dof = len(names), np.ones(len(points)), _DOF[1]

    def deviance(log_dof: float) -> float:
        dof = np.exp(log_dof)
        constant = special.gammaln(dof / 2) - special.gammaln((dof + size) / 2) + size / 2 * log_dof
        return constant + (dof + size) / 2 * np.log1p(squares / dof).mean()

    for _ in range(_STEPS):
        centre = weights @ points / weights.sum()
        gaps = points - centre
        shape = gaps.T * weights @ gaps / weights.sum()
        squares = np.einsum("si,si->s", gaps @ np.linalg.inv(shape), gaps)
        best = optimize.minimize_scalar(deviance, bounds=np.log(_DOF), options={"xatol": 0.01})
        dof = float(np.exp(best.x))
        weights = (dof + size) / (dof + squares)
    return Population.of(names, centre, shape, dof)
