"""Skewed versions of symmetric innovations."""

from collections.abc import Callable
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Expr, Parameters, is_number
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.ged import GED
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.quadrature import unit_interval
from bayesvol._components.innovations.standard import check_symmetric
from bayesvol._components.innovations.student_t import StudentT
from bayesvol._components.numpy_ops import RandomNumber
from bayesvol._components.priors import lognormal_prior
from bayesvol._components.space import Space
from bayesvol._errors import SpecError, unknown


class Skewing(Innovation, listed=False):
    """Fernandez and Steel's (1998) skewing of a symmetric density f, standardised again.

    ``w = v z + m`` has density ``2 / (skew + 1 / skew) * f(w * skew ^ -sign(w))``, where m and v
    are its mean and standard deviation. ``skew < 1`` makes the left tail the longer one.
    """

    _base: Innovation

    def declare(self, space: Space) -> Parameters:
        skew = space.above("skew", prior=lognormal_prior(1, 0.3), keep_prior=True, ceiling=100)
        return Parameters(skew=skew, **vars(self._base.declare(space)))

    def log_density(self, par: Parameters, z: Expr) -> Expr:
        m, v = self._mean_and_sd(par)
        w = v * z + m
        folded = w * pt.switch(w < 0, par.skew, 1 / par.skew)
        return pt.log(2 * v / (par.skew + 1 / par.skew)) + self._base.log_density(par, folded)

    def cdf(self, par: Parameters, z: Expr) -> Expr:
        m, v = self._mean_and_sd(par)
        w = v * z + m
        stretch, mass = _side(par, w < 0)
        tail = 2 * mass * self._base.cdf(par, -abs(w) / stretch)
        return pt.switch(w < 0, tail, 1 - tail)

    def quantile(self, par: Parameters, probability: Expr) -> Expr:
        return self._inverse(par, probability, self._base.quantile)

    def partial_mean(self, par: Parameters, z: Expr) -> Expr:
        m, v = self._mean_and_sd(par)
        w = v * z + m
        stretch, mass = _side(par, w < 0)
        beyond = 2 * mass * stretch * self._base.partial_mean(par, w / stretch)
        return (pt.switch(w < 0, beyond, m + beyond) - m * self.cdf(par, z)) / v

    def draw(self, par: Parameters) -> Expr:
        m, v = self._mean_and_sd(par)
        is_left = RandomNumber("random")() < 1 / (1 + par.skew**2)
        return (abs(self._base.draw(par)) * pt.switch(is_left, -1 / par.skew, par.skew) - m) / v

    def half_moments(self, par: Parameters, order: Expr) -> tuple[Expr, Expr]:
        if is_number(order, 1) or is_number(order, 2):
            return self._whole_half_moments(par, int(order))
        halves = self._half_moments_about(par, order, 0.0)
        if self.tail_index(par) is None:
            return halves
        # Near the tail index much of a moment lies beyond any node. The same is missed of the
        # moment about the mode, which has a closed form.
        v, moment = self._mean_and_sd(par)[1], self._base_moment(par, order)
        exact = [
            x ** (order + 1) / (x + 1 / x) * moment / v**order for x in (1 / par.skew, par.skew)
        ]
        found = self._half_moments_about(par, order, self.kink(par))
        return halves[0] + exact[0] - found[0], halves[1] + exact[1] - found[1]

    def edges(self, par: Parameters) -> tuple[Expr, Expr] | None:
        if (edges := self._base.edges(par)) is None:
            return None
        m, v = self._mean_and_sd(par)
        return (edges[0] / par.skew - m) / v, (edges[1] * par.skew - m) / v

    def kink(self, par: Parameters) -> Expr:
        m, v = self._mean_and_sd(par)
        return -m / v

    def tail_index(self, par: Parameters) -> Expr | None:
        return self._base.tail_index(par)

    def has_heavy_tails(self, par: Parameters) -> Expr:
        return self._base.has_heavy_tails(par)

    def _is_built_in(self) -> bool:
        return super()._is_built_in() and self._base._is_built_in()

    def _quick_quantile(self, par: Parameters, probability: Expr) -> Expr:
        if not self._is_built_in():
            return self.quantile(par, probability)
        return self._inverse(par, probability, self._base._quick_quantile)

    def _inverse(self, par: Parameters, probability: Expr, of_base: Callable[..., Expr]) -> Expr:
        m, v = self._mean_and_sd(par)
        is_left = probability < 1 / (1 + par.skew**2)
        stretch, mass = _side(par, is_left)
        tail = pt.switch(is_left, probability, 1 - probability)
        size = -stretch * of_base(par, tail / (2 * mass))
        return (pt.switch(is_left, -size, size) - m) / v

    def _base_moment(self, par: Parameters, order: Expr) -> Expr:
        return 2 * self._base.half_moments(par, order)[1]

    def _whole_half_moments(self, par: Parameters, order: int) -> tuple[Expr, Expr]:
        """The short side of the mode has a closed form, which leaves the way on to the mean."""
        leans_left, size = par.skew < 1, self._base_moment(par, 1.0)
        short = pt.switch(leans_left, par.skew, 1 / par.skew)
        gap, height = size * (1 / short - short), 2 / (short + 1 / short)
        nodes, widths = unit_interval(self._fineness)
        density = pt.exp(self._base.log_density(par, gap * short * nodes))
        between = gap ** (order + 1) * (widths * (1 - nodes) ** order * density).sum()
        beyond = short * size + gap if order == 1 else short**2 + 2 * short * size * gap + gap**2
        near = height * (short * beyond / 2 + between) / self._mean_and_sd(par)[1] ** order
        far = near if order == 1 else 1 - near
        return pt.switch(leans_left, far, near), pt.switch(leans_left, near, far)

    def _mean_and_sd(self, par: Parameters) -> tuple[Expr, Expr]:
        size, skew = self._base_moment(par, 1.0), par.skew
        variance = (1 - size**2) * (skew**2 + skew**-2) + 2 * size**2 - 1
        return size * (skew - 1 / skew), pt.sqrt(variance)


