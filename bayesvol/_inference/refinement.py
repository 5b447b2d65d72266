"""Choosing the grid of a hidden log variance, and checking it against a finer one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesvol._data.sample import Sample
from bayesvol._graph.coordinates import Goal
from bayesvol._graph.state_grid import SIZE, SIZES, STEP, Grid
from bayesvol._inference import ties
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.geometry import whiten_at_mode
from bayesvol._inference.mcmc import require_free_parameters, sample_around, sample_posterior
from bayesvol._inference.nuts import Settings
from bayesvol._inference.optimise import optimise
from bayesvol._inference.usability import ties_in
from bayesvol._kernel.engine import Engine
from bayesvol._kernel.log_density import LogDensity

# On a finer grid, the log-likelihood of this share of the draws may change by at most the first
# figure, and that of any draw by the second.
_BULK, _TOLERANCE, _LARGEST_ERROR = 0.95, 1e-3, 0.1
_CHECKED_DRAWS, _PILOT_DRAWS = 60, 20
# The normal approximation at the mode is widened by this, for the skew that it lacks.
_PILOT_WIDTH = 1.5
# Returns to come may be wilder than those seen. So up to this size, a grid also spans this many
# stationary standard deviations on each side.
_ROOMY_SIZE, _ROOMY_SPAN = 192, 5.5
# The finest step, to rounding, at which the filter's smallest numbers stay above its floor.
_LEAST_STEP = 0.48
# An optimum beyond this is held back by the length of its grid, and not by the data.
_MOST_RHO = 0.99

_TOO_COARSE = "The grid of log variances is too coarse"
_NO_NOISE = (
    "The likelihood rises as rho nears 1 in size, where the log variance has no noise of its own "
    "and no grid can follow it. Use sample() or map() with the default priors, or a longer sample."
)


def sample_on_grid(engine: Engine, sample: Sample, settings: Settings, retry: bool) -> Estimate:
    """A posterior takes long enough that its grid is first chosen around the mode."""
    require_free_parameters(engine)
    if ties_in(sample.seen_values):
        mode = optimise_on_grid(engine, sample, "map")
        if ties.runs_off(engine, sample, mode.params) or ties.outdo(mode):
            # No sampler can mend that, and NUTS would take minutes to find so.
            quick = "independence" if settings.sampler == "auto" else settings.sampler
            found = sample_posterior(engine, sample, replace(settings, sampler=quick), False)
            return ties.flagged(found)

    def fit(on_grid: Engine) -> Estimate:
        return sample_around(*_piloted(on_grid, sample, settings.cores), sample, settings, retry)

    return _until_fine(engine, fit)


def optimise_on_grid(engine: Engine, sample: Sample, goal: Goal) -> Estimate:
    def fit(on_grid: Engine) -> Estimate:
        estimate = optimise(on_grid, sample, goal)
        rho = on_grid.evaluate([on_grid.hidden.rho], estimate.params)[0][0]
        is_at_limit = abs(rho) > _MOST_RHO and engine.spec.fixed_value("rho") is None
        return replace(estimate, problems=(_NO_NOISE,)) if is_at_limit else estimate

    estimate = _until_fine(engine, fit)
    if estimate.problems or not ties.outdo(estimate):
        return estimate
    return replace(
        estimate, notes=(f"This is a local optimum. {ties.explained(sample)}", *estimate.notes)
    )


def regridded(estimate: Estimate, draws: int = _CHECKED_DRAWS) -> Estimate:
    """The same parameters on a grid that suits them; the estimate itself if its own does."""
    if not estimate.engine.trace.step.hidden:
        return estimate
    return _until_fine(
        estimate.engine,
        lambda x: estimate if x is estimate.engine else replace(estimate, engine=x),
        draws,
    )


def _piloted(engine: Engine, sample: Sample, threads: int = 1) -> tuple[LogDensity, np.ndarray]:
    """The whitened posterior and its modes, on a grid that suits its normal approximation."""
    density = LogDensity(engine, sample, "mcmc", threads=threads)
    modes = whiten_at_mode(density)
    points = np.random.default_rng(0).normal(0, _PILOT_WIDTH, (_PILOT_DRAWS, density.size))
    params, chosen = density.parameters(points)[0], engine
    while (better := _better_grid(chosen, sample, params)[0]) is not chosen:
        chosen = better
    # The mode itself moves with the grid.
    return (density, modes) if chosen is engine else _piloted(chosen, sample, threads)


def for_pymc(engine: Engine, sample: Sample) -> Engine:
    """On the grid of a model that is sampled elsewhere, and so cannot be fitted again here."""
    is_free = engine.trace.step.hidden and engine.coordinates("mcmc").free
    return _piloted(engine, sample)[0].engine if is_free else engine


def checked_on_own_grid(estimate: Estimate) -> Estimate:
    """With a problem if its grid does not suit its draws."""
    errors = _errors(estimate.engine, estimate)
    return estimate if _is_fine(errors) else _with_warning(estimate, errors)


def with_supplied_draws(estimate: Estimate) -> Estimate:
    """On a grid that suits them, with a problem if the one that PyMC is given would not."""
    if not estimate.engine.trace.step.hidden:
        return estimate
    errors = _errors(for_pymc(estimate.engine, estimate.sample), estimate)
    note = (
        "If these draws came from to_pymc or distribution, the grid there was too short for them: "
        f"its log-likelihood is off by up to {errors.max():.2g}. That grid follows the model's own "
        "priors, so give the model priors like yours."
    )
    if not _is_fine(errors):
        estimate = replace(estimate, problems=(*estimate.problems, note))
    return regridded(estimate)


def _errors(engine: Engine, estimate: Estimate) -> np.ndarray:
    if not engine.trace.step.hidden:
        return np.zeros(1)
    params = estimate.params[estimate.spread_rows(_CHECKED_DRAWS)]
    return _gaps(*(_on(engine, x, estimate.sample, params) for x in _with_finer(engine)))


def _until_fine(
    engine: Engine, fit: Callable[[Engine], Estimate], draws: int = _CHECKED_DRAWS
) -> Estimate:
    while True:
        estimate = fit(engine)
        if _NO_NOISE in estimate.problems:
            return estimate
        params = estimate.params[estimate.spread_rows(draws)]
        better, errors = _better_grid(estimate.engine, estimate.sample, params)
        if _is_fine(errors):
            return _with_room(estimate, params)
        if better is estimate.engine:
            return _with_warning(estimate, errors)
        engine = better


def _better_grid(engine: Engine, sample: Sample, params: np.ndarray) -> tuple[Engine, np.ndarray]:
    """The engine on the next grid to try, or itself; and each row's error on its present grid."""
    grid, finer_grid = _with_finer(engine)
    own, finer = (_on(engine, x, sample, params) for x in (grid, finer_grid))
    errors = _gaps(own, finer)
    if _is_fine(errors) or grid.size == SIZES[-1] or ties.runs_off(engine, sample, params):
        return engine, errors
    wider = _on(engine, grid.wider, sample, params)
    is_short = _gaps(own, wider).sum() >= _gaps(wider, finer).sum()
    chosen = grid.wider if is_short or finer_grid.step < _LEAST_STEP else finer_grid
    return _regridded(engine, chosen), errors


