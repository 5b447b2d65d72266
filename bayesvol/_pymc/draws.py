"""Anyone's draws, read by the parameters' names and made into a checked estimate."""

import inspect
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol._components.component import Component
from bayesvol._components.innovations.base import Innovation
from bayesvol._components.innovations.normal import Normal
from bayesvol._components.innovations.skewed import Skewed
from bayesvol._components.means import ARMA, Zero
from bayesvol._components.variance.base import Variance
from bayesvol._components.variance.garch import ARCH
from bayesvol._data.frames import converted, is_frame
from bayesvol._data.roles import REGRESSOR_ROLES
from bayesvol._data.sample import Sample
from bayesvol._errors import DataWarning, SpecError, warn
from bayesvol._graph.specification import group_of, keys_for
from bayesvol._graph.univariate import Univariate
from bayesvol._inference import convergence
from bayesvol._inference.estimate import Estimate
from bayesvol._inference.refinement import with_supplied_draws
from bayesvol._inference.usability import vetted
from bayesvol._inference.values import check_names, missing_parameters, with_derived
from bayesvol._kernel.engine import Compiled, Engine
from bayesvol._pymc.variables import labelled_groups

_DRAWS = ("chain", "draw")
_WANTED = (
    "draws must be ArviZ's data with a posterior, an xarray Dataset, a DataFrame with a column for "
    "each parameter, or a mapping from names to arrays"
)
NOTE = "The draws were supplied, so the prior is that of their own model, and not this one's."


def from_draws(engine: Engine, sample: Sample, source: Any) -> Estimate:
    posterior, diverging = _posterior(source)
    given = _by_name(engine, posterior)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    if shape[0] * shape[1] < 2:
        raise SpecError("A posterior needs several draws. For one set of values, use model.fix.")
    draws = _checked(engine, given, shape)
    checks, stats = (
        convergence.chain_checks(draws),
        {} if diverging is None else {"diverging": diverging},
    )
    problems = convergence.failures(checks, stats.get("diverging", np.zeros(shape)), engine.names)
    estimate = Estimate(
        engine, sample, "mcmc", draws, None, problems, (NOTE,), stats, checks, is_supplied=True
    )
    estimate = with_supplied_draws(estimate)
    if (failed := ~np.isfinite(estimate.log_likelihood)).any():
        raise SpecError(
            f"{_which(failed, shape)} no positive, finite variance on these data. Check that the "
            "draws are in the units of the returns, and the signs of any variance regressors."
        )
    return vetted(estimate)


def _posterior(source: Any) -> tuple[xr.Dataset, np.ndarray | None]:
    """The draws by chain and draw, and which diverged if that is known."""
    diverging = None
    if not isinstance(source, xr.Dataset) and not is_frame(source) and hasattr(source, "posterior"):
        stats = getattr(source, "sample_stats", {})
        source, diverging = source.posterior, stats.get("diverging")
    if isinstance(source, xr.DataTree):
        source = source.to_dataset()
    if is_frame(source):
        source = _from_table(
            source if isinstance(source, pd.DataFrame) else converted(source, "draws")
        )
    elif isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        source = _from_arrays(source)
    if not isinstance(source, xr.Dataset) or not source.data_vars:
        raise SpecError(f"{_WANTED}, not this {type(source).__name__}.")
    if "sample" in source.dims:
        # As az.extract leaves them. A subset has lost the order that the checks need.
        source = source.drop_vars(["sample", *_DRAWS], errors="ignore").rename(sample="draw")
    if "draw" not in source.dims:
        raise SpecError(f"draws needs a dimension 'draw', and has {list(source.dims)}.")
    if "chain" not in source.dims:
        source = source.drop_vars("chain", errors="ignore").expand_dims("chain")
    if diverging is None or diverging.shape != tuple(source.sizes[x] for x in _DRAWS):
        return source, None
    return source, diverging.to_numpy().astype(bool)


def _from_table(table: pd.DataFrame) -> xr.Dataset:
    table = table.reset_index(drop="chain" not in table.index.names or "chain" in table)
    if not table.columns.is_unique:
        raise SpecError(
            f"draws has the column {table.columns[table.columns.duplicated()][0]!r} twice."
        )
    key = next((x for x in ("chain", ".chain", "chain__") if x in table), None)
    chains = [table] if key is None else [x for _, x in table.groupby(key, dropna=False)]
    if len({len(x) for x in chains}) != 1:
        raise SpecError(
            f"The chains have {', '.join(str(len(x)) for x in chains) or 'no'} draws. Give each "
            f"the same number, or drop the column {key!r}."
        )
    names = [name for name in table if name not in _DRAWS]
    return xr.Dataset(
        {str(k): (_DRAWS, np.array([x[k].to_numpy() for x in chains])) for k in names}
    )


def _from_arrays(arrays: Mapping[str, Any]) -> xr.Dataset:
    """Each is one chain, or has the axes chain and draw first, as for ArviZ."""
    variables = {}
    for name, x in arrays.items():
        values = np.atleast_2d(x)
        variables[str(name)] = (*_DRAWS, *(f"{name}_{k}" for k in range(values.ndim - 2))), values
    if len(shapes := {x.shape[:2] for _, x in variables.values()}) > 1:
        raise SpecError(
            f"The arrays in draws have {' and '.join(map(str, sorted(shapes)))} chains and draws. "
            "Each needs the same, on its first two axes."
        )
    return xr.Dataset(variables)


