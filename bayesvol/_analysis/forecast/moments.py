"""The expected return and variance of one series, and where their uncertainty comes from."""

from functools import cached_property

import numpy as np

from ..._errors import ForecastWarning, SpecError, warn
from ..predictive import usable_draws
from .averages import average, spread, spread_within
from .outcome import Outcome
from .simulation import EXPLOSIVE
from .tails import return_order


class Moments:
    """Each comes from a closed form where there is one, and from the paths otherwise."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self._origin = outcome, outcome.origin
        self._simulation = outcome.simulation

    @property
    def mean(self) -> np.ndarray:
        values = np.full(self._origin.horizon, self._first[0])
        is_infinite, sign = self._infinite_premium()
        if not is_infinite[1:].all():
            values[1:] = self._mean[1:]
        return np.where(is_infinite, sign * np.inf, values)

    @property
    def variance(self) -> np.ndarray:
        values = np.full(self._origin.horizon, self._first[1])
        is_infinite = self.outcome.infinite("expected variance", 2)
        if not is_infinite[1:].all():
            values[1:] = self._variance[1:]
        return np.where(is_infinite, np.inf, values)

    def from_shocks(self, cumulative: bool) -> np.ndarray:
        """The variance of the return given the parameters, averaged over the draws."""
        outcome, variance = self.outcome, self.variance
        if len(variance) == 1 or not any(x.has_memory for x in outcome.equations):
            return variance.cumsum() if cumulative else variance
        is_infinite = np.isinf(variance)
        if return_order(outcome.equations) == 2 and not is_infinite[1:].all():
            # The premium's own variance is that of the variance.
            is_infinite |= outcome.infinite("variance of the returns", 4)
        if len(self._origin.engine.trace.step.shocks) == 1 and not self._has_premium:
            responses = self._simulation.exact.mean_responses()
            squares = average((responses.cumsum(axis=1) if cumulative else responses) ** 2)
            values = np.convolve(squares, variance)[: len(variance)]
        else:
            values = spread(outcome.returns(cumulative)) - self.from_parameters(cumulative)
            values[0] = variance[0]
        return np.where(is_infinite, np.inf, values)

    def from_parameters(self, cumulative: bool) -> np.ndarray:
        """The variance over the draws of the expected return."""
        if self._means_by_draw is not None:
            return spread(self._means_by_draw.cumsum(axis=1) if cumulative else self._means_by_draw)
        means = self.outcome.paths["mean"]
        values = self._split(means.cumsum(axis=1) if cumulative else means)[0]
        return np.where(np.isfinite(self.mean), values, np.nan)

    def log_volatility_split(self) -> tuple[np.ndarray, np.ndarray]:
        """The variances of the log volatility that are due to parameters and to shocks."""
        return self._split(np.log(self.outcome.volatility))

    def _split(self, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        draws, count = len(self._origin.estimate.params), self._simulation.count
        if draws == 1:
            return np.zeros(paths.shape[1]), spread(paths)
        if count < 2 * draws:
            raise SpecError(
                f"Telling parameters from shocks takes two paths for each of the {draws:,} draws, "
                f"and there are {count:,}. Pass paths={2 * draws} or more."
            )
        within = spread_within(paths, self._simulation.rows)
        return np.maximum(spread(paths) - within, 0), within

    @cached_property
    def _first(self) -> tuple[float, float]:
        mean, scale = (self.outcome.next[name][:, 0] for name in ("mean", "volatility"))
        usable = usable_draws(mean, scale, np.ones(len(mean), bool))
        return float(mean[usable].mean()), float((scale[usable] ** 2).mean())

    @cached_property
    def _mean(self) -> np.ndarray:
        if self._means_by_draw is not None:
            return average(self._means_by_draw)
        simulated = average(self.outcome.paths["mean"])
        return np.where(self._simulation.exploded & self._has_premium, np.nan, simulated)

    @cached_property
    def _variance(self) -> np.ndarray:
        if (by_draw := self.outcome.variances_by_draw()) is None:
            return np.where(self._simulation.exploded, np.inf, self.outcome.simulated_variance())
        self._report(by_draw)
        return average(by_draw)

    @property
    def _has_premium(self) -> bool:
        return any(x.mean.in_mean for x in self.outcome.equations)

    @cached_property
    def _means_by_draw(self) -> np.ndarray | None:
        means = self._simulation.exact.means(self.outcome.equations)
        # Where a variance fails, so does the mean after it. The paths then say how often.
        if means is None or not np.isfinite(means).all():
            return None
        return self.outcome.combine(means)

    def _infinite_premium(self) -> tuple[np.ndarray, float]:
        """The steps at which the risk premium is infinite, and its sign (NaN if both occur)."""
        engine, signs = self._origin.engine, set()
        for equations in self.outcome.equations:
            may_be_infinite = equations.is_exponential or not equations.is_built_in
            if may_be_infinite and equations.mean.in_mean in ("sd", "variance"):
                column = engine.names.index(f"{equations.prefix}in_mean")
                premium = self._origin.estimate.params[:, column] * equations.weight
                signs |= set(np.unique(np.sign(premium))) - {0}
        if not signs:
            return np.zeros(self._origin.horizon, bool), np.nan
        steps = self.outcome.infinite("expected risk premium", return_order(self.outcome.equations))
        return steps, float(signs.pop()) if len(signs) == 1 else np.nan

    def _report(self, variances: np.ndarray) -> None:
        limit = (EXPLOSIVE * self.outcome.combine(self._origin.typical_volatility)) ** 2
        explosive = (variances > limit).any(axis=1)
        among = f"of {len(variances):,} draw{'s' * (len(variances) > 1)}"
        if explosive.any():
            warn(
                f"{explosive.sum():,} {among} explode: their expected volatility passes "
                f"{EXPLOSIVE:g} times its usual level, from step "
                f"{(variances > limit).any(axis=0).argmax() + 1} on. Such explosive draws dominate "
                "the expected variance. Use the bands of volatility, or a shorter horizon.",
                ForecastWarning,
            )
        if (failed := np.isnan(variances)).any():
            warn(
                f"Under {failed.any(axis=1).sum():,} {among} the expected variance is not "
                f"positive, from step {failed.any(axis=0).argmax() + 1} on. They are left out "
                "from there. Check the values of any variance regressors.",
                ForecastWarning,
            )
