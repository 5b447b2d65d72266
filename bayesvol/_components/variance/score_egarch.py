"""The exponential model that follows the score of the likelihood."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.innovations.law import Law
from bayesvol._components.now import Now
from bayesvol._components.priors import Prior, beta_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.logarithmic import Logarithmic, declare_memory, declare_response
from bayesvol._data.limits import check_count

_SMALL = Prior("Gamma", alpha=2, beta=40)


@dataclass(frozen=True)
class ScoreEGARCH(Logarithmic):
    """Harvey and Chakravarty's (2008) Beta-t-EGARCH, under any innovation.

    ::

        ln s[t] = omega + A[t]
        A[t] = phi A[t-1] + kappa u[t-1] + gamma sign(-e[t-1]) (u[t-1] + 1)

    u is the score ``-z f'(z) / f(z) - 1``. Under t tails it is bounded, so that one crash cannot
    throw the volatility. With ``components=2``, A is the sum of two such recursions. The first is
    the more persistent, has no gamma, and gives ``fit.path("long_run_variance")``.

    Examples
    --------
    >>> bv.Model(bv.ScoreEGARCH(components=2), bv.SkewT()).name
    'scoreegarch(components=2)-skewt'
    """

    components: int = 1
    _gives_way = _may_outgrow_tails = True

    def __post_init__(self) -> None:
        count = check_count("ScoreEGARCH's components", self.components, 1, 2)
        object.__setattr__(self, "components", count)

    def declare(self, space: Space, law: Law) -> Parameters:
        labels = ["[1]", "[2]"] if self.components == 2 else [""]
        phi = declare_memory(space, [f"phi{labels[0]}"], closeness=8 * self.components**2)
        if self.components == 2:
            prior, about = beta_prior(8, 1.5), "its place between -1 and phi[1]"
            starts = (0.75, 0.93, 0.98)
            phi.append(space.between("phi[2]", -1, phi[0], prior=prior, starts=starts, about=about))
        kappa = [declare_response(space, f"kappa{x}", _SMALL, (0.015, 0.05)) for x in labels]
        gamma = space.real("gamma", prior=normal_prior(0.05), starts=(0.0, 0.03))
        omega = space._with_intercept("omega", 0.5 / (1 - phi[-1])).real(
            "omega",
            centre=pt.log(space.scale),
            prior=normal_prior(0.5),
            about="its distance from the log of the data's standard deviation",
        )
        return Parameters(omega=omega, phi=phi, kappa=kappa, gamma=gamma)

    def step(self, par: Parameters, now: Now) -> Expr:
        def follow(k: int, value: Expr, news: Expr) -> Expr:
            # In ln h every term is twice as large as in ln s.
            return par.phi[k] * now.lag(value) + 2 * now.lag(news, presample=0.0)

        u, trend = now.score, 2 * par.omega
        if self.components == 2:
            trend = now._state(
                lambda x: 2 * par.omega + follow(0, x - 2 * par.omega, par.kappa[0] * u)
            )
            now._report("long_run_variance", pt.exp(trend))
        news = par.kappa[-1] * u - par.gamma * pt.sign(now.e) * (u + 1)
        return trend + follow(-1, now.level - trend, news)

    def persistence(self, par: Parameters, law: Law) -> Expr:
        return pt.maximum(abs(par.phi[0]), abs(par.phi[-1]))

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr:
        """That at which A is 0. Under skew, the mean of gamma's term is not quite 0."""
        return 2 * par.omega + shift / (1 - par.phi[-1])

    @property
    def searches(self) -> int:
        return self.components**2

    def _is_asymmetric(self) -> bool:
        return True

    def _absorbs_shift(self) -> bool:
        # omega moves the first component, which starts where the level does.
        return self.components == 1
