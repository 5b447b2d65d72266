"""scivol's maximum likelihood with standard errors from the Hessian, at its quickest."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import scivol

from benchmarks.measuring import least_times, timed

_VARIANCES = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}
_LAWS = {"normal": scivol.Normal, "t": scivol.StudentT, "skewt": scivol.SkewT, "ged": scivol.GED}
_SOLVERS = ("slsqp", "trust", "nelder-mead")
# A run has reached the optimum if its log-likelihood is this close to the highest.
_REACHED = 0.01
# Two runs are enough to rule out settings that take this many times as long as the quickest.
_HOPELESS = 3


@dataclass(frozen=True)
class Route:
    """One way to fit a model. A mean is either its ARMA, or its ARX without regressors."""

    spec: str
    is_regression: bool
    solver: str
    log_mode: bool

    def __str__(self) -> str:
        return self.solver + ", log_mode" * self.log_mode + ", ARX" * self.is_regression

    def fit(self, y: np.ndarray) -> tuple[Any, np.ndarray]:
        """The result, and its standard errors."""
        model, x = self.model, np.empty((len(y), 0)) if self.is_regression else None
        fit = model.fit(y, x=x, solver=self.solver, log_mode=self.log_mode)
        if (errors := fit.std_errors) is None:
            # Some routes leave them out, and the Hessian is the cheapest way to them.
            errors = np.sqrt(abs(np.linalg.inv(model.hessian(y, fit.params, x=x)).diagonal()))
        return fit, errors

    def log_likelihood(self, fit: Any) -> float:
        """With a mean, its own figure can be an average, or lack the normal's constant."""
        if self.spec.startswith("zero") or ("egarch" in self.spec and not self.is_regression):
            return fit.log_likelihood
        dates = len(fit.resid) - (not self.is_regression)
        constant = dates * math.log(2 * math.pi) / 2 if self.spec.endswith("normal") else 0.0
        return fit.log_likelihood * (1 if self.is_regression else dates) - constant

    @cached_property
    def model(self) -> Any:
        mean, variance, law = self.spec.split("-")
        family, _, orders = variance.rstrip(")").partition("(")
        p, *_, q = map(int, (orders or "1,1").split(","))
        model = _VARIANCES[family](p, q) + _LAWS[law]()
        if mean == "zero":
            return model
        lags = {"constant": 0, "ar(1)": 1}[mean]
        return (scivol.ARX(lags) if self.is_regression else scivol.ARMA(lags, 0)) + model


@np.errstate(all="ignore")
def quickest_route(spec: str, y: np.ndarray) -> Route:
    """The quickest that reaches the optimum, for a spec of the form ``mean-variance-law``."""
    seconds: dict[Route, float] = {}
    # Its ARMA leaves one more date unscored, so each kind of mean has its own optimum.
    for is_regression in [False] if spec.startswith("zero") else [False, True]:
        routes = [Route(spec, is_regression, *x) for x in product(_SOLVERS, (True, False))]
        trials = {route: found for route in routes if (found := _trial(route, y))}
        highest = max((height for _, height in trials.values()), default=0.0)
        seconds |= {k: time for k, (time, height) in trials.items() if height > highest - _REACHED}
    close = [route for route in seconds if seconds[route] < _HOPELESS * min(seconds.values())]
    times = least_times(5, *(partial(route.fit, y) for route in close))
    return close[int(np.argmin(times))]


def _trial(route: Route, y: np.ndarray) -> tuple[float, float] | None:
    """The seconds and the log-likelihood of a run, unless it fails."""
    try:
        seconds, (fit, errors) = timed(route.fit, y)
    except ValueError:  # a solver met a NaN, or a Hessian is singular
        return None
    # The first run of a model also imports its routines.
    seconds = min(seconds, timed(route.fit, y)[0])
    height = route.log_likelihood(fit)
    return (seconds, height) if np.isfinite([height, *errors]).all() else None
