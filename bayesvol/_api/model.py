"""The model of one series."""

import inspect
import math
import os
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack

import numpy as np
from pytensor.tensor import TensorVariable

from bayesvol._api.estimator import Estimator
from bayesvol._api.fit import Fit
from bayesvol._api.parts import check_component, checked_scale
from bayesvol._api.stochastic_volatility import StochasticVolatility
from bayesvol._components.component import Component, check_numbers
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.means import Constant, Mean
from bayesvol._components.priors import Prior
from bayesvol._components.space import PERSISTENCE
from bayesvol._components.spec_text import ROLES, SV, parse_spec
from bayesvol._components.variance.base import Variance
from bayesvol._components.variance.garch import GARCH
from bayesvol._data import limits
from bayesvol._data.roles import SLOW, Inputs, takes_inputs
from bayesvol._errors import SpecError, unknown
from bayesvol._graph.univariate import Univariate
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.preparation import check_priors, check_settings
from bayesvol._storage.model_file import read_model_file

# A model that leaves these at their defaults is stored as it was before they came.
_LATER_OPTIONS = {"variance_targeting": False, "max_persistence": None, "missing": "raise"}
_MISSING = ("raise", "skip")


class Model(Estimator["Fit[Model]"], stored=True):
    """A volatility model of one series: a mean, a variance equation and an innovation distribution.

    Parameters
    ----------
    variance, innovation, mean
        Instances of the classes listed under Notes, or of your own. The innovation is the
        distribution of the standardised residuals. The defaults are ``GARCH(1, 1)``, ``Normal()``
        and ``Constant()``.
    priors
        A ``Prior`` by parameter name, in the units of the data, or ``"flat"``. A name without
        brackets, such as ``"alpha"``, covers every lag. Defaults follow the data's scale.
    fixed
        Values by parameter name, for parameters that are not estimated.
    start
        How the variance recursion is initialised: ``"presample"``, ``"first"``, ``"backcast"``,
        ``"conditional"``, ``"unconditional"``, ``"zero"``, or the first variance as a number.
    stationary
        Whether the persistence is kept below 1.
    hold_back
        How many observations at the start are left out of the likelihood.
    scale
        A typical standard deviation of the returns, to use in place of the data's own. The default
        priors then do not depend on the data at all.
    variance_targeting
        If True, omega is set so that the long-run variance equals the variance of the data. A
        number sets the long-run variance to that number.
    max_persistence
        An upper limit on the persistence, such as 0.99, for every method of fitting. You can also
        name ``"persistence"`` in ``priors`` or ``fixed``.
    missing
        What a NaN inside the returns does: ``"raise"`` an error, or ``"skip"`` it. It is then not
        scored, and each term that needs it takes its conditional expectation. That is an
        approximation, as it ignores how uncertain the missing return leaves the variance.

    Notes
    -----
    A model holds no data. ``sample(y)`` draws from the posterior, and ``mle(y)`` maximises the
    likelihood. The built-in components are:

    {components}

    Examples
    --------
    >>> model = bv.Model(bv.GJR(), bv.StudentT())
    >>> fit = model.mle(bv.load_example("sp500"))
    >>> list(fit.params.index)
    ['mu', 'omega', 'alpha[1]', 'gamma[1]', 'beta[1]', 'nu']
    """

    _spec: Univariate
    _fit_type: type["Fit[Model]"] = Fit

    def __init__(
        self,
        variance: Variance | None = None,
        innovation: Innovation | None = None,
        mean: Mean | None = None,
        *,
        priors: Mapping[str, Prior] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        start: str | float = "presample",
        stationary: bool = True,
        hold_back: int = 0,
        scale: float | None = None,
        variance_targeting: bool | float = False,
        max_persistence: float | None = None,
        missing: str = "raise",
    ) -> None:
        if not (isinstance(missing, str) and missing in _MISSING):
            raise unknown("treatment of missing returns", missing, _MISSING)
        if isinstance(variance, StochasticVolatility):
            raise SpecError(
                "StochasticVolatility is a whole model, and no part of a Model. Fit it as it is, "
                "as in StochasticVolatility(StudentT()).sample(y)."
            )
        if not isinstance(stationary, bool):
            raise SpecError(f"stationary must be True or False, not {stationary!r}.")
        self._spec = Univariate(
            check_component("variance", variance, GARCH()),
            check_component("innovation", innovation, Normal()),
            check_component("mean", mean, Constant()),
            check_priors(priors),
            check_numbers({} if fixed is None else fixed, "fixed"),
            start,
            stationary,
            limits.check_count("hold_back", hold_back, 0, limits.MAX_RETURNS),
            checked_scale(scale),
            variance_targeting=_checked_target(variance_targeting, stationary),
            max_persistence=_checked_ceiling(max_persistence, stationary),
            missing=missing,
        )
        if variance_targeting and "omega" in (*self.priors, *self.fixed):
            raise SpecError("variance_targeting sets omega, so it cannot have a prior or be fixed.")
        # A user's class may have a parameter of that name already.
        if (
            PERSISTENCE in (*self.priors, *self.fixed)
            and PERSISTENCE not in self._spec.outline.names
        ):
            self._spec = replace(self._spec, names_persistence=True)
        check_settings(self._spec)

    @classmethod
    def from_spec(cls, spec: str | os.PathLike[str], **options: Any) -> "Model":
        """Make a model from a spec string, ``[mean-]variance[-innovation]``, or a TOML file's path.

        ``options`` are further arguments of ``Model``, and override those of a file. With ``sv``
        or ``sv(leverage=true)`` as the variance, the result is a ``StochasticVolatility``.

        Examples
        --------
        >>> bv.Model.from_spec("ar(1)-gjr-skewt").name
        'arma(1,0)-gjr(1,1,1)-skewt'
        """
        if isinstance(spec, os.PathLike) or str(spec).lower().endswith(".toml"):
            keys = list(inspect.signature(Model).parameters)
            return make_model(cls, **read_model_file(spec, make_model, keys) | options)
        if not isinstance(spec, str):
            raise SpecError(
                f"A spec is text such as 'gjr-t', or the path of a TOML file, not {spec!r}."
            )
        return make_model(cls, **parse_spec(spec) | options)

    @property
    def variance(self) -> Variance:
        """The variance equation."""
        return self._spec.variance

    @property
    def innovation(self) -> Innovation:
        """The distribution of the standardised residuals."""
        return self._spec.innovation

    @property
    def mean(self) -> Mean:
        """The mean equation."""
        return self._spec.mean

    @takes_inputs
    def log_likelihood(
        self,
        y: Any,
        params: Mapping[str, Any],
        *,
        pointwise: bool = False,
        **inputs: Unpack[Inputs],
    ) -> TensorVariable:
        """The log-likelihood as a PyTensor expression, for a PyMC model of your own.

        ``params`` maps each parameter's name to a random variable, an expression or a number. The
        value and its gradient are computed by bayesvol's compiled recursion, and parameters that
        break the model's constraints give minus infinity. With ``pointwise``, the result has a term
        for each date and no gradient.
        """
        from bayesvol._pymc.own_model import log_likelihood

        return log_likelihood(*self._prepare(y, inputs, estimating=False), params, pointwise)

    def _simulation_arguments(self, estimate: Estimate | None) -> dict[str, Any]:
        inputs = estimate.sample.inputs if estimate else {}
        return {SLOW: inputs[SLOW]} if SLOW in inputs else {}

    def _arguments(self) -> dict[str, Any]:
        found = {name: getattr(self._spec, name) for name in inspect.signature(Model).parameters}
        return {k: x for k, x in found.items() if k not in _LATER_OPTIONS or x != _LATER_OPTIONS[k]}


