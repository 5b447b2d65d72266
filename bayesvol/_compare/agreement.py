"""The conditions under which two likelihoods can be compared."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._data.labels import comparable, label
from bayesvol._data.roles import MEASURE
from bayesvol._errors import DataError, SpecError
from bayesvol._inference.estimate import Estimate

_REMEDY = "Fit every model to the same returns."


def require_same_returns(estimates: Mapping[Hashable, Estimate]) -> None:
    (first, reference), *others = estimates.items()
    for name, estimate in others:
        if fault := _difference(reference.sample.returns, estimate.sample.returns):
            raise DataError(f"{first!r} and {name!r} were fitted to {fault}. {_REMEDY}")


def require_same_scored_dates(estimates: Mapping[Hashable, Estimate]) -> None:
    skipped = {name: estimate.engine.spec.unscored for name, estimate in estimates.items()}
    least, most = min(skipped, key=skipped.__getitem__), max(skipped, key=skipped.__getitem__)
    if skipped[least] != skipped[most]:
        raise DataError(
            f"{least!r} and {most!r} score different dates: they leave out the first "
            f"{skipped[least]} and {skipped[most]} returns. Give every model "
            f"hold_back={skipped[most]}."
        )


def require_same_measure(estimates: Mapping[Hashable, Estimate], ic: str) -> None:
    """A criterion of the whole likelihood ranks only models that explain the same series."""
    (first, measure), *others = ((k, x.sample.inputs.get(MEASURE)) for k, x in estimates.items())
    for name, other in others:
        if measure is None and other is None:
            continue
        if (
            measure is None
            or other is None
            or not np.allclose(measure, other, atol=0, equal_nan=True)
        ):
            raise SpecError(
                f"ic={ic!r} cannot rank {first!r} against {name!r}, as they do not explain the "
                "same realized variance beside the returns. Compare their posteriors with "
                "ic='loo' or 'lfo', or their backtests, all of which score the returns alone."
            )


def choose_criterion(estimates: Mapping[Hashable, Estimate], ic: str | None) -> str:
    """``ic`` if it suits every fit, and by default LOO for posteriors and AIC for point fits."""
    points = [name for name, estimate in estimates.items() if estimate.is_point]
    posteriors = [name for name in estimates if name not in points]
    if points and posteriors:
        raise SpecError(
            f"{points[0]!r} is a point fit and {posteriors[0]!r} a posterior, and no criterion "
            "covers both. Fit all the models by one method, or compare their backtests."
        )
    if ic is None:
        return "aic" if points else "loo"
    if points and ic not in ("aic", "bic"):
        raise SpecError(
            f"ic={ic!r} needs posteriors, and {points[0]!r} is a point fit. Use model.sample, "
            "or ic='aic' or 'bic'."
        )
    if posteriors and ic in ("aic", "bic"):
        raise SpecError(
            f"ic={ic!r} needs point fits, and {posteriors[0]!r} is a posterior. Use model.mle, "
            "or ic='loo', 'waic' or 'lfo'."
        )
    return ic


def _difference(a: Any, b: Any) -> str | None:
    if a.ndim != b.ndim or (a.ndim == 2 and set(a.columns) != set(b.columns)):
        return "different data: not the same assets"
    if not (a.index.equals(b.index) or comparable(a.index).equals(comparable(b.index))):
        spans = [f"{len(x):,} from {label(x.index[0])} to {label(x.index[-1])}" for x in (a, b)]
        if spans[0] != spans[1]:
            return f"different dates: {spans[0]}, and {spans[1]}"
        pairs = zip(a.index, b.index, strict=True)
        first = next((pair for pair in pairs if pair[0] != pair[1]), (a.index[0], b.index[0]))
        return f"different dates: {label(first[0])} against {label(first[1])}"
    ours, theirs = a.to_numpy(), (b[a.columns] if isinstance(b, pd.DataFrame) else b).to_numpy()
    is_one_missing = np.isnan(ours) != np.isnan(theirs)
    ours, theirs = np.nan_to_num(ours), np.nan_to_num(theirs)
    rounding = 1e-9 * abs(ours).max()
    unlike = ((abs(ours - theirs) > rounding) | is_one_missing).reshape(len(a), -1).any(axis=1)
    if not unlike.any():
        return None
    factor = (ours * theirs).sum() / (ours * ours).sum()
    if (
        factor > 0
        and not is_one_missing.any()
        and np.allclose(theirs / factor, ours, rtol=0, atol=1e3 * rounding)
    ):
        return f"data in different units: the second is {factor:.6g} times the first"
    return (
        f"different data: {unlike.sum():,} returns differ, the first at {label(a.index[unlike][0])}"
    )
