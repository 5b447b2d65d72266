"""The priors as PyMC's own distributions, with a free variable for each parameter."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesvol import _compat
from bayesvol._components.component import Expr, is_number
from bayesvol._components.evaluate import evaluate
from bayesvol._components.priors import Prior
from bayesvol._components.restated_priors import Restated
from bayesvol._components.space import Free
from bayesvol._components.tape import Alias, placeholder, tensor
from bayesvol._graph.coordinates import population_of, to_fraction
from bayesvol._graph.scan import Unrolled
from bayesvol._kernel.engine import Engine
from bayesvol._pymc.variables import Scale, free_variable

if TYPE_CHECKING:
    import pymc as pm  # noqa: TID251
else:
    pm = _compat.pymc()


class Scaled(pm.distributions.transforms.Transform):
    """Samplers and optimisers then move in steps that suit the units of the data."""

    name = "scaled"

    def __init__(self, width: float) -> None:
        self.width = width or 1.0

    def forward(self, value: Expr, *inputs: Expr) -> Expr:
        return value / self.width

    def backward(self, value: Expr, *inputs: Expr) -> Expr:
        return value * self.width

    def log_jac_det(self, value: Expr, *inputs: Expr) -> Expr:
        return pt.zeros_like(value) + math.log(self.width)


def named_priors(engine: Engine) -> list[Expr]:
    """Add the free variables to the current model, and return the parameters in terms of them."""
    coordinates, model = engine.coordinates("mcmc"), pm.modelcontext(None)
    definitions = dict(coordinates.tape.definitions)
    constants = coordinates.constants(engine.spec, engine.statistics)
    start = coordinates.at([x.middle_start for x in coordinates.free], constants)
    known = {coordinates.tape.constants[name]: tensor(x) for name, x in constants.items()}

    def bound(expression: Expr, unit: Expr) -> Expr:
        """A plain number, unless it moves with other parameters."""
        if expression is None or is_number(expression, 0):
            return expression
        if not coordinates.moves(expression := expression / unit):
            return float(evaluate([expression], start, coordinates.tape.definitions)[0])
        return Unrolled(definitions, known, {}).value(expression)

    known |= _pooled_fractions(engine)
    for free in sorted(coordinates.free, key=_turn):
        name, scale = free_variable(engine, free)
        if scale == "coordinate":
            continue
        if free.choice == "default":
            known[free.fraction] = _fraction(model, name, scale, free)
            continue
        is_chosen = isinstance(free.choice, Prior)
        prior = coordinates.chosen_prior(engine.spec, free) if is_chosen else Prior("Flat")
        unit = free.unit if scale == "in_units" else 1.0
        sizes = [free.value / unit, abs(free.width / unit)]
        first, width = map(float, evaluate(sizes, start, coordinates.tape.definitions))
        lower, upper = (bound(x, unit) for x in free.bounds)
        if not _is_bounded(free) and not prior._is_proper:
            variable = _flat(name, first, width)
        elif not _is_bounded(free):
            variable = model.register_rv(_stock(prior), name, default_transform=Scaled(width))
        elif (
            prior._is_proper and not isinstance(prior, Restated) and _is_whole(prior, lower, upper)
        ):
            variable = model.register_rv(_stock(prior, lower, upper), name)
        else:
            variable = _truncated(name, prior, lower, upper, free.middle_start, width)
        known[own := placeholder()] = variable
        definitions[free.value] = Alias(own * unit if scale == "in_units" else own)
    unrolled = Unrolled(definitions, known, {})
    return [unrolled.value(x) for x in coordinates.parameters]


def _pooled_fractions(engine: Engine) -> dict[Expr, Expr]:
    """Given the coordinates before it, each one of a multivariate t has a t distribution."""
    if not (population := population_of(engine.spec)):
        return {}
    coordinates, found, gaps, squares = engine.coordinates("mcmc"), {}, list[Expr](), tensor(0.0)
    rows = zip(coordinates.pooled, population.centre, population.whitening, strict=True)
    for k, (place, centre, row) in enumerate(rows):
        free, dof = coordinates.free[place], population.dof + k
        mu = tensor(centre) - sum(tensor(row[j] / row[k]) * gap for j, gap in enumerate(gaps))
        sigma = pt.sqrt((tensor(population.dof) + squares) / tensor(dof * row[k] ** 2))
        x = pm.StudentT(free_variable(engine, free)[0], nu=tensor(dof), mu=mu, sigma=sigma)
        gaps.append(x - tensor(centre))
        squares += (tensor(row[k]) * (x - mu)) ** 2
        found[free.fraction] = to_fraction(free.region, x)[0]
    return found


def _turn(free: Free) -> int:
    """A bound can depend on a default's value, and that on a slope which is declared after it."""
    if free.choice == "default":
        return 0
    return 2 if _is_bounded(free) else 1


def _is_bounded(free: Free) -> bool:
    return any(x is not None for x in free.bounds)


