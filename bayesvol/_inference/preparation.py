"""Checks of a model's settings, and of a model against its data, before anything is fitted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesvol._components.priors import Prior
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, DataWarning, SpecError, warn
from bayesvol._graph.equations import VarianceEquation
from bayesvol._graph.long_run_rules import TARGET
from bayesvol._graph.specification import Priors, Specification, group_of
from bayesvol._inference.fitter import fitter_for
from bayesvol._inference.values import check_names
from bayesvol._kernel.engine import Compiled, Engine

_LEAST_RETURNS = 10
# A regressor whose mean is this many standard deviations from 0 is mostly a constant.
_OFF_CENTRE = 3
_OTHER_UNITS = 10


def engine_for(spec: Specification, sample: Sample, estimating: bool = True) -> Engine:
    spec = spec.bound_to(sample)
    count = fitter_for(spec).size(len(Compiled.of(spec).trace.names), len(sample.assets) or 1)
    needed = spec.unscored + (max(_LEAST_RETURNS, 2 * count) if estimating else 1)
    if (seen := len(sample.seen_values)) < needed:
        unscored = f", as it does not score the first {spec.unscored}" * bool(spec.unscored)
        raise DataError(
            f"y has {seen} returns, and {spec.name} needs at least {needed}{unscored}. Give a "
            "longer series (a useful fit takes hundreds), or a smaller model."
        )
    if estimating:
        spec.check_identified(sample)
    engine = Engine.for_sample(spec, sample)
    check_names([*spec.fixed, *([] if isinstance(spec.priors, str) else spec.priors)], engine.names)
    return engine


def check_equations(engine: Engine) -> None:
    """Refuse, or warn of, variance equations whose parameters the data cannot tell."""
    for equation in engine.trace.step.variances:
        _require_shocks(engine, equation)
        _warn_of_zero_point(engine, equation)
        _warn_of_target(engine, equation)


def _warn_of_target(engine: Engine, equation: VarianceEquation) -> None:
    own = equation.space._data_prefix
    target, variance = engine.statistics.get(own + TARGET), engine.statistics[own + "scale"] ** 2
    # One taken from the residuals is rightly small if the mean explains much.
    if (
        target
        and not engine.spec.targets
        and not 1 / _OTHER_UNITS < target / variance < _OTHER_UNITS
    ):
        warn(
            f"variance_targeting is {target:g}, and the returns' own variance is {variance:.3g}. "
            "It is a variance for one period, in the units of the returns.",
            DataWarning,
        )


def _require_shocks(engine: Engine, equation: VarianceEquation) -> None:
    variance, prefix = equation.variance, equation.prefix
    p, o = variance._orders.get("p", 1), variance._orders.get("o", 0)
    lags = [x for x in engine.names if x != group_of(x) in (f"{prefix}beta", f"{prefix}D")]
    is_moved = p or o or equation.slopes or not variance._is_built_in()
    if not is_moved and any(engine.spec.fixed_value(name) is None for name in lags):
        raise SpecError(
            f"{variance!r} has lagged variances but no shocks, so no return moves its variance, "
            "and its memory cannot be estimated. p counts the lagged shocks"
            + (", o the asymmetry terms," if hasattr(variance, "o") else "")
            + " and q the lagged variances. Raise p, or use ARCH(0) for a constant variance."
        )


def _warn_of_zero_point(engine: Engine, equation: VarianceEquation) -> None:
    intercept = equation.space._declared.intercepts.get(equation.prefix)
    if (
        intercept
        and engine.spec.fixed_value(intercept) is None
        and equation.variance._absorbs_shift()
    ):
        return
    for name in equation.slopes:
        key = equation.space._data_prefix + name
        centre, spread = engine.statistics[f"{key}:centre"], engine.statistics[f"{key}:spread"]
        is_free = engine.spec.fixed_value(equation.prefix + name) is None
        if is_free and abs(centre) > _OFF_CENTRE * spread:
            warn(
                f"{name} has a mean of {centre:.3g} and a spread of only {spread:.3g}. No free "
                f"intercept of {type(equation.variance).__name__} can absorb that mean, so the "
                "slope will mostly measure the level of the variance. Subtract the regressor's "
                "mean.",
                DataWarning,
            )


def check_priors(priors: Any) -> Priors:
    if priors is None or (isinstance(priors, str) and priors == "flat"):
        return "flat" if priors else {}
    if not isinstance(priors, Mapping):
        raise SpecError(
            f"priors must be 'flat', or map names to bayesvol.Prior values, not {priors!r}."
        )
    for name, prior in priors.items():
        if not isinstance(prior, Prior):
            raise SpecError(
                f"The prior of {name} must be like bayesvol.Prior('Normal', mu=0, sigma=1), not "
                f"{prior!r}."
            )
    return dict(priors)


def check_settings(spec: Specification) -> None:
    """Refuse unknown names and inadmissible fixed values now, as far as that needs no data."""
    engine = Engine(spec, {})
    for innovation in dict.fromkeys(x.law.innovation for x in engine.trace.step.branches):
        innovation._check()
    priors = {} if isinstance(spec.priors, str) else spec.priors
    check_names(
        [key for key in (*spec.fixed, *priors) if not any(x in key for x in REGRESSOR_ROLES)],
        engine.names,
    )
    if both := [key for key in priors if key in spec.fixed]:
        raise SpecError(f"{', '.join(both)} cannot both be fixed and have a prior. Remove one.")
    if spec.fixed:
        engine.check_admissible(
            np.array([spec.fixed_value(name) for name in engine.names], dtype=float)
        )
    if spec.fixed or priors:
        engine.coordinates("map").check_room(spec)
