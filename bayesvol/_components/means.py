"""Equations for the conditional mean."""

from abc import abstractmethod
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol._components.component import Component, Expr, Parameters, lag_names
from bayesvol._components.polynomial import stable_coefficients
from bayesvol._components.priors import normal_prior
from bayesvol._components.space import Space
from bayesvol._components.tape import Tape
from bayesvol._errors import unknown

_RISK_MEASURES = {"sd": lambda s: s, "variance": lambda s: s**2, "log": lambda s: 2 * pt.log(s)}


class Mean(Component):
    """The conditional mean of the returns, net of regressors."""

    @abstractmethod
    def _as_arma(self) -> "ARMA":
        """The same equation in its general form."""


@dataclass(frozen=True)
class Zero(Mean):
    """No mean: ``y[t] = e[t]``."""

    def _as_arma(self) -> "ARMA":
        return ARMA(constant=False)


@dataclass(frozen=True)
class Constant(Mean):
    """A constant mean: ``y[t] = mu + e[t]``."""

    def _as_arma(self) -> "ARMA":
        return ARMA()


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
        The numbers of lags.
    constant
        Whether there is a ``mu``.
    in_mean
        The function g of the variance: ``"sd"``, ``"variance"``, ``"log"``, or None.
    """

    ar: int = 0
    ma: int = 0
    constant: bool = True
    in_mean: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.in_mean not in (None, *_RISK_MEASURES):
            raise unknown("in_mean", self.in_mean, _RISK_MEASURES)

    def _as_arma(self) -> "ARMA":
        return self

    def _declare(self, space: Space, centre: Expr) -> Parameters:
        """``centre`` is the average of the returns net of regressors."""
        # AR and MA roots that nearly cancel give several optima, one on each side of zero.
        starts = (0.5, 0.1, 0.9) if self.ar and self.ma else (0.5,)
        ar = stable_coefficients(space, lag_names("ar", self.ar), starts=starts)
        ma = stable_coefficients(space, lag_names("ma", self.ma), starts=starts, sign=-1)
        mu = premium = 0.0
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

    def _step(self, par: Parameters, tape: Tape, y: Expr, e: Expr, s: Expr | None) -> Expr:
        """The mean given the past. Without a volatility ``s``, the risk premium is left out."""
        trend = par.mu
        if self.in_mean and s is not None:
            trend = trend + par.in_mean * _RISK_MEASURES[self.in_mean](s)
        past = tape.lags(y - trend, self.ar) + tape.lags(e, self.ma)
        return trend + sum(c * x for c, x in zip(par.ar + par.ma, past, strict=True))
