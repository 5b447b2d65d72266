"""Models whose news impact curve is shifted away from zero."""

from dataclasses import dataclass

from bayesvol._components.budget import Budget
from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.special import power
from bayesvol._components.now import Now
from bayesvol._components.priors import beta_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.aparch import declare_power
from bayesvol._components.variance.base import Variance


class _Shifted(Variance, listed=False):
    _gives_way = True

    def _declare(self, space: Space, law: Law, **shape: Expr) -> Parameters:
        """``shape`` holds any parameters of the news, apart from its shift."""
        eta = space.real("eta[1]", prior=normal_prior(1.0), starts=(0.0, 0.8, 1.6), keep_prior=True)
        par = Parameters(omega=None, alpha=None, gamma=None, eta=eta, beta=None)
        vars(par).update(shape)
        budget = Budget(space, {"alpha[1]": self._mean_news(par, law), "beta[1]": 1.0})
        par.alpha, (par.beta,) = budget.shock("alpha[1]"), budget.memory(["beta[1]"])
        par.omega = budget.intercept(power=self.power(par))
        return par

    def _mean_news(self, par: Parameters, law: Law) -> Expr:
        return 1 + par.eta**2

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return par.alpha * self._mean_news(par, law) + par.beta

    def _is_asymmetric(self) -> bool:
        return True


@dataclass(frozen=True)
class NGARCH(_Shifted):
    """Engle and Ng's (1993) nonlinear asymmetric GARCH. A positive eta is a leverage effect.

    ::

        h[t] = omega + alpha h[t-1] (z[t-1] - eta)^2 + beta h[t-1]

    Examples
    --------
    >>> bv.Model(bv.NGARCH()).name
    'ngarch-normal'
    """

    def declare(self, space: Space, law: Law) -> Parameters:
        return self._declare(space, law)

    def step(self, par: Parameters, now: Now) -> Expr:
        news = (now.e - par.eta * now.s) ** 2
        return par.omega + par.alpha * now.lag(news) + par.beta * now.lag(now.h)

    @property
    def linearity(self) -> str:
        return "variance"


@dataclass(frozen=True)
class FamilyGARCH(_Shifted):
    """Hentschel's (1995) family, in which eta shifts the news impact curve and gamma tilts it.

    ::

        s[t]^delta = omega + alpha s[t-1]^delta (|z[t-1] - eta| - gamma (z[t-1] - eta))^delta
                           + beta s[t-1]^delta

    With eta at 0 it is ``APARCH``. With gamma at 0 and delta at 2 it is ``NGARCH``.

    Examples
    --------
    >>> bv.Model(bv.FamilyGARCH()).name
    'familygarch-normal'
    """

    def declare(self, space: Space, law: Law) -> Parameters:
        delta = declare_power(space, law.tail_index)
        gamma = space.between("gamma[1]", -1, 1, prior=beta_prior(3, 3), starts=(0.3, 0.5, 0.75))
        return self._declare(space, law, gamma=gamma, delta=delta)

    def step(self, par: Parameters, now: Now) -> Expr:
        gap = now.e - par.eta * now.s
        news = power(abs(gap) - par.gamma * gap, par.delta)
        return par.omega + par.alpha * now.lag(news) + par.beta * now.lag(now.level)

    def power(self, par: Parameters) -> Expr:
        return par.delta

    @property
    def searches(self) -> int:
        """A shift and a tilt can stand in for each other, along a ridge with several peaks."""
        return 4

    def _mean_news(self, par: Parameters, law: Law) -> Expr:
        below, above = law._half_moments_about(par.delta, par.eta)
        return (1 + par.gamma) ** par.delta * below + (1 - par.gamma) ** par.delta * above

    def _kink(self, par: Parameters) -> Expr:
        return par.eta
