"""The names and dimensions of a model's variables, which PyMC and ArviZ share."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from bayesvol._components.evaluate import evaluate
from bayesvol._components.space import Free
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._graph.coordinates import population_of, to_points
from bayesvol._graph.specification import Specification, group_of
from bayesvol._graph.trace import Trace
from bayesvol._kernel.engine import Engine

Scale = Literal["value", "in_units", "fraction", "log_fraction", "quantile", "coordinate"]

# The cdf of each default prior that PyMC can invert with a gradient.
_CDFS: dict[tuple[str, ...], Any] = {
    ("Normal", "mu", "sigma"): lambda x, mu, sigma: special.ndtr((x - mu) / sigma),
    ("LogNormal", "mu", "sigma"): lambda x, mu, sigma: special.ndtr((np.log(x) - mu) / sigma),
    ("Gamma", "alpha", "beta"): lambda x, alpha, beta: special.gammainc(alpha, beta * x),
    ("Beta", "alpha", "beta"): lambda x, alpha, beta: special.betainc(alpha, beta, x),
}


@dataclass(frozen=True)
class Group:
    """One variable, such as ``alpha`` over the lags 1 and 2. A scalar has no dimension."""

    name: str
    columns: list[int]
    dimension: str | None
    labels: list[Any]


def labelled_groups(names: list[str]) -> list[Group]:
    """Groups whose entries ArviZ prints under the parameters' own names, as in ``alpha[1]``."""
    members: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        members.setdefault(group_of(name), []).append(column)
    groups = []
    for group, columns in members.items():
        labels: list[Any] = [names[column][len(group) + 1 : -1] for column in columns]
        # NetCDF, and so PyMC, keeps the slash for paths.
        name, dimension = group.replace("/", "_"), None
        if group.endswith(REGRESSOR_ROLES):
            dimension = f"{name}_column"
        elif names[columns[0]] != group:
            dimension = f"{name}_lag"
            labels = [int(label) if label.isdigit() else label for label in labels]
        groups.append(Group(name, columns, dimension, labels))
    return groups


def output_dimensions(
    spec: Specification, trace: Trace
) -> tuple[dict[str, tuple[str, ...]], dict[str, list[Any]]]:
    """The dimensions of each output apart from time, and their labels."""
    labels = spec.dimensions
    return {
        name: tuple(labels)[: output.ndim] for name, output in trace.step.outputs.items()
    }, labels


def free_variable(engine: Engine, free: Free) -> tuple[str, Scale]:
    """The name of a parameter's free variable, and the scale on which its prior is stated.

    A default that only the sampler keeps under flat priors is stated by its quantile. That is
    uniform, so it shapes the draws and leaves the mode at the maximum of the likelihood.
    """
    scale: Scale = "log_fraction" if free.region == "positive" else "fraction"
    default, name = free.default, free.name.replace("/", "_")
    is_invertible = (default._family, *default._shape) in _CDFS and default._is_uncut
    if (population := population_of(engine.spec)) and free.name in population.names:
        scale = "coordinate"
    elif free.choice == "flat" and engine.coordinates("mcmc").moves(free.unit):
        # Flat in these terms, the prior is the same whatever the units of the data.
        scale = "in_units"
    elif free.choice != "default":
        scale = "value"
    elif (
        engine.spec.prior_for(free.name) == "flat"
        and is_invertible
        and free.prior_range == default._support
    ):
        scale = "quantile"
    # ArviZ prints an entry of the vector alpha as alpha[1], so that name is taken.
    is_itself = scale == "value" and group_of(free.name) == free.name
    return name if is_itself else f"{name}_{scale}", scale


def free_values(engine: Engine, params: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """At rows of parameters: the sampler's coordinates, and the named model's free variables.

    Both are NaN in a row that the priors do not cover, as an optimum's may not be.
    """
    coordinates = engine.coordinates("mcmc")
    constants = coordinates.constants(engine.spec, engine.statistics)
    fractions = coordinates.fractions(params, constants, ceilings=False)
    known = coordinates.at(fractions.T, constants)
    again = evaluate([x.value for x in coordinates.free], known, coordinates.tape.definitions)
    values = params[:, [engine.names.index(x.name) for x in coordinates.free]]
    widths = evaluate([x.width for x in coordinates.free], known, coordinates.tape.definitions)
    for value, found, width in zip(values.T, again, widths, strict=True):
        fractions[~(abs(found - value) <= 1e-6 * (abs(width) + abs(value)))] = np.nan

    named = {}
    for free, value, fraction in zip(coordinates.free, values.T, fractions.T, strict=True):
        (name, scale), default = free_variable(engine, free), free.default
        if scale == "quantile":
            named[name] = _CDFS[default._family, *default._shape](fraction, **default._shape)
        elif scale == "in_units":
            named[name] = value / evaluate([free.unit], known, coordinates.tape.definitions)[0]
        elif scale == "coordinate":
            named[name] = to_points([free], fraction[:, None])[:, 0]
        elif scale == "log_fraction":
            named[name] = np.log(fraction)
        else:
            named[name] = value if scale == "value" else fraction
    return to_points(coordinates.free, fractions), named
