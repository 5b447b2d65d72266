"""Returns that are simulated from parameters alone, without data."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesvol._components.component import check_numbers
from bayesvol._data.limits import MAX_SIMULATED_VALUES, check_count, check_seed
from bayesvol._data.roles import MEASURE, REGRESSOR_ROLES
from bayesvol._data.sample import Sample, blank_sample
from bayesvol._errors import ForecastWarning, SpecError, warn
from bayesvol._graph.specification import Specification
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.prior_draws import draw_prior
from bayesvol._inference.values import complete
from bayesvol._kernel.engine import Engine, Outputs

if TYPE_CHECKING:
    import xarray as xr

# Within this of 1, a persistence has a half-life of thousands of periods.
NEAR_UNIT_ROOT = 2e-4


def simulate(
    spec: Specification, dates: Sample, values: Any, seed: int | None
) -> tuple[Engine, Outputs]:
    """One path of each output but the matrices, from the long-run variance of the parameters."""
    engine, row = _at_long_run(spec, dates, values)
    paths = _paths(engine, dates, row[None], np.random.default_rng(check_seed(seed)))
    found = {name: path[0] for name, path in paths.items()}

    _warn_of_unit_root(engine, row, found["volatility"][0])
    by_date = [x.reshape(len(dates), -1) for x in found.values()]
    failed = ~np.isfinite(np.hstack(by_date)).all(axis=1)
    failed |= ~(found["volatility"] > 0).reshape(len(dates), -1).all(axis=1)
    if failed.any():
        first = int(np.argmax(failed))
        for path in found.values():
            path[first:] = np.nan
        warn(
            f"The variance exploded or fell below zero at step {first + 1}; from there on the "
            "rows are NaN.",
            ForecastWarning,
        )
    return engine, found


def table_of_assets(engine: Engine, paths: Outputs, index: pd.Index) -> pd.DataFrame:
    """What ``simulate`` gave, as ``returns`` and ``volatility`` with a column for every asset."""
    returns = np.column_stack([paths[x] for x in engine.trace.step.series_names])
    arrays, assets = (
        {"returns": returns, "volatility": paths["volatility"]},
        engine.spec.dimensions["asset"],
    )
    return pd.concat({k: pd.DataFrame(x, index, assets) for k, x in arrays.items()}, axis=1)


def prior_predictive(
    spec: Specification, dates: Sample, draws: int, seed: int | None
) -> "xr.Dataset":
    import xarray as xr

    rng = np.random.default_rng(check_seed(seed))
    draws = check_count("draws", draws, 1, MAX_SIMULATED_VALUES // len(dates))
    engine = _at_unit_variance(spec, dates)
    params = draw_prior(engine, draws, rng)[0]
    paths = _paths(engine, dates, params, rng)
    variables = {"returns": paths["y"], "volatility": paths["volatility"]}
    variables |= {MEASURE: paths[MEASURE]} if MEASURE in paths else {}
    return xr.Dataset(
        {"params": (("draw", "parameter"), params)}
        | {k: (("draw", "time"), x) for k, x in variables.items()},
        {"parameter": engine.names, "time": dates.index.rename("time")},
    )


def _warn_of_unit_root(engine: Engine, row: np.ndarray, first: np.ndarray) -> None:
    """Beside a unit root the long-run variance can be anything, and a path stays at its start."""
    stated = [x.variance.persistence(x.par, x.law) for x in engine.trace.step.variances]
    gaps = 1 - np.array(engine.evaluate([x for x in stated if x is not None], row))
    if not ((gaps > 0) & (gaps < NEAR_UNIT_ROOT)).any():
        return
    typical = engine.evaluate(engine.spec.typical_variances(engine.trace.par), row)
    if np.allclose(first**2, typical, atol=0):
        warn(
            "The persistence is almost 1, so the long-run variance at which the simulation starts "
            f"({np.max(typical):.3g}) may be far from that of any data. Give the model the first "
            "variance, as in Model(..., start=1.5).",
            ForecastWarning,
        )


def given_parameters(spec: Specification, values: Any) -> Estimate:
    """An estimate without returns, for what the parameters of the variance imply."""
    dates, values = blank_sample(1, {}), check_numbers(values, "params")
    if slopes := [name for name in values if name.startswith(REGRESSOR_ROLES)]:
        raise SpecError(
            f"{slopes[0]} needs the values of its regressor. Ask the fit, not the model."
        )
    names = _at_unit_variance(spec, dates).names
    if spec.targets and "omega" not in values:
        raise SpecError("variance_targeting=True takes omega from data. Give omega in params.")
    if "mu" in names and spec.fixed_value("mu") is None:
        values.setdefault("mu", 0.0)
    engine, row = _at_long_run(spec, dates, values)
    return Estimate(engine, dates, "fixed", row[None, None])


def _at_long_run(spec: Specification, dates: Sample, values: Any) -> tuple[Engine, np.ndarray]:
    """The model at the scale that these values imply, and their row of parameters."""
    engine = _at_unit_variance(spec, dates)
    row = complete(engine, values)
    typical = engine.evaluate(engine.spec.typical_variances(engine.trace.par), row)
    variances = [float(x) if 0 < x < np.inf else 1.0 for x in typical]
    return Engine.for_sample(spec.without_data(variances), dates), row


def _at_unit_variance(spec: Specification, dates: Sample) -> Engine:
    return Engine.for_sample(spec.without_data([1.0] * len(dates.columns)), dates)


def _paths(engine: Engine, dates: Sample, params: np.ndarray, rng: np.random.Generator) -> Outputs:
    state = engine.end_states(params, dates)[0]
    shocks = engine.draw_shocks(params, np.arange(len(params)), len(dates), rng)
    given = engine.spec.simulated_series(dates)
    keep = [name for name, x in engine.trace.simulated.items() if x.ndim < 2]
    return engine.simulate(params, state, shocks, given, keep)[0]
