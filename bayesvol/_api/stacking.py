"""Several fits that forecast as one."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvol._api.comparison import compare, named_fits, warn_of_failed_checks
from bayesvol._api.fit import Fit
from bayesvol._compare.agreement import require_same_returns
from bayesvol._compare.ranking import Comparison
from bayesvol._data import limits
from bayesvol._errors import SpecError
from bayesvol._forecast.forecast import Forecast
from bayesvol._forecast.stack_forecast import StackForecast
from bayesvol._habits.hints import Helpful, explains_keywords
from bayesvol._parallel.tasks import task_seed


class Stack(Helpful):
    """What ``stack`` returns: fits of the same returns, with weights that sum to 1."""

    def __init__(self, fits: dict[Hashable, Fit], weights: pd.Series) -> None:
        self._fits, self._weights = fits, weights

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {weight:.3f}" for name, weight in self._weights.items())
        return f"<Stack: {shares}>"

    @property
    def fits(self) -> dict[Hashable, Fit]:
        """The fits by name."""
        return dict(self._fits)

    @property
    def weights(self) -> pd.Series:
        """Each fit's share of the mixture."""
        return self._weights.copy()

    def forecast(self, horizon: int = 10, *, seed: int | None = None, **options: Any) -> Forecast:
        """The mixture of the fits' forecasts. The arguments are those of ``Fit.forecast``.

        VaR and ES are those of the mixture, not averages of the models' own. Each path follows one
        model throughout. A model gets the inputs that it was fitted with.
        """
        seed, used = limits.check_seed(seed), self._weights[self._weights > 0]
        known = {role for fit in self._fits.values() for role in fit._estimate.sample.inputs}
        forecasts = []
        for name in used.index:
            fit = self._fits[name]
            unused = known - set(fit._estimate.sample.inputs)
            own = {key: value for key, value in options.items() if key not in unused}
            forecasts.append(fit.forecast(horizon, seed=task_seed(seed, name), **own))
            # Every model simulates as many paths as the first.
            options = options | {"paths": forecasts[0]._simulation.count}
        return StackForecast(forecasts, used.to_numpy(), seed)


@explains_keywords
def stack(
    fits: Mapping[Any, Fit] | Iterable[Fit] | Comparison,
    *,
    ic: str | None = None,
    weights: Mapping[Any, float] | pd.Series | None = None,
) -> Stack:
    """Combine fits of the same returns into a weighted mixture, to forecast with all of them.

    Parameters
    ----------
    fits
        As in ``compare``, or a table from ``compare`` or ``search``, whose weights are then used.
    ic
        The criterion that gives the weights, as in ``compare``.
    weights
        Weights of your own by name, in place of ``ic``. They are scaled to sum to 1.

    Examples
    --------
    >>> y = bv.load_example("sp500")
    >>> fits = {"normal": bv.Model().mle(y), "t": bv.Model(bv.GARCH(), bv.StudentT()).mle(y)}
    >>> mixed = bv.stack(fits, weights={"normal": 1, "t": 3})
    >>> mixed
    <Stack: normal 0.250, t 0.750>
    >>> mixed.forecast(horizon=5, seed=1).value_at_risk(0.01).shape
    (5,)
    """
    if ic is not None and weights is not None:
        raise SpecError("Give ic or weights, not both: ic is how the weights are found.")
    if isinstance(fits, Comparison):
        if weights is None and ic in (None, fits.ic):
            weights = fits["weight"]
        fits = fits.fits
    named = named_fits(fits)
    require_same_returns({name: fit._estimate for name, fit in named.items()})
    if len({tuple(fit._estimate.sample.assets) for fit in named.values()}) > 1:
        raise SpecError("The fits have their assets in different orders. Give each the same frame.")
    shares = _shares(compare(named, ic)["weight"] if weights is None else weights, named)
    warn_of_failed_checks({name: named[name] for name in shares.index[shares > 0]})
    return Stack(named, shares)


def _shares(weights: Any, fits: dict[Hashable, Fit]) -> pd.Series:
    if not isinstance(weights, Mapping | pd.Series) or set(weights.keys()) != set(fits):
        raise SpecError(f"weights must map each of {list(fits)} to a number, and nothing else.")
    values = np.array([weights[name] for name in fits])
    if values.dtype.kind not in "fiu" or not ((values >= 0).all() and 0 < values.sum() < np.inf):
        raise SpecError(f"weights must be finite, at least 0 and not all 0, not {values.tolist()}.")
    names = pd.Index(list(fits), name="model", tupleize_cols=False)
    return pd.Series(values / values.sum(), names, name="weight")
