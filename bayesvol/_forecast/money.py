"""Returns as prices, and as losses in money.

The exponential of a heavy-tailed return has no mean, so everything here comes from quantiles, or
from the cdf where the loss is bounded.
"""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from bayesvol._data.calendar import periods_per_year
from bayesvol._data.limits import check_return_kind
from bayesvol._data.sample import Sample
from bayesvol._errors import DataError, DataWarning, SpecError, warn
from bayesvol._forecast.outcome import Compounded, Cumulation, Outcome
from bayesvol._predictive.mixture import Mixture, sign_of

# Few assets have a yearly volatility below the first, in percent, or above the second, as a share.
_LEAST_IN_PERCENT, _MOST_AS_SHARE = 1.5, 2.5
# Weights may miss 1 by rounding.
_WHOLE, _MOST_LEVERAGE = 0.011, 20
_NODES, _WIDTHS = leggauss(48)
# Logarithms of the fall in price, and volatilities of a light tail, beyond which nothing is left.
_RUINED, _LIGHT = 30.0, 40.0


@dataclass(frozen=True)
class Valuation:
    """How returns move a price. ``unit`` is a return of 100%."""

    kind: str
    unit: float

    @classmethod
    def of(cls, sample: Sample, kind: str | None, percent: bool | None) -> Self:
        """As the user says; else as the returns were made; else log returns in percent."""
        if kind is not None:
            check_return_kind(kind)
        if percent not in (None, True, False):
            raise SpecError(f"percent must be True or False, not {percent!r}.")
        attrs = sample.returns.attrs
        made = attrs.get("kind") or attrs.get("made_as")
        if kind and made and kind != made:
            warn(
                f"kind is {kind!r}, but these returns were made as {made!r}. That is wrong unless "
                "you have converted them since.",
                DataWarning,
            )
        if (kind := kind or made or "log") == "difference":
            return cls(kind, 1.0)
        recorded = True if attrs.get("unit") == "%" else False if "made_as" in attrs else None
        percent = recorded is not False if percent is None else percent
        _check_units(sample, percent, recorded)
        return cls(kind, 100.0 if percent else 1.0)

    def check_holdings(self, weights: np.ndarray) -> None:
        """Whether a weighted sum of these returns is the return on a portfolio's value."""
        if self.kind == "log" and (weights.min() < 0 or abs(weights.sum() - 1) > _WHOLE):
            raise SpecError(
                "A weighted sum of log returns is close to a portfolio's own only if the weights "
                f"are shares: none negative, and summing to 1 (these sum to {weights.sum():g}). "
                "For a leveraged or long-short book in money, fit returns from to_returns(prices, "
                "kind='simple')."
            )
        if self.kind == "simple" and (gross := abs(weights).sum()) > _MOST_LEVERAGE:
            warn(
                f"Weights are shares of the value, so these hold {gross:,.6g} times it. Write 60% "
                "as 0.6.",
                DataWarning,
            )

    def checked_price(self, last: Any) -> float:
        return check_amount("last", last, may_be_negative=self.kind == "difference")

    def history(self, returns: pd.Series, last: float) -> pd.Series:
        """The prices that these returns imply, if they end at ``last``."""
        steps = np.log1p(returns / self.unit) if self.kind == "simple" else returns / self.unit
        moved = steps.cumsum() - steps.sum()
        return last + moved if self.kind == "difference" else last * np.exp(moved)

    def prices(self, outcome: Outcome, last: float, level: float) -> np.ndarray:
        change = self._change(outcome.quantile(level, self._cumulation))
        return last + change if self.kind == "difference" else last * (1 + change)

    def value_at_risk(self, outcome: Outcome, level: float, position: str) -> np.ndarray:
        """For a position of the value 1."""
        sign = sign_of(position)
        return -sign * self._change(sign * outcome.quantile(level, self._cumulation, position))

    def expected_shortfall(self, outcome: Outcome, level: float, position: str) -> np.ndarray:
        """For a position of the value 1."""
        if self.kind == "difference":
            return outcome.expected_shortfall(level, True, position)
        risk, is_random = self.value_at_risk(outcome, level, position), outcome.origin.is_random
        excess = partial(self._mean_excess, level=level, position=position)
        found = risk + outcome.by_step(excess, self._cumulation) / level
        if position == "long":
            return found
        if self.kind == "log" and outcome.has_heavy_tails():
            outcome.origin.report(
                "A short position's expected shortfall in money is infinite: under these tails, a "
                "price that follows log returns has no mean. Use the value at risk."
            )
            return np.where(is_random, np.inf, found)
        if (is_later := is_random.cumsum() > 1).any():
            outcome.origin.report(
                "A short position's expected shortfall in money is given for one period only. "
                "Over more, a price need not have a mean. Use the value at risk."
            )
        return np.where(is_later, np.nan, found)

    @property
    def _cumulation(self) -> Cumulation:
        return Compounded(self.unit) if self.kind == "simple" else True

    @np.errstate(over="ignore")
    def _change(self, total: np.ndarray) -> np.ndarray:
        """That of a price of 1."""
        if self.kind == "log":
            return np.expm1(total / self.unit)
        return np.maximum(total / self.unit, -1.0) if self.kind == "simple" else total

    @np.errstate(over="ignore", invalid="ignore")
    def _mean_excess(self, mixture: Mixture, level: float, position: str) -> np.ndarray:
        """The integral, over the prices beyond the quantile, of the chance of passing each."""
        gain, sign = mixture.held(position), sign_of(position)
        quantile = gain.quantile(level)
        if not gain.shock_variance.any():
            # Within a scenario the draws differ so little that the price is linear among them.
            ends = self._change(sign * np.array([quantile, -gain.expected_shortfall(level)]))
            return level * sign * (ends[0] - ends[1])
        if self.kind == "simple":
            if position == "short":
                return level * (gain.expected_shortfall(level) + quantile) / self.unit
            reach = np.maximum(self.unit + quantile, 0)
        else:
            reach = _RUINED * self.unit if position == "long" else _LIGHT * gain.width
        # The nodes are even near the quantile, and logarithmic far from it.
        half, total = np.arcsinh(reach / gain.width) / 2, np.zeros(len(quantile))
        for node, width in zip(_NODES + 1, _WIDTHS, strict=True):
            x = quantile - gain.width * np.sinh(half * node)
            slope = np.exp(sign * x / self.unit) if self.kind == "log" else 1.0
            total += width * np.cosh(half * node) * slope * gain.cdf(x)
        return total * half * gain.width / self.unit


