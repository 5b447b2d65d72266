"""What the recursions in ln h share."""

from collections.abc import Sequence
from itertools import zip_longest

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters
from bayesvol._components.polynomial import require_roots, stable_coefficients
from bayesvol._components.priors import Prior, beta_prior, normal_prior
from bayesvol._components.space import Space
from bayesvol._components.variance.base import Variance


class Logarithmic(Variance, listed=False):
    """A recursion in ln h. It needs no sign constraints, only a stable lag polynomial.

    One that states no persistence has ``_autoregression(par)``: the coefficients of the lags of
    ln h, once shocks are written in terms of z.
    """

    def power(self, par: Parameters) -> int:
        return 0

    def _starts_from_zero(self) -> bool:
        return False


def added(first: Sequence[Expr], second: Sequence[Expr]) -> list[Expr]:
    """Two lists of coefficients, summed lag by lag."""
    return [a + b for a, b in zip_longest(first, second, fillvalue=0.0)]


def declare_response(space: Space, name: str, prior: Prior, starts: Sequence[float]) -> Expr:
    """The coefficient of the latest news, which the default prior keeps positive.

    Below zero the filter amplifies its own errors, and the likelihood turns erratic.
    """
    if space.has_default_prior(name):
        return space.above(name, prior=prior, starts=starts)
    return space.real(name, starts=starts)


def require_stable(space: Space, autoregression: list[Expr], what: str) -> None:
    """Beyond one lag, a sum below 1 is not enough."""
    if space.stationary and len(autoregression) > 1:
        require_roots(space, autoregression, what, remedy=" (stationary=False lifts that)")


def declare_memory(
    space: Space, names: Sequence[str], offsets: Sequence[Expr] = (), closeness: float = 8
) -> list[Expr]:
    """Coefficients that, with ``offsets`` added, are the autoregression of ln h.

    The larger ``closeness`` is, the nearer to 1 the default prior puts the first.
    """
    radius = space._ceiling()
    if len(names) == 1:
        fixed, offset = space.fixed(names[0]), sum(offsets)
        stated = space._persistence(0, None if fixed is None else abs(fixed + offset))
        if stated is not None:
            return [space.derived(names[0], stated - offset if fixed is None else fixed)]
    if space.stationary:
        return stable_coefficients(
            space,
            names,
            prior=beta_prior(closeness, 1),
            starts=(0.5, 0.75, 0.95, 0.99),
            offsets=offsets,
            radius=radius,
            remedy=" (stationary=False lifts that)" * (radius == 1),
        )
    first = [
        space.real(name, prior=normal_prior(0.2, 0.8), starts=(0.5, 0.9)) for name in names[:1]
    ]
    return first + [space.real(name, prior=normal_prior(0.3)) for name in names[1:]]


def declare_intercept(space: Space, memory: Expr, shocks: Expr, drift: Expr = 0.0) -> Expr:
    """omega, measured from the value at which ln h has the data's level.

    ``memory`` and ``shocks`` are sums of coefficients; ``drift`` is the mean of the shock terms.
    """
    return space.real(
        "omega",
        centre=(1 - memory) * 2 * pt.log(space.scale) - drift,
        width=pt.sqrt((1 - memory) ** 2 + (0.1 * shocks) ** 2 + 1e-3**2),
        prior=normal_prior(1.0),
        about="its distance from the value that gives the data's level of variance",
    )
