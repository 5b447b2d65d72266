"""Priors as plain values."""

import math
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol import _compat
from bayesvol._components.component import Expr
from bayesvol._components.tape import tensor
from bayesvol._errors import SpecError, unknown

_REAL, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)

# PyMC's name: the support, and the sets of arguments that it takes.
_FAMILIES: dict[str, tuple[tuple[float, float], list[str]]] = {
    "Beta": ((0.0, 1.0), ["alpha beta", "mu sigma"]),
    "Cauchy": (_REAL, ["alpha beta"]),
    "ChiSquared": (_POSITIVE, ["nu"]),
    "Exponential": (_POSITIVE, ["lam", "scale"]),
    "Flat": (_REAL, [""]),
    "Gamma": (_POSITIVE, ["alpha beta", "mu sigma"]),
    "HalfCauchy": (_POSITIVE, ["beta"]),
    "HalfFlat": (_POSITIVE, [""]),
    "HalfNormal": (_POSITIVE, ["sigma", "tau", ""]),
    "HalfStudentT": (_POSITIVE, ["nu sigma", "nu"]),
    "InverseGamma": (_POSITIVE, ["alpha beta", "mu sigma"]),
    "Laplace": (_REAL, ["mu b"]),
    "LogNormal": (_POSITIVE, ["mu sigma", "mu tau", "mu", "sigma", ""]),
    "Logistic": (_REAL, ["mu s"]),
    "Normal": (_REAL, ["mu sigma", "mu tau", "mu", "sigma", ""]),
    "StudentT": (_REAL, ["nu mu sigma", "nu sigma", "nu"]),
    "TruncatedNormal": (_REAL, ["mu sigma", "sigma"]),
    "Uniform": (_REAL, [""]),
    "Weibull": (_POSITIVE, ["alpha beta"]),
}
# These differ from another family only by where they are cut.
_CUT_FROM = {"TruncatedNormal": "Normal", "Uniform": "Flat", "HalfFlat": "Flat"}

# The families of the default priors, as (log-density, the logarithm of its integral, draws). They
# are written out because importing PyMC takes longer than a fit.
_DIRECT: dict[tuple[str, ...], tuple[Any, Any, Any]] = {
    ("Normal", "mu", "sigma"): (
        lambda x, mu, sigma: -0.5 * ((x - mu) / sigma) ** 2,
        lambda mu, sigma: math.log(math.sqrt(2 * math.pi) * sigma),
        lambda rng, size, mu, sigma: rng.normal(mu, sigma, size),
    ),
    ("LogNormal", "mu", "sigma"): (
        lambda x, mu, sigma: -0.5 * ((pt.log(x) - mu) / sigma) ** 2 - pt.log(x),
        lambda mu, sigma: math.log(math.sqrt(2 * math.pi) * sigma),
        lambda rng, size, mu, sigma: rng.lognormal(mu, sigma, size),
    ),
    ("Gamma", "alpha", "beta"): (
        lambda x, alpha, beta: (alpha - 1) * pt.log(x) - beta * x,
        lambda alpha, beta: math.lgamma(alpha) - alpha * math.log(beta),
        lambda rng, size, alpha, beta: rng.gamma(alpha, 1 / beta, size),
    ),
    ("Beta", "alpha", "beta"): (
        lambda x, alpha, beta: (alpha - 1) * pt.log(x) + (beta - 1) * pt.log1p(-x),
        lambda alpha, beta: math.lgamma(alpha) + math.lgamma(beta) - math.lgamma(alpha + beta),
        lambda rng, size, alpha, beta: rng.beta(alpha, beta, size),
    ),
}