def _side(par: Parameters, is_left: Expr) -> tuple[Expr, Expr]:
    """How much one side of the mode is stretched, and its probability."""
    stretch = pt.switch(is_left, 1 / par.skew, par.skew)
    return stretch, stretch / (par.skew + 1 / par.skew)


@dataclass(frozen=True)
class SkewNormal(Skewing):
    """The normal density, skewed as by Fernandez and Steel (1998). ``skew = 1`` is symmetric.

    Examples
    --------
    >>> bv.Model(innovation=bv.SkewNormal()).name
    'garch(1,1)-skewnormal'
    """

    _base = Normal()


@dataclass(frozen=True)
class SkewT(Skewing):
    """Student's t, skewed as by Fernandez and Steel (1998). ``skew = 1`` is symmetric.

    It is Hansen's (1994) distribution with ``lambda = (skew^2 - 1) / (skew^2 + 1)``.

    ``skew < 1`` makes the left tail the longer one, and ``nu`` is the degrees of freedom.

    Examples
    --------
    >>> bv.Model(innovation=bv.SkewT()).name
    'garch(1,1)-skewt'
    """

    _base = StudentT()


@dataclass(frozen=True)
class SkewGED(Skewing):
    """The GED, skewed as by Fernandez and Steel (1998). ``skew = 1`` is symmetric.

    Examples
    --------
    >>> bv.Model(innovation=bv.SkewGED()).name
    'garch(1,1)-skewged'
    """

    _base = GED()


@dataclass(frozen=True)
class Skewed(Skewing):
    """Any symmetric innovation, skewed as by Fernandez and Steel (1998) and standardised again.

    It adds the parameter ``skew``, which is 1 for no skew. In a spec it is ``skewed(name)``.

    Examples
    --------
    >>> bv.Skewed(bv.StudentT()).freeze(skew=0.8, nu=5).ppf(0.01).round(3)
    np.float64(-2.971)
    """

    base: Innovation
    _gives_way = True

    def __post_init__(self) -> None:
        base: object = self.base
        if isinstance(base, str):
            if base.lower() not in Innovation._kinds():
                raise unknown("innovation", base, Innovation._kinds())
            base = Innovation._kinds()[base.lower()]()
        if not isinstance(base, Innovation):
            raise SpecError(f"Skewed takes an innovation such as StudentT(), not {base!r}.")
        object.__setattr__(self, "base", base)
        base._check()
        check_symmetric(repr(base), base.declare, base.log_density)

    @property
    def _base(self) -> Innovation:  # type: ignore[override]
        return self.base
