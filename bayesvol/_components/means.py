"""Equations for the conditional mean."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pytensor.tensor as pt

from bayesvol._components.component import Component, Expr, Parameters, is_number
from bayesvol._components.lags import Order, by_lag, checked_windows, lag_names, over_windows
from bayesvol._components.now import MeanNow
from bayesvol._components.polynomial import sparse_coefficients, stable_coefficients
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

    def _as_arma(self) -> "Linear | None":
        """The same equation as a built-in one, whose linearity closed forms can rest on."""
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

    def _as_arma(self) -> "Linear | None":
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

    def _as_arma(self) -> "Linear | None":
        return ARMA() if self._keeps("declare", "step") else None


class Linear(Mean, listed=False):
    """A constant, a risk premium, and sums over lags of the returns and of the residuals."""

    constant: bool
    in_mean: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.in_mean not in (None, *_RISK_MEASURES):
            raise unknown("in_mean", self.in_mean, _RISK_MEASURES)

    @property
    @abstractmethod
    def _lag_names(self) -> tuple[list[str], list[str]]:
        """Those of the coefficients of the returns, and of the residuals."""

    @abstractmethod
    def _by_lag(self, ar: Sequence[Expr], ma: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
        """From the values of those coefficients, that of every lag up to the longest."""

    def _parameters(self, space: Space, **lags: list[Expr]) -> Parameters:
        """The constant and the premium, declared and set around the coefficients of the lags."""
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
                prior=normal_prior(1.0 if self._lag_names[0] else 0.5),
                about="its distance from the data's mean, in standard deviations",
            )
        return Parameters(mu=mu, **lags, in_mean=premium)

    def _step(self, par: Parameters, now: MeanNow, ar: list[Expr], ma: list[Expr]) -> Expr:
        trend = par.mu
        if self.in_mean and not is_number(par.in_mean, 0):
            trend = trend + par.in_mean * _RISK_MEASURES[self.in_mean](now.s)
        ar, ma = self._by_lag(ar, ma)
        return trend + (now.lags(ar, now.y - trend, presample=0.0) + now.lags(ma, now.e))

    def _as_arma(self) -> "Linear | None":
        return self if self._keeps("declare", "step") else None

    def _without_premium(self, par: Parameters) -> Parameters:
        return Parameters(**vars(par) | {"in_mean": 0.0})


@dataclass(frozen=True)
class ARMA(Linear):
    """A regression with ARMA errors, and optionally a risk premium.

    ::

        y[t] = mu + x[t]'b + in_mean * g(h[t]) + u[t]
        u[t] = sum ar[i] u[t-i] + sum ma[j] e[t-j] + e[t]

    ``mu`` is the mean, not the intercept. The AR part is stationary and the MA part invertible.

    Parameters
    ----------
    ar, ma
        The numbers of autoregressive and moving-average lags, or lists of chosen lags, such as
        ``[1, 24, 168]`` for hourly data.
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

    ar: Order = 0
    ma: Order = 0
    constant: bool = True
    in_mean: str | None = None
    _chooses_lags = True

    def declare(self, space: Space) -> Parameters:
        def coefficients(names: list[str], order: Order, sign: int) -> list[Expr]:
            if isinstance(order, Sequence):
                return sparse_coefficients(space, names, partial(by_lag, order), sign)
            # AR and MA roots that nearly cancel give several optima, one on each side of zero.
            starts = (0.5, 0.1, 0.9) if self.ar and self.ma else (0.5,)
            return stable_coefficients(space, names, starts=starts, sign=sign)

        ar, ma = map(coefficients, self._lag_names, (self.ar, self.ma), (1, -1))
        return self._parameters(space, ar=ar, ma=ma)

    def step(self, par: Parameters, now: MeanNow) -> Expr:
        return self._step(par, now, par.ar, par.ma)

    @property
    def searches(self) -> int:
        return 6 if self.ar and self.ma else 1

    @property
    def _lag_names(self) -> tuple[list[str], list[str]]:
        return lag_names("ar", self.ar), lag_names("ma", self.ma)

    def _by_lag(self, ar: Sequence[Expr], ma: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
        return by_lag(self.ar, ar), by_lag(self.ma, ma)


@dataclass(frozen=True)
class HAR(Linear):
    """Corsi's (2009) heterogeneous autoregression, on averages over several horizons.

    ::

        y[t] = mu + x[t]'b + in_mean * g(h[t]) + u[t]
        u[t] = sum har[k] (u[t-1] + ... + u[t-k]) / k + e[t]

    The sum is over the lengths k in ``lags``, and u is stationary. ``mu`` is the mean, so the
    intercept is ``mu * (1 - sum har[k])``. ``constant`` and ``in_mean`` are as in ``ARMA``.

    Examples
    --------
    >>> bv.Model(mean=bv.HAR(lags=(1, 5, 22))).name
    'har(1,5,22)-garch(1,1)-normal'
    """

    lags: Order = (1, 5, 22)
    constant: bool = True
    in_mean: str | None = None
    _gives_way = _has_windows = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "lags", checked_windows("HAR's lags", self.lags))

    def declare(self, space: Space) -> Parameters:
        har = sparse_coefficients(space, self._lag_names[0], partial(over_windows, self.lags))
        return self._parameters(space, har=har)

    def step(self, par: Parameters, now: MeanNow) -> Expr:
        return self._step(par, now, par.har, [])

    @property
    def _lag_names(self) -> tuple[list[str], list[str]]:
        return lag_names("har", self.lags), []

    def _by_lag(self, ar: Sequence[Expr], ma: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
        return over_windows(self.lags, ar), []
