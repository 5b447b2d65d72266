"""ARCH on averages over several horizons."""

from dataclasses import dataclass

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import Order, checked_windows, lag_names, longest, over_windows
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance


@dataclass(frozen=True)
class HARCH(Variance):
    """Heterogeneous ARCH, after Müller and others (1997), in the form of the package arch.

    ::

        h[t] = omega + sum alpha[k] (e[t-1]^2 + ... + e[t-k]^2) / k

    The sum is over the lengths k in ``lags``. The default is a day, a week and a month of trading.

    Examples
    --------
    >>> bv.Model(bv.HARCH(lags=(1, 5, 22))).name
    'harch(1,5,22)-normal'
    """

    lags: Order = (1, 5, 22)
    _gives_way = _has_windows = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "lags", checked_windows("HARCH's lags", self.lags))

    def declare(self, space: Space, law: Law) -> Parameters:
        *shorter, last = names = lag_names("alpha", self.lags)
        budget = Budget(space, dict.fromkeys(names, 1.0))
        alpha = [budget.shock(name, prior=beta_prior(1, len(names))) for name in shorter]
        # The longest average does the work of GARCH's lagged variance.
        alpha.append(budget.shock(last, prior=beta_prior(1.5, 1.5), starts=(0.1, 0.5, 0.8)))
        return Parameters(omega=budget.intercept(), alpha=alpha)

    def step(self, par: Parameters, now: Now) -> Expr:
        return par.omega + now.lags(over_windows(self.lags, par.alpha), now.e**2)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return sum(par.alpha)

    @property
    def order(self) -> int:
        return longest(self.lags)

    @property
    def linearity(self) -> str:
        return "variance"

    @property
    def searches(self) -> int:
        return 1
