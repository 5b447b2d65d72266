"""The expected return and variance of one series, and where their uncertainty comes from."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayesvol._errors import SpecError
from bayesvol._forecast.averages import average, spread, spread_within
from bayesvol._forecast.outcome import Outcome
from bayesvol._forecast.simulation import EXPLOSIVE, Simulation
from bayesvol._forecast.tails import return_order
from bayesvol._predictive.mixture import to_nobody

# Shocks from the residuals may raise the expected variance this many times without a warning.
_MOST_INFLATION = 2


class Moments:
    """Each comes from a closed form where there is one, and from the paths otherwise."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self._origin = outcome, outcome.origin
        self._simulation = outcome.simulation

    @property
    def mean(self) -> np.ndarray:
        values = np.full(self._origin.horizon, self.outcome.first.mean[0])
        is_infinite, sign = self._infinite_mean()
        if not is_infinite[1:].all():
            values[1:] = self._mean[1:]
        return np.where(is_infinite, sign * np.inf, values)

    @property
    def variance(self) -> np.ndarray:
        values = np.full(self._origin.horizon, self.outcome.first.conditional_variance[0])
        is_infinite = self.outcome.infinite("expected variance", 2)
        if not is_infinite[1:].all():
            values[1:] = self._variance[1:]
        return np.where(is_infinite, np.inf, values)

    def from_shocks(self, cumulative: bool) -> np.ndarray:
        """The variance of the return given the parameters, averaged over the draws."""
        values, is_simulated = self._return_variance(cumulative)
        if is_simulated:
            values[1:] -= np.where(np.isinf(values), 0, self.from_parameters(cumulative))[1:]
            values[0] = self.outcome.first.shock_variance[0]
        return np.where(self._origin.is_random, values, 0.0)

    def total_variance(self, cumulative: bool) -> np.ndarray:
        """The variance of the return, which is the sum of those from shocks and from parameters."""
        values, is_simulated = self._return_variance(cumulative)
        if is_simulated:
            return values
        if self._means_by_draw is not None:
            return values + self.from_parameters(cumulative)
        return np.where(np.isinf(values), np.inf, self._simulated_total(cumulative))

    def _return_variance(self, cumulative: bool) -> tuple[np.ndarray, bool]:
        """That from shocks where it follows from the expected variances, and else the total."""
        outcome, variance = self.outcome, self.variance
        variance, is_infinite = np.where(self._origin.is_random, variance, 0.0), np.isinf(variance)
        if not self._origin.is_standard:
            is_infinite |= self._origin.is_random & np.isinf(outcome.shock_moment("variance")).any()
        elif len(variance) == 1 or not any(x.mean.has_memory for x in outcome.dynamics):
            return variance.cumsum() if cumulative else variance, False
        if return_order(outcome.dynamics) == 2 and not is_infinite[1:].all():
            # The premium's own variance is that of the variance.
            is_infinite |= outcome.infinite("variance of the returns", 4)
        is_linear = self._origin.is_standard and all(x.is_linear for x in outcome.dynamics)
        if not (self._origin.engine.trace.step.has_one_shock and is_linear):
            return np.where(is_infinite, np.inf, self._simulated_total(cumulative)), True
        responses = self._simulation.exact.mean_responses()
        squares = average((responses.cumsum(axis=1) if cumulative else responses) ** 2)
        return np.where(is_infinite, np.inf, np.convolve(squares, variance)[: len(variance)]), False

    def _simulated_total(self, cumulative: bool) -> np.ndarray:
        outcome = self.outcome
        location = _expected_returns(outcome) + (outcome.earlier(True) if cumulative else 0.0)
        shocks = outcome.volatility**2 * outcome.shock_moment("variance")
        values = spread(location, outcome.weights) + self._simulation.average(shocks)
        values[0] = outcome.first.variance[0]
        return values

    def from_parameters(self, cumulative: bool) -> np.ndarray:
        """The variance over the draws of the expected return."""
        if self._means_by_draw is not None:
            return spread(self._means_by_draw.cumsum(axis=1) if cumulative else self._means_by_draw)
        means = _expected_returns(self.outcome.plain)
        values = self._split(means.cumsum(axis=1) if cumulative else means)[0]
        return np.where(np.isfinite(self.mean), values, np.nan)

    def log_volatility_split(self) -> tuple[np.ndarray, np.ndarray]:
        """The variances of the log volatility that are due to parameters and to shocks."""
        return self._split(np.log(self.outcome.plain.volatility))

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
    def _mean(self) -> np.ndarray:
        if self._means_by_draw is not None:
            return average(self._means_by_draw)
        simulated = self._simulation.average(_expected_returns(self.outcome))
        return np.where(self.outcome.exploded & self._has_premium, np.nan, simulated)

    @cached_property
    def _variance(self) -> np.ndarray:
        if (by_draw := self.outcome.variances_by_draw()) is None:
            values = np.where(self.outcome.exploded, np.inf, self.outcome.simulated_variance())
        else:
            self._report(by_draw)
            values = average(by_draw)
        if self._origin.shocks and self._origin.report is not to_nobody:
            self._report_inflation(values)
        return values

    @property
    def _has_premium(self) -> bool:
        return any(x.in_mean or x.mean.follows.volatility for x in self.outcome.dynamics)

    @cached_property
    def _means_by_draw(self) -> np.ndarray | None:
        means = self._simulation.exact.means(self.outcome.dynamics)
        # Where a variance fails, so does the mean after it. The paths then say how often.
        if means is None or not np.isfinite(means).all():
            return None
        return self.outcome.marginal.select(means)

    def _infinite_mean(self) -> tuple[np.ndarray, float]:
        """The steps at which the expected return is infinite, and its sign (NaN if both occur)."""
        dynamics, signs, what = self.outcome.dynamics, set(), "expected risk premium"
        for x in dynamics:
            may_lack = (
                x.is_exponential or x.unbounded or not x.is_built_in or not self._origin.is_standard
            )
            if may_lack and x.in_mean in ("sd", "variance"):
                signs |= set(np.unique(np.sign(x.premium))) - {0}
        order = return_order(dynamics) if signs else 1
        if self._origin.shocks and not self._origin.is_standard:
            # The shocks' own mean is paid on the volatility, as a premium is.
            signs, what = (
                signs | set(np.unique(np.sign(self._origin.shocks.mean))),
                "expected return",
            )
        if not signs:
            return np.zeros(self._origin.horizon, bool), np.nan
        return self.outcome.infinite(what, order), float(signs.pop()) if len(signs) == 1 else np.nan

    def _report_inflation(self, variance: np.ndarray) -> None:
        """The limit on the persistence holds under the model's innovation, and no other shocks."""
        origin = replace(self._origin, shocks=None, report=to_nobody)
        simulation = Simulation(origin, self._simulation.count, self._simulation.seed)
        own = Moments(self.outcome.on(simulation)).variance
        if (is_inflated := variance > _MOST_INFLATION * own).any():
            self._origin.report(
                f"From step {is_inflated.argmax() + 1} on, the expected variance is over "
                f"{_MOST_INFLATION} times that under the model's own shocks. Shocks from the "
                "residuals raise the persistence here, and that compounds at every step. Use a "
                "shorter horizon, more returns or shocks='model'."
            )

    def _report(self, variances: np.ndarray) -> None:
        limit = (EXPLOSIVE * self.outcome.marginal.select(self._origin.typical_volatility)) ** 2
        explosive = (variances > limit).any(axis=1)
        among = f"of {len(variances):,} draw{'s' * (len(variances) > 1)}"
        if explosive.any():
            self._origin.report(
                f"{explosive.sum():,} {among} explode: their expected volatility passes "
                f"{EXPLOSIVE:g} times its usual level, from step "
                f"{(variances > limit).any(axis=0).argmax() + 1} on. Such explosive draws dominate "
                "the expected variance. Use the bands of volatility, or a shorter horizon."
            )
        if (failed := np.isnan(variances)).any():
            self._origin.report(
                f"Under {failed.any(axis=1).sum():,} {among} the expected variance is not "
                f"positive, from step {failed.any(axis=0).argmax() + 1} on. They are left out "
                "from there. Check the values of any variance regressors."
            )


def _expected_returns(outcome: Outcome) -> np.ndarray:
    """Each step's, given its path so far."""
    if outcome.origin.is_standard:
        return outcome.paths["mean"]
    return outcome.paths["mean"] + outcome.volatility * outcome.shock_moment("mean")
