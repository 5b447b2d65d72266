"""The exponentially weighted moving average."""

from dataclasses import dataclass

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance


@dataclass(frozen=True)
class EWMA(Variance):
    """An exponentially weighted moving average, which is IGARCH(1,1) without an intercept.

    ::

        h[t] = (1 - decay) e[t-1]^2 + decay h[t-1]

    ``decay`` is estimated unless you fix it. Fixing it at 0.94 gives RiskMetrics.

    Examples
    --------
    >>> bv.Model(bv.EWMA(), fixed={"decay": 0.94}).name
    'ewma-normal'
    """

    def declare(self, space: Space, law: Law) -> Parameters:
        decay = space.between("decay", 0, 1, prior=beta_prior(8, 1), starts=(0.8, 0.94, 0.99))
        return Parameters(decay=decay)

    def step(self, par: Parameters, now: Now) -> Expr:
        return (1 - par.decay) * now.lag(now.e**2) + par.decay * now.lag(now.h)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return 1.0

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> None:
        return None

    @property
    def linearity(self) -> str:
        return "variance"

    def _starts_from_zero(self) -> bool:
        return False
