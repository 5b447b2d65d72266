"""How much the mean equation explains, and the roots of its lag polynomials."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from statsmodels.stats.stattools import durbin_watson

from bayesvol._components.means import ARMA
from bayesvol._graph.equations import MeanEquation
from bayesvol._inference.estimate import Estimate


@dataclass(frozen=True, eq=False)
class MeanFit:
    """The lags' coefficients, and how many of those and of all the parameters were estimated."""

    ar: np.ndarray
    ma: np.ndarray
    arma_terms: int
    count: int

    @classmethod
    def of(cls, estimate: Estimate, mean: MeanEquation) -> Self:
        spec, (ar, ma) = estimate.engine.spec, mean.lag_names
        values = dict(zip(estimate.engine.names, estimate.params.mean(axis=0), strict=True))
        free = {x for x in mean.names if spec.fixed_value(x) is None and estimate.method != "fixed"}
        chosen = ([values[name] for name in names] for names in (ar, ma))
        of_ar, of_ma = map(np.array, (mean.arma or ARMA())._by_lag(*chosen))
        return cls(of_ar, of_ma, len(free & {*ar, *ma}), len(free))

    def regression(self, y: np.ndarray, e: np.ndarray) -> pd.DataFrame:
        """The statistics of least squares."""
        n, count, unexplained = len(y), self.count, (e @ e) / (len(y) * y.var())
        # With no more than a constant there is nothing for F to test.
        f = max(1 / unexplained - 1, 0) * (n - count) / (count - 1) if count > 1 else np.nan
        values = {
            "R2": 1 - unexplained,
            "adjusted R2": 1 - unexplained * (n - 1) / (n - count),
            "F": f,
            "standard error": np.sqrt(e @ e / (n - count)),
            "Durbin-Watson": durbin_watson(e),
        }
        return pd.Series(values, name="value").dropna().rename_axis("statistic").to_frame()

    def inverted_roots(self) -> pd.DataFrame:
        """Within the unit circle, the AR part is stationary and the MA part invertible."""
        rows = {
            f"{part} {place}": (root.real, root.imag, abs(root))
            for part, tail in {"AR": -self.ar, "MA": self.ma}.items()
            for place, root in enumerate(sorted(np.roots([1, *tail]), key=abs, reverse=True), 1)
        }
        columns = ["real", "imaginary", "modulus"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("root")