def _fraction(model: pm.Model, name: str, scale: Scale, free: Free) -> Expr:
    prior = free.default
    lower, upper = (x if math.isfinite(x) else None for x in free.prior_range)
    if scale == "quantile":
        return pm.icdf(_stock(prior), pm.Uniform(name, 0, 1), warn_rvs=False)
    if scale == "fraction":
        return model.register_rv(_stock(prior, lower, upper), name)
    if prior._family == "LogNormal" and prior._is_uncut:
        return pt.exp(model.register_rv(_stock(Prior("Normal", **prior._shape)), name))
    return pt.exp(
        pm.CustomDist(
            name,
            dist=lambda size: pt.log(_stock(prior, lower, upper, size)),
            support_point=lambda *_: tensor(math.log(free.middle_start)),
            class_name=f"Log{prior._family}",
        )
    )


def _is_whole(prior: Prior, lower: Expr, upper: Expr) -> bool:
    """Whether a stock distribution has these bounds already."""
    whole = prior if prior._family == "Flat" else Prior(prior._family, **prior._shape)
    ends = zip((lower, upper), whole._support, strict=True)
    return all(x is None or is_number(x, end) for x, end in ends)


def _stock(prior: Prior, lower: Expr = None, upper: Expr = None, size: Any = None) -> Expr:
    """The prior's family, truncated to any bounds that lie within its support."""
    family, shape = prior._family, {name: tensor(x) for name, x in prior._shape.items()}
    if family == "Flat":
        if lower is None or upper is None:
            return (pm.HalfFlat if is_number(lower, 0) else pm.Flat).dist(size=size)
        return pm.Uniform.dist(lower, upper, size=size)
    if _is_whole(prior, lower, upper):
        return getattr(pm, family).dist(**shape, size=size)
    # PyMC has no cdf of the half t.
    whole = getattr(pm, "StudentT" if family == "HalfStudentT" else family).dist(**shape)
    with warnings.catch_warnings():
        # PyMC 5 says this of its own attempt at a quantile, before it turns to rejection.
        warnings.filterwarnings("ignore", "RandomVariables .* were found in the derived graph")
        return pm.Truncated.dist(whole, lower, upper, size=size)


def _log_density(prior: Prior, value: Expr) -> Expr:
    if isinstance(prior, Restated):
        return _log_density(prior.stated, prior.change.forward(value)) + prior.change.log_slope(
            value
        )
    return pm.logp(_stock(prior), value)


def _flat(name: str, start: float, width: float) -> Expr:
    """As ``pm.Flat``, whose start at 0 can leave no variance. An initval would bar ``pm.do``."""
    return pm.CustomDist(
        name,
        logp=pt.zeros_like,
        support_point=lambda *_: tensor(start),
        default_transform=Scaled(width),
        class_name="Flat",
    )


def _truncated(
    name: str, prior: Prior, lower: Expr, upper: Expr, start: float, width: float
) -> Expr:
    """The prior's own density, between bounds that may move with other parameters.

    The model cuts the joint prior, whereas ``pm.Truncated`` would scale this one up by the mass
    that the others leave it. It would also start where it may leave the next parameter no room.
    """
    bounds = [tensor(x) for x in (lower, upper) if x is not None]

    def ends(*inputs: Expr) -> list[Expr]:
        given = [x for x in inputs if getattr(x, "dtype", None) == "float64"][-len(bounds) :]
        return [None if x is None else given.pop(0) for x in (lower, upper)]

    def support_point(variable: Expr, size: Any, *inputs: Expr) -> Expr:
        low, high = ends(*inputs)
        if low is None or high is None:
            return high - start * width if low is None else low + start * width
        return low + start * (high - low)

    def is_inside(value: Expr, low: Expr, high: Expr) -> Expr:
        return (value >= (-np.inf if low is None else low)) & (
            value <= (np.inf if high is None else high)
        )

    def log_density(value: Expr, *inputs: Expr) -> Expr:
        return pt.switch(is_inside(value, *ends(*inputs)), _log_density(prior, value), -np.inf)

    def draw(*inputs: Expr) -> Expr:
        low, high = ends(*inputs[:-1])
        if isinstance(prior, Restated):
            forward, inverse = prior.change.forward, prior.change.inverse
            low, high = (None if x is None else forward(x) for x in (low, high))
            return inverse(_stock(prior.stated, low, high, inputs[-1]))
        return _stock(prior, low, high, inputs[-1])

    variable = pm.CustomDist(
        name,
        *bounds,
        logp=log_density,
        dist=draw if prior._is_proper else None,
        support_point=support_point,
        default_transform=pm.distributions.transforms.Interval(bounds_fn=ends),
        class_name=f"Truncated{prior._family}",
    )
    if prior._is_proper and any(isinstance(x, TensorVariable) for x in (lower, upper)):
        # Draws that are truncated one after another are not those of the joint prior. With a
        # Potential in the model, PyMC says so.
        pm.Potential(f"{name}_cut", pt.switch(is_inside(variable, lower, upper), 0.0, -np.inf))
    return variable
