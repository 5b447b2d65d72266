"""What every variance equation provides."""

from abc import abstractmethod
from typing import ClassVar

import pytensor.tensor as pt

from bayesvol._components.component import Component, Expr, Parameters, is_number
from bayesvol._components.innovations.law import Law
from bayesvol._components.innovations.special import power
from bayesvol._components.lags import Order, longest
from bayesvol._components.now import Now
from bayesvol._components.space import Space


class Variance(Component):
    """The base class of variance equations, your own included.

    Write a frozen dataclass with ``declare`` and ``step``. Sampling, optimisation, simulation,
    forecasts and the compiled code all follow from those two. The other methods are optional, and
    what they state is used only if a numerical check of ``step`` confirms it.

    In the methods, ``par`` is what ``declare`` returned and ``law`` is the innovation distribution.
    The *level* is the quantity that the recursion is written in: h, a power of s, or ln h.
    """

    # The role of the series that it reads beside the returns and the regressors, if there is one.
    _role: ClassVar[str | None] = None
    # Whether ln h can grow with a shock faster than its log-density falls, under some innovation.
    _may_outgrow_tails: ClassVar[bool] = False

    @abstractmethod
    def declare(self, space: Space, law: Law) -> Parameters:
        """Declare the parameters in ``space``, and return them in the order of the summary."""

    @abstractmethod
    def step(self, par: Parameters, now: Now) -> Expr:
        """The right-hand side of the recursion: today's level, from lags of ``now``."""

    def power(self, par: Parameters) -> Expr:
        """The power of the volatility that the recursion is in: 2 for h, and 0 for ln h."""
        return 2

    def persistence(self, par: Parameters, law: Law) -> Expr | None:
        """How much of the level is expected to carry over to the next date; None if unknown."""
        return None

    def long_run_level(self, par: Parameters, law: Law, shift: Expr) -> Expr | None:
        """The expected level when ``shift`` is added to each step; None if there is none."""
        persistence = self.persistence(par, law)
        return None if persistence is None else (par.omega + shift) / (1 - persistence)

    @property
    def order(self) -> int:
        """The longest lag, which the start rules ``"first"`` and ``"conditional"`` use."""
        return max([1, *map(longest, self._orders.values())])

    @property
    def linearity(self) -> str | None:
        """The kind of linearity, if any, that gives the expected variance a closed form.

        ``"variance"``: h is linear in lags of h, e^2 and e^2 [e < 0]. ``"log"``: ln h is linear in
        its lags and in lags of z and abs(z). None: expected variances are simulated.
        """
        return None

    @property
    def searches(self) -> int:
        """The number of starting points that the optimiser tries."""
        return 1 if self.order == 1 else 4

    @property
    def _orders(self) -> dict[str, Order]:
        """Those of p, o and q that it has."""
        return {letter: getattr(self, letter) for letter in "poq" if hasattr(self, letter)}

    def _is_built_in(self) -> bool:
        """Whether the equation, and all that the class says of it, are the package's own."""
        return self._keeps("declare", "step", "power", "persistence", "long_run_level", "linearity")

    def _is_asymmetric(self) -> bool:
        """Whether the class has a term by which losses and gains differ."""
        return bool(self._orders.get("o") or getattr(self, "asymmetric", False))

    def _kink(self, par: Parameters) -> Expr | None:
        """The shock at which the equation is not smooth, if that is not 0."""
        return None

    def _lag_weights(self, par: Parameters) -> list[Expr]:
        """Those of the periods of a slow series, latest first."""
        return []

    def _jumps(self) -> bool:
        """Whether the equation jumps where a residual changes sign."""
        return False

    def _absorbs_shift(self) -> bool:
        """Whether a change of the intercept, if there is one, undoes a constant added to a step."""
        return True

    def _backcast_power(self) -> float:
        return 2.0

    def _starts_from_zero(self) -> bool:
        return True


def volatility_from_level(level: Expr, exponent: Expr) -> Expr:
    if is_number(exponent, 0):
        return pt.exp(level / 2)
    if is_number(exponent, 1):
        return level
    return pt.sqrt(level) if is_number(exponent, 2) else level ** (1 / exponent)


def level_from_variance(variance: Expr, exponent: Expr) -> Expr:
    if is_number(exponent, 0):
        return pt.log(variance)
    return variance if is_number(exponent, 2) else power(variance, exponent / 2)
