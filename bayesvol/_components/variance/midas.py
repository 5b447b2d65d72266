"""The model whose long-run level follows a slower series."""

import math
from dataclasses import dataclass, field

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.lags import Order
from bayesvol._components.now import Now
from bayesvol._components.priors import lognormal_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance
from bayesvol._components.variance.garch import GARCH
from bayesvol._components.variance.threshold import GJR
from bayesvol._data.limits import MAX_PERIODS, check_count
from bayesvol._errors import SpecError


@dataclass(frozen=True)
class MIDAS(Variance):
    """Engle, Ghysels and Sohn's (2013) GARCH-MIDAS. Day t lies in the period k of a series X.

    ::

        h[t] = tau[k] g[t]
        ln tau[k] = level + theta sum w[j] X[k-j]      for j = 1, ..., lags

    g is ``short``, a ``GARCH`` or ``GJR`` of mean 1, on ``e / sqrt(tau)``. The weights sum to 1,
    and are proportional to ``(1 - j / (lags + 1)) ^ (w2 - 1)``. Give X to the method that fits the
    model, as ``x_long_run=``. Without it, X is the log of each month's sum of squared returns. A
    value enters once its period has ended, and ``publication_lag`` periods more.

    Examples
    --------
    >>> bv.Model(bv.MIDAS(bv.GJR(), lags=36)).name
    'midas(gjr(1,1,1),lags=36)-normal'
    """

    short: Variance = field(default_factory=GARCH)
    lags: int = 12
    publication_lag: int = 0
    _gives_way, _role = True, "x_long_run"

    def __post_init__(self) -> None:
        if type(self.short) not in (GARCH, GJR):
            raise SpecError(f"MIDAS takes GARCH() or GJR() for its short run, not {self.short!r}.")
        for name, least in ("lags", 2), ("publication_lag", 0):
            count = check_count(f"MIDAS's {name}", getattr(self, name), least, MAX_PERIODS)
            object.__setattr__(self, name, count)

    def declare(self, space: Space, law: Law) -> Parameters:
        if not space.stationary:
            raise SpecError("The short run of MIDAS has a mean of 1. Leave stationary=False out.")
        short = self.short.declare(space._without_intercept(), law)
        centre, spread = (space._statistic(f"x_long_run:{x}") for x in ("centre", "spread"))
        about = "its value when the weighted series is standardised"
        # At 0 the weights have no slope, and a search would send w2 to its ceiling.
        starts, prior = (-0.3, 0.3, 0.7), normal_prior(0.5)
        theta = space.real("theta", unit=1 / spread, prior=prior, starts=starts, about=about)
        about = "its distance from the value that gives the data's level of variance"
        level = space.real("level", centre=2 * pt.log(space.scale) - theta * centre, about=about)
        # There the second weight is a hundredth of the first. Further on, the slope is lost.
        ceiling = math.log(0.01) / math.log1p(-1 / self.lags)
        w2 = space.above(
            "w2", 1, prior=lognormal_prior(3, 1), starts=(1, 5), about="w2 - 1", keep_prior=True,
            closed=True, ceiling=ceiling,
        )  # fmt: skip
        # The returns' own variance moves with tau, and comes to rest with it if theta is below 1.
        echo = theta * space._statistic("x_long_run:is_own")
        rest = pt.exp((level + theta * centre - echo * 2 * pt.log(space.scale)) / (1 - echo))
        own = {"level": level, "theta": theta, "w2": w2, "_rest": pt.switch(echo < 1, rest, -1.0)}
        return Parameters(**{k: x for k, x in vars(short).items() if k != "omega"}, **own)

    def step(self, par: Parameters, now: Now) -> Expr:
        past, is_known = now._source.periods(now)
        slow = sum(w * x for w, x in zip(self._lag_weights(par), past, strict=True))
        tau = pt.switch(is_known, pt.exp(par.level + par.theta * slow), now._first_variance)
        tau = now._report("long_run_variance", now._state(lambda _: tau))
        short = Parameters(omega=1 - self.persistence(par, now.law), **vars(par))
        return tau * self.short.step(short, now._over(tau))

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return self.short.persistence(par, law)

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        return par._rest + shift / (1 - self.persistence(par, law))

    @property
    def linearity(self) -> str:
        return "variance"

    @property
    def searches(self) -> int:
        """Either component can carry the persistence, and each choice has an optimum."""
        return 8

    @property
    def _orders(self) -> dict[str, Order]:
        return self.short._orders

    def _lag_weights(self, par: Parameters) -> list[Expr]:
        # Measured from the first, they cannot all underflow.
        raw = [pt.exp((par.w2 - 1) * math.log1p(-j / self.lags)) for j in range(self.lags)]
        total = pt.add(*raw)
        return [x / total for x in raw]

    def _absorbs_shift(self) -> bool:
        return False

    def _starts_from_zero(self) -> bool:
        return False
