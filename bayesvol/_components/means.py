"""Equations for the conditional mean."""

from abc import abstractmethod
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Component, Expr, Parameters, is_number, lag_names
from bayesvol._components.now import MeanNow
from bayesvol._components.polynomial import stable_coefficients
from bayesvol._components.priors import normal_prior
from bayesvol._components.space import Space
from bayesvol._errors import unknown

_RISK_MEASURES = {"sd": lambda s: s, "variance": lambda s: s**2, "log": lambda s: 2 * pt.log(s)}


class Mean(Component):
    """The base class of mean equations, your own included.

    Write a frozen dataclass with ``step``, and ``declare`` if it has parameters. The regression on
    ``x_mean`` is added to the result of ``step``, and subtracted from the returns that it sees.
    """

    def declare(self, space: Space) -> Parameters:
        """Declare the parameters in ``space``, and return them in the order of the summary."""
        return Parameters()

    @abstractmethod
    def step(self, par: Parameters, now: MeanNow) -> Expr:
        """Today's mean, from lags of ``now`` and from today's volatility."""

    @property
    def searches(self) -> int:
        """The number of starting points that the optimiser tries."""
        return 1

    def _as_arma(self) -> "ARMA | None":
        """The same equation as an ARMA, whose linearity closed forms can rest on."""
        return None

    def _without_premium(self, par: Parameters) -> Parameters:
        """The parameters of the residuals that a start rule looks at."""
        return par


@dataclass(frozen=True)
class Zero(Mean):
    """A mean of zero: ``y[t] = e[t]``.

    Examples
    --------
    >>> bv.Model(mean=bv.Zero()).name
    'zero-garch(1,1)-normal'
    """

    def step(self, par: Parameters, now: MeanNow) -> Expr:
        return 0.0

    def _as_arma(self) -> "ARMA | None":
        return ARMA(constant=False) if self._keeps("declare", "step") else None


@dataclass(frozen=True)
class Constant(Mean):
    """A constant mean: ``y[t] = mu + e[t]``.

    Examples
    --------
    >>> bv.Model(mean=bv.Constant()).name  # The default mean is left out of the name.
    'garch(1,1)-normal'
    """

    def declare(self, space: Space) -> Parameters:
        return ARMA().declare(space)

    def step(self, par: Parameters, now: MeanNow) -> Expr:
        return par.mu

    def _as_arma(self) -> "ARMA | None":
        return ARMA() if self._keeps("declare", "step") else None


@dataclass(frozen=True)
class ARMA(Mean):
    """A regression with ARMA errors, and optionally a risk premium.

    ::

        y[t] = mu + x[t]'b + in_mean * g(h[t]) + u[t]
        u[t] = sum ar[i] u[t-i] + sum ma[j] e[t-j] + e[t]

    ``mu`` is the mean, not the intercept. The AR part is stationary and the MA part invertible.

    Parameters
    ----------
    ar, ma
        The numbers of autoregressive and moving-average lags.
    constant
        Whether there is a ``mu``.
    in_mean
        The function g of the variance for GARCH-in-mean: ``"sd"``, ``"variance"`` or ``"log"``.
        None leaves the term out.

    Examples
    --------
    >>> bv.Model(mean=bv.ARMA(ar=1, ma=1)).name
    'arma(1,1)-garch(1,1)-normal'
    """

    ar: int = 0
    ma: int = 0
    constant: bool = True
    in_mean: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.in_mean not in (None, *_RISK_MEASURES):
            raise unknown("in_mean", self.in_mean, _RISK_MEASURES)

    def declare(self, space: Space) -> Parameters:
        # AR and MA roots that nearly cancel give several optima, one on each side of zero.
        starts = (0.5, 0.1, 0.9) if self.ar and self.ma else (0.5,)
        ar = stable_coefficients(space, lag_names("ar", self.ar), starts=starts)
        ma = stable_coefficients(space, lag_names("ma", self.ma), starts=starts, sign=-1)
        mu, premium, centre = 0.0, 0.0, space.centre
        if self.in_mean:
            scale = space.scale
            unit = {"sd": 1.0, "variance": 1 / scale, "log": scale}[self.in_mean]
            premium = space.real(
                "in_mean",
                unit=unit,
                prior=normal_prior(0.5),
                about="its value on standardised data",
            )
            centre = centre - premium * _RISK_MEASURES[self.in_mean](scale)
        if self.constant:
            mu = space.real(
                "mu",
                centre=centre,
                unit=space.scale,
                prior=normal_prior(1.0 if self.ar else 0.5),
                about="its distance from the data's mean, in standard deviations",
            )
        return Parameters(mu=mu, ar=ar, ma=ma, in_mean=premium)

    def step(self, par: Parameters, now: MeanNow) -> Expr:
        trend = par.mu
        if self.in_mean and not is_number(par.in_mean, 0):
            trend = trend + par.in_mean * _RISK_MEASURES[self.in_mean](now.s)
        past = now.history(now.y - trend, self.ar, presample=0.0) + now.history(now.e, self.ma)
        return trend + sum(c * x for c, x in zip(par.ar + par.ma, past, strict=True))

    @property
    def searches(self) -> int:
        return 6 if self.ar and self.ma else 1

    def _as_arma(self) -> "ARMA | None":
        return self if self._keeps("declare", "step") else None

    def _without_premium(self, par: Parameters) -> Parameters:
        return Parameters(**vars(par) | {"in_mean": 0.0})
