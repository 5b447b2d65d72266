"""Checks of a model against its data, before anything is fitted."""

from .._data.sample import Sample
from .._errors import DataError, DataWarning, SpecError, warn
from .._graph.specification import Specification, group_of
from .._graph.univariate import Univariate, VariancePart
from .._inference import given
from .._kernel.engine import Compiled, Engine

_LEAST_RETURNS = 10
# A regressor whose mean is this many standard deviations from 0 is mostly a constant.
_OFF_CENTRE = 3


def engine_for(spec: Specification, sample: Sample, estimating: bool = True) -> Engine:
    count = len(Compiled.of(spec).trace.names)
    if spec.is_staged:
        # Each margin is fitted alone, and the correlation matrix needs more dates than assets.
        assets = sample.values.shape[1]
        count = max(count // assets, assets)
    needed = spec.unscored + (max(_LEAST_RETURNS, 2 * count) if estimating else 1)
    if len(sample) < needed:
        raise DataError(
            f"y has {len(sample)} returns, and {spec.name} needs at least {needed}. Give a "
            "longer series (a useful fit takes hundreds), or a smaller model."
        )
    if estimating:
        spec.check_identified(sample)
    engine = Engine.for_sample(spec, sample)
    given.check_names(
        [*spec.fixed, *([] if isinstance(spec.priors, str) else spec.priors)], engine.names
    )
    return engine


def check_equations(engine: Engine, estimating: bool) -> None:
    """Refuse, or warn of, variance equations that cannot do what is asked of them."""
    equations = engine.spec.variances(engine.trace.par).values()
    if not all(spec.variance._is_built_in() for spec, _ in equations):
        from .._analysis.long_run.claims import check_start

        check_start(engine)
    for spec, part in equations if estimating else ():
        _require_shocks(engine, spec, part)
        _warn_of_zero_point(engine, spec, part)


def _require_shocks(engine: Engine, spec: Univariate, part: VariancePart) -> None:
    variance, prefix = spec.variance, part.space._prefix
    p, o = getattr(variance, "p", 1), getattr(variance, "o", 0)
    lags = [x for x in engine.names if x != group_of(x) in (f"{prefix}beta", f"{prefix}D")]
    is_moved = p or o or part.slopes or not variance._is_built_in()
    if not is_moved and any(engine.spec.fixed_value(name) is None for name in lags):
        raise SpecError(
            f"{variance!r} has lagged variances but no shocks, so no return moves its variance, "
            "and its memory cannot be estimated. p counts the lagged shocks"
            + (", o the asymmetry terms," if hasattr(variance, "o") else "")
            + " and q the lagged variances. Raise p, or use ARCH(0) for a constant variance."
        )


def _warn_of_zero_point(engine: Engine, spec: Univariate, part: VariancePart) -> None:
    intercept = part.space._declared.intercepts.get(part.space._prefix)
    if intercept and engine.spec.fixed_value(intercept) is None and spec.variance._absorbs_shift():
        return
    for name in part.slopes:
        centre, spread = (
            engine.statistics[f"{part.space._data_prefix}{name}:{x}"] for x in ("centre", "spread")
        )
        is_free = engine.spec.fixed_value(part.space._prefix + name) is None
        if is_free and abs(centre) > _OFF_CENTRE * spread:
            warn(
                f"{name} has a mean of {centre:.3g} and a spread of only {spread:.3g}. No free "
                f"intercept of {type(spec.variance).__name__} can absorb that mean, so the slope "
                "will mostly measure the level of the variance. Subtract the regressor's mean.",
                DataWarning,
            )
