"""What the user asked to have forecast, checked. No future regressor is ever assumed."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data import limits
from bayesvol._data.calendar import future_index
from bayesvol._data.inputs import are_dated_for, refuse_unused, require_finite_columns, with_columns
from bayesvol._data.labels import DATED, dates_after, label
from bayesvol._data.order import in_order
from bayesvol._data.roles import regressors_in
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, SpecError
from bayesvol._forecast.covariances import Covariances
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.joint import JointForecast
from bayesvol._forecast.moments import Moments
from bayesvol._forecast.origin import Origin
from bayesvol._forecast.outcome import Outcome
from bayesvol._forecast.scenario import checked_scenario
from bayesvol._forecast.simulation import Simulation
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.marginal import marginals
from bayesvol._predictive.mixture import to_user
from bayesvol._predictive.residual_shocks import ShockSource

_USUAL_PATHS = 12_000
# Every step of a wide portfolio factors a matrix, so its paths have about so many entries.
_WIDE_ENTRIES, _LEAST_WIDE_PATHS = 600_000_000, 1200


def make_forecast(
    estimate: Estimate,
    horizon: int = 10,
    *,
    seed: int | None = None,
    paths: int | None = None,
    origin: Any = None,
    shocks: str = "model",
    tail_share: float = limits.TAIL_SHARE,
    scenario: Any = None,
    scenario_in: str = "returns",
    calendar: str | None = None,
    dates: Any = None,
    **inputs: Any,
) -> Forecast:
    """The forecast that ``Fit.forecast`` describes. Nothing is simulated until it is read."""
    horizon = limits.check_count("horizon", horizon, 1, limits.MAX_HORIZON)
    source = ShockSource(shocks, tail_share)
    sample, seed = estimate.sample, limits.check_seed(seed)
    paths = _path_count(estimate, horizon, paths)
    count = len(sample) if origin is None else _count_up_to(origin, sample)
    index = _labels(sample.dates, count, horizon, calendar, dates)
    refuse_unused(sample.inputs, inputs)
    if regressors_in(inputs):
        every = _labels(sample.dates, count, horizon, calendar, dates, skip=False)
        index = every if are_dated_for(every, sample.dates, sample.inputs, inputs) else index
    spec, tables = estimate.engine.spec, _future_regressors(sample, count, index, inputs)
    # Steps without dates stay in the period of the origin.
    is_lost = isinstance(sample.dates, DATED) and not isinstance(index, DATED)
    ahead = sample.dates[[count - 1] * horizon] if is_lost else index
    future, assumption = spec.series_ahead(
        sample, ahead, tables, inputs.get(spec.source.role or "")
    )
    supposed = checked_scenario(scenario, scenario_in, estimate, index)
    z = source.of(estimate, count, to_user)
    state = estimate.state_after(count)
    start = Origin(estimate, count, state, index, future, z, supposed, assumption=assumption)
    simulation = Simulation(start, paths, seed)
    if "correlation" in estimate.engine.trace.step.outputs:
        return JointForecast(Covariances(simulation))
    return Forecast([Moments(Outcome(simulation, x)) for x in marginals(estimate.engine)])


def _path_count(estimate: Estimate, horizon: int, paths: int | None) -> int:
    series, draws = len(estimate.engine.trace.step.series), len(estimate.params)
    most = limits.MAX_SIMULATED_VALUES // (horizon * series)
    if paths is None:
        # Every draw gets the same number of paths where there is room for that.
        room = max(most // 5, 2)
        if series > limits.MAX_ASSETS:
            room = min(room, max(_WIDE_ENTRIES // (horizon * series**2), _LEAST_WIDE_PATHS))
        usual = min(max(_USUAL_PATHS, draws), room)
        return usual if usual < draws else usual // draws * draws
    paths = limits.check_count("paths", paths, 1, limits.MAX_SIMULATED_VALUES)
    if paths > most:
        raise SpecError(
            f"{paths:,} paths of {horizon:,} steps make {paths * horizon * series:,} returns; the "
            f"limit is {limits.MAX_SIMULATED_VALUES:,}. Ask for at most {most:,} paths, or a "
            "shorter horizon."
        )
    return paths


def _count_up_to(origin: Any, sample: Sample) -> int:
    is_label = isinstance(origin, str | tuple) and sample.dates is not sample.index
    # Pandas would match part of an Arrow time or of a tuple, which only a date may do.
    if is_label and (places := np.flatnonzero([x == origin for x in sample.index])).size:
        return int(places[0]) + 1
    return _dates_up_to(origin, sample.dates)


def _dates_up_to(origin: Any, index: pd.Index) -> int:
    """How many returns are known at ``origin``. A day without a return means the one before."""
    span = f"The returns run from {label(index[0])} to {label(index[-1])}."
    if not isinstance(index, DATED):
        found = (
            pd.api.types.is_hashable(origin) and not isinstance(origin, bool) and origin in index
        )
        if not found or not isinstance(place := index.get_loc(origin), int | np.integer):
            raise DataError(f"origin must be the label of one return, not {origin!r}. {span}")
        return int(place) + 1
    unreadable = DataError(f"origin must be a date such as '2024-12-31', not {origin!r}. {span}")
    # Any other order than year first would have to guess between day and month.
    ambiguous = isinstance(origin, str) and not re.match(r"\d{4}", origin)
    if ambiguous or not pd.api.types.is_scalar(origin) or pd.isna(origin):
        raise unreadable
    if pd.api.types.is_number(origin):
        raise unreadable
    try:
        if not isinstance(origin, str | pd.Period):
            stamp = pd.Timestamp(origin)
            # As text, a date takes the time zone of the returns, and covers its whole day.
            origin = stamp if stamp.tz else label(stamp)
        elif isinstance(origin, pd.Period) and isinstance(index, pd.DatetimeIndex):
            origin = str(origin)
        before, through = (index.get_slice_bound(origin, side) for side in ("left", "right"))
    except (TypeError, ValueError, KeyError) as error:
        raise unreadable from error
    if not through or before == len(index):
        remedy = "Add later returns with fit.update." if through else "Choose a later one."
        raise DataError(f"origin {origin} lies outside the sample. {span} {remedy}")
    return int(through)


def _labels(
    index: pd.Index, count: int, horizon: int, calendar: str | None, dates: Any, skip: bool = True
) -> pd.Index:
    """The sample's own dates as far as they go, and then their continuation."""
    known = index[count : count + horizon]
    if calendar is not None or dates is not None or not (len(known) and isinstance(index, DATED)):
        return future_index(index[:count], horizon, calendar=calendar, dates=dates, skip=skip)
    if len(known) == horizon:
        return known
    beyond = future_index(index, horizon - len(known), skip=skip)
    if isinstance(beyond, pd.DatetimeIndex):
        known = known.as_unit(beyond.unit)
    return known.append(beyond) if isinstance(beyond, DATED) else future_index(index[:0], horizon)