def check_amount(name: str, amount: Any, may_be_negative: bool = False) -> float:
    is_number = isinstance(amount, Real) and not isinstance(amount, bool) and math.isfinite(amount)
    if not is_number or not (may_be_negative or amount > 0):
        hint = " For a short position, pass position='short'." * (is_number and name == "value")
        kind = "finite" if may_be_negative else "positive"
        raise SpecError(f"{name} must be a {kind} number, not {amount!r}.{hint}")
    return float(amount)


def _check_units(sample: Sample, percent: bool, recorded: bool | None) -> None:
    """The record may be out of date, as pandas keeps it when returns are multiplied."""
    try:
        periods = periods_per_year(sample.index)
    except DataError:
        periods = 252.0
    yearly = float(np.median(sample.seen_values.std(axis=0))) * periods**0.5
    looks = True if yearly > _MOST_AS_SHARE else False if yearly < _LEAST_IN_PERCENT else recorded
    if looks not in (None, percent):
        shown = yearly if percent else 100 * yearly
        warn(
            f"These returns are taken {'as percent' if percent else 'as decimals'}, which makes "
            f"their volatility {shown:.3g}% a year. If that is wrong, pass percent={not percent} "
            f"(in the command, --returns-in {'decimals' if percent else 'percent'}).",
            DataWarning,
        )