def _by_name(engine: Engine, posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """Flat draws for each parameter that has any. A group's name covers all its members."""
    found, used = {}, set()
    for group in labelled_groups(engine.names):
        for place, name in enumerate(engine.names[column] for column in group.columns):
            key = next((x for x in (*keys_for(name), group.name) if x in posterior), None)
            if key is not None:
                used.add(key)
                is_whole = key in (group_of(name), group.name)
                found[name] = _entry(
                    posterior[key], group.labels if is_whole else [""], place * is_whole
                )
    # Any variable may be the user's own, but one of these suggests draws of a larger model.
    others = [str(x) for x in posterior.data_vars if x not in used]
    strays = [x for x in others if x.endswith("]") and group_of(x) in map(group_of, engine.names)]
    check_names(strays, engine.names)
    _require_all(engine, found, others)
    usual = _usual_names(posterior) if others else set()
    if strays := [x for x in others if group_of(x) in usual]:
        warn(
            f"draws has {', '.join(strays)}, which {engine.spec.name} does not use. If the draws "
            "are of another model, use that one; otherwise leave those out.",
            DataWarning,
        )
    return found


def _entry(variable: xr.DataArray, labels: list[Any], place: int) -> np.ndarray:
    """One member's draws: by its label if the variable has the group's, and else by position."""
    name, further = variable.name, [x for x in variable.dims if x not in _DRAWS]
    if variable.dtype.kind not in "iuf" or not set(_DRAWS) <= set(variable.dims):
        raise SpecError(f"In draws, {name} must have a number for each chain and draw.")
    if further:
        own = [str(x) for x in variable[further[0]].to_numpy()]
        if len(further) > 1 or len(own) != len(labels):
            sizes = {x: variable.sizes[x] for x in further}
            raise SpecError(
                f"In draws, {name} has the dimensions {sizes}, and the model has {len(labels)} "
                f"such parameter{'s' * (len(labels) > 1)}. For one series of several, select it "
                f"first, as in idata.posterior.sel({further[0]}=...)."
            )
        if set(own) == set(wanted := [str(x) for x in labels]):
            place = own.index(wanted[place])
        elif str(name).endswith(REGRESSOR_ROLES) and not all(x.isdigit() for x in own):
            raise SpecError(f"In draws, {name} is labelled {own}, but its columns are {wanted}.")
        variable = variable.isel({further[0]: place})
    return variable.transpose(*_DRAWS).to_numpy().astype(float).ravel()


def _require_all(engine: Engine, found: Mapping[str, Any], others: list[str]) -> None:
    known = [x for x in engine.names if x in found or engine.spec.fixed_value(x) is not None]
    if missing := missing_parameters(engine, known):
        near = [x for name in missing for x in get_close_matches(name, others, n=1)]
        raise SpecError(
            f"draws lacks {', '.join(missing)}. The model has: {', '.join(engine.names)}."
            + (f" Should {near[0]!r} be renamed?" if near else "")
            + " In PyMC, a parameter that is an expression needs a Deterministic of its name."
        )


def _usual_names(posterior: xr.Dataset) -> set[str]:
    """Those of the built-in components' parameters.

    A later component's count only if the draws have them all, since a user's own variable may
    have one of its names, such as ``level``.
    """
    given = {group_of(str(x)) for x in posterior.data_vars}
    counted = (names for names, is_later in _built_in_names() if not is_later or names <= given)
    return set(REGRESSOR_ROLES).union(*counted)


@cache
def _built_in_names() -> list[tuple[set[str], bool]]:
    """Each component's groups of parameters, and whether it is a later addition."""
    kinds = [
        x for x in Component._built_in.values() if x is not Skewed and not inspect.isabstract(x)
    ]
    specs = [Univariate(x(), Normal(), Zero()) for x in kinds if issubclass(x, Variance)]
    specs += [Univariate(ARCH(), x()) for x in kinds if issubclass(x, Innovation)]
    specs.append(Univariate(ARCH(), Normal(), ARMA(1, 1, in_mean="sd")))
    return [(set(map(group_of, Compiled.of(x).trace.names)), x.variance._gives_way) for x in specs]


def _checked(engine: Engine, given: dict[str, np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """Admissible draws of every parameter, the fixed and derived ones too."""
    known: dict[str, Any] = dict(given)
    for name in engine.names:
        values, fixed = given.get(name), engine.spec.fixed_value(name)
        if values is not None and (failed := ~np.isfinite(values)).any():
            raise SpecError(f"{_which(failed, shape)} no finite value of {name}. Drop those.")
        if fixed is not None:
            if values is not None and (failed := ~np.isclose(values, fixed, 1e-6, 0)).any():
                raise SpecError(
                    f"{_which(failed, shape)} another {name} than {fixed:g}, at which the model "
                    "fixes it. Leave it out of the draws, or out of fixed."
                )
            known[name] = fixed
    params = np.broadcast_to(with_derived(engine, known), (shape[0] * shape[1], len(engine.names)))
    if (failed := ~engine.is_admissible(params)).any():
        try:
            engine.check_admissible(params[failed.argmax()])
        except SpecError as error:
            raise SpecError(f"{_which(failed, shape)} values outside the model. {error}") from None
    return params.reshape(*shape, -1).copy()


def _which(failed: np.ndarray, shape: tuple[int, int]) -> str:
    chain, draw = np.unravel_index(failed.argmax(), shape)
    return f"{failed.sum():,} of {failed.size:,} draws, first draw {draw} of chain {chain}, give"
