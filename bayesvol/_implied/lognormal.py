"""What a hidden log variance implies: the moments of a lognormal, and the filter's news impact."""

import numpy as np
import pandas as pd

from bayesvol._components.innovations.normal import Normal
from bayesvol._data.sample import Sample
from bayesvol._implied.quantities import FEW_DRAWS, half_life
from bayesvol._inference.estimate import Estimate
from bayesvol._kernel.engine import Engine


class Lognormal:
    """The hidden variance under each row of parameters."""

    def __init__(self, engine: Engine, params: np.ndarray) -> None:
        hidden, self._law = engine.hidden, engine.trace.step.branches[0].law
        self._engine, self._params = engine, params
        self.level, self.phi, self.sigma, self.rho, self.spread = engine.evaluate(
            [hidden.level, hidden.phi, hidden.sigma, hidden.rho, hidden.spread], params
        )
        # With leverage, the log variance takes on the shape of z.
        self.is_exact = type(self._law.innovation) is Normal or not self.rho.any()

    @np.errstate(over="ignore")
    def long_run(self) -> dict[str, np.ndarray]:
        found = {"persistence": abs(self.phi), "half_life": half_life(abs(self.phi))}
        found["unconditional_variance"] = np.exp(self.level + self.spread**2 / 2)
        found |= {"typical_variance": np.exp(self.level), "kurtosis": self.kurtosis}
        if self.is_exact:
            return found
        heavy = self._law.innovation.has_heavy_tails(self._law.par)
        if self._engine.evaluate([heavy], self._params)[0].all():
            infinite = np.full(len(self.phi), np.inf)
            return found | {"unconditional_variance": infinite, "kurtosis": infinite}
        return {k: x for k, x in found.items() if k not in ("unconditional_variance", "kurtosis")}

    @property
    @np.errstate(over="ignore")
    def kurtosis(self) -> np.ndarray:
        fourth = self._engine.evaluate([sum(self._law.half_moments(4.0))], self._params)[0]
        return fourth * np.exp(self.spread**2)

    def square_autocorrelations(self, lags: int) -> np.ndarray:
        """Shape (draws, lags). They are NaN without a fourth moment."""
        phi, k, kurtosis = self.phi[:, None], np.arange(lags), self.kurtosis[:, None]
        tilt = 1 + ((self.rho * self.sigma)[:, None] * phi**k) ** 2
        products = tilt * np.exp(self.spread[:, None] ** 2 * phi ** (k + 1))
        return np.where(kurtosis < np.inf, (products - 1) / (kurtosis - 1), np.nan)

    def expected_variances(self, state: np.ndarray, steps: int) -> np.ndarray:
        """Shape (draws, steps), from the filter's state."""
        hidden, masses = self._engine.hidden, self._engine.predicted_in(state)
        lowest, spacing = self._engine.evaluate([hidden.lowest, hidden.spacing], self._params)
        gaps = (lowest - self.level)[:, None] + spacing[:, None] * np.arange(hidden.size)
        decay = self.phi[:, None] ** np.arange(steps)
        from_state = [np.vecdot(masses, np.exp(x[:, None] * gaps)) for x in decay.T]
        from_moves = self.level[:, None] + self.spread[:, None] ** 2 * (1 - decay**2) / 2
        return np.transpose(from_state / masses.sum(axis=1)) * np.exp(from_moves)


class NewsImpact:
    """The filter on the date of its median volatility, and what other residuals would have done."""

    def __init__(self, estimate: Estimate) -> None:
        rows, self._engine = estimate.spread_rows(FEW_DRAWS), estimate.engine
        by_date = [x["volatility"].mean(0) for _, x in estimate.blocks(["volatility"], rows=rows)]
        path = np.concatenate(by_date)
        self._date = date = int(path.argsort()[len(path) // 2])
        self.volatility, self._params = float(path[date]), estimate.params[rows]
        self._state = estimate.state_after(date, rows)
        self._today = estimate.sample.rows(date, date + 1)

    def curves(self, shocks: np.ndarray) -> np.ndarray:
        """The next expected variance, of shape (draws, shocks)."""
        mean = self._run(self._state, self._today, "mean")[0].mean()
        found = []
        for shock in shocks:
            today = Sample(pd.Series(mean + shock, self._today.index), self._today.inputs)
            # The next date's volatility does not depend on what is given for that date.
            found.append(
                self._run(self._run(self._state, today, "mean")[1], today, "volatility")[0]
            )
        return np.hstack(found) ** 2

    def _run(self, state: np.ndarray, date: Sample, name: str) -> tuple[np.ndarray, np.ndarray]:
        found, after = self._engine.filter(self._params, state, date, [name], self._date)
        return found[name], after