class Prior:
    """A prior density for one parameter, in the units of your data.

    The density is truncated to the values that the model's constraints allow.

    Parameters
    ----------
    distribution
        The name of a PyMC distribution, such as ``"Normal"``, ``"Gamma"`` or ``"Beta"``.
    **settings
        Its arguments, as PyMC names them. ``lower`` and ``upper`` truncate any distribution.

    Examples
    --------
    >>> prior = bv.Prior("Gamma", alpha=2, beta=0.1)
    >>> bv.Model(bv.GARCH(), bv.StudentT(), priors={"nu": prior}).priors
    {'nu': Prior('Gamma', alpha=2, beta=0.1)}
    """

    def __init__(self, distribution: str, **settings: float) -> None:
        if distribution not in _FAMILIES:
            raise unknown("prior distribution", distribution, _FAMILIES)
        for name, value in settings.items():
            if not isinstance(value, Real) or isinstance(value, bool) or math.isnan(value):
                raise SpecError(
                    f"{name} of a {distribution} prior must be a number, not {value!r}."
                )
        if distribution == "Uniform":
            settings = {"lower": 0.0, "upper": 1.0} | settings
        self._distribution = distribution
        self._settings = {name: float(value) for name, value in settings.items()}
        self._check()

    @property
    def distribution(self) -> str:
        """The name of the distribution."""
        return self._distribution

    @property
    def settings(self) -> Mapping[str, float]:
        """Its arguments."""
        return MappingProxyType(self._settings)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self._distribution, frozenset(self._settings.items())))

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value:.15g}" for name, value in self._settings.items())
        return f"Prior({self._distribution!r}{settings})"

    def __str__(self) -> str:
        settings = ", ".join(f"{name}={value:.4g}" for name, value in self._settings.items())
        return f"{self._distribution}({settings})"

    @property
    def _family(self) -> str:
        return _CUT_FROM.get(self._distribution, self._distribution)

    @property
    def _shape(self) -> dict[str, float]:
        """The settings without the cuts."""
        return {k: v for k, v in sorted(self._settings.items()) if k not in ("lower", "upper")}

    @property
    def _support(self) -> tuple[float, float]:
        lower, upper = _FAMILIES[self._distribution][0]
        cuts = self._settings
        return max(lower, cuts.get("lower", lower)), min(upper, cuts.get("upper", upper))

    @property
    def _is_uncut(self) -> bool:
        return self._support == _FAMILIES[self._family][0]

    @property
    def _is_proper(self) -> bool:
        return self._family != "Flat" or all(map(math.isfinite, self._support))

    @property
    def _form(self) -> tuple[Any, ...]:
        """What compiled code depends on: everything but the numbers."""
        return (self._family, *self._shape, *map(math.isfinite, self._support))

    def _log_density(self, x: Expr, shape: Mapping[str, Expr]) -> Expr:
        """The log-density up to a constant, for ``x`` within the support."""
        if self._family == "Flat":
            return 0.0
        if direct := _DIRECT.get((self._family, *self._shape)):
            return direct[0](x, **shape)
        pm, shape = _compat.pymc(), {name: tensor(value) for name, value in shape.items()}
        return pm.logp(getattr(pm, self._family).dist(**shape), x)

    @property
    def _log_integral(self) -> float:
        """Of ``_log_density``, over all that ``_draw`` covers."""
        if self._family == "Flat":
            return math.log(self._support[1] - self._support[0])
        direct = _DIRECT.get((self._family, *self._shape))
        return direct[1](**self._shape) if direct else 0.0

    def _draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draws that ignore ``lower`` and ``upper``; the caller rejects those outside."""
        if self._family == "Flat":
            return rng.uniform(*self._support, size)
        if direct := _DIRECT.get((self._family, *self._shape)):
            return direct[2](rng, size, **self._shape)
        pm = _compat.pymc()
        variable = getattr(pm, self._family).dist(**self._shape, size=size)
        return pm.draw(variable, random_seed=rng, mode=_compat.pytensor_mode())

    def _check(self) -> None:
        forms, shape = _FAMILIES[self._distribution][1], self._shape
        if set(shape) not in [set(form.split()) for form in forms]:
            valid = "; or ".join(form.replace(" ", ", ") or "none" for form in forms)
            raise SpecError(
                f"{self!r} has the wrong arguments. Valid: {valid}. lower and upper may be added."
            )
        location = {"Cauchy": "alpha", "Beta": "", "Gamma": "", "InverseGamma": ""}
        for name, value in shape.items():
            is_location = name == location.get(self._distribution, "mu")
            if not math.isfinite(value) or (value <= 0 and not is_location):
                raise SpecError(
                    f"In {self!r}, {name} must be finite{'' if is_location else ' and positive'}."
                )
        if self._distribution == "Beta" and "mu" in shape:
            mean, sigma = shape["mu"], shape["sigma"]
            if sigma**2 >= mean * (1 - mean):
                raise SpecError(f"In {self!r}, sigma squared must be below mu (1 - mu).")
        if self._support[0] >= self._support[1]:
            raise SpecError(f"{self!r} leaves no values: lower must be below upper.")


def beta_prior(alpha: float, beta: float) -> Prior:
    return Prior("Beta", alpha=alpha, beta=beta)


def normal_prior(sigma: float, mu: float = 0.0) -> Prior:
    return Prior("Normal", mu=mu, sigma=sigma)


def lognormal_prior(median: float, sigma: float) -> Prior:
    return Prior("LogNormal", mu=math.log(median), sigma=sigma)
