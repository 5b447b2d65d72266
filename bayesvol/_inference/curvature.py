"""Standard errors of a point fit, and the Laplace approximation.

Derivatives are taken in the optimiser's coordinates, where a small step never leaves the admissible
region, and carried to the parameters by the Jacobian. At an optimum that gives the same result as
working on the parameters. A constraint that binds is treated as known.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayesvol._components.innovations.normal import Normal
from bayesvol._errors import ConvergenceWarning, SpecError, unknown, warn
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.newton import difference_sizes
from bayesvol._inference.optimise import at_zero, on_boundary
from bayesvol._inference.usability import vetted
from bayesvol._kernel.log_density import LogDensity

KINDS = ("hessian", "opg", "robust", "robust-expected")
# Differences of the paths, which are smooth and exact to rounding.
_PATH_STEP = 1e-7
# A difference spans at most this share of a mean's standard error, or of the way to a bound.
_STEP_SHARE = 0.1
# Below this eigenvalue, of the information scaled to a unit diagonal, an inverse is only rounding.
_FLAT = 1e-10
# Laplace draws are given up when fewer than one in this many is admissible.
_MOST_TRIES = 100


class Curvature:
    """The shape of the objective around an optimum."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._sample = estimate.sample.rows(0, estimate.fitted)
        self._density = LogDensity(estimate.engine, self._sample, estimate.method)  # type: ignore[arg-type]
        coordinates = self._density.coordinates
        self._point = coordinates.fractions(estimate.params[0], self._density.constants)
        self._lower, self._upper = coordinates.box()
        self._jacobian = self._density.jacobian(self._point)
        # For each parameter, whether only the optimiser's bounds keep it from 0.
        self.at_zero = at_zero(self._density, self._point)
        # A bound can leave another parameter no room, as d = phi = 0 does to FIGARCH's beta.
        places = [estimate.engine.names.index(x.name) for x in coordinates.free]
        self._bound = on_boundary(self._point, self._lower, self._upper) | self.at_zero[places]
        self._moving = ~self._bound & np.abs(self._jacobian).any(axis=0)

    @property
    def boundary(self) -> list[str]:
        """The parameters that lie on the edge of their range."""
        return [self._density.coordinates.free[place].name for place in np.flatnonzero(self._bound)]

    @property
    def jacobian(self) -> np.ndarray:
        """The derivatives of the parameters (rows) by the coordinates that move."""
        return self._jacobian[:, self._moving]

    def covariance(self, kind: str) -> np.ndarray:
        """The covariance of the parameters. Entries are NaN for those that did not vary."""
        jacobian = self.jacobian
        covariance = jacobian @ self._inner_covariance(kind) @ jacobian.T
        boundary, names = self.boundary, self._estimate.engine.names
        still = ~jacobian.any(axis=1) | np.array([name in boundary for name in names], dtype=bool)
        covariance[still] = covariance[:, still] = np.nan
        return covariance

    def laplace(self, draws: int, seed: int) -> Estimate:
        """Draws from the normal approximation, cut to the admissible region."""
        covariance, rng = self._inner_covariance("hessian"), np.random.default_rng(seed)
        if np.isnan(covariance).any():
            raise SpecError("The optimum has no normal approximation, as it is flat. Use sample().")
        kept, tried = np.empty((0, len(self._point))), 0
        while len(kept) < draws:
            points = np.tile(self._point, (draws, 1))
            noise = rng.standard_normal((draws, len(covariance)))
            points[:, self._moving] += noise @ np.linalg.cholesky(covariance).T
            points = points[((points >= self._lower) & (points <= self._upper)).all(axis=1)]
            kept = np.concatenate([kept, points[self._density(points)[0] > -np.inf]])
            tried += draws
            if tried > _MOST_TRIES * (len(kept) + _MOST_TRIES):
                raise SpecError(
                    "Almost all of the normal approximation is inadmissible. Use sample()."
                )
        notes = ["These draws are a normal approximation around the optimum, not the posterior."]
        if self.boundary:
            notes.append(
                f"They hold {', '.join(self.boundary)} on the boundary, and so understate the "
                "uncertainty."
            )
        params = self._density.parameters(kept[:draws])[0]
        params[:, self.at_zero & (self._estimate.params[0] == 0)] = 0
        changes = {"method": "laplace", "draws": params[None], "seed": seed, "notes": tuple(notes)}
        return vetted(replace(self._estimate, **changes))  # type: ignore[arg-type]

    def scores(self) -> np.ndarray:
        """The derivative of each date's log-likelihood (rows) by each coordinate that moves."""
        return self._slopes["log_likelihood"][1].T

    def slopes(self, output: str) -> tuple[np.ndarray, np.ndarray]:
        """An output on the scored dates, and its derivatives (coordinates, dates)."""
        return self._slopes[output]

    def _inner_covariance(self, kind: str) -> np.ndarray:
        if kind not in KINDS:
            raise unknown("kind of standard error", kind, KINDS)
        if kind == "hessian":
            return _inverse(self._hessian)
        scores = self.scores()
        outer = scores.T @ scores
        if kind == "opg":
            return _inverse(outer)
        bread = _inverse(self._hessian if kind == "robust" else self._expected_information())
        return bread @ outer @ bread

    def _expected_information(self) -> np.ndarray:
        """Bollerslev and Wooldridge's (1992) sum of dm dm' / h + dh dh' / (2 h^2)."""
        branches = self._estimate.engine.trace.step.branches
        is_alone = len(branches) == 1 and not self._estimate.engine.trace.step.noises
        if not (is_alone and isinstance(branches[0].law.innovation, Normal)):
            raise SpecError(
                "'robust-expected' is defined for the normal likelihood of one series, whose "
                "variance follows from its past. Use 'robust'."
            )
        (s, ds), (_, dm) = self._slopes["volatility"], self._slopes["mean"]
        return (dm / s) @ (dm / s).T + 2 * (ds / s) @ (ds / s).T

    @cached_property
    def _hessian(self) -> np.ndarray:
        """Minus the Hessian, by central differences of the exact gradient."""
        # An absolute value puts a kink wherever the mean crosses a return. A step of a good part of
        # a standard error averages over those; elsewhere a short one is more accurate.
        means = self._estimate.engine.trace.step.means
        kinked = {name for mean in means for name in mean.names if name != mean.premium_name}
        is_mean = np.array([x.name in kinked for x in self._density.coordinates.free], dtype=bool)
        short = difference_sizes(self._point)
        moves, sizes = self._moves(
            np.where(is_mean, _STEP_SHARE * len(self._sample) ** -0.5, short)
        )
        values, gradients = self._density(
            np.concatenate([self._point - moves, self._point + moves])
        )
        gradients[values == -np.inf] = np.nan
        before, after = gradients[: len(moves), self._moving], gradients[len(moves) :, self._moving]
        rows = (before - after) / (2 * sizes[:, None])
        # The short step may have crossed a kink, so mixed terms come from the long one.
        long = is_mean[self._moving]
        rows = np.where(~long[:, None] & long, rows.T, rows)
        return (rows + rows.T) / 2

    def _moves(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.minimum(
            sizes, _STEP_SHARE * np.minimum(self._point - self._lower, self._upper - self._point)
        )
        return np.diag(sizes)[self._moving], sizes[self._moving]

    @cached_property
    def _slopes(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        engine = self._estimate.engine
        moves, sizes = self._moves(np.full(len(self._point), _PATH_STEP))
        params = self._density.parameters(
            np.concatenate([self._point[None], self._point - moves, self._point + moves])
        )[0]
        outputs, found = engine.trace.step.outputs, {}
        keep = [name for name in ("log_likelihood", "mean", "volatility") if not outputs[name].ndim]
        for name, paths in engine.outputs(params, self._sample, keep).items():
            scored = paths[:, engine.spec.scored(self._sample)]
            before, after = scored[1 : 1 + len(moves)], scored[1 + len(moves) :]
            found[name] = scored[0], (after - before) / (2 * sizes[:, None])
        return found


def _inverse(information: np.ndarray) -> np.ndarray:
    if not len(information):
        return information
    if np.isfinite(information).all() and information.diagonal().min() > 0:
        scale = information.diagonal() ** -0.5
        strengths, axes = np.linalg.eigh(information * scale * scale[:, None])
        if strengths[0] > _FLAT:
            return (axes / strengths) @ axes.T * scale * scale[:, None]
    warn(
        "The likelihood is flat in some direction at the optimum, so there are no standard errors. "
        "The data do not identify every parameter: use a simpler model, or sample(). A skewed GED "
        "with nu near 1 or below has kinks that look the same, and there 'opg' errors still work.",
        ConvergenceWarning,
    )
    return np.full_like(information, np.nan)