def _components() -> str:
    """The built-in classes of each role, so that a new one is in the help by existing."""
    lines = []
    for role in ("variance", "innovation", "mean"):
        kinds = [x for x in Component._built_in.values() if issubclass(x, ROLES[role])]
        names = sorted(f"``{x.__name__}``" for x in kinds if not inspect.isabstract(x))
        lines += textwrap.wrap(f"- {role}: {', '.join(names)}", 92, subsequent_indent="  ")
    return "\n".join(lines)


# Python strips docstrings under -OO, and their indentation from version 3.13.
Model.__doc__ = inspect.cleandoc(Model.__doc__ or "").replace("{components}", _components())


def _checked_target(target: Any, stationary: bool) -> bool | float:
    target = bool(target) if isinstance(target, np.bool_) else target
    if not isinstance(target, bool) and not (
        isinstance(target, Real) and 0 < float(target) < math.inf
    ):
        raise SpecError(f"variance_targeting must be True, False or a variance, not {target!r}.")
    if target and not stationary:
        raise SpecError("variance_targeting needs a long-run variance, and so stationary=True.")
    return target if isinstance(target, bool) else float(target)


def _checked_ceiling(ceiling: Any, stationary: bool) -> float | None:
    if ceiling is None:
        return None
    if isinstance(ceiling, bool) or not (isinstance(ceiling, Real) and 0 < float(ceiling) <= 1):
        raise SpecError(f"max_persistence must lie between 0 and 1, such as 0.99, not {ceiling!r}.")
    if not stationary:
        raise SpecError("stationary=False lifts the limit that max_persistence sets. Drop one.")
    return float(ceiling)


def make_model(kind: type[Model] = Model, /, **arguments: Any) -> Any:
    """A model of this kind, or the stochastic volatility model if that is the variance."""
    if not isinstance(variance := arguments.get("variance"), SV):
        return kind(**arguments)
    own, usual = (inspect.signature(x).parameters for x in (StochasticVolatility, Model))
    for name in arguments.keys() & usual.keys() - {"variance", *own}:
        if arguments[name] != usual[name].default:
            raise SpecError(f"{name} is for the GARCH models, and not for sv. Leave it out.")
    taken = {k: x for k, x in arguments.items() if k in own or k not in usual}
    taken.setdefault("leverage", variance.leverage)
    return StochasticVolatility(**taken)


def as_model(part: Any) -> Model:
    """A regime or a margin: a model, its spec, a variance, or a variance and an innovation."""
    if isinstance(part, str | os.PathLike):
        part = Model.from_spec(part)
    if isinstance(part, StochasticVolatility):
        raise SpecError(
            "StochasticVolatility is for one series. It cannot be a regime or a margin."
        )
    if not isinstance(part, Model):
        part = Model(*part) if isinstance(part, tuple) else Model(part)
    if part._spec.population:
        raise SpecError(
            "A population is the prior of one series on its own. A model that has one cannot be a "
            "regime or a margin, so give the model that was pooled."
        )
    if part._spec.source.role or part._spec.may_skip:
        what = "missing='skip'" if part._spec.may_skip else type(part.variance).__name__
        raise SpecError(f"{what} is for a Model of one series. It cannot be a regime or a margin.")
    return part