def _with_finer(engine: Engine) -> tuple[Grid, Grid]:
    grid = Grid(int(engine.statistics[SIZE]), engine.statistics[STEP])
    return grid, grid.finer


def _regridded(engine: Engine, grid: Grid) -> Engine:
    statistics = engine.statistics | {SIZE: grid.size, STEP: grid.step}
    return engine if statistics == engine.statistics else Engine(engine.spec, statistics)


def _on(engine: Engine, grid: Grid, sample: Sample, params: np.ndarray) -> np.ndarray:
    return _regridded(engine, grid).log_likelihood_alone(params, engine.series(sample))


@np.errstate(invalid="ignore")
def _gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Parameters that are impossible on both grids have no error."""
    return np.where(first == second, 0.0, abs(first - second))


def _is_fine(errors: np.ndarray) -> bool:
    return bool(np.mean(errors <= _TOLERANCE) >= _BULK and errors.max() <= _LARGEST_ERROR)


def _with_room(estimate: Estimate, params: np.ndarray) -> Estimate:
    """A wider grid changes nothing that has been checked, so the fit need not be made again."""
    engine, hidden = estimate.engine, estimate.engine.hidden
    needed = 2 * _ROOMY_SPAN * np.median(engine.evaluate([hidden.spread / hidden.spacing], params))
    if (size := next(x for x in SIZES if x >= min(needed, _ROOMY_SIZE))) <= hidden.size:
        return estimate
    return replace(estimate, engine=_regridded(engine, _with_finer(engine)[0]._replace(size=size)))


def _with_warning(estimate: Estimate, errors: np.ndarray) -> Estimate:
    if ties.runs_off(estimate.engine, estimate.sample, estimate.params):
        return ties.flagged(estimate)
    text = (
        f"{_TOO_COARSE}: on a finer one the log-likelihood changes by up to {errors.max():.2g}, "
        f"where {_TOLERANCE:g} is allowed. That happens when phi or rho is all but 1 in size, or a "
        "return is absurdly large. Check the data and the units of any given values, or use "
        "sample() with priors that keep off those limits."
    )
    others = [x for x in estimate.problems if not x.startswith(_TOO_COARSE)]
    return replace(estimate, problems=(text, *others), flaws=estimate.flaws or (text,))