def _future_regressors(
    sample: Sample, count: int, index: pd.Index, inputs: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    """Each role's on the dates in ``index``, which follow the sample's first ``count``."""
    tables = {}
    for role, past in sample.regressors.items():
        if role in inputs:
            table = _on_dates(role, with_columns(role, inputs[role], past), index, sample, count)
        elif count + len(index) <= len(past):
            table = past.iloc[count : count + len(index)]
        else:
            raise DataError(f"The forecast needs future regressors. {_needs(role, past, index)}")
        tables[role] = table.set_axis(index)
        require_finite_columns(role, tables[role])
    return tables


def _on_dates(
    role: str, frame: pd.DataFrame, index: pd.Index, sample: Sample, count: int
) -> pd.DataFrame:
    seen = sample.dates[:count]
    if len(frame):
        frame = frame.set_axis(in_order(dates_after(sample.dates, frame.index), role)[0])
    if isinstance(frame.index, DATED) and isinstance(index, DATED):
        if (absent := ~index.isin(frame.index)).any():
            raise DataError(
                f"{role} has no row for {label(index[absent][0])}. {_needs(role, frame, index)} If "
                "its own dates are the ones to forecast, pass them as dates= too."
            )
        return frame.reindex(index)
    if len(frame) != len(index):
        raise DataError(f"{role} has {len(frame)} rows. {_needs(role, frame, index)}")
    if isinstance(frame.index, DATED) and frame.index.isin(seen).any():
        raise DataError(f"{role} has dates that are not after the origin. Give later ones.")
    return frame


def _needs(role: str, frame: pd.DataFrame, index: pd.Index) -> str:
    rows = f"{len(index)} row{'s' * (len(index) > 1)}"
    if isinstance(index, DATED):
        rows += f", {label(index[0])} to {label(index[-1])}"
    return f"Pass {role}= with the columns {', '.join(frame.columns)} and {rows}."
