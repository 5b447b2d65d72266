"""The weights with which a long-run variance averages the periods of a slow series."""

import numpy as np
import pandas as pd

from bayesvol._data.limits import check_probability
from bayesvol._errors import SpecError
from bayesvol._inference.estimate import Estimate
from bayesvol._predictive.bands import band_frame, summarise


def has_lag_weights(estimate: Estimate) -> bool:
    return any(x.variance._lag_weights(x.par) for x in estimate.engine.trace.step.variances)


def lag_weights(estimate: Estimate, prob: float) -> pd.DataFrame:
    check_probability("prob", prob)
    if not has_lag_weights(estimate):
        raise SpecError(
            f"{estimate.name} weights no slow series: this is for MIDAS. arch_weights gives the "
            "weights of past residuals."
        )
    (equation,) = estimate.engine.trace.step.variances
    weights = estimate.engine.evaluate(
        equation.variance._lag_weights(equation.par), estimate.params
    )
    index = pd.RangeIndex(1, len(weights) + 1, name="lag")
    return band_frame(summarise(np.column_stack(weights), prob), index)
